package ims

import (
	"bytes"
	"regexp"
	"strconv"

	"github.com/ecall/ecall/ims/internal/body"
	"github.com/ecall/ecall/ims/internal/message"
	"github.com/ecall/ecall/ims/internal/transaction"
)

// negotiation is a session's place in the exchange of SDP (RFC 3264, RFC 6337).
type negotiation struct {
	offering      bool // our offer awaits its answer
	answerInAck   bool
	preconditions bool   // are supported; without the option tag, QoS lines are ignored (RFC 3261 8.2.4)
	firstSDP      []byte // of the far end
	latestSDP     []byte
}

// takeAnswer gives the answer to our offer, or the lack of one, to the Media.
func (s *session) takeAnswer(sdp []byte) {
	s.offering = false
	s.speech.err = errNoAnswer
	if sdp != nil {
		s.speech.err = s.speech.acceptAnswer(sdp)
		s.speech.with, s.latestSDP = s, sdp
	}
	s.reportSpeech()
}

func (s *session) reportSpeech() {
	if s.confirmed {
		s.report(MediaChanged{Call: s.call.ID, Err: s.speech.err})
	}
}

// takeFinalAnswer settles on this fork's SDP. The 2xx may bring none, or repeat
// an early answer that an UPDATE has since replaced.
func (s *session) takeFinalAnswer(response *message.Message) {
	if sdp := body.SDP(response); sdp != nil && !s.isStale(sdp) {
		s.takeAnswer(sdp)
	} else if s.speech.with != s {
		s.takeAnswer(s.latestSDP)
	}
}

var originLine = regexp.MustCompile(`(?im)^[ \t]*o[ \t]*=[ \t]*\S+[ \t]+(\S+)[ \t]+(\d+)`)

// origin returns the session's ID and version from the "o=" line (RFC 4566 5.2).
func origin(sdp []byte) (id string, version uint64) {
	if match := originLine.FindSubmatch(sdp); match != nil {
		id = string(match[1])
		version, _ = strconv.ParseUint(string(match[2]), 10, 64)
	}
	return id, version
}

// isStale reports whether the SDP of a 2xx brings no news. A network may add or move
// lines in one that it repeats, so after an UPDATE the "o=" line decides. Before one,
// any change is followed, for some gateways never raise the version.
func (s *session) isStale(sdp []byte) bool {
	id, version := origin(sdp)
	firstID, firstVersion := origin(s.firstSDP)
	latestID, latestVersion := origin(s.latestSDP)
	older := id == firstID && version <= firstVersion || id == latestID && version < latestVersion
	return bytes.Equal(sdp, s.firstSDP) || id != "" && older && !bytes.Equal(s.firstSDP, s.latestSDP)
}

// answerOffer answers an offer. One that is refused leaves the speech as it was.
func (s *session) answerOffer(offer []byte) ([]byte, error) {
	var qos []string
	if s.preconditions {
		qos = answerQoS(offer)
	}
	answer, err := s.speech.answer(offer, qos)
	if err == nil {
		s.speech.err, s.speech.with, s.latestSDP = nil, s, offer
		s.reportSpeech()
	}
	return answer, err
}

// replySDP returns the SDP for the 2xx to a request: an answer, an offer if an
// INVITE had none, or nothing.
func (s *session) replySDP(m *message.Message) ([]byte, error) {
	if offer := body.SDP(m); offer != nil {
		return s.answerOffer(offer)
	}
	if m.Method != "INVITE" {
		return nil, nil
	}
	offer, err := s.speech.offer(nil)
	s.offering, s.answerInAck = err == nil, err == nil
	return offer, err
}

func attachSDP(m *message.Message, sdp []byte) *message.Message {
	if sdp != nil {
		body.Attach(m, body.Part{Type: body.TypeSDP, Data: sdp})
	}
	return m
}

// modified serves a re-INVITE or an UPDATE.
func (s *session) modified(request *transaction.Server) {
	m := request.Request
	invite := m.Method == "INVITE"
	if invite && !s.confirmed || (invite || body.SDP(m) != nil) && (s.offering || s.latestSDP == nil && !s.confirmed) {
		s.respond(request, 491)
		return
	}
	s.preconditions = s.preconditions || m.Supports("precondition")
	sdp, err := s.replySDP(m)
	if err != nil {
		s.respond(request, 488)
		return
	}
	s.retarget(m)
	response := s.introduce(s.response(request, 200))
	if s.confirmed {
		s.grantTimer(m, response)
	}
	attachSDP(response, sdp)
	if invite {
		s.accept(request, response)
		return
	}
	request.Respond(response)
	if s.call.state == ringing {
		s.call.incoming.advance()
	}
}
