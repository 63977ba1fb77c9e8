//go:build tinygo

package linux

import (
	"errors"
	"sync"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
	"periph.io/x/conn/v3/gpio"
	"periph.io/x/host/v3/gpioioctl"
)

// The line flags of linux/gpio.h.
const (
	flagInput    = 1 << 2
	flagRising   = 1 << 4
	flagFalling  = 1 << 5
	flagPullUp   = 1 << 8
	flagPullDown = 1 << 9
	flagNoBias   = 1 << 10

	closed = -1 // a descriptor that every call but poll refuses
)

var (
	pullFlags = map[gpio.Pull]uint64{gpio.PullUp: flagPullUp, gpio.PullDown: flagPullDown, gpio.Float: flagNoBias}
	edgeFlags = map[gpio.Edge]uint64{gpio.RisingEdge: flagRising, gpio.FallingEdge: flagFalling, gpio.BothEdges: flagRising | flagFalling}
)

// polledLine waits for edges with poll(2). periph's driver does it by read
// deadlines, which TinyGo's files lack.
type polledLine struct {
	gpio.PinIn // for its name and number
	chipPath   string
	line, halt int // descriptors
	pull       gpio.Pull
}

// inputs hands out one polledLine for each line, since the kernel does too.
var inputs = struct {
	sync.Mutex
	byLine map[*gpioioctl.GPIOLine]*polledLine
}{byLine: map[*gpioioctl.GPIOLine]*polledLine{}}

func newInput(chip *gpioioctl.GPIOChip, line *gpioioctl.GPIOLine) gpio.PinIn {
	inputs.Lock()
	defer inputs.Unlock()
	if inputs.byLine[line] == nil {
		inputs.byLine[line] = &polledLine{PinIn: line, chipPath: chip.Path(), line: closed, halt: closed}
	}
	return inputs.byLine[line]
}

func (l *polledLine) In(pull gpio.Pull, edge gpio.Edge) error {
	for _, fd := range []int{l.line, l.halt} {
		unix.Close(fd)
	}
	l.line, l.halt, l.pull = closed, closed, pull

	chip, err := unix.Open(l.chipPath, unix.O_RDONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(chip)
	request := unix.GPIOV2LineRequest{Num_lines: 1}
	request.Offsets[0] = uint32(l.Number())
	request.Config.Flags = flagInput | pullFlags[pull] | edgeFlags[edge]
	copy(request.Consumer[:], "ivs")
	if err := ioctl(chip, unix.GPIO_V2_GET_LINE_IOCTL, unsafe.Pointer(&request)); err != nil {
		return err
	}
	l.line = int(request.Fd)
	l.halt, err = unix.Eventfd(0, unix.EFD_CLOEXEC)
	return err
}

func (l *polledLine) Pull() gpio.Pull { return l.pull }

func (l *polledLine) Read() gpio.Level {
	values := unix.GPIOV2LineValues{Mask: 1}
	return ioctl(l.line, unix.GPIO_V2_LINE_GET_VALUES_IOCTL, unsafe.Pointer(&values)) == nil && values.Bits&1 == 1
}

func (l *polledLine) WaitForEdge(timeout time.Duration) bool {
	for end := time.Now().Add(timeout); l.line != closed; {
		var left *unix.Timespec
		if timeout >= 0 {
			left = new(unix.NsecToTimespec(max(time.Until(end), 0).Nanoseconds()))
		}
		fds := []unix.PollFd{{Fd: int32(l.line), Events: unix.POLLIN}, {Fd: int32(l.halt), Events: unix.POLLIN}}
		if _, err := unix.Ppoll(fds, left, nil); errors.Is(err, unix.EINTR) {
			continue // the garbage collector stops threads with a signal
		}
		var event [unsafe.Sizeof(unix.GPIOV2LineEvent{})]byte
		if fds[1].Revents != 0 {
			_, _ = unix.Read(l.halt, event[:]) // so that the next wait lasts
			return false
		}
		if fds[0].Revents == 0 {
			return false
		}
		_, err := unix.Read(l.line, event[:])
		return err == nil
	}
	return false
}

func (l *polledLine) Halt() error {
	_, err := unix.Write(l.halt, []byte{1, 0, 0, 0, 0, 0, 0, 0})
	return err
}

func ioctl(fd int, request uintptr, argument unsafe.Pointer) error {
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), request, uintptr(argument)); errno != 0 {
		return errno
	}
	return nil
}
