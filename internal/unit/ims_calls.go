//go:build !tinygo

package unit

import (
	"slices"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/gnss"
	"github.com/ecall/ecall/ims"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/internal/voice"
)

// callsRemembered is far more than the INVITEs that can await a late answer at once.
const callsRemembered = 64

type calls struct {
	recent   []callName     // oldest first
	ringing  ims.CallID     // the incoming call that the machine is considering
	deferred ecallsm.Invite // waits for the first outcome of the normal registration
}

// callName pairs the machine's name for a call with the agent's.
type callName struct {
	id  ecallsm.ID
	sip ims.CallID
}

func (c *calls) remember(id ecallsm.ID, sip ims.CallID) {
	if len(c.recent) == callsRemembered {
		c.recent = slices.Delete(c.recent, 0, 1)
	}
	c.recent = append(c.recent, callName{id, sip})
}

// sipID and machineID give the zero value for a call that is not known, which
// both sides ignore.
func (c *calls) sipID(id ecallsm.ID) ims.CallID {
	return c.find(func(name callName) bool { return name.id == id }).sip
}

func (c *calls) machineID(sip ims.CallID) ecallsm.ID {
	return c.find(func(name callName) bool { return name.sip == sip }).id
}

func (c *calls) find(match func(callName) bool) callName {
	if i := slices.IndexFunc(c.recent, match); i >= 0 {
		return c.recent[i]
	}
	return callName{}
}

func (d *imsDomain) invite(a ecallsm.Invite) {
	u := d.u
	d.tend()
	if a.URN == "" && d.outcome == underWay {
		d.deferred = a
		return
	}
	if a.Anonymous && d.emergency != (ecallsm.ID{}) {
		d.emergency = ecallsm.ID{}
		d.agent.Unregister(ims.Emergency)
	}
	call := ims.Call{ID: ims.CallID(a.ID.Serial), Target: a.URN, Registered: !a.Anonymous}
	if a.WithMSD {
		call.MSD = u.incident.encoded
	}
	switch {
	case a.WithMSD:
		call.Location = locationOf(u.incident.position)
	case a.URN != "":
		call.Location = locationOf(u.where.position())
	}
	if a.URN == "" {
		call.Target = u.target(a.Kind, ecallsm.IMS)
		for _, entry := range slices.Concat(u.network.modem.SIMNumbers.All(), u.network.modem.NetworkNumbers.All()) {
			call.EmergencyNumbers = append(call.EmergencyNumbers, entry.Number)
		}
	}
	d.remember(a.ID, call.ID)
	d.agent.Place(call)
}

func (d *imsDomain) placeDeferred() {
	if a := d.deferred; a != (ecallsm.Invite{}) {
		d.deferred = ecallsm.Invite{}
		d.invite(a)
	}
}

func locationOf(p gnss.Position) *ims.Location {
	if !p.Location.Known() {
		return nil
	}
	latitude, longitude := p.Location.Degrees()
	return &ims.Location{Latitude: latitude, Longitude: longitude, Radius: p.Radius, Time: p.Time}
}

func (d *imsDomain) abandon(id ecallsm.ID) {
	switch sip := d.sipID(id); {
	case id == d.waiting:
		d.waiting = ecallsm.ID{}
	case id == d.deferred.ID:
		d.deferred = ecallsm.Invite{}
	case sip >= ims.FirstIncoming:
		d.agent.Hangup(sip)
	default:
		d.agent.Abandon(sip)
	}
}

func (d *imsDomain) answer(id ecallsm.ID) {
	d.remember(id, d.ringing)
	d.agent.Answer(d.ringing)
}

func (d *imsDomain) reject()               { d.agent.Reject(d.ringing) }
func (d *imsDomain) release(id ecallsm.ID) { d.agent.Hangup(d.sipID(id)) }

func (d *imsDomain) onCallEvent(event ims.Event) {
	u := d.u
	switch e := event.(type) {
	case ims.Incoming:
		d.ringing = e.Call
		u.incoming(ecallsm.IMS)
	case ims.Progress:
		u.feed(ecallsm.Alerting{ID: d.machineID(e.Call)})
	case ims.EmergencyDetected:
		u.feed(ecallsm.EmergencyDetected{ID: d.machineID(e.Call)})
	case ims.Answered:
		d.onAnswered(e)
	case ims.Failed:
		u.feed(d.failure(e))
	case ims.Ended:
		d.onEnded(e)
	case ims.MediaChanged:
		d.checkSpeech(e.Call, e.Err)
	case ims.MSDRequested:
		u.feed(ecallsm.MSDRequested{ID: d.machineID(e.Call), Via: ecallsm.ViaSIP})
	case ims.MSDSent:
		if e.Err != nil {
			u.publish(api.Event{Event: api.EventMSDFailed, Domain: api.DomainIMS, Via: api.ViaSIP, Reason: string(ecallsm.Failed)})
		}
	}
}

func (d *imsDomain) onAnswered(e ims.Answered) {
	id := d.machineID(e.Call)
	if id == (ecallsm.ID{}) {
		d.agent.Hangup(e.Call)
		return
	}
	sound, _ := e.Media.(voice.Line)
	d.u.answered(ecallsm.Answered{ID: id, MSDAcked: e.MSDAcknowledged}, sound)
	d.checkSpeech(e.Call, e.MediaErr)
}

func (d *imsDomain) onEnded(e ims.Ended) {
	id, cause := d.machineID(e.Call), ecallsm.Failed
	if id == (ecallsm.ID{}) {
		return // an incoming call that was turned away
	}
	if e.Remote && e.Err == nil {
		cause = ecallsm.Cleared
	}
	d.u.dropLine(id)
	d.u.feed(ecallsm.CallEnded{ID: id, Cause: cause})
}

func (d *imsDomain) checkSpeech(sip ims.CallID, err error) {
	if id := d.machineID(sip); id == d.u.line.call && id != (ecallsm.ID{}) {
		d.u.check(selftest.Speech, err)
	}
}

func (d *imsDomain) failure(e ims.Failed) ecallsm.Event {
	u, id := d.u, d.machineID(e.Call)
	if alt := e.Alternative; alt != nil && alt.Trusted && alt.Type == "emergency" {
		return ecallsm.Redirected{
			ID:             id,
			Contact:        alt.URN,
			Register:       alt.Action == "emergency-registration",
			NoOrdinaryCall: u.dialled == "" || u.network.modem.Classify(u.dialled).Emergency,
		}
	}
	cause := ecallsm.Failed
	if slices.Contains([]int{486, 600, 603}, e.Status) {
		cause = ecallsm.Busy
	}
	return ecallsm.CallEnded{ID: id, Cause: cause, MSDAcked: e.MSDAcknowledged}
}
