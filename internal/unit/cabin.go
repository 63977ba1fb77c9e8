package unit

import (
	"time"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/internal/pins"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/internal/voice"
)

// This file is what the occupants press, see and hear.

// failureShown is how long the status lamp tells of a call that failed.
const failureShown = time.Minute

// cabin is what the occupants were last told.
type cabin struct {
	phase       ecallsm.Phase
	lamp        pins.Status
	tone        voice.Indication
	failedUntil time.Duration
}

func (u *Unit) onPin(e pins.Event) {
	var err error
	switch e.Kind {
	case pins.SOS:
		err = u.trigger(ecallsm.Manual)
	case pins.Cancel:
		err = u.ask(ecallsm.Cancel{})
	case pins.Crash:
		if !e.AtStartup || !u.afterCrash { // a latched line tells of the same crash again
			err = u.trigger(ecallsm.Automatic)
		}
	case pins.IgnitionOn:
		if !e.AtStartup {
			u.testDevices(true)
		}
	case pins.Fault, pins.Recovered:
		u.setFault(string(e.Role), selftest.OfPin(e.Role, e.Err))
	}
	if err != nil {
		u.callLog.Info("refused", "pin", string(e.Role), "cause", err.Error())
	}
}

func (u *Unit) showPhase() {
	c, status := &u.cabin, u.machine.Status()
	if status.Phase != c.phase {
		c.phase = status.Phase
		if u.options.OnPhase != nil {
			u.options.OnPhase(c.phase)
		}
	}
	lamp, tone := signsOf(c.phase)
	inCall := tone != voice.Quiet
	switch {
	case inCall:
		c.failedUntil = 0
	case u.now() < c.failedUntil:
		lamp = pins.Failed
	}
	if lamp != c.lamp {
		c.lamp = lamp
		u.panel.Show(lamp)
		u.panel.MuteRadio(inCall)
	}
	if tone != c.tone {
		c.tone = tone
		u.voice.Indicate(tone)
	}
	u.panel.SetCancellable(inCall && status.Kind == ecallsm.Manual && !c.phase.Connected())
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

func (u *Unit) showEnding(why ecallsm.Reason) {
	tone := voice.Failed
	switch why {
	case ecallsm.Preempted:
		return // the next call has begun
	case ecallsm.Cancelled:
		tone = voice.Cancelled
	case ecallsm.Cleared, ecallsm.ClearDown, ecallsm.HungUp, ecallsm.TooLong:
		tone = voice.Ended
	default:
		u.cabin.failedUntil = u.now() + failureShown
		u.after(failureShown, u.showPhase)
	}
	u.cabin.tone = voice.Quiet // so that coming to rest does not cut it off
	u.voice.Indicate(tone)
}
