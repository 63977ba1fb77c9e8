package vcan

import (
	"bufio"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"sync"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
)

// backlog is how many lines an adapter holds for a host that does not read.
const backlog = 256

// Rack is where serial ports are plugged in: a mock.Serial or a pty.Rack.
type Rack interface {
	Plug(name string, serve func(device hal.Port))
	Unplug(name string)
}

// Bus joins the vehicle, a SocketCAN interface and any number of slcan adapters.
type Bus struct {
	Interface mock.CAN

	mu       sync.Mutex
	plugs    []func(in bool)
	adapters map[*adapter]bool // whether its channel is open
	down     bool
}

// adapter is an slcan adapter whose port a host has opened.
type adapter struct {
	out     chan string
	hasRate bool
}

// Send puts a frame on the bus.
func (b *Bus) Send(frame hal.CANFrame) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.carry(nil, frame)
}

func (b *Bus) carry(sender *adapter, frame hal.CANFrame) {
	b.Interface.Send(frame)
	for a, isOpen := range b.adapters {
		if isOpen && a != sender {
			a.tell(line(frame))
		}
	}
}

// PlugAdapter makes an slcan adapter appear. Like a real one it passes nothing until
// it has been given the bus's rate of 500 kbit/s, and then opened.
func (b *Bus) PlugAdapter(rack Rack, name string) {
	plug := func(in bool) {
		if rack.Unplug(name); in {
			rack.Plug(name, b.serve)
		}
	}
	plug(true)
	b.mu.Lock()
	defer b.mu.Unlock()
	b.plugs = append(b.plugs, plug)
}

func (b *Bus) serve(port hal.Port) {
	a := &adapter{out: make(chan string, backlog)}
	go func() {
		for text := range a.out {
			_, _ = io.WriteString(port, text) // the reader sees the port close
		}
	}()
	for in := bufio.NewReader(port); ; {
		command, err := in.ReadSlice('\r')
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			break
		}
		a.tell(b.obey(a, strings.TrimSpace(string(command))))
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.adapters, a)
	close(a.out)
}

// obey returns the adapter's reply.
func (b *Bus) obey(a *adapter, command string) string {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.adapters == nil {
		b.adapters = map[*adapter]bool{}
	}
	frame, isFrame := parseLine(command)
	switch isOpen := b.adapters[a]; {
	case isOpen && isFrame:
		b.carry(a, frame)
		return "z\r"
	case isOpen && command == "C":
		b.adapters[a] = false
	case !isOpen && strings.HasPrefix(command, "S"):
		b.adapters[a], a.hasRate = false, command == "S6"
	case !isOpen && a.hasRate && command == "O":
		b.adapters[a] = true
	default:
		return "\a"
	}
	return "\r"
}

func (a *adapter) tell(text string) {
	select {
	case a.out <- text:
	default:
	}
}

// line writes a frame, and pads one of CAN FD to a length that has a code.
func line(frame hal.CANFrame) string {
	kind, code, size := "t", min(len(frame.Data), hal.MaxCANData), min(len(frame.Data), hal.MaxCANData)
	for _, longer := range []int{12, 16, 20, 24, 32, 48, 64} {
		if size < len(frame.Data) {
			kind, code, size = "d", code+1, longer
		}
	}
	if frame.ID.IsExtended() {
		kind = strings.ToUpper(kind)
	}
	return fmt.Sprintf("%s%s%X%X%s\r", kind, frame.ID, code, frame.Data, strings.Repeat("00", size-len(frame.Data)))
}

// parseLine reads a classic data frame.
func parseLine(text string) (frame hal.CANFrame, ok bool) {
	end := len("t123")
	if strings.HasPrefix(text, "T") {
		frame.ID, end = hal.CANExtended, len("T12345678")
	}
	if len(text) <= end || text[0] != 't' && text[0] != 'T' {
		return frame, false
	}
	number, badID := strconv.ParseUint(text[1:end], 16, 29)
	data, badData := hex.DecodeString(text[end+1:])
	frame.ID, frame.Data = frame.ID|hal.CANID(number), data
	return frame, badID == nil && badData == nil && len(data) <= hal.MaxCANData && int(text[end]-'0') == len(data)
}

// setDown takes the interface down and unplugs the adapters, or brings them back.
func (b *Bus) setDown(down bool) {
	b.mu.Lock()
	plugs, wasDown := b.plugs, b.down
	b.down = down
	b.mu.Unlock()
	if down == wasDown {
		return
	}
	if b.Interface.Fail(nil); down {
		b.Interface.Fail(errors.New("the interface is down"))
	}
	for _, plug := range plugs {
		plug(!down)
	}
}

// busOff silences each controller until its host restarts it.
func (b *Bus) busOff() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.plugs == nil { // otherwise the interface has no host
		b.Interface.BusOff()
	}
	for a := range b.adapters {
		b.adapters[a] = false
		a.tell("sb256256\r")
	}
}

// resetAdapters has them forget their set-up without a word, as a dip in power does.
func (b *Bus) resetAdapters() {
	b.mu.Lock()
	defer b.mu.Unlock()
	for a := range b.adapters {
		b.adapters[a], a.hasRate = false, false
	}
}
