package linux

import (
	"errors"
	"fmt"
	"os"
	"sync"

	"github.com/warthog618/go-gpiocdev/uapi"
	"golang.org/x/sys/unix"
	"periph.io/x/conn/v3/gpio"
)

const (
	noDescriptor = -1
	// edgeQueue is the most that the kernel allows: ten seconds of a 50 Hz signal.
	edgeQueue = 1024
)

var (
	pullFlags = map[gpio.Pull]uapi.LineFlag{
		gpio.PullUp: uapi.LineFlagBiasPullUp, gpio.PullDown: uapi.LineFlagBiasPullDown, gpio.Float: uapi.LineFlagBiasDisabled,
	}
	edgeFlags = map[gpio.Edge]uapi.LineFlag{
		gpio.RisingEdge: uapi.LineFlagEdgeRising, gpio.FallingEdge: uapi.LineFlagEdgeFalling, gpio.BothEdges: uapi.LineFlagEdgeBoth,
	}
)

// gpioLine is one line of a chip. It is held from In or Out until Close. Halt may
// be called from any goroutine, the other methods from one at a time.
//
// It uses go-gpiocdev's system calls but not its Line, whose watcher drops read
// errors and so cannot tell of a chip that has gone.
type gpioLine struct {
	gpio.PinIO // refuses PWM

	name, chipPath string
	offset         int

	fd       int // of the request
	isOutput bool
	pull     gpio.Pull
	lastEdge uint32 // its sequence number

	mu   sync.Mutex
	halt int // an eventfd that ends a wait
}

func newLine(name, chipPath string, offset int) *gpioLine {
	return &gpioLine{PinIO: gpio.INVALID, name: name, chipPath: chipPath, offset: offset, fd: noDescriptor, halt: noDescriptor}
}

func (l *gpioLine) String() string  { return l.name }
func (l *gpioLine) Name() string    { return l.name }
func (l *gpioLine) Number() int     { return l.offset }
func (l *gpioLine) Pull() gpio.Pull { return l.pull }

func (l *gpioLine) In(pull gpio.Pull, edge gpio.Edge) error {
	if err := l.request(uapi.LineConfig{Flags: uapi.LineFlagInput | pullFlags[pull] | edgeFlags[edge]}); err != nil {
		return err
	}
	halt, err := unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK)
	if err != nil {
		return errors.Join(err, l.Close())
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.pull, l.halt = pull, halt
	return nil
}

// Out puts the first level in the request, so that the line never shows the other.
func (l *gpioLine) Out(level gpio.Level) error {
	var bits uapi.LineBitmap
	if level {
		bits = 1
	}
	if l.isOutput {
		return uapi.SetLineValues(uintptr(l.fd), uapi.LineValues{Mask: 1, Bits: bits})
	}
	config := uapi.LineConfig{Flags: uapi.LineFlagOutput}
	config.AddAttribute(uapi.LineConfigAttribute{Attr: uapi.OutputValues(bits).Encode(), Mask: 1})
	err := l.request(config)
	l.isOutput = err == nil
	return err
}

func (l *gpioLine) request(config uapi.LineConfig) error {
	if err := l.Close(); err != nil {
		return err
	}
	chip, err := os.Open(l.chipPath)
	if err != nil {
		return err
	}
	defer chip.Close()
	request := uapi.LineRequest{Lines: 1, Config: config, EventBufferSize: edgeQueue}
	request.Offsets[0] = uint32(l.offset)
	copy(request.Consumer[:], "ivs")
	if err := uapi.GetLine(chip.Fd(), &request); err != nil {
		if info, _ := uapi.GetLineInfo(chip.Fd(), l.offset); errors.Is(err, unix.EBUSY) && info.Consumer[0] != 0 {
			return fmt.Errorf("held by %q: %w", uapi.BytesToString(info.Consumer[:]), err)
		}
		return err
	}
	l.fd = int(request.Fd)
	return nil
}

// Read gives Low for a line that has failed, as gpio.PinIn demands.
func (l *gpioLine) Read() gpio.Level {
	level, _ := l.level()
	return level
}

func (l *gpioLine) level() (gpio.Level, error) {
	values := uapi.LineValues{Mask: 1}
	err := uapi.GetLineValues(uintptr(l.fd), &values)
	return err == nil && values.Bits&1 == 1, err
}

// Close gives the line back to the kernel.
func (l *gpioLine) Close() (err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, fd := range []int{l.fd, l.halt} {
		if fd != noDescriptor {
			err = errors.Join(err, unix.Close(fd))
		}
	}
	l.fd, l.halt, l.isOutput, l.lastEdge = noDescriptor, noDescriptor, false, 0
	return err
}
