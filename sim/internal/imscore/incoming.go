package imscore

import (
	"fmt"
	"strings"

	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// incoming is a device's INVITE on its way to a final response.
type incoming struct {
	*call
	invite *request
	how    answer

	steps      []func() // still to come; one that sets waiting holds up the rest
	waiting    *timer
	unprepared bool // the device's resources are not ready

	sdp  []byte // not yet sent reliably
	rseq int
	rack string // that the open reliable response needs
}

func (k *call) take(invite *request) {
	emergency := judge.IsEmergency(invite.URI) || invite.URI == transferURI
	how, intercepted := k.core.habits.intercept(invite)
	switch {
	case intercepted:
	case emergency:
		how = k.core.psap.next()
	default:
		how = k.core.callee.next()
	}
	in := &incoming{call: k, invite: invite, how: how}
	k.incoming, k.dialog, invite.keep = in, invite.openDialog(invite.tag, k.serve), in.how.keep
	k.emit(Event{Kind: Called, Text: invite.URI, Emergency: emergency, Message: invite.Message})
	if !intercepted {
		k.takeData(invite.Message, ViaInvite)
	}

	if err := in.plan(emergency); err != nil {
		k.note("the call cannot be answered", err)
		in.how.status, in.how.silent, in.steps = 488, false, []func(){in.reject}
	}
	in.proceed()
}

func (in *incoming) plan(emergency bool) error {
	how, invite := in.how, in.invite
	answers := how.status == 0 && !how.silent
	var resources string
	if !how.noPreconditions && in.supports("100rel") && (!emergency || invite.Lists("Require", "precondition")) {
		resources = resourcesOf(invite.Message)
	}
	if answers || how.earlyMedia {
		var err error
		if in.sdp, err = in.describe(invite.Message, resources); err != nil {
			return err
		}
	}
	early := answers && (resources != "" || how.reveal != "" || how.earlyUpdate)
	ring := how.ring || early || answers && !judge.IsECall(invite.URI) && (how.after == 0 || !emergency)

	answerSDP := in.sdp
	step := func(wanted bool, f func()) {
		if wanted {
			in.steps = append(in.steps, f)
		}
	}
	step(how.trying || ring, func() { invite.respond(100) })
	step(early || how.earlyMedia, func() { in.progress(resources, early || how.reliable) })
	step(early && how.earlyUpdate, func() { in.moveMedia(answerSDP) })
	step(how.earlyMedia, in.announce)
	step(how.fork, func() {
		in.fork = invite.openDialog(newToken(), serveFork)
		invite.send(in.provisional(in.fork, 180))
	})
	step(ring, func() { in.sendProvisional(in.provisional(in.dialog, 180), how.reliable || early) })
	step(how.queue > 0, func() { in.keepQueued(how.queue) })
	step(how.after > 0, func() { in.waiting = in.core.after(how.after, in.resume) })
	step(how.status != 0, in.reject)
	step(answers, in.answer)
	step(how.silent, func() {
		in.waiting = in.core.after(timeout+awaitAuth, func() { in.end("never answered", 0) })
	})
	return nil
}

func (in *incoming) supports(option string) bool {
	return in.invite.Lists("Supported", option) || in.invite.Lists("Require", option)
}

func (in *incoming) proceed() {
	for in.state == ringing && len(in.steps) > 0 && in.waiting == nil && !in.unprepared {
		step := in.steps[0]
		in.steps = in.steps[1:]
		step()
	}
}

func (in *incoming) resume() {
	in.waiting.stop()
	in.waiting = nil
	in.proceed()
}

func (in *incoming) provisional(d *dialog, status int) *sipmsg.Message {
	m := d.response(in.invite, status)
	m.Add("Allow", allowed)
	switch {
	case in.how.reveal != "":
		m.Add("P-Asserted-Identity", "<tel:"+in.how.reveal+">")
	case judge.IsEmergency(in.invite.URI):
		m.Add("P-Asserted-Identity", "<tel:112>")
	}
	return m
}

// progress sends a 183 with the SDP answer, as in TS 34.229-1 C.21.
func (in *incoming) progress(resources string, reliable bool) {
	m := in.provisional(in.dialog, 183)
	if resources != "" {
		m.Add("Require", "precondition")
	}
	if sdpOf(in.invite.Message) != nil {
		setSDP(m, in.sdp)
		if reliable && in.supports("100rel") {
			in.sdp = nil
		}
	}
	if in.how.earlyMedia {
		m.Add("P-Early-Media", "sendrecv")
	}
	in.unprepared = resources == qosNone
	in.sendProvisional(m, reliable)
}

// sendProvisional repeats a reliable response until its PRACK comes (RFC 3262 3).
func (in *incoming) sendProvisional(m *sipmsg.Message, reliable bool) {
	if !in.supports("100rel") || !reliable && !in.invite.Lists("Require", "100rel") {
		in.invite.send(m)
		return
	}
	number, _ := in.invite.CSeq()
	in.rseq++
	in.rack = fmt.Sprint(in.rseq, " ", number, " INVITE")
	m.Set("Require", strings.Join(append([]string{"100rel"}, m.List("Require")...), ", "))
	m.Add("RSeq", fmt.Sprint(in.rseq))
	in.invite.send(m)
	in.waiting = in.core.repeat(timeout, in.invite.resend, func() {
		in.invite.respond(500)
		in.end("lost: "+m.StartLine()+" got no PRACK", 500)
	})
}

func (in *incoming) takePrack(r *request) {
	if in.rack == "" || strings.Join(strings.Fields(r.Get("RAck")), " ") != in.rack {
		r.respond(481)
		return
	}
	response := r.response(200)
	if sdpOf(r.Message) != nil {
		sdp, err := in.describe(r.Message, resourcesOf(r.Message))
		if err != nil {
			in.note("the offer in the PRACK is unusable", err)
		}
		setSDP(response, sdp)
	}
	r.send(response)
	in.rack = ""
	in.takeResources(r)
	in.resume()
}

func (in *incoming) takeResources(r *request) {
	if resourcesOf(r.Message) == qosReady {
		in.unprepared = false
		in.proceed()
	}
}

// setBody gives a final response its SDP, if any, and what the behaviour says of the MSD.
func (in *incoming) setBody(m *sipmsg.Message, sdp []byte) {
	kind := in.how.ack
	if in.msdPart == nil || kind == ackNone || kind == ackIfAnswered && m.Status != 200 {
		setSDP(m, sdp)
		return
	}
	if kind == ackIfAnswered && MSDEvent(ViaInvite, in.msdPart.Body).Err != nil {
		kind = ackNegative
	}
	var others []sipmsg.Part
	if sdp != nil {
		others = append(others, sipmsg.NewPart(sipmsg.TypeSDP, sdp))
	}
	setControl(m, ackBlock(kind, in.msdPart.ID()), others...)
}

func (in *incoming) reject() {
	how := in.how
	m := in.invite.refusal(how.status, how.retryAfter)
	if how.status == 415 {
		m.Add("Accept", sipmsg.TypeSDP)
	}
	if how.contact != "" {
		m.Add("Contact", "<"+how.contact+">")
	}
	in.setBody(m, nil)
	if how.status == 380 {
		identity := pathURI
		if how.untrusted {
			identity = "sip:stranger.invalid"
		}
		m.Add("P-Asserted-Identity", "<"+identity+">")
		if how.xml != "" && m.Body == nil {
			m.SetBody(sipmsg.Type3GPP, []byte(how.xml))
		}
	}
	in.invite.send(m)
	in.end("rejected with "+m.StartLine(), m.Status)
}

func (in *incoming) answer() {
	m := in.provisional(in.dialog, 200)
	m.Add("Recv-Info", sipmsg.MSDPackage)
	m.Add("Accept", sipmsg.TypeSDP+", "+sipmsg.TypeMSD+", "+sipmsg.TypeControl)
	if !in.how.noSDP {
		in.setBody(m, in.sdp)
	}
	if in.how.timer.interval > 0 {
		in.grantTimer(in.invite, m, in.how.timer)
	}
	in.accept(in.invite, m, func() {
		if in.how.clear > 0 {
			in.clearing = in.core.after(in.how.clear, in.clear)
		}
		if in.fork != nil {
			late := in.provisional(in.fork, 200)
			setSDP(late, in.sdp)
			in.invite.send(late)
		}
	})
	in.connect()
}

// serveFork serves the branch that answers second, which the device should clear.
func serveFork(r *request) {
	if r.Method == "BYE" {
		r.respond(200)
		return
	}
	r.answerOther()
}

func (c *Core) cancelCall(r *request) {
	branch := r.Via().Params.Get("branch")
	k := newest(c.calls, func(k *call) bool {
		return k.incoming != nil && k.callID == r.CallID() && k.incoming.invite.Via().Params.Get("branch") == branch
	})
	if k == nil {
		r.respond(481)
		return
	}
	r.tag = k.dialog.tag()
	r.respond(200)
	if k.state == ringing {
		k.incoming.invite.respond(487)
		k.end("cancelled by the device", 487)
	}
}
