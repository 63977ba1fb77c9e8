package imscore

import (
	"slices"
	"time"

	"github.com/ecall/ecall/sim/internal/operator"
	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// This file has what a PSAP does to a caller who waits: its queue, its announcement,
// and the move to the operator's media.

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

// moveMedia changes to other ports by an UPDATE. The 200 then repeats the first
// answer with a line more, as it does behind some border controllers.
func (in *incoming) moveMedia(first []byte) {
	old := in.media
	in.media = nil
	offer, err := in.offer(nil)
	if err != nil {
		in.media = old
		in.note("no offer for the UPDATE", err)
		return
	}
	in.core.workers.Go(func() { old.Close() })
	in.sdp = slices.Concat(first, []byte("a=label:1\r\n"))
	m := in.dialog.request("UPDATE")
	setSDP(m, offer)
	in.waiting = in.core.after(timeout, in.resume)
	in.ask(m, func(response *sipmsg.Message) {
		if response.Status < 300 && in.state == ringing {
			in.takeAnswer(response)
		}
		in.resume()
	})
}
