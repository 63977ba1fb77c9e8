package unit

import (
	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/modem"
)

// domain is what both kinds of network can do with a call.
type domain interface {
	abandon(ecallsm.ID)
	answer(ecallsm.ID)
	reject()
	release(ecallsm.ID)
}

// packetDomain is the seam behind which all of IMS lies, and with it package net.
type packetDomain interface {
	domain
	// perform takes the actions that only IMS has.
	perform(ecallsm.Action)
	onBearer(modem.Event)
	// tend brings the normal registration into line with the network and the SIM.
	tend()
	selfTest()
	credentials() bool
	registered() bool
	close()
}

func (u *Unit) domain(d ecallsm.Domain) domain {
	if d == ecallsm.IMS {
		return u.ims
	}
	return u.cs
}

func (u *Unit) perform(action ecallsm.Action) {
	switch a := action.(type) {
	case ecallsm.Report:
		u.report(a)

	case ecallsm.BeginIncident:
		u.beginIncident()
	case ecallsm.BuildMSD:
		u.buildMSD(a)
	case ecallsm.SaveRecord:
		u.keepRecord(a.Record)
	case ecallsm.EraseIncident:
		u.eraseIncident()

	case ecallsm.JoinNetwork:
		u.setAway(false)
	case ecallsm.LeaveNetwork:
		u.setAway(true)
	case ecallsm.OpenBearer, ecallsm.CloseBearer, ecallsm.Register, ecallsm.Invite, ecallsm.SendLocation:
		u.ims.perform(a)
	case ecallsm.DialCS:
		u.cs.dial(a)

	case ecallsm.Abandon:
		u.domain(a.ID.Domain).abandon(a.ID)
	case ecallsm.Answer:
		u.domain(a.ID.Domain).answer(a.ID)
	case ecallsm.Reject:
		u.domain(a.Domain).reject()
	case ecallsm.Release:
		u.dropLine(a.ID)
		u.domain(a.ID.Domain).release(a.ID)

	case ecallsm.SendMSD:
		u.performVia(a.Via, a)
	case ecallsm.RefuseMSD:
		u.performVia(a.Via, a)
	case ecallsm.Mute, ecallsm.StartPush, ecallsm.StopInband:
		u.performInband(a)
	}
}

func (u *Unit) performVia(via ecallsm.Via, action ecallsm.Action) {
	if via == ecallsm.ViaSIP {
		u.ims.perform(action)
	} else {
		u.performInband(action)
	}
}

func (u *Unit) report(r ecallsm.Report) {
	switch r.Topic {
	case ecallsm.TopicConnected:
		u.takeLine()
	case ecallsm.TopicEnded:
		u.showEnding(r.Reason)
	}
	event := api.Event{
		Event:   api.EventName(r.Topic),
		Kind:    api.Kind(r.Kind),
		Domain:  api.Domain(r.Domain),
		Attempt: r.Attempt,
		Via:     api.Via(r.Via),
		Reason:  string(r.Reason),
	}
	u.publish(event)
}

// incoming offers a ringing call to the machine, which must first know of any
// incident that it could be about.
func (u *Unit) incoming(d ecallsm.Domain) {
	u.resumeNow()
	u.feed(ecallsm.Incoming{Domain: d})
}
