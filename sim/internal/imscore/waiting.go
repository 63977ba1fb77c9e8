package imscore

import (
	"time"

	"github.com/ecall/ecall/sim/internal/operator"
)

// This file has what a PSAP does to a caller who waits: its queue and its announcement.

const (
	queueGap  = 20 * time.Second // between one 182 and the next
	frameTime = 20 * time.Millisecond
)

// keepQueued repeats 182, and holds up the next step for the time that is left.
func (in *incoming) keepQueued(left time.Duration) {
	if left <= 0 {
		in.resume()
		return
	}
	in.invite.send(in.provisional(in.dialog, 182))
	in.waiting = in.core.after(min(left, queueGap), func() { in.keepQueued(left - queueGap) })
}

// announce plays Config.Speech as early media until the final response.
func (in *incoming) announce() {
	voice := operator.New(operator.Config{Behaviour: operator.Behaviour{Deaf: true}, Speech: in.core.config.Speech})
	var play func()
	play = func() {
		if in.state == ringing {
			in.media.Send(voice.Process(in.media.Receive()))
			in.core.after(frameTime, play)
		}
	}
	play()
}
