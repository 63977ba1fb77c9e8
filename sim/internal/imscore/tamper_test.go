package imscore_test

import (
	"bytes"
	"maps"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// recording is the messages of a flow, as the real user agent sent them.
type recording struct {
	profile  judge.Profile
	messages []imscore.Event
}

func record(t *testing.T, flow string) (r recording) {
	require.Contains(t, flows, flow)
	inBubble(t, flows[flow].setup, func(b *testbed) {
		flows[flow].run(b)
		r = recording{b.profile, b.seen(imscore.SIP)}
	})
	return r
}

// find returns the index of a message named like ">REGISTER 2", the second REGISTER.
func (r recording) find(t *testing.T, name string) int {
	name, ordinal, _ := strings.Cut(name, " ")
	left, _ := strconv.Atoi(ordinal)
	for i, e := range r.messages {
		if ladderStep(e) == name {
			if left--; left <= 0 {
				return i
			}
		}
	}
	require.Fail(t, "no such message", "%s %s", name, ordinal)
	return 0
}

// replay shows a new judge the messages up to that one, which is first changed,
// and returns the checks that it fails. One that is left empty never comes.
func (r recording) replay(index int, change edit) (failed []string) {
	j := judge.Judge{Profile: r.profile}
	for _, e := range r.messages[:index] {
		j.Observe(e.Packet)
	}
	p := r.messages[index].Packet
	change(&p)
	findings := j.Overdue(p.Time)
	if p.Bytes == nil {
		findings = j.Overdue(p.Time.Add(r.profile.Patience))
	} else {
		findings = append(findings, j.Observe(p)...)
	}
	for _, f := range findings {
		if f.Verdict == judge.Failed {
			failed = append(failed, f.Check)
		}
	}
	return failed
}

type edit func(*judge.Packet)

func untouched(*judge.Packet)  {}
func withheld(p *judge.Packet) { p.Bytes = nil }

func edits(all ...edit) edit {
	return func(p *judge.Packet) {
		for _, change := range all {
			change(p)
		}
	}
}

// raw replaces each match of a pattern, and leaves Content-Length as it is.
func raw(pattern, with string) edit {
	re := regexp.MustCompile("(?m)" + pattern)
	return func(p *judge.Packet) { p.Bytes = re.ReplaceAll(p.Bytes, []byte(with)) }
}

func rewrite(change func(*sipmsg.Message)) edit {
	return func(p *judge.Packet) {
		m, err := sipmsg.Parse(p.Bytes)
		if err != nil {
			panic(err)
		}
		change(m)
		p.Bytes = m.Bytes()
	}
}

func swap(pattern, with string) edit {
	return edits(raw(pattern, with), rewrite(func(*sipmsg.Message) {}))
}

// set replaces a header, or with no value takes it out.
func set(name string, values ...string) edit {
	return rewrite(func(m *sipmsg.Message) { m.Set(name, values...) })
}

// within changes one header.
func within(name, pattern, with string) edit {
	return rewrite(func(m *sipmsg.Message) { m.Set(name, regexp.MustCompile(pattern).ReplaceAllString(m.Get(name), with)) })
}

func uri(to string) edit { return rewrite(func(m *sipmsg.Message) { m.URI = to }) }

// body replaces the part of that type, or with nil takes it out.
func body(mediaType string, data []byte) edit {
	return rewrite(func(m *sipmsg.Message) {
		parts, _ := m.Parts()
		i := slices.IndexFunc(parts, func(p sipmsg.Part) bool { return p.Is(mediaType) })
		if parts[i].Body = data; data == nil {
			parts = slices.Delete(parts, i, i+1)
		}
		m.SetParts(parts...)
	})
}

func later(d time.Duration) edit { return func(p *judge.Packet) { p.Time = p.Time.Add(d) } }

func fromPort(port uint16) edit {
	return func(p *judge.Packet) { p.Device = netip.AddrPortFrom(p.Device.Addr(), port) }
}

// tamper is one change to one message, which one check must catch.
type tamper struct {
	check, message string
	change         edit
}

func (r recording) expectFailure(t *testing.T, flow string, c tamper) {
	t.Run(flow+"/"+c.check, func(t *testing.T) {
		if !hasAMR && slices.Contains(needAMR, c.check) {
			t.Skip("this build offers no AMR")
		}
		index := r.find(t, c.message)
		require.Empty(t, r.replay(index, untouched))
		assert.Contains(t, r.replay(index, c.change), c.check, "%q", r.messages[index].Packet.Bytes)
	})
}

func TestEachTamperedItemFailsItsCheck(t *testing.T) {
	for _, flow := range slices.Sorted(maps.Keys(tampers)) {
		r := record(t, flow)
		for _, c := range tampers[flow] {
			r.expectFailure(t, flow, c)
		}
	}
	for _, c := range borrowed {
		r := record(t, c.flow)
		r.expectFailure(t, c.flow, tamper{c.check, c.message, c.borrow(r.messages[r.find(t, c.earlier)].Message)})
	}
}

func TestEveryCheckHasATamperCase(t *testing.T) {
	covered := []string{"sdp.evs"} // which never fails, and is tampered with below
	for _, cases := range tampers {
		for _, c := range cases {
			covered = append(covered, c.check)
		}
	}
	for _, c := range borrowed {
		covered = append(covered, c.check)
	}
	for _, check := range judge.Checks() {
		assert.True(t, slices.Contains(covered, check.Name), "%s has no tamper case", check.Name)
		assert.NotEmpty(t, check.Clause)
	}
}

func TestAnOfferOfEVSIsMet(t *testing.T) {
	r := record(t, "GIBA")
	invite := r.messages[r.find(t, ">INVITE")].Packet
	verdict := func(p judge.Packet) judge.Verdict {
		findings := (&judge.Judge{Profile: judge.Profile{EVS: true}}).Observe(p)
		return findings[slices.IndexFunc(findings, func(f judge.Finding) bool { return f.Check == "sdp.evs" })].Verdict
	}
	assert.Equal(t, judge.NotMet, verdict(invite))
	swap(`^(m=audio .*)\r\n`, "$1 120\r\na=rtpmap:120 EVS/16000\r\n")(&invite)
	assert.Equal(t, judge.Passed, verdict(invite))
}

// FuzzJudge puts any bytes in the place of any message of a real exchange.
func FuzzJudge(f *testing.F) {
	names := []string{"21.1", "19.3.1", "12.13", "9.2", "cancel"}
	recordings := map[string]recording{}
	for flow := range names {
		for index := range 32 {
			f.Add(uint8(flow), uint8(index), uint16(index*61), uint8(index), []byte(";x=\r\n"))
		}
	}
	f.Fuzz(func(t *testing.T, flow, index uint8, at uint16, cut uint8, insert []byte) {
		name := names[int(flow)%len(names)]
		if recordings[name].messages == nil {
			recordings[name] = record(t, name)
		}
		r := recordings[name]
		j := judge.Judge{Profile: r.profile}
		for i, e := range r.messages {
			p := e.Packet
			if i == int(index)%len(r.messages) {
				start := int(at) % len(p.Bytes)
				p.Bytes = slices.Replace(bytes.Clone(p.Bytes), start, min(start+int(cut), len(p.Bytes)), insert...)
			}
			for _, finding := range j.Observe(p) {
				require.Equal(t, finding.Verdict != judge.Passed, finding.Expected != "", finding)
			}
		}
	})
}
