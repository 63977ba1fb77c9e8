package judge

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/ecall/ecall/sim/internal/sipmsg"
)

const offerClause = "TS 34.229-1 21.3.4, C.22, 12.12"

var (
	firstOffer = all(isInvite, hasAudio)
	amrOffer   = all(firstOffer, func(s *subject) bool { return len(s.amrFormats()) > 0 })
)

var sdpChecks = []check{
	{Check{"sdp.offer", offerClause}, all(isInvite, bodyIsReadable), func(s *subject) outcome {
		return want(hasAudio(s), "an offer with m=audio", "")
	}},
	{Check{"sdp.session", offerClause + "; RFC 4566 5"}, hasAudio, checkSessionLines},
	{Check{"sdp.connection", offerClause}, hasAudio, func(s *subject) outcome {
		addr := s.sdp.AudioAddr()
		ok := addr.IsValid() && addr.Port() != 0 && (addr.Addr() == s.packet.Device.Addr() || !direct(s))
		return want(ok, fmt.Sprint("audio at a port of ", s.packet.Device.Addr()), addr.String())
	}},
	{Check{"sdp.bandwidth", offerClause}, hasAudio, func(s *subject) outcome { return s.number("b=AS:", 1) }},
	{Check{"sdp.version", "RFC 3264 8"}, all(hasAudio, followsOwnSDP), checkVersion},
	{Check{"sdp.amr", offerClause}, firstOffer, func(s *subject) outcome {
		return want(amrOffer(s), "AMR/8000 or AMR-WB/16000, on one channel", s.codecs())
	}},
	{Check{"sdp.both-amr", "IR.92 2.4.3.2, 3.2.1"}, amrOffer, func(s *subject) outcome {
		return want(s.offers("AMR", 8000) && s.offers("AMR-WB", 16000), "both AMR and AMR-WB", s.codecs())
	}},
	{Check{"sdp.amr-parameters", "TS 34.229-1 12.12; IR.92 2.4.3.2, 3.2.5"}, amrOffer, checkAMRParameters},
	{Check{"sdp.telephone-event", "TS 34.229-1 12.12"}, amrOffer, func(s *subject) outcome {
		lacking := slices.ContainsFunc(s.amrFormats(), func(f sipmsg.Format) bool { return !s.offers("TELEPHONE-EVENT", f.Rate) })
		return want(!lacking, "telephone-event at each AMR codec's rate", s.codecs())
	}},
	{Check{"sdp.rtcp", "TS 34.229-1 12.12; IR.92 3.2.4"}, firstOffer, func(s *subject) outcome {
		return first(s.number("b=RS:", 0), s.number("b=RR:", 1))
	}},
	{Check{"sdp.ptime", "TS 34.229-1 12.12; IR.92 3.2.5"}, firstOffer, func(s *subject) outcome {
		audio := s.sdp.Audio()
		return first(equal("a=ptime", "20", audio.Get("a=ptime:")), equal("a=maxptime", "240", audio.Get("a=maxptime:")))
	}},
	{Check{"sdp.preconditions", "TS 34.229-1 12.12, C.21; RFC 3312 5, 11"}, all(firstOffer, ordinaryInvite, offersPreconditions), func(s *subject) outcome {
		return first(s.lists("Supported", "precondition"),
			s.qos("a=curr:qos local ", "none", "sendrecv"), s.qos("a=curr:qos remote ", "none"),
			s.qos("a=des:qos mandatory local ", "sendrecv"), s.qos("a=des:qos optional remote ", "sendrecv"))
	}},
	{Check{"sdp.resources", "TS 34.229-1 C.21; RFC 3312 6"}, all(method("UPDATE"), hasAudio, hasPreconditions), func(s *subject) outcome {
		return first(s.qos("a=curr:qos local ", "sendrecv"), s.qos("a=des:qos mandatory local ", "sendrecv"))
	}},
	{Check{"sdp.answer", "RFC 3264 6.1; RFC 4867 8.3.1"}, all(hasAudio, answersOffer), checkAnswer},
	{Check{"sdp.answer-preconditions", "TS 34.229-1 12.13, C.11; RFC 3312 5"}, all(hasAudio, answersOffer, calledWithPreconditions), func(s *subject) outcome {
		theirs := s.answered.SDP().Audio().Get("a=curr:qos local ")
		return first(s.qos("a=curr:qos local ", "none", "sendrecv"), s.qos("a=curr:qos remote ", theirs),
			s.qos("a=des:qos mandatory local ", "sendrecv"), s.qos("a=des:qos mandatory remote ", "sendrecv"))
	}},
	{Check{"sdp.evs", "TS 34.229-5 10.6 step 20, A.23"}, all(firstOffer, needsEVS), func(s *subject) outcome {
		if s.offers("EVS", 16000) {
			return fine
		}
		return outcome{NotMet, "EVS/16000", shorten(s.codecs())}
	}},
}

func hasAudio(s *subject) bool         { return s.sdp != nil && s.sdp.Audio() != nil }
func followsOwnSDP(s *subject) bool    { return s.session != nil && s.session.sent != nil }
func hasPreconditions(s *subject) bool { return s.sdp.Audio().Get("a=des:qos") != "" }

func offersPreconditions(s *subject) bool { return s.profile.Preconditions || hasPreconditions(s) }

// needsEVS leaves out a plain emergency call, for which AMR-WB will do (TS 34.229-5 A.6).
func needsEVS(s *subject) bool { return s.profile.EVS && (ordinaryInvite(s) || ecallInvite(s)) }

