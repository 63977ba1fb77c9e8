package ims

import (
	"fmt"
	"strings"

	"github.com/ecall/ecall/ims/internal/body"
	"github.com/ecall/ecall/ims/internal/loop"
	"github.com/ecall/ecall/ims/internal/message"
	"github.com/ecall/ecall/ims/internal/transaction"
)

// session is the dialog of an INVITE, early or confirmed. Its work is spread
// over files by topic, and so are its fields.
type session struct {
	dialog
	call      *call
	speech    *speech
	confirmed bool
	closed    bool
	held      []Event // what happened before the call was answered

	repeatAck  func()   // of the 2xx to our first INVITE
	unacked    repeater // our 2xx to an INVITE
	unackedSeq uint32
	afterAck   func()

	negotiation
	early
	modification
	liveness
	msdExchange
}

func (s *session) owns(request *transaction.Server) bool {
	return s.addressed(request) && strings.EqualFold(request.Request.Tag("From"), s.remoteTag)
}

func (s *session) serve(request *transaction.Server) {
	m := request.Request
	switch {
	case m.Method == "ACK":
		s.acknowledged(m)
	case !s.inOrder(m):
		s.respond(request, 500)
	case m.Method == "BYE":
		s.cleared(request)
	case s.closed:
		s.respond(request, 481)
	case refuseExtensions(request):
	case m.Method == "INVITE", m.Method == "UPDATE":
		s.modified(request)
	case m.Method == "INFO":
		s.informed(request)
	case m.Method == "REFER":
		s.referred(request)
	case m.Method == "PRACK" && s.call.incoming != nil:
		s.call.incoming.pracked(request)
	case m.Method == "PRACK", m.Method == "NOTIFY":
		s.respond(request, 481)
	case m.Method == "OPTIONS":
		request.Respond(describe(s.response(request, 200)))
	default:
		request.Respond(describe(s.response(request, 405)))
	}
}

// cleared takes a BYE. The callee may not send one in an early dialog, where it
// is left to the INVITE's final response to end the call.
func (s *session) cleared(bye *transaction.Server) {
	s.respond(bye, 200)
	switch c := s.call; {
	case c.state == ringing:
		c.incoming.refuse(487, Ended{Remote: true})
	case c.session == s && !c.awaitTransfer():
		c.end(Ended{Remote: c.state == connected, Err: failureIn(bye.Request)})
	}
}

// failureIn tells a BYE that reports a fault of the network from one by which somebody
// hangs up, by its Reason (RFC 3326). Q.850's causes 32 to 47 are for want of a
// resource, and 102 is a timer's.
func failureIn(bye *message.Message) error {
	for _, reason := range bye.List("Reason") {
		protocol, params := message.CutParams(reason)
		cause, _ := message.ParseNumber(params["cause"])
		if strings.EqualFold(protocol, "SIP") && (cause == 408 || cause/100 == 5) ||
			strings.EqualFold(protocol, "Q.850") && (cause/16 == 2 || cause == 102) {
			return fmt.Errorf("%w: BYE with cause %d", ErrTransport, cause)
		}
	}
	return nil
}

func (s *session) confirm() {
	s.confirmed = true
	for _, e := range s.held {
		s.report(e)
	}
	s.held = nil
	s.watchConnection()
	s.watchMedia()
	s.offerIfNeeded()
}

// report emits an event of a connected call, and holds it back until then.
func (s *session) report(e Event) {
	if s.confirmed {
		s.call.emit(e)
	} else if len(s.held) < maxPendingRequests {
		s.held = append(s.held, e)
	}
}

// introduce adds what an INVITE, an UPDATE and their responses say of our end.
func (s *session) introduce(m *message.Message) *message.Message {
	m.Add("Contact", s.path.contact(s.call.bearer))
	m.Add("Allow", allowedMethods)
	if s.eCall {
		m.Add("Recv-Info", infoPackage)
	}
	return m
}

// accept sends the 2xx to an INVITE until its ACK comes (RFC 3261 13.3.1.4).
func (s *session) accept(invite *transaction.Server, response *message.Message) {
	s.unackedSeq, _ = invite.Request.CSeq()
	s.unacked.start(s.call.agent.loop, func() { invite.Respond(response) }, func() {
		s.stopWaitingForAck()
		s.probe()
	})
}

func (s *session) acknowledged(ack *message.Message) {
	if seq, _ := ack.CSeq(); seq != s.unackedSeq || !s.unacked.running() {
		return
	}
	if s.answerInAck && !s.closed {
		s.takeAnswer(body.SDP(ack))
	}
	s.stopWaitingForAck()
}

func (s *session) stopWaitingForAck() {
	s.unacked.stop()
	if s.answerInAck {
		s.answerInAck, s.offering = false, false
	}
	if next := s.afterAck; next != nil {
		s.afterAck = nil
		next()
	}
}

// bye clears the session, but not before the ACK of a 2xx (RFC 3261 15).
func (s *session) bye(done func()) {
	send := func() { s.ask(s.request("BYE"), func(outcome) { done() }) }
	if s.unacked.running() {
		s.afterAck = send
	} else {
		send()
	}
}

func (s *session) close() {
	s.closed = true
	for _, t := range []*loop.Timer{&s.locationWait, &s.retry, &s.deadline, &s.refreshTimer, &s.expiry, &s.probeTimer, &s.arrivals.timer} {
		t.Stop()
	}
	if s.unwatch != nil {
		s.unwatch()
	}
	if s.call.state == over {
		s.stopWaitingForAck()
	}
}

// repeater sends a response at growing intervals until it is stopped.
type repeater struct{ next, limit loop.Timer }

func (r *repeater) start(l *loop.Loop, send, giveUp func()) {
	interval := transaction.T1
	var again func()
	again = func() {
		send()
		r.next.Start(l, interval, again)
		interval = min(2*interval, transaction.T2)
	}
	again()
	r.limit.Start(l, transaction.Timeout, func() {
		r.stop()
		giveUp()
	})
}

func (r *repeater) stop() {
	r.next.Stop()
	r.limit.Stop()
}

func (r *repeater) running() bool { return r.limit.Running() }
