// Package cabin puts the voice path behind the port for cabin audio.
package cabin

import (
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/internal/voice"
)

// Audio implements port.CabinAudio.
type Audio struct {
	host port.Host
	path *voice.Path

	// sounds may hold a call that is not selected yet: the call machine can still
	// turn down a late answer.
	sounds   map[ecallsm.ID]voice.Stream
	selected selection
	pushing  bool // the INITIATION signal is wanted, though the sound may not be there yet
}

type selection struct {
	call      ecallsm.ID
	connected bool
	sound     voice.Stream
	// transferring makes a connected call sound like one that is being placed, so that
	// the occupants do not take the silence for its end.
	transferring bool
}

// Start loads the prompts. The devices are opened when there is something to play.
func Start(host port.Host, audio hal.Audio, cfg voice.Config) *Audio {
	a := &Audio{host: host, sounds: map[ecallsm.ID]voice.Stream{}}
	a.path = voice.New(audio, cfg, port.OnLoop(host.Loop, a.onEvent))
	a.path.Check()
	return a
}

// SetSound implements port.CabinAudio.
func (a *Audio) SetSound(id ecallsm.ID, sound voice.Stream) {
	if a.sounds[id] = sound; sound == nil {
		delete(a.sounds, id)
	}
	a.Select(a.selected.call, a.selected.connected)
}

// SetTransferring implements port.CabinAudio.
func (a *Audio) SetTransferring(id ecallsm.ID, on bool) {
	if now := a.selected; now.call == id && now.connected && now.transferring != on {
		now.transferring = on
		a.join(now)
		a.Indicate(voice.Connected) // which is the calling tone until the target answers
	}
}

// Select implements port.CabinAudio.
func (a *Audio) Select(id ecallsm.ID, connected bool) {
	a.join(selection{id, connected, a.sounds[id], a.selected.transferring && a.selected.call == id})
}

func (a *Audio) join(now selection) {
	before, id := a.selected, now.call
	if now == before {
		return
	}
	a.selected = now
	if before.call != id && before.connected {
		a.pushing = false
		a.load(nil) // or the next caller could have it for the asking
	}
	if before.sound != nil && (before.call != id || now.sound == nil) {
		a.path.Disconnect()
	}
	switch {
	case now.sound == nil:
	case !now.connected || now.transferring:
		a.path.PlayEarly(now.sound)
	default:
		a.path.Connect(now.sound, true)
		if a.pushing {
			a.path.StartPush()
		}
	}
}

// Mute implements port.CabinAudio.
func (a *Audio) Mute(on bool) { a.path.Mute(on) }

// StartPush implements port.CabinAudio.
func (a *Audio) StartPush(encoded []byte) {
	a.pushing = true
	a.load(encoded)
	a.path.StartPush()
}

// StopInband implements port.CabinAudio.
func (a *Audio) StopInband(abort bool) {
	a.pushing = false
	a.path.StopPush()
	if abort {
		a.path.Abort()
	}
}

// SendMSD implements port.MSDCarrier. The in-band modem has heard the request, and
// sends what is loaded.
func (a *Audio) SendMSD(_ ecallsm.ID, encoded []byte) {
	a.pushing = false
	a.load(encoded)
}

// RefuseMSD implements port.MSDCarrier.
func (a *Audio) RefuseMSD(ecallsm.ID) {
	a.load(nil)
	a.path.Abort()
}

// Indicate implements port.CabinAudio.
func (a *Audio) Indicate(state voice.Indication) {
	if state == voice.Connected && a.selected.transferring {
		state = voice.Calling
	}
	a.path.Indicate(state)
}

// TestLoop implements port.CabinAudio.
func (a *Audio) TestLoop(done func(error)) { a.path.TestLoop(port.OnLoop(a.host.Loop, done)) }

// Follow implements port.Device. Select has told all that matters.
func (a *Audio) Follow(ecallsm.Status) {}

// SelfTest implements port.Device.
func (a *Audio) SelfTest() { a.path.Check() }

// Close implements port.Device.
func (a *Audio) Close() { a.path.Close() }

func (a *Audio) load(encoded []byte) {
	if err := a.path.SetMSD(encoded); err != nil {
		a.host.Check(selftest.MSD, err)
	}
}

func (a *Audio) onEvent(e voice.Event) {
	switch id := a.selected.call; {
	case e.Kind == voice.Fault || e.Kind == voice.Recovered:
		a.host.Check(string(e.Device), e.Err)
	case !a.selected.connected:
	case e.Kind == voice.MSDRequested:
		a.host.Step(ecallsm.MSDRequested{ID: id, Via: ecallsm.ViaInband})
	case e.Kind == voice.LLAck:
		a.host.Step(ecallsm.LinkAck{ID: id})
	case e.Kind == voice.HLAck:
		a.host.Step(ecallsm.AppAck{ID: id, Value: e.Value})
	}
}
