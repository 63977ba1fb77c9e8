package unit

import (
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/internal/voice"
)

// This file joins a connected call to the occupants and to the in-band modem.

// line is the call that has the voice path.
type line struct {
	call    ecallsm.ID
	pushing bool // the INITIATION signal is wanted, though the sound may not be there yet

	// The call whose answer the machine is considering: it may turn a late one down.
	offered      ecallsm.ID
	offeredSound voice.Line
}

// answered tells the machine of an answer. sound is nil if it comes later.
func (u *Unit) answered(answer ecallsm.Answered, sound voice.Line) {
	u.line.offered, u.line.offeredSound = answer.ID, sound
	u.feed(answer)
	u.line.offered, u.line.offeredSound = ecallsm.ID{}, nil
}

// takeLine follows the machine's word that it has connected.
func (u *Unit) takeLine() {
	l := &u.line
	if l.offered == (ecallsm.ID{}) {
		return // an eCall has taken over the call that was up
	}
	l.call = l.offered
	if l.offeredSound != nil {
		u.connectSound(l.call, l.offeredSound)
	}
}

func (u *Unit) connectSound(id ecallsm.ID, sound voice.Line) {
	if id != u.line.call {
		return
	}
	u.voice.Connect(sound, true)
	if u.line.pushing {
		u.voice.StartPush()
	}
}

func (u *Unit) dropLine(id ecallsm.ID) {
	if id != u.line.call || id == (ecallsm.ID{}) {
		return
	}
	u.line.call, u.line.pushing = ecallsm.ID{}, false
	u.voice.Disconnect()
	u.loadMSD(nil) // or the next caller could have it for the asking
	u.check(selftest.Speech, nil)
}

func (u *Unit) performInband(action ecallsm.Action) {
	switch a := action.(type) {
	case ecallsm.Mute:
		u.voice.Mute(a.On)
	case ecallsm.StartPush:
		u.line.pushing = true
		u.loadMSD(u.incident.encoded)
		u.voice.StartPush()
	case ecallsm.SendMSD:
		u.line.pushing = false
		u.loadMSD(u.incident.encoded)
	case ecallsm.StopInband:
		u.line.pushing = false
		u.voice.StopPush()
		if u.machine.Status().Phase == ecallsm.Talking {
			u.voice.Abort()
		}
	case ecallsm.RefuseMSD:
		u.loadMSD(nil)
		u.voice.Abort()
	}
}

func (u *Unit) loadMSD(encoded []byte) {
	if err := u.voice.SetMSD(encoded); err != nil {
		u.check(selftest.MSD, err)
	}
}

func (u *Unit) onVoice(e voice.Event) {
	if e.Kind == voice.Fault || e.Kind == voice.Recovered {
		u.check(string(e.Device), e.Err)
		return
	}
	id := u.line.call
	switch {
	case id == ecallsm.ID{}:
	case e.Kind == voice.MSDRequested:
		u.feed(ecallsm.MSDRequested{ID: id, Via: ecallsm.ViaInband})
	case e.Kind == voice.LLAck:
		u.feed(ecallsm.LinkAck{ID: id})
	case e.Kind == voice.HLAck:
		u.feed(ecallsm.AppAck{ID: id, Value: e.Value})
	}
}
