package ims

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ecall/ecall/ims/internal/body"
	"github.com/ecall/ecall/ims/internal/loop"
	"github.com/ecall/ecall/ims/internal/message"
)

// locationPatience is how long an UPDATE waits for SendLocation.
const locationPatience = time.Second

// early is what an outgoing session does before it is answered: PRACK, and the
// UPDATE for preconditions or for an emergency call that we did not detect.
type early struct {
	rseq         uint32 // of the latest reliable response
	pracks       int    // that await their response
	qosDue       bool
	locationDue  bool
	location     *Location
	locationWait loop.Timer

	earlyStatus      int  // of the latest provisional response
	earlyMediaBarred bool // by P-Early-Media
}

// progress takes a provisional response, and reports whether it is new.
func (s *session) progress(response *message.Message) bool {
	rseq, numbered := response.Number("RSeq")
	reliable := numbered && response.Has("Require", "100rel")
	if reliable && s.rseq != 0 && rseq <= s.rseq {
		return false
	}
	s.retarget(response)
	if reliable {
		s.rseq = rseq
		s.prack(response)
	}
	if s.closed {
		return true
	}
	s.earlyStatus = response.Status
	if allowed, said := allowsEarlyMedia(response); said {
		s.earlyMediaBarred = !allowed
	}
	if sdp := body.SDP(response); sdp != nil && s.offering && s.speech.with != s {
		s.takeEarlyAnswer(sdp, reliable)
	}
	s.detectEmergency(response)
	return true
}

// takeEarlyAnswer opens the early media. An unreliable answer only previews the one
// in the 2xx, and leaves our offer open (RFC 6337 3.1.1).
func (s *session) takeEarlyAnswer(sdp []byte, reliable bool) {
	s.firstSDP, s.latestSDP = sdp, sdp
	usable := false
	if reliable {
		s.takeAnswer(sdp)
		usable = s.speech.err == nil
		s.qosDue = s.preconditions && remoteQoS(sdp) != ""
	} else if usable = s.speech.acceptAnswer(sdp) == nil; usable {
		s.speech.with = nil
	}
	if usable {
		s.call.watchEarlyMedia(s)
	}
}

// allowsEarlyMedia reads whether the network lets sound through to us (RFC 5009 8).
func allowsEarlyMedia(response *message.Message) (allowed, said bool) {
	has := func(direction string) bool { return response.Has("P-Early-Media", direction) }
	allowed = has("sendrecv") || has("sendonly")
	return allowed, allowed || has("recvonly") || has("inactive")
}

func (s *session) prack(response *message.Message) {
	seq, _ := response.CSeq()
	m := s.request("PRACK")
	m.Add("RAck", fmt.Sprintf("%d %d INVITE", s.rseq, seq))
	s.pracks++
	s.ask(m, func(outcome) {
		s.pracks--
		s.updateIfDue()
	})
}

// detectEmergency looks for an emergency number in P-Asserted-Identity
// (TS 24.229 5.1.6.10).
func (s *session) detectEmergency(response *message.Message) {
	c := s.call
	known := c.revealed != nil && !c.revealed.closed // another fork has to be told again
	if c.bearer == Emergency || known || !slices.ContainsFunc(response.List("P-Asserted-Identity"), c.isEmergency) {
		return
	}
	c.revealed = s
	s.locationWait.Start(c.agent.loop, locationPatience, func() { s.locate(nil) })
	c.emit(EmergencyDetected{Call: c.ID})
}

func (c *call) isEmergency(identity string) bool {
	uri := message.ParseAddress(identity).URI
	number := strings.TrimPrefix(separators.Replace(message.ParseURI(uri).User), "+")
	return isSOS(uri) || number == "112" || number == "911" || number != "" && slices.Contains(c.EmergencyNumbers, number)
}

func (c *call) locate(location *Location) {
	if s := c.revealed; s != nil && (s.locationWait.Running() || location != nil) {
		s.locate(location)
	}
}

func (s *session) locate(location *Location) {
	s.locationWait.Stop()
	s.location, s.locationDue = location, true
	s.updateIfDue()
}

// updateIfDue sends one UPDATE for both the preconditions and the location, as
// TS 34.229-1 19.3.1 has it.
func (s *session) updateIfDue() {
	if s.closed || s.modifying || s.pracks > 0 || s.locationWait.Running() || !s.qosDue && !s.locationDue {
		return
	}
	qos, locate := s.qosDue && !s.confirmed, s.locationDue
	s.qosDue, s.locationDue = false, false
	if !qos && !locate {
		return
	}
	s.modify(change{method: "UPDATE", offer: qos, qos: readyQoS(s.latestSDP), locate: locate})
}
