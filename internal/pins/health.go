package pins

import (
	"fmt"
	"time"
)

const (
	// checkInterval is how often a pin that is steady is read or written. Nothing
	// else tells of a chip that has gone.
	checkInterval = 3 * time.Second
	// A pin that fails is tried again quickly at first: at boot, udev may be about
	// to give its chip to the unit.
	firstRetry, slowestRetry = 50 * time.Millisecond, time.Second
)

// health reports a pin's changes between working and faulty.
type health struct {
	role   Role
	report func(Event)
	cause  string // of the fault, if there is one
	since  time.Time
}

func (h *health) set(err error) {
	switch {
	case err == nil && h.cause != "":
		h.cause = ""
		h.report(Event{Kind: Recovered, Role: h.role})
	case err != nil && err.Error() != h.cause:
		h.cause, h.since = err.Error(), time.Now()
		h.report(Event{Kind: Fault, Role: h.role, Err: err})
	}
}

func (h *health) retryDelay() time.Duration {
	return min(firstRetry+time.Since(h.since)/20, slowestRetry)
}

// survive turns a driver's panic into an error.
func survive(use func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the pin's driver panicked: %v", cause)
		}
	}()
	return use()
}
