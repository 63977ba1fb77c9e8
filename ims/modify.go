package ims

import (
	"math/rand/v2"
	"time"

	"github.com/ecall/ecall/ims/internal/body"
	"github.com/ecall/ecall/ims/internal/loop"
	"github.com/ecall/ecall/ims/internal/message"
	"github.com/ecall/ecall/ims/internal/transaction"
)

const (
	maxRepairs = 2 // re-INVITEs for a usable SDP answer
	maxRetries = 5 // of one change
)

// modification is a session's own re-INVITE or UPDATE, of which one runs at a time.
type modification struct {
	modifying bool
	noUpdate  bool // the far end does not take UPDATE
	repairs   int
	retry     loop.Timer
	deadline  loop.Timer
}

// change is what a re-INVITE or an UPDATE is to do, besides refreshing the session.
type change struct {
	method  string
	offer   bool
	qos     []string
	locate  bool
	retries int
}

var reinvite = change{method: "INVITE", offer: true}

func (s *session) noteMethods(m *message.Message) {
	s.noUpdate = m.Get("Allow") != "" && !m.Has("Allow", "UPDATE")
}

// repairSpeech offers again after an unusable answer, instead of hanging up.
func (s *session) repairSpeech() {
	if s.confirmed && s.speech.err != nil && s.speech.forUser() != nil && s.repairs < maxRepairs {
		s.repairs++
		s.modify(reinvite)
	}
}

// offerIfNeeded sends the re-INVITE that a Renegotiator has asked for, once there is a call.
func (s *session) offerIfNeeded() {
	if s.confirmed && !s.closed && s.speech.offerNeeded {
		s.speech.offerNeeded = false
		s.modify(reinvite)
	}
}

func (s *session) modify(c change) {
	if s.modifying || c.offer && (s.offering || s.unacked.running()) {
		s.modifyLater(c)
		return
	}
	m, err := s.changeRequest(c)
	if err != nil {
		s.call.agent.log.Warn("no SDP offer to send", "cause", err)
		return
	}
	s.modifying, s.offering = true, s.offering || c.offer
	var repeatAck func()
	tx := s.ask(m, func(o outcome) {
		if repeatAck != nil {
			repeatAck()
			return
		}
		if o.err == nil {
			s.retarget(o.response)
			if c.method == "INVITE" {
				repeatAck = s.acknowledge(o.response)
			}
		}
		s.modifying, s.offering = false, s.offering && !c.offer
		s.deadline.Stop()
		if !s.closed {
			s.changed(c, o)
			s.updateIfDue()
		}
	})
	if c.method == "INVITE" { // which has no timeout of its own after a 1xx
		s.deadline.Start(s.call.agent.loop, transaction.Timeout, tx.Cancel)
	}
}

func (s *session) changeRequest(c change) (*message.Message, error) {
	var parts []body.Part
	if c.offer {
		offer, err := s.speech.offer(c.qos)
		if err != nil {
			return nil, err
		}
		parts = append(parts, body.Part{Type: body.TypeSDP, Data: offer})
	}
	m := s.introduce(s.request(c.method))
	s.requestTimer(m)
	if c.offer && c.qos != nil {
		m.Add("Require", "precondition")
	}
	if c.locate && s.location != nil {
		parts = append(parts, locationPart(m, s.location))
	}
	body.Attach(m, parts...)
	return m, nil
}

// modifyLater waits as the owner of a Call-ID does after glare (RFC 3261 14.1).
func (s *session) modifyLater(c change) {
	if c.retries++; c.retries <= maxRetries {
		s.retry.Start(s.call.agent.loop, between(2100*time.Millisecond, 4*time.Second), func() { s.modify(c) })
	}
}

func (s *session) changed(c change, o outcome) {
	switch {
	case o.err == nil:
		if s.confirmed {
			s.adoptTimer(o.response)
		}
		if c.offer {
			s.takeAnswer(body.SDP(o.response))
			s.repairSpeech()
		}
	case o.status == 491:
		s.modifyLater(c)
	case !s.confirmed: // the INVITE's final response decides
	case o.dialogGone():
		s.lost(o)
	case o.status == 0, o.status == 422 && s.raiseInterval(o.response):
		s.modifyLater(c)
	case c.method == "UPDATE" && (o.status == 405 || o.status == 501) && s.interval != 0:
		s.noUpdate = true
		s.refresh()
	default: // refused, but by a far end that is still there
		s.armTimer()
		if c.offer && s.speech.err != nil {
			s.reportSpeech()
		}
	}
}

func between(least, most time.Duration) time.Duration { return least + rand.N(most-least+1) }

func seconds(n uint32) time.Duration { return time.Duration(n) * time.Second }
