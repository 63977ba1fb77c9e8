package ims

import (
	"bytes"
	"regexp"
	"strings"

	"github.com/ecall/ecall/ims/internal/body"
	"github.com/ecall/ecall/ims/internal/message"
	"github.com/ecall/ecall/ims/internal/transaction"
)

// negotiation is a session's place in the exchange of SDP (RFC 3264, RFC 6337).
type negotiation struct {
	offering    bool // our offer awaits its answer
	answerInAck bool
	firstSDP    []byte // of the far end
	latestSDP   []byte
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
	if sdp := body.SDP(response); sdp != nil && !bytes.Equal(sdp, s.firstSDP) {
		s.takeAnswer(sdp)
	} else if s.speech.with != s {
		s.takeAnswer(s.latestSDP)
	}
}

// answerOffer answers an offer. One that is refused leaves the speech as it was.
func (s *session) answerOffer(offer []byte) ([]byte, error) {
	answer, err := s.speech.answer(offer, answerQoS(offer))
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

// Preconditions (RFC 3312, TS 24.229 6.1.2). The modem tells nothing of the
// speech bearer, so ours count as met once the far end has answered the offer.
var initialQoS = []string{
	"curr:qos local none", "curr:qos remote none",
	"des:qos mandatory local sendrecv", "des:qos optional remote sendrecv",
}

var currentQoS = regexp.MustCompile(`(?im)^a=curr:qos +local +(none|sendrecv|send|recv)`)

// remoteQoS returns the state of the resources at the end that wrote sdp, or ""
// if it uses no preconditions.
func remoteQoS(sdp []byte) string {
	if match := currentQoS.FindSubmatch(sdp); match != nil {
		return strings.ToLower(string(match[1]))
	}
	return ""
}

// readyQoS says that our resources are ready, and mirrors the far end's state.
func readyQoS(sdp []byte) []string {
	remote := remoteQoS(sdp)
	if remote == "" {
		return nil
	}
	if opposite, ok := map[string]string{"send": "recv", "recv": "send"}[remote]; ok {
		remote = opposite
	}
	return []string{
		"curr:qos local sendrecv", "curr:qos remote " + remote,
		"des:qos mandatory local sendrecv", "des:qos mandatory remote sendrecv",
	}
}

func answerQoS(offer []byte) []string {
	if remoteQoS(offer) == "none" {
		return append(readyQoS(offer), "conf:qos remote sendrecv")
	}
	return readyQoS(offer)
}
