package ims

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/ecall/ecall/ims/internal/body"
	"github.com/ecall/ecall/ims/internal/message"
	"github.com/ecall/ecall/ims/internal/transaction"
)

const (
	maxRinging = 4
	ringLimit  = 3 * time.Minute // a proxy gives up after this (RFC 3261 16.6, timer C)
)

// incoming is the INVITE of a call to us. Nothing but 100 Trying is sent until
// the user takes the call; then come 183 if there are preconditions, 180 and 200.
type incoming struct {
	*session
	invite   *transaction.Server
	sdp      []byte // ours, until it has been sent
	taken    bool
	alerted  bool
	sentRSeq uint32
	reliable repeater // the provisional response that awaits its PRACK
}

func (a *Agent) ring(invite *transaction.Server, p *path) {
	if status := a.refusal(invite.Request); status != 0 {
		invite.RespondOnce(invite.Response(status))
		return
	}
	c := &call{Call: Call{ID: FirstIncoming | a.incomingCalls}, agent: a, state: ringing}
	a.incomingCalls++
	c.session = &session{dialog: acceptDialog(p, invite), call: c}
	c.session.eCall = true // any caller may be a PSAP that calls back
	c.session.preconditions = invite.Request.Supports("precondition")
	c.withPSAP = invite.Request.Has("Priority", "psap-callback")
	c.session.speech = &speech{closed: true}
	in := &incoming{session: c.session, invite: invite, sentRSeq: rand.Uint32N(1 << 30)}
	c.incoming, a.calls[c.ID] = in, c

	invite.OnCancel = func() { in.refuse(487, Ended{Remote: true}) }
	invite.Respond(invite.Response(100))
	c.timer.Start(a.loop, ringLimit, func() { in.refuse(480, Ended{Err: ErrTimeout}) })
	a.emit(Incoming{Call: c.ID, PSAPCallback: c.withPSAP})
}

// refusal returns the status for an INVITE that the user need not hear of, or 0.
func (a *Agent) refusal(invite *message.Message) int {
	if invite.Get("Contact") == "" {
		return 400 // no dialog can come of it (RFC 3261 8.1.1.8), so no attempt may give way to it
	}
	waiting := 0
	for _, c := range a.calls {
		if c.incoming != nil && c.session.callID == invite.CallID() {
			return 482 // the same call by another path (RFC 3261 8.2.2.2)
		}
		if c.state == ringing {
			waiting++
		}
	}
	if waiting >= maxRinging {
		return 486
	}
	return 0
}

func (c *call) reject() {
	if c.state == ringing {
		c.incoming.refuse(486, Ended{})
	}
}

func (in *incoming) refuse(status int, e Ended) {
	if in.call.state == ringing {
		in.respond(in.invite, status)
		in.call.end(e)
	}
}

func (c *call) answer() {
	in := c.incoming
	if c.state != ringing || in.taken {
		return
	}
	in.taken = true
	in.speech = openSpeech(in.path)
	var err error
	if in.sdp, err = in.replySDP(in.invite.Request); err != nil {
		in.refuse(488, Ended{Err: err})
		return
	}
	in.advance()
}

// advance sends whatever response to the INVITE is due.
func (in *incoming) advance() {
	m := in.invite.Request
	mustBeReliable := m.Has("Require", "100rel")
	preconditions := in.preconditions && remoteQoS(in.latestSDP) != "" && m.Supports("100rel")
	switch {
	case !in.taken, in.reliable.running():
	case preconditions && in.sdp != nil:
		response := in.introduce(in.response(in.invite, 183))
		response.Add("Require", "precondition")
		in.sendReliably(attachSDP(response, in.sdp))
		in.sdp = nil
	case preconditions && remoteQoS(in.latestSDP) == "none": // until the caller's UPDATE
	case !in.alerted && mustBeReliable && !in.answerInAck:
		in.alerted = true
		in.sendReliably(in.introduce(in.response(in.invite, 180)))
	default:
		if !in.alerted && !mustBeReliable {
			in.invite.Respond(in.introduce(in.response(in.invite, 180)))
		}
		in.connect()
	}
}

func (in *incoming) connect() {
	response := in.introduce(in.response(in.invite, 200))
	response.Add("Accept", acceptedECall)
	in.noteMethods(in.invite.Request)
	in.grantTimer(in.invite.Request, response)
	in.accept(in.invite, attachSDP(response, in.sdp))
	in.call.connect(in.session, false)
}

// sendReliably follows RFC 3262 3.
func (in *incoming) sendReliably(response *message.Message) {
	in.sentRSeq++
	response.Add("Require", "100rel")
	response.Add("RSeq", strconv.FormatUint(uint64(in.sentRSeq), 10))
	in.reliable.start(in.call.agent.loop, func() { in.invite.Respond(response) }, func() {
		in.refuse(500, Ended{Err: fmt.Errorf("%w to a reliable provisional response", ErrTimeout)})
	})
}

func (in *incoming) pracked(request *transaction.Server) {
	m := request.Request
	rseq, _ := m.Number("RAck")
	if !in.reliable.running() || rseq != in.sentRSeq {
		in.respond(request, 481)
		return
	}
	in.reliable.stop()
	var answer []byte
	if offer := body.SDP(m); offer != nil {
		answer, _ = in.answerOffer(offer) // a PRACK cannot be refused
	}
	request.Respond(attachSDP(in.response(request, 200), answer))
	in.advance()
}

func (in *incoming) close() {
	in.reliable.stop()
	in.session.close()
	in.speech.close()
}
