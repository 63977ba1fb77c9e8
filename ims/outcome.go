package ims

import (
	"errors"
	"fmt"

	"github.com/ecall/ecall/ims/internal/message"
	"github.com/ecall/ecall/ims/internal/transaction"
)

// outcome is how a request ended.
type outcome struct {
	response *message.Message // nil if none came
	status   int              // 0 if none came
	err      error            // nil for a 2xx
}

func newOutcome(response *message.Message, err error) outcome {
	switch {
	case err != nil:
		return outcome{err: err}
	case response.Success():
		return outcome{response: response, status: response.Status}
	default:
		return outcome{response, response.Status, fmt.Errorf("%w with status %d", ErrRejected, response.Status)}
	}
}

// final makes a handler that skips provisional responses.
func final(done func(outcome)) transaction.Handler {
	return func(response *message.Message, err error) {
		if err != nil || !response.Provisional() {
			done(newOutcome(response, err))
		}
	}
}

// unavailable reports whether another P-CSCF is worth trying at once.
func (o outcome) unavailable() bool {
	return o.status == 503 || errors.Is(o.err, ErrTransport) || errors.Is(o.err, ErrTimeout)
}

// networkFault reports whether the next attempt had better use another P-CSCF.
func (o outcome) networkFault() bool {
	return o.unavailable() || o.status == 305 || o.status == 408 || o.status/100 == 5
}

// bodyRefused reports whether a smaller or plainer body may fare better.
func (o outcome) bodyRefused() bool {
	return o.status == 413 || o.status == 415 || o.status == 424 || o.status == 513
}

// busy reports whether the callee has turned the call down (TS 24.229 5.1.6.11.2).
func (o outcome) busy() bool { return o.status == 486 || o.status == 600 || o.status == 603 }

// dialogGone reports whether the far end seems to have lost the dialog
// (RFC 3261 12.2.1.2).
func (o outcome) dialogGone() bool {
	return o.status == 481 || o.status == 408 || errors.Is(o.err, ErrTimeout)
}
