package rx

import "github.com/ecall/ecall/inband/internal/wave"

// maxSlip is how far the signal may jump and still be followed.
const maxSlip = 480

// Run counts control messages that come a whole number of messages apart.
type Run struct {
	Length int
	last   int // the End of the latest
}

// Continues reports whether a message would keep the run's rhythm.
func (r *Run) Continues(h Heard) bool {
	gap := h.End - r.last + maxSlip
	return r.Length > 0 && gap >= wave.MessageLen && gap%wave.MessageLen <= 2*maxSlip
}

// Add counts a message, as the first of a new run if it breaks the rhythm.
func (r *Run) Add(h Heard) {
	if !r.Continues(h) {
		r.Length = 0
	}
	r.Length++
	r.last = h.End
}

// Expire ends the run, and says so, if nothing was added for some frames.
func (r *Run) Expire(now, frames int) bool {
	if r.Length == 0 || now-r.last < frames*wave.FrameLen {
		return false
	}
	r.Length = 0
	return true
}
