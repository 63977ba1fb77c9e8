package hal

import (
	"context"
	"io"
	"time"

	"periph.io/x/conn/v3/gpio"
)

// Pins finds general-purpose pins by name, such as "GPIO17". The caller
// configures a pin with its In or Out method, and gives it back with Close if it
// is an io.Closer. A pin that does not exist gives an error matching
// fs.ErrNotExist.
type Pins interface {
	// Input returns a pin whose Halt releases a blocked WaitForEdge. The firmware
	// needs it to be a TimedPin.
	Input(name string) (gpio.PinIn, error)
	Output(name string) (gpio.PinOut, error)
}

// TimedPin is an input whose edges are time-stamped and queued as they happen, so
// that a reader that runs late misses none.
type TimedPin interface {
	gpio.PinIn
	io.Closer
	// Next returns the oldest edge that it has not yet returned. If none comes
	// within the timeout, it reads the pin and returns that. A pin that has failed
	// gives an error, never a level.
	Next(ctx context.Context, timeout time.Duration) (PinSample, error)
}

// PinSample is the level of a pin at an instant.
type PinSample struct {
	Level gpio.Level
	Time  time.Time
	// Overrun says that the queue was full, and edges before this one were lost.
	Overrun bool
}
