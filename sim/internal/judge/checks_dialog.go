package judge

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ecall/ecall/sim/internal/sipmsg"
)

var (
	// A CANCEL and the ACK of a failure belong to the INVITE's transaction, not to a dialog.
	isCancel   = all(method("CANCEL"), followsInvite)
	isAck      = all(method("ACK"), followsInvite, not(isOvertakenAck))
	failureAck = all(isAck, func(s *subject) bool { return s.session.inviteLast >= 300 })
	inDialog   = all(withinKnownSession, not(method("CANCEL")), not(failureAck), not(isOvertakenAck))
	onKnownLeg = all(inDialog, func(s *subject) bool { return s.leg != nil })
)

var dialogChecks = []check{
	{Check{"dialog.tags", "RFC 3261 12.2.1.1"}, inDialog, func(s *subject) outcome {
		return first(
			s.header("To", s.leg != nil, fmt.Sprint("a tag from ", slices.Sorted(maps.Keys(s.session.legs)))),
			// The device's tag is unknown if all its responses were lost.
			s.header("From", s.session.deviceTag == "" || s.Tag("From") == s.session.deviceTag, "the tag "+s.session.deviceTag))
	}},
	{Check{"dialog.target", "RFC 3261 12.2.1.1"}, onKnownLeg, func(s *subject) outcome {
		return want(sipmsg.SameURI(s.URI, s.leg.target), "the network's Contact, "+s.leg.target, s.URI)
	}},
	{Check{"dialog.route", "RFC 3261 12.2.1.1"}, all(onKnownLeg, direct), func(s *subject) outcome {
		return s.routes("Route", s.leg.route)
	}},
	{Check{"dialog.cseq", "RFC 3261 12.2.1.1"}, all(onKnownLeg, consumesCSeq), func(s *subject) outcome {
		number, _ := s.CSeq()
		overtaken := s.profile.Reordering && slices.Contains(s.leg.gaps, number)
		return s.header("CSeq", number > s.leg.cseq || s.leg.cseq == 0 || overtaken, fmt.Sprint("a number above ", s.leg.cseq))
	}},

	{Check{"ack.cseq", "RFC 3261 13.2.2.4, 17.1.1.3"}, isAck, checkInviteCSeq},
	{Check{"ack.branch", "RFC 3261 8.1.1.7, 13.2.2.4"}, all(isAck, not(failureAck)), func(s *subject) outcome {
		return s.header("Via", branch(s.Message) != branch(s.session.invite), "a new branch in the ACK of a 2xx")
	}},
	{Check{"ack.failure", "RFC 3261 17.1.1.3"}, failureAck, func(s *subject) outcome {
		return first(s.sharesTransaction(), s.header("To", s.Tag("To") != "", "the response's tag"))
	}},
	{Check{"cancel.match", "RFC 3261 9.1"}, isCancel, func(s *subject) outcome {
		invite := s.session.invite
		return first(s.sharesTransaction(), checkInviteCSeq(s),
			s.header("To", s.Tag("To") == invite.Tag("To"), "the INVITE's To"),
			s.lacks("Require"), s.lacks("Proxy-Require"))
	}},
	{Check{"cancel.timing", "RFC 3261 9.1"}, isCancel, func(s *subject) outcome {
		return want(s.session.inviteLast != 0, "a CANCEL only after a provisional response", "one before any response")
	}},
	{Check{"prack.rack", "RFC 3262 7.2"}, all(method("PRACK"), onKnownLeg, followsInvite), func(s *subject) outcome {
		number, _ := s.session.invite.CSeq()
		rack := strings.Join(strings.Fields(s.Get("RAck")), " ")
		ok := slices.ContainsFunc(s.leg.rseqs, func(rseq string) bool { return rack == fmt.Sprint(rseq, " ", number, " INVITE") })
		return s.header("RAck", ok, fmt.Sprintf("an RSeq from %v, then %d INVITE", s.leg.rseqs, number))
	}},
	{Check{"update.contact", "TS 24.229 5.1.6.10; RFC 3311 5.1"}, all(method("UPDATE"), inDialog, direct), func(s *subject) outcome {
		if s.reg == nil {
			return s.contactAt(s.serverPort())
		}
		return checkRegisteredContact(s)
	}},
}

// isOvertakenAck is true of an ACK that was lost or delayed until after the next INVITE.
func isOvertakenAck(s *subject) bool {
	number, _ := s.CSeq()
	return s.Method == "ACK" && s.session != nil && slices.Contains(s.session.earlier, number)
}

func followsInvite(s *subject) bool { return s.session != nil && s.session.invite != nil }
func consumesCSeq(s *subject) bool  { return s.Method != "ACK" && s.Method != "CANCEL" }

