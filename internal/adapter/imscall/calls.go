package imscall

import (
	"slices"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/gnss"
	"github.com/ecall/ecall/ims"
	"github.com/ecall/ecall/internal/port"
)

// callsRemembered is far more than the INVITEs that can await a late answer at once.
const callsRemembered = 64

type calls struct {
	recent    []callName // oldest first
	connected ecallsm.ID
	dialled   string     // the number of the latest call, if the occupant dialled it
	ringing   ims.CallID // the incoming call that the machine is considering
	deferred  invitation // waits for the first outcome of the normal registration
}

type invitation struct {
	ecallsm.Invite
	content port.Invitation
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

// Invite implements port.PacketCalls.
func (d *Adapter) Invite(a ecallsm.Invite, content port.Invitation) {
	d.syncRegistration()
	if a.URN == "" && d.outcome == underWay {
		d.deferred = invitation{a, content}
		return
	}
	if a.Anonymous && d.emergency != (ecallsm.ID{}) {
		d.emergency = ecallsm.ID{}
		d.agent.Unregister(ims.Emergency)
	}
	call := ims.Call{ID: ims.CallID(a.ID.Serial), Target: a.URN, Registered: !a.Anonymous, MSD: content.MSD, Location: locationOf(content.Position)}
	d.dialled = content.Dialled
	if a.URN == "" {
		call.Target = content.Target
		for _, entry := range slices.Concat(d.radio.Status().SIMNumbers.All(), d.radio.Status().NetworkNumbers.All()) {
			call.EmergencyNumbers = append(call.EmergencyNumbers, entry.Number)
		}
	}
	d.remember(a.ID, call.ID)
	d.agent.Place(call)
}

func (d *Adapter) placeDeferred() {
	if a := d.deferred; a.ID != (ecallsm.ID{}) {
		d.deferred = invitation{}
		d.Invite(a.Invite, a.content)
	}
}

func locationOf(p gnss.Position) *ims.Location {
	if !p.Location.Known() {
		return nil
	}
	latitude, longitude := p.Location.Degrees()
	return &ims.Location{Latitude: latitude, Longitude: longitude, Radius: p.Radius, Time: p.Time}
}

// Abandon implements port.Calls.
func (d *Adapter) Abandon(id ecallsm.ID) {
	d.host.SetSound(id, nil)
	switch sip := d.sipID(id); {
	case id == d.waiting:
		d.waiting = ecallsm.ID{}
	case id == d.deferred.ID:
		d.deferred = invitation{}
	case sip >= ims.FirstIncoming:
		d.agent.Hangup(sip)
	default:
		d.agent.Abandon(sip)
	}
}

// Answer implements port.Calls.
func (d *Adapter) Answer(id ecallsm.ID) {
	d.remember(id, d.ringing)
	d.agent.Answer(d.ringing)
}

// Reject implements port.Calls.
func (d *Adapter) Reject() { d.agent.Reject(d.ringing) }

// Release implements port.Calls.
func (d *Adapter) Release(id ecallsm.ID) {
	d.endSpeech(id)
	d.agent.Hangup(d.sipID(id))
}

// SendMSD implements port.MSDCarrier.
func (d *Adapter) SendMSD(id ecallsm.ID, encoded []byte) { d.agent.SendMSD(d.sipID(id), encoded) }

// RefuseMSD implements port.MSDCarrier.
func (d *Adapter) RefuseMSD(id ecallsm.ID) { d.agent.RefuseMSD(d.sipID(id)) }

// SendLocation implements port.PacketCalls.
func (d *Adapter) SendLocation(id ecallsm.ID, at gnss.Position) {
	d.agent.SendLocation(d.sipID(id), locationOf(at))
}
