package judge

import (
	"fmt"
	"strings"

	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// carriedMSD is an MSD from a message's body or from the audio.
type carriedMSD struct {
	msd.Message
	size int
	err  error
}

func readMSD(data []byte) *carriedMSD {
	m, err := msd.Decode(data)
	return &carriedMSD{m, len(data), err}
}

var (
	readableMSD = all(hasMSD, func(s *subject) bool { return s.msd.err == nil })
	openingMSD  = all(readableMSD, ecallInvite)
	updatedMSD  = all(readableMSD, func(s *subject) bool { return s.session != nil && s.session.msd != nil })
	trustedMSD  = all(readableMSD, func(s *subject) bool { return s.msd.Location.Trusted })
)

var msdChecks = []check{
	{Check{"msd.size", "TS 24.229 5.1.6.11.2"}, hasMSD, func(s *subject) outcome {
		return want(s.msd.size <= msd.MaxSize, fmt.Sprint("at most ", msd.MaxSize, " bytes"), fmt.Sprint(s.msd.size))
	}},
	{Check{"msd.encoding", "TS 24.229 5.1.6.11.2; EN 15722"}, hasMSD, func(s *subject) outcome {
		return want(s.msd.err == nil, "an MSD in unaligned PER", fmt.Sprint(s.msd.err))
	}},
	{Check{"msd.activation", "TS 24.229 5.1.6.11.2; EN 15722"}, all(openingMSD, not(isTestURN)), func(s *subject) outcome {
		return equal("for this URN, automaticActivation", strings.EqualFold(s.URI, urnAutomatic), s.msd.Automatic)
	}},
	{Check{"msd.test-call", "RFC 8147 8; EN 15722"}, openingMSD, func(s *subject) outcome {
		return equal("for this URN, testCall", isTestURN(s), s.msd.Test)
	}},
	{Check{"msd.identifier", "EN 15722"}, updatedMSD, func(s *subject) outcome {
		last := s.session.msd.Identifier
		if s.inband && s.msd.Identifier == last {
			return fine // the same MSD again, since it was not acknowledged
		}
		return equal("the message identifier", last+1, s.msd.Identifier)
	}},
	{Check{"msd.same-incident", "EN 15722"}, updatedMSD, func(s *subject) outcome {
		last := s.session.msd
		timed := last.Timestamp != 0 && last.Automatic == s.msd.Automatic // a crash is a new incident
		return first(
			equal("the VIN", last.VIN, s.msd.VIN),
			want(!timed || last.Timestamp == s.msd.Timestamp, fmt.Sprint("the timestamp ", last.Timestamp), fmt.Sprint(s.msd.Timestamp)))
	}},
	{Check{"msd.trust", "EN 15722"}, trustedMSD, func(s *subject) outcome {
		return want(s.msd.Location.Known(), "a position, since it can be trusted", "")
	}},
	{Check{"msd.position", "Regulation (EU) 2017/79 annex II 3.1.1"}, all(trustedMSD, positionKnown), func(s *subject) outcome {
		return near(*s.profile.Position, s.msd.position(), tolerance)
	}},
	{Check{"msd.same-position", "RFC 8147 6; EN 15722"}, all(trustedMSD, hasPIDF), func(s *subject) outcome {
		location, err := ReadLocation(s.Part(sipmsg.TypePIDF).Body)
		if err != nil {
			return fine // the checks on the location report it
		}
		return near(location.Position, s.msd.position(), tolerance+location.Radius)
	}},
}

func isTestURN(s *subject) bool { return strings.EqualFold(s.URI, urnTest) }

func (m *carriedMSD) position() Position {
	lat, lon := m.Location.Degrees()
	return Position{lat, lon}
}

func (s *subject) rememberMSD() {
	if s.session != nil && readableMSD(s) {
		s.session.msd = &s.msd.Message
	}
}
