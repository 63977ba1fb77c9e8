package unit

import (
	"time"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/internal/pins"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/internal/voice"
)

// failureShown is how long the status lamp tells of a call that failed.
const failureShown = time.Minute

// indicators tell the occupants how the call stands, by lamp and by tone.
type indicators struct {
	panel   port.Panel
	cabin   port.CabinAudio
	loop    *port.Loop
	onPhase func(ecallsm.Phase) // may be nil

	// What they were last told.
	phase   ecallsm.Phase
	lamp    pins.Status
	tone    voice.Indication
	failure *time.Timer // runs while a failure is shown
}

func (in *indicators) show(status ecallsm.Status) {
	if status.Phase != in.phase {
		if in.phase = status.Phase; in.onPhase != nil {
			in.onPhase(in.phase)
		}
	}
	lamp, tone := signsOf(in.phase)
	inCall := !in.phase.AtRest()
	switch {
	case inCall:
		in.failure = nil
	case in.failure != nil:
		lamp = pins.Failed
	}
	if lamp != in.lamp {
		in.lamp = lamp
		in.panel.Show(lamp)
		in.panel.MuteRadio(inCall)
	}
	if tone != in.tone {
		in.tone = tone
		in.cabin.Indicate(tone)
	}
	in.panel.SetCancellable(status.Cancellable)
}

func signsOf(phase ecallsm.Phase) (pins.Status, voice.Indication) {
	switch {
	case phase == ecallsm.Idle:
		return pins.Idle, voice.Quiet
	case phase == ecallsm.Standby:
		return pins.Standby, voice.Quiet
	case phase == ecallsm.Countdown:
		return pins.Triggered, voice.Triggered
	case phase.Muted():
		return pins.SendingData, voice.SendingData
	case phase.Connected():
		return pins.Connected, voice.Connected
	}
	return pins.Calling, voice.Calling
}

func (in *indicators) showEnding(why ecallsm.Reason) {
	tone := voice.Failed
	switch why {
	case ecallsm.Preempted:
		return // the next call has begun
	case ecallsm.Cancelled:
		tone = voice.Cancelled
	case ecallsm.Cleared, ecallsm.ClearDown, ecallsm.HungUp, ecallsm.TooLong:
		tone = voice.Ended
	default:
		var this *time.Timer
		this = in.loop.After(failureShown, func() {
			if in.failure == this {
				in.failure = nil
			}
		})
		in.failure = this
	}
	in.tone = voice.Quiet // so that coming to rest does not cut it off
	in.cabin.Indicate(tone)
}
