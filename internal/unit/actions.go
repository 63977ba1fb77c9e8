package unit

import (
	"cmp"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/internal/incident"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/modem"
)

// testURN is where a test eCall goes if nothing names a number (RFC 8147, 7).
const testURN = "urn:service:test.sos.ecall"

// perform passes one action to its port.
func (r *router) perform(action ecallsm.Action) {
	switch a := action.(type) {
	case ecallsm.Report:
		r.report(a)

	case ecallsm.JoinNetwork:
		r.setDetached(false)
	case ecallsm.LeaveNetwork:
		r.setDetached(true)
	case ecallsm.OpenBearer:
		r.packet.OpenBearer(a.ID)
	case ecallsm.CloseBearer:
		r.packet.CloseBearer()
	case ecallsm.Register:
		r.packet.Register(a.ID)
	case ecallsm.Invite:
		r.packet.Invite(a, r.invitation(a))
	case ecallsm.SendLocation:
		r.packet.SendLocation(a.ID, r.locator.Position())
	case ecallsm.DialCS:
		r.circuit.Dial(a, r.target(a.Kind, ecallsm.CS))

	case ecallsm.Abandon:
		r.calls(a.ID.Domain).Abandon(a.ID)
	case ecallsm.Answer:
		r.calls(a.ID.Domain).Answer(a.ID)
	case ecallsm.Reject:
		r.calls(a.Domain).Reject()
	case ecallsm.Release:
		r.calls(a.ID.Domain).Release(a.ID)

	case ecallsm.SendMSD:
		r.carrier(a.Via).SendMSD(a.ID, r.encodedMSD())
	case ecallsm.RefuseMSD:
		r.carrier(a.Via).RefuseMSD(a.ID)
	case ecallsm.Mute:
		r.cabin.Mute(a.On)
	case ecallsm.StartPush:
		r.cabin.StartPush(r.encodedMSD())
	case ecallsm.StopInband:
		r.cabin.StopInband(a.Abort)
	}
}

func (r *router) calls(d ecallsm.Domain) port.Calls {
	if d == ecallsm.IMS {
		return r.packet
	}
	return r.circuit
}

func (r *router) carrier(via ecallsm.Via) port.MSDCarrier {
	if via == ecallsm.ViaSIP {
		return r.packet
	}
	return r.cabin
}

func (r *router) setDetached(detached bool) {
	r.radio.SetDetached(detached)
	if r.packet != nil {
		r.packet.SetDetached(detached)
	}
}

func (r *router) report(news ecallsm.Report) {
	if news.Topic == ecallsm.TopicEnded {
		r.indicators.showEnding(news.Reason)
	}
	r.Publish(api.Event{
		Event: api.EventName(news.Topic), Kind: api.Kind(news.Kind), Domain: api.Domain(news.Domain),
		Attempt: news.Attempt, Via: api.Via(news.Via), Reason: string(news.Reason),
	})
}

func (r *router) encodedMSD() []byte {
	message, _, _ := r.machine.Report()
	encoded, err := incident.Encode(message)
	if r.faults.check(selftest.MSD, err); r.onMSD != nil {
		r.onMSD(encoded)
	}
	return encoded
}

func (r *router) invitation(a ecallsm.Invite) port.Invitation {
	content := port.Invitation{Dialled: r.dialled}
	if a.URN == "" {
		content.Target = r.target(a.Kind, ecallsm.IMS)
	}
	switch {
	case a.WithMSD:
		content.MSD = r.encodedMSD()
		_, content.Position, _ = r.machine.Report()
	case a.URN != "":
		content.Position = r.locator.Position()
	}
	return content
}

// target is whom a call goes to if that is not an emergency service.
func (r *router) target(kind ecallsm.Kind, d ecallsm.Domain) string {
	file, sim := &r.cfg.Numbers, r.radio.Status()
	choose := func(configured, uri, number, lastResort string) string {
		if d == ecallsm.IMS {
			return cmp.Or(configured, uri, number, lastResort)
		}
		configured, _ = modem.CleanNumber(configured) // a URI is no use here
		return cmp.Or(configured, number)
	}
	switch kind {
	case ecallsm.Test:
		return choose(file.Test, sim.TestURI, sim.TestNumber, testURN)
	case ecallsm.Reconfiguration:
		return choose(file.Reconfiguration, sim.ReconfigurationURI, sim.ReconfigurationNumber, "")
	}
	return r.dialled
}
