// Package slcan drives serial CAN adapters that speak the ASCII protocol of that
// name, such as the CANable and the Lawicel CANUSB.
package slcan

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/ecall/ecall/hal"
)

// Bitrates returns the rates that an adapter can be set to, in bits a second and in
// the order of the commands S0 to S8. A CANable takes S7 as 750,000.
func Bitrates() []int {
	return []int{10_000, 20_000, 50_000, 100_000, 125_000, 250_000, 500_000, 800_000, 1_000_000}
}

// CAN opens adapters by the name of their serial port. It implements hal.CAN.
type CAN struct {
	Serial  hal.Serial
	Baud    int // of the serial port
	Bitrate int // of the bus: one of Bitrates
}

// Open implements hal.CAN. It waits for no reply, since some adapters give none.
func (c CAN) Open(name string, ids []hal.CANID) (hal.CANPort, error) {
	rate := slices.Index(Bitrates(), c.Bitrate)
	if rate < 0 {
		return nil, fmt.Errorf("%s: slcan has no bit rate of %d", name, c.Bitrate)
	}
	serial, err := c.Serial.Open(name, c.Baud)
	if err != nil {
		return nil, err
	}
	p := &port{name: name, serial: serial, in: bufio.NewReader(&pacedReader{Reader: serial}), ids: slices.Clone(ids), rate: rate}
	if err := p.Restart(); err != nil {
		serial.Close()
		return nil, err
	}
	return p, nil
}

// readInterval is the time between two reads of a busy port. An adapter passes the whole
// bus, and waking for each of its frames costs over twice as much.
const readInterval = 10 * time.Millisecond

// pacedReader lets bytes gather while lines come several at a time, unless it is
// falling behind.
type pacedReader struct {
	io.Reader
	next time.Time
}

func (r *pacedReader) Read(p []byte) (int, error) {
	time.Sleep(time.Until(r.next))
	n, err := r.Reader.Read(p)
	if n < len(p)/2 && bytes.Count(p[:n], []byte{'\r'}) > 1 {
		r.next = time.Now().Add(readInterval)
	}
	return n, err
}

type port struct {
	name   string
	serial hal.Port
	in     *bufio.Reader
	line   []byte
	ids    []hal.CANID
	rate   int

	writing sync.Mutex
}

func (p *port) Read() (hal.CANFrame, error) {
	for {
		if err := p.readLine(); err != nil {
			return hal.CANFrame{}, fmt.Errorf("%s: the adapter is gone: %w", p.name, err)
		}
		if isBusOff(p.line) {
			return hal.CANFrame{}, fmt.Errorf("%s: %w", p.name, hal.ErrBusOff)
		}
		if frame, ok := parseFrame(p.line, p.ids); ok {
			return frame, nil
		}
	}
}

// readLine keeps one byte more than the longest frame has, so that a line that is
// too long is never taken for one.
func (p *port) readLine() error {
	p.line = p.line[:0]
	for {
		c, err := p.in.ReadByte()
		if err != nil || strings.IndexByte(lineEnds, c) >= 0 {
			return err
		}
		if len(p.line) <= maxLine {
			p.line = append(p.line, c)
		}
	}
}

func (p *port) Write(frame hal.CANFrame) error {
	line, err := formatFrame(frame)
	if err != nil {
		return err
	}
	return p.send(line)
}

// Restart closes the channel, sets its rate and opens it. An adapter that has lost
// its power passes nothing until then.
func (p *port) Restart() error { return p.send(fmt.Sprintf("C\rS%d\rO\r", p.rate)) }

func (p *port) send(text string) error {
	p.writing.Lock()
	defer p.writing.Unlock()
	if _, err := io.WriteString(p.serial, text); err != nil {
		return fmt.Errorf("%s: %w", p.name, err)
	}
	return nil
}

func (p *port) Close() error { return p.serial.Close() }
