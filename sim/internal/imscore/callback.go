package imscore

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// ringTime is how long a call-back rings.
const ringTime = time.Minute

type callBack struct {
	resources string // the network's at first, or "" for no preconditions
	unmarked  bool   // without Priority: psap-callback
	ordinary  bool   // from somebody who is no PSAP
	strayQoS  bool   // QoS lines without the option tag, and so with no UPDATE to follow
}

var errNoDevice = errors.New("no device has registered or called")

// device returns the request that shows how to call the device: its normal
// registration, or else its emergency one, or else, for a bench, its last call.
func (c *Core) device() (*request, error) {
	for _, emergency := range []bool{false, true} {
		if b := c.registration(emergency, anyBinding); b != nil {
			return b.granted, nil
		}
	}
	if k := newest(c.calls, func(k *call) bool { return k.incoming != nil }); k != nil {
		return k.incoming.invite, nil
	}
	return nil, errNoDevice
}

// dialogTo returns one that the network opens with the sender of r.
func dialogTo(r *request, p path) *dialog {
	d := &dialog{
		path: p, callID: newToken() + "@psap.invalid", target: "sip:" + hostPort(p.server),
		local: "<sip:psap@psap.invalid>;tag=" + newToken(), remote: "<" + r.Address("From").URI + ">",
	}
	d.retarget(r.Message)
	return d
}

func (c *Core) callBack(how callBack) error {
	r, err := c.device()
	if err != nil {
		return err
	}
	d := dialogTo(r, r.protectedPath())
	m := d.request("INVITE")
	m.Add("Record-Route", d.recordRoute())
	m.Add("Allow", allowed)
	m.Add("Supported", "100rel")
	if !how.ordinary {
		m.Add("Recv-Info", sipmsg.MSDPackage)
	}
	if !how.unmarked && !how.ordinary {
		m.Add("Priority", "psap-callback")
	}
	var attributes []string
	if how.resources != "" {
		m.Set("Supported", "100rel, precondition")
		attributes = qosAttributes(how.resources, qosNone, "optional")
	} else if how.strayQoS {
		attributes = qosAttributes(qosNone, qosNone, "optional")
	}

	k := c.newCall(d.callID)
	k.dialog, k.ordinary, d.serve = d, how.ordinary, k.serve
	k.emit(Event{Kind: CallBack, Text: m.URI, Ordinary: how.ordinary})
	offer, err := k.offer(attributes)
	if err != nil {
		k.end("not placed: "+err.Error(), 0)
		return err
	}
	setSDP(m, offer)
	c.dialogs[d.key()] = d
	k.outgoing = d.ask(m, (&outgoing{call: k, unprepared: how.resources == qosNone}).takeResponse)
	k.clearing = c.after(ringTime, k.clear)
	return nil
}

// outgoing is a call-back on its way to an answer (TS 34.229-1 C.11).
type outgoing struct {
	*call
	unprepared bool
	answered   bool // the offer
	rseq       string
}

func (out *outgoing) takeResponse(m *sipmsg.Message) {
	if m.Status >= 300 {
		out.end("rejected with "+m.StartLine(), m.Status)
		return
	}
	if m.Tag("To") == "" && m.Status < 200 {
		return
	}
	d := out.dialog
	d.remote, d.route = m.Get("To"), m.List("Record-Route")
	d.route = d.route[:max(0, len(d.route)-1)] // the last is the network's own
	slices.Reverse(d.route)
	d.retarget(m)

	reliable := m.Status < 200 && m.Has("RSeq") && m.Get("RSeq") != out.rseq
	if sdpOf(m) != nil && !out.answered && out.state == ringing {
		out.answered = true
		out.takeAnswer(m)
	}
	switch {
	case reliable:
		out.prack(m)
	case m.Status < 200:
	case out.state == ended: // the answer crossed the CANCEL
		d.confirm(out.outgoing, nil)
		out.ask(d.request("BYE"), nil)
	default:
		d.confirm(out.outgoing, nil)
		out.clearing.stop()
		out.connect()
	}
}

func (out *outgoing) prack(provisional *sipmsg.Message) {
	out.rseq = provisional.Get("RSeq")
	number, _ := out.outgoing.CSeq()
	m := out.dialog.request("PRACK")
	m.Add("RAck", fmt.Sprint(out.rseq, " ", number, " INVITE"))
	out.ask(m, func(*sipmsg.Message) {
		if theirs := resourcesOf(provisional); theirs != "" && out.unprepared && out.state == ringing {
			out.unprepared = false
			out.confirmResources(theirs)
		}
	})
}

func (out *outgoing) confirmResources(theirs string) {
	offer, err := out.offer(qosAttributes(qosReady, theirs, "mandatory"))
	if err != nil {
		out.note("no offer for the UPDATE", err)
		return
	}
	m := out.dialog.request("UPDATE")
	setSDP(m, offer)
	out.ask(m, func(response *sipmsg.Message) {
		if response.Status < 300 && out.state != ended {
			out.takeAnswer(response)
		}
	})
}

// stray sends a request that belongs to nothing to the device's unprotected
// port, where it must be refused or ignored (TS 33.203 7.1). During a call it
// has that call's Call-ID, with other tags.
func (c *Core) stray(method string) error {
	r := c.unprotected
	if r == nil {
		return errNoDevice
	}
	d := dialogTo(r, r.path())
	d.remote += ";tag=" + newToken()
	if k := c.newestCall(connected); k != nil {
		d.callID = k.callID
	}
	d.ask(d.request(method), ignore)
	return nil
}