func branch(m *sipmsg.Message) string { return m.Via().Params.Get("branch") }

func checkInviteCSeq(s *subject) outcome {
	expected, _ := s.session.invite.CSeq()
	number, _ := s.CSeq()
	return equal("the INVITE's CSeq", expected, number)
}

func (s *subject) sharesTransaction() outcome {
	invite := s.session.invite
	return first(
		equal("the INVITE's Request-URI", invite.URI, s.URI),
		equal("the INVITE's branch", branch(invite), branch(s.Message)),
		equal("the INVITE's From tag", invite.Tag("From"), s.Tag("From")),
		s.routes("Route", uris(invite.Header, "Route")))
}

var responseChecks = []check{
	{Check{"response.transaction", "RFC 3261 8.2.6.2, 17.1.3"}, not(isRequest), func(s *subject) outcome {
		return want(answersRequest(s), "the Call-ID, branch and CSeq of a request", s.Transaction())
	}},
	{Check{"response.echo", "RFC 3261 8.2.6.2"}, answersRequest, checkResponseEcho},
	{Check{"response.accepted", "RFC 3261 15.1.2; RFC 6086 4.2.2; RFC 6665 4.1.3"}, all(answersInDialog("BYE", "INFO", "NOTIFY"), isFinal), func(s *subject) outcome {
		crossed := s.Status == 481 && s.session.ended
		return want(s.Status == 200 || crossed, "200 for the "+s.answered.Method, s.StartLine())
	}},
	{Check{"response.info-empty", "RFC 8147 6; RFC 6086 4.3.2"}, answersInDialog("INFO"), func(s *subject) outcome {
		return want(len(s.Body) == 0, "no body", fmt.Sprint(len(s.Body), " bytes"))
	}},
	{Check{"response.contact", "RFC 3261 12.1.1; RFC 3311 5.2"}, all(answersInDialog("INVITE", "UPDATE"), isPositive), func(s *subject) outcome {
		return s.header("Contact", s.contact().Host != "", "a Contact with a SIP URI")
	}},
	{Check{"response.record-route", "RFC 3261 12.1.1"}, all(answersCall, isPositive), func(s *subject) outcome {
		return s.routes("Record-Route", uris(s.answered.Header, "Record-Route"))
	}},
	{Check{"response.reliable", "TS 34.229-1 12.13, C.11; RFC 3262 3; RFC 3312 11"}, all(answersCall, hasAudio, isEarlyAnswer), func(s *subject) outcome {
		return first(s.lists("Require", "100rel"), s.lists("Require", "precondition"), s.header("RSeq", s.Get("RSeq") != "", "an RSeq"))
	}},
	{Check{"response.stray", "RFC 3261 12.2.2; TS 33.203 7.1"}, answersStray, func(s *subject) outcome {
		return want(s.Status < 200 || s.Status >= 300, "a refusal of a request from outside the dialog", s.StartLine())
	}},
}

func answersRequest(s *subject) bool { return s.answered.Message != nil }
func isFinal(s *subject) bool        { return s.Status >= 200 }
func isPositive(s *subject) bool     { return s.Status > 100 && s.Status < 300 }

func answersInDialog(methods ...string) condition {
	return func(s *subject) bool {
		return answersRequest(s) && s.session != nil && slices.Contains(methods, s.answered.Method)
	}
}

func answersCall(s *subject) bool {
	return answersRequest(s) && s.session != nil && s.answered.Message == s.session.opening
}

func isEarlyAnswer(s *subject) bool {
	return s.Status == 183 && answersOffer(s) && calledWithPreconditions(s)
}

// answersStray leaves out OPTIONS, which needs no dialog.
func answersStray(s *subject) bool {
	return answersRequest(s) && s.session == nil && s.answered.Method != "OPTIONS"
}

func checkResponseEcho(s *subject) outcome {
	asked, to := s.answered, s.Tag("To")
	sameVias := slices.EqualFunc(s.List("Via"), asked.List("Via"), func(a, b string) bool {
		return sipmsg.ParseVia(a).HostPort == sipmsg.ParseVia(b).HostPort
	})
	return first(
		s.header("Via", sameVias, "every Via of the request, in order"),
		s.header("From", s.Tag("From") == asked.Tag("From"), "the request's From"),
		s.header("To", sipmsg.SameURI(s.Address("To").URI, asked.Address("To").URI), "the request's To"),
		s.header("To", to == asked.Tag("To") || asked.Tag("To") == "", "the request's tag"),
		s.header("To", to != "" || s.Status == 100, "a tag"))
}