func bodyIsReadable(s *subject) bool {
	_, err := s.Parts()
	return err == nil
}

func answersOffer(s *subject) bool {
	return s.answered.Message != nil && s.answered.SDP() != nil && s.Status < 300
}

func calledWithPreconditions(s *subject) bool {
	isStray := answersCall(s) && !s.answered.Lists("Supported", "precondition") && !s.answered.Lists("Require", "precondition")
	return !isStray && s.answered.SDP().Audio().Get("a=des:qos") != ""
}

func (s *subject) offers(name string, rate int) bool {
	return slices.ContainsFunc(s.sdp.Audio().Formats(), func(f sipmsg.Format) bool { return f.Name == name && f.Rate == rate })
}

func (s *subject) amrFormats() []sipmsg.Format {
	return slices.DeleteFunc(s.sdp.Audio().Formats(), func(f sipmsg.Format) bool {
		isAMR := f.Name == "AMR" && f.Rate == 8000 || f.Name == "AMR-WB" && f.Rate == 16000
		return !isAMR || f.Channels != "" && f.Channels != "1"
	})
}

func (s *subject) codecs() string {
	var names []string
	for _, f := range s.sdp.Audio().Formats() {
		names = append(names, fmt.Sprint(f.Name, "/", f.Rate))
	}
	return strings.Join(names, ", ")
}

func (s *subject) number(prefix string, least int) outcome {
	value := s.sdp.Audio().Get(prefix)
	n, err := strconv.Atoi(value)
	return want(err == nil && n >= least, fmt.Sprintf("%s%d or more in the audio section", prefix, least), value)
}

func (s *subject) qos(prefix string, allowed ...string) outcome {
	value := s.sdp.Audio().Get(prefix)
	return want(slices.Contains(allowed, value), prefix+strings.Join(allowed, " or "), strings.Join(s.sdp.Audio().All(prefix), ", "))
}

func checkSessionLines(s *subject) outcome {
	lines := s.sdp.Session
	if len(lines) < 3 || lines[0] != "v=0" || !strings.HasPrefix(lines[1], "o=") || !strings.HasPrefix(lines[2], "s=") {
		return want(false, "v=0, o= and s= first", strings.Join(lines, " "))
	}
	origin := strings.Fields(lines.Get("o="))
	if len(origin) != 6 {
		return want(false, "an o= line of six fields", lines[1])
	}
	addr, err := netip.ParseAddr(origin[5])
	return first(
		want(err != nil || origin[3]+" "+origin[4] == sipmsg.AddrType(addr), "o= with "+sipmsg.AddrType(addr), lines[1]),
		want(len(lines[2]) > len("s="), "a session name", ""),
		want(len(strings.Fields(lines.Get("t="))) == 2, "t= with a start and a stop time", lines.Get("t=")))
}

// checkVersion wants the same origin as before, with the version one higher
// unless nothing at all has changed.
func checkVersion(s *subject) outcome {
	before := s.session.sent.SDP()
	if slices.Equal(s.sdp.Session, before.Session) && slices.EqualFunc(s.sdp.Media, before.Media, slices.Equal) {
		return fine
	}
	origin := strings.Fields(before.Session.Get("o="))
	if len(origin) != 6 {
		return fine
	}
	version, _ := strconv.ParseUint(origin[2], 10, 64)
	origin[2] = strconv.FormatUint(version+1, 10)
	return equal("the origin", strings.Join(origin, " "), s.sdp.Session.Get("o="))
}

func checkAMRParameters(s *subject) outcome {
	var outcomes []outcome
	efficient := false
	for _, f := range s.amrFormats() {
		seen := fmt.Sprint("a=fmtp:", f.PayloadType, " ", s.sdp.Audio().Get(fmt.Sprint("a=fmtp:", f.PayloadType, " ")))
		for _, name := range []string{"mode-set", "mode-change-period", "mode-change-neighbor", "crc", "robust-sorting", "interleaving"} {
			outcomes = append(outcomes, want(!f.Params.Has(name), "no "+name, seen))
		}
		redundancy, err := strconv.ParseUint(f.Params.Get("max-red"), 10, 16)
		outcomes = append(outcomes,
			want(f.Params.Get("mode-change-capability") == "2", "mode-change-capability=2", seen),
			want(err == nil && redundancy <= 220, "max-red from 0 to 220", seen))
		efficient = efficient || f.Params.Get("octet-align") != "1"
	}
	return first(append(outcomes, want(efficient, "the bandwidth-efficient format", "only the octet-aligned one"))...)
}

func checkAnswer(s *subject) outcome {
	offer, answer := s.answered.SDP(), s.sdp.Audio().Formats()
	if len(answer) == 0 {
		return want(false, "a codec", "")
	}
	chosen := answer[0]
	offered := slices.ContainsFunc(offer.Audio().Formats(), func(f sipmsg.Format) bool {
		return f.Name == chosen.Name && f.Rate == chosen.Rate &&
			(f.Params.Get("octet-align") == "1") == (chosen.Params.Get("octet-align") == "1") &&
			(!f.Params.Has("mode-set") || f.Params.Get("mode-set") == chosen.Params.Get("mode-set"))
	})
	return first(
		equal("media sections:", len(offer.Media), len(s.sdp.Media)),
		want(offered, "an offered codec, with its packing and mode-set", s.codecs()))
}
