package imscall

import (
	"errors"
	"slices"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/ims"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/internal/voice"
	"github.com/ecall/ecall/modem"
)

// This file turns the user agent's events into the call machine's.

func (d *Adapter) onCallEvent(event ims.Event) {
	switch e := event.(type) {
	case ims.Incoming:
		d.ringing = e.Call
		d.host.Step(ecallsm.Incoming{Domain: ecallsm.IMS, PSAP: e.PSAPCallback})
	case ims.Progress:
		if e.Queued {
			d.host.Step(ecallsm.Queued{ID: d.machineID(e.Call)})
		} else {
			d.host.Step(ecallsm.Alerting{ID: d.machineID(e.Call)})
		}
	case ims.EarlyMedia:
		d.setSound(e.Call, e.Media)
	case ims.Transferring:
		d.host.SetTransferring(d.machineID(e.Call), true)
	case ims.Transferred:
		d.setSound(e.Call, e.Media)
		d.host.SetTransferring(d.machineID(e.Call), false)
		d.checkSpeech(e.Call, e.MediaErr)
	case ims.MediaFlow:
		d.host.Step(ecallsm.Sound{ID: d.machineID(e.Call), State: soundStates[e.State]})
	case ims.MSDAck:
		if e.Received {
			d.host.Step(ecallsm.MSDAck{ID: d.machineID(e.Call)})
		}
	case ims.EmergencyDetected:
		d.host.Step(ecallsm.EmergencyDetected{ID: d.machineID(e.Call)})
	case ims.Answered:
		d.onAnswered(e)
	case ims.Failed:
		d.setSound(e.Call, nil)
		d.host.Step(d.failure(e))
	case ims.Ended:
		d.onEnded(e)
	case ims.MediaChanged:
		d.checkSpeech(e.Call, e.Err)
	case ims.MSDRequested:
		d.host.Step(ecallsm.MSDRequested{ID: d.machineID(e.Call), Via: ecallsm.ViaSIP})
	case ims.MSDSent:
		if e.Err != nil {
			d.host.Publish(api.Event{Event: api.EventMSDFailed, Domain: api.DomainIMS, Via: api.ViaSIP, Reason: string(ecallsm.Failed)})
		}
	}
}

func (d *Adapter) onAnswered(e ims.Answered) {
	id := d.machineID(e.Call)
	if id == (ecallsm.ID{}) {
		d.agent.Hangup(e.Call)
		return
	}
	if d.connected == (ecallsm.ID{}) {
		d.connected = id
	}
	d.setSound(e.Call, e.Media)
	d.host.Step(ecallsm.Answered{ID: id, MSDAcked: e.MSDAcknowledged, AwaitsSound: true})
	d.checkSpeech(e.Call, e.MediaErr)
}

func (d *Adapter) onEnded(e ims.Ended) {
	id, cause := d.machineID(e.Call), ecallsm.Failed
	if id == (ecallsm.ID{}) {
		return // an incoming call that was turned away
	}
	switch {
	case e.Remote && e.Err == nil:
		cause = ecallsm.Cleared
	case errors.Is(e.Err, ims.ErrNoAccess) && errors.Is(d.bearerErr, modem.ErrUnavailable):
		cause = ecallsm.Lost
	case errors.Is(e.Err, ims.ErrTransfer):
		cause = ecallsm.Lost // the PSAP thinks that it has passed the call on, so nobody will call back
	}
	d.endSpeech(id)
	d.host.Step(ecallsm.CallEnded{ID: id, Cause: cause})
}

func (d *Adapter) failure(e ims.Failed) ecallsm.Event {
	id := d.machineID(e.Call)
	if alt := e.Alternative; alt != nil && alt.Trusted && alt.Type == "emergency" {
		return ecallsm.Redirected{
			ID:             id,
			Contact:        alt.URN,
			Register:       alt.Action == "emergency-registration",
			NoOrdinaryCall: d.dialled == "" || d.radio.Status().Classify(d.dialled).Emergency,
		}
	}
	cause := ecallsm.Failed
	if slices.Contains([]int{486, 600, 603}, e.Status) {
		cause = ecallsm.Busy
	}
	return ecallsm.CallEnded{ID: id, Cause: cause, MSDAcked: e.MSDAcknowledged}
}

var soundStates = map[ims.MediaState]ecallsm.SoundState{
	ims.MediaFlowing: ecallsm.SoundFlowing, ims.MediaStalled: ecallsm.SoundLost,
	ims.MediaPaused: ecallsm.SoundPaused, ims.MediaHeld: ecallsm.SoundPaused,
}

func (d *Adapter) setSound(sip ims.CallID, media ims.Media) {
	sound, _ := media.(voice.Stream)
	d.host.SetSound(d.machineID(sip), sound)
}

// checkSpeech makes a call that has no speech path a fault, for as long as it lasts.
func (d *Adapter) checkSpeech(sip ims.CallID, err error) {
	if id := d.machineID(sip); id == d.connected && id != (ecallsm.ID{}) {
		d.host.Check(selftest.Speech, err)
	}
}

func (d *Adapter) endSpeech(id ecallsm.ID) {
	d.host.SetSound(id, nil)
	if id == d.connected {
		d.connected = ecallsm.ID{}
		d.host.Check(selftest.Speech, nil)
	}
}
