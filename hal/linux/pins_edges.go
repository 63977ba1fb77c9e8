package linux

import (
	"context"
	"encoding/binary"
	"errors"
	"os"
	"sync"
	"time"

	"github.com/warthog618/go-gpiocdev/uapi"
	"golang.org/x/sys/unix"
	"periph.io/x/conn/v3/gpio"

	"github.com/ecall/ecall/hal"
)

// monotonicZero is the instant from which the kernel counts the time of an edge.
var monotonicZero = sync.OnceValue(func() time.Time {
	elapsed := monotonic()
	return time.Now().Add(-elapsed)
})

func monotonic() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &now) // Linux always has this clock
	return time.Duration(now.Nano())
}

// Next implements hal.TimedPin.
func (l *gpioLine) Next(ctx context.Context, timeout time.Duration) (hal.PinSample, error) {
	defer context.AfterFunc(ctx, func() { _ = l.Halt() })()
	queued, err := l.poll(max(timeout, 0))
	if err = errors.Join(ctx.Err(), err); err != nil {
		return hal.PinSample{}, err
	}
	if queued {
		return l.readEdge()
	}
	// Linux 6.1 wakes nobody when a chip goes. Only this read tells of it.
	sample := hal.PinSample{Time: monotonicZero().Add(monotonic())}
	if sample.Level, err = l.level(); err != nil {
		return hal.PinSample{}, err
	}
	// The process may have been stopped since the poll. Older edges go first.
	if queued, err = l.poll(0); queued {
		return l.readEdge()
	}
	return sample, err
}

func (l *gpioLine) WaitForEdge(timeout time.Duration) bool {
	if queued, _ := l.poll(timeout); !queued {
		return false
	}
	_, err := l.readEdge()
	return err == nil
}

func (l *gpioLine) readEdge() (hal.PinSample, error) {
	event, err := uapi.ReadLineEvent(uintptr(l.fd))
	if err != nil {
		return hal.PinSample{}, err
	}
	overrun := event.LineSeqno != l.lastEdge+1
	l.lastEdge = event.LineSeqno
	return hal.PinSample{
		Level:   gpio.Level(event.ID == uapi.LineEventRisingEdge),
		Time:    monotonicZero().Add(time.Duration(event.Timestamp)),
		Overrun: overrun,
	}, nil
}

// poll waits until the line can be read, Halt is called or a timeout that is not
// negative has passed. It does without read deadlines, which TinyGo's files lack.
func (l *gpioLine) poll(timeout time.Duration) (readable bool, err error) {
	if l.halt == noDescriptor {
		return false, os.ErrClosed
	}
	for end := monotonic() + timeout; ; {
		var left *unix.Timespec
		if timeout >= 0 {
			left = new(unix.NsecToTimespec(max(end-monotonic(), 0).Nanoseconds()))
		}
		fds := []unix.PollFd{{Fd: int32(l.fd), Events: unix.POLLIN}, {Fd: int32(l.halt), Events: unix.POLLIN}}
		if _, err = unix.Ppoll(fds, left, nil); errors.Is(err, unix.EINTR) {
			continue
		}
		if fds[1].Revents != 0 {
			_, err = unix.Read(l.halt, make([]byte, 8)) // so that the next wait lasts
		}
		return fds[0].Revents != 0, err
	}
}

// Halt ends the wait that is under way, or else the next.
func (l *gpioLine) Halt() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.halt == noDescriptor {
		return nil
	}
	_, err := unix.Write(l.halt, binary.NativeEndian.AppendUint64(nil, 1))
	return err
}
