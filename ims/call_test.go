package ims_test

import (
	"errors"
	"math"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/hal/sockets"
	"github.com/ecall/ecall/ims"
)

func TestUnregisteredECall(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		start := time.Now()
		invite := b.place()
		assert.Equal(t, start, invite.at)
		assert.Equal(t, "INVITE urn:service:sos.ecall.automatic SIP/2.0", invite.start)
		assert.Equal(t, unit, invite.from)
		for name, pattern := range map[string]string{
			"Via":                   `^SIP/2.0/TCP 192.0.2.10:5062;branch=z9hG4bK\w+;keep$`,
			"Route":                 `^<sip:192.0.2.1:5060;lr>$`,
			"From":                  `^"Anonymous" <sip:anonymous@anonymous.invalid>;tag=\w+$`,
			"To":                    `^<urn:service:sos.ecall.automatic>$`,
			"Contact":               `^<sip:192.0.2.10:5062;transport=tcp>;\` + instance,
			"P-Access-Network-Info": networkInfo,
			"Supported":             `100rel`,
			"Accept":                `application/sdp, application/3gpp-ims\+xml, application/EmergencyCallData.Control\+xml`,
			"Recv-Info":             `^EmergencyCallData.eCall.MSD$`,
			"Call-Info":             `;purpose=EmergencyCallData.eCall.MSD$`,
			"Geolocation-Routing":   `^yes$`,
			"Require":               `^$`,
			"P-Preferred-Identity":  `^$`,
		} {
			assert.Regexp(t, pattern, invite.Get(name), name)
		}
		parts := invite.parts()
		assert.Equal(t, "v=0 offer\r\n", parts["application/sdp"].data)
		msd, pidf := parts[typeMSD], parts["application/pidf+xml"]
		assert.Equal(t, string(testMSD), msd.data)
		assert.Equal(t, "<"+invite.msdID()+">", msd.Get("Content-ID"))
		assert.Equal(t, "by-reference;handling=optional", msd.Get("Content-Disposition"))
		assert.Equal(t, strings.Replace(invite.Get("Geolocation"), "cid:", "", 1), pidf.Get("Content-ID"))
		assert.Contains(t, pidf.data, "<gml:pos>50.110900 8.682100</gml:pos>")

		invite.reply(100)
		invite.reply(180)
		assert.Equal(t, ims.Progress{Call: 1, Status: 180}, next[ims.Progress](b))
		answer := control(ack(invite.msdID(), true), "Record-Route: <sip:far;lr>, <sip:192.0.2.1;lr>;x=1")
		invite.reply(200, answer...)
		first := b.expect("ACK sip:psap@psap.example ")
		assert.Equal(t, "<sip:192.0.2.1;lr>;x=1, <sip:far;lr>", first.Get("Route"))
		invite.reply(200, answer...)
		assert.Equal(t, first.MIMEHeader, b.expect("ACK").MIMEHeader)
		answered := next[ims.Answered](b)
		assert.True(t, answered.MSDAcknowledged)
		assert.Equal(t, mediaState{remote: psapSDP}, answered.Media.(*fakeMedia).state())

		b.expectNothing(time.Hour)
		invite.ask("BYE")
		assert.Equal(t, networkInfo, b.expect("200").Get("P-Access-Network-Info"))
		assert.Equal(t, ims.Ended{Call: 1, Remote: true}, next[ims.Ended](b))
		assert.Equal(t, 1, answered.Media.(*fakeMedia).state().closes)
	})
}

func TestPlainEmergencyCallOverIPv6(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		p := b.newPeer(t, "2001:db8::1", true)
		b.open(p)
		b.agent.SetCell(ims.Cell{})
		b.agent.Place(ims.Call{ID: 1, Target: ims.URNSOS, Location: &ims.Location{Latitude: math.NaN()}})
		invite := p.expect("INVITE urn:service:sos ")
		assert.Regexp(t, `^SIP/2.0/UDP \[2001:db8::10\]:5062;branch=\w+;rport;keep$`, invite.Get("Via"))
		assert.Equal(t, "application/sdp", invite.Get("Content-Type"))
		for _, name := range []string{"Geolocation", "Call-Info", "Recv-Info", "P-Access-Network-Info"} {
			assert.Empty(t, invite.Values(name), name)
		}
		invite.reply(200, control(ack("", true))...)
		p.expect("ACK")
		assert.False(t, next[ims.Answered](b).MSDAcknowledged)
		invite.ask("INFO", control(askForMSD, infoPackage)...)
		assert.Equal(t, []string{""}, p.expect("469").Values("Recv-Info"))
	})
}

func TestAckCountsOnlyIfPositiveAndForOurMSD(t *testing.T) {
	for name, tc := range map[string]struct {
		status   int
		ref      string
		received bool
		want     bool
	}{
		"200":           {200, "", true, true},
		"200, negative": {200, "", false, false},
		"200, for else": {200, "x", true, false},
		"486":           {486, "", true, true},
		"600":           {600, "", true, true},
		"603":           {603, "", true, true},
		"603, negative": {603, "", false, false},
		"480":           {480, "", true, false},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, func(t *testing.T, b *testbed) {
				invite := b.place()
				invite.reply(183, control(ack(invite.msdID(), true))...)
				next[ims.Progress](b)
				invite.reply(tc.status, control(ack(tc.ref+invite.msdID(), tc.received))...)
				assert.Equal(t, "1 ACK", b.expect("ACK").Get("CSeq"))
				if tc.status == 200 {
					assert.Equal(t, tc.want, next[ims.Answered](b).MSDAcknowledged)
					return
				}
				failed := next[ims.Failed](b)
				assert.Equal(t, tc.status, failed.Status)
				assert.Equal(t, tc.want, failed.MSDAcknowledged)
				assert.ErrorIs(t, failed.Err, ims.ErrRejected)
			})
		})
	}
}

func TestRefusedTCPTurnsToUDPAtOnce(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		p := b.newPeer(t, "192.0.2.2", false)
		b.open(p)
		start := time.Now()
		b.agent.Place(eCall(1))
		var invite *packet
		for _, after := range []time.Duration{0, 2, 6, 14} {
			invite = p.expect("INVITE")
			assert.Equal(t, after*time.Second, invite.at.Sub(start))
		}
		assert.Contains(t, invite.Get("Via"), "/UDP ")
		assert.NotContains(t, invite.Get("Contact"), "transport")
		for range 3 {
			invite.reply(486)
			acknowledgement := p.expect("ACK urn:")
			assert.Equal(t, invite.at, acknowledgement.at)
			assert.Equal(t, invite.Get("Via"), acknowledgement.Get("Via"))
		}
		next[ims.Failed](b)
		b.expectNoEvent()
	})
}

func TestSilentTCPTurnsToUDPWithinTwoSeconds(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		b.network.SetFilter(func(p mock.Packet) mock.Fate { return mock.Fate{Drop: p.Kind != mock.UDP} })
		start := time.Now()
		assert.Less(t, b.place().at.Sub(start), 2*time.Second)
		assert.ErrorIs(t, next[ims.Failed](b).Err, ims.ErrTimeout)
	})
}

func TestEachPCSCFIsTriedInTurn(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		broken, busy, last := b.newPeer(t, "192.0.2.2", true), b.newPeer(t, "192.0.2.3", true), b.newPeer(t, "192.0.2.4", true)
		b.open(b.peer, broken, busy, last)
		silent := b.place()
		broken.expect("INVITE").conn.Close()
		retried := broken.expect("INVITE")
		assert.Contains(t, retried.Get("Via"), "/UDP ")
		retried.reply(503)
		busy.expect("INVITE").reply(503)
		invite := last.expect("INVITE")
		assert.Equal(t, 4*time.Second, invite.at.Sub(silent.at))

		invite.reply(100)
		silent.reply(200, control(ack(silent.msdID(), true))...)
		b.expect("ACK")
		assert.True(t, next[ims.Answered](b).MSDAcknowledged, "the late answer is honoured")
		last.expect("CANCEL").reply(200)
		invite.reply(200, sdp(psapSDP)...)
		last.expect("ACK")
		last.expect("BYE").reply(200)
		b.expectNoEvent()
	})
}

func TestNextAttemptStartsAfterAPCSCFThatTimedOut(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		second := b.newPeer(t, "192.0.2.2", true)
		b.open(b.peer, second)
		b.place().reply(100)
		second.expectNothing(15 * time.Second)
		b.agent.Abandon(1)
		b.agent.Place(eCall(2))
		b.expect("CANCEL")
		second.expect("INVITE")
	})
}

func TestAbandon(t *testing.T) {
	t.Run("CANCEL waits for a provisional response", func(t *testing.T) {
		run(t, func(t *testing.T, b *testbed) {
			b.agent.Place(ims.Call{ID: 1, Target: ims.URNSOS})
			invite := b.expect("INVITE")
			b.agent.Abandon(1)
			b.expectNothing(time.Minute)
			invite.reply(100)
			cancel := b.expect("CANCEL urn:service:sos ")
			for _, name := range []string{"Via", "Route", "From", "To", "Call-ID"} {
				assert.Equal(t, invite.Get(name), cancel.Get(name))
			}
			cancel.reply(200)
			invite.reply(487)
			b.expect("ACK")
			assert.Equal(t, 487, next[ims.Failed](b).Status)
		})
	})
	t.Run("a CANCEL that is ignored times out", func(t *testing.T) {
		run(t, func(t *testing.T, b *testbed) {
			b.place().reply(180)
			next[ims.Progress](b)
			b.agent.Abandon(1)
			assert.ErrorIs(t, next[ims.Failed](b).Err, ims.ErrTimeout)
		})
	})
	t.Run("a late answer is reported", func(t *testing.T) {
		run(t, func(t *testing.T, b *testbed) {
			invite := b.place()
			b.agent.Abandon(1)
			time.Sleep(time.Minute)
			invite.reply(200, sdp(psapSDP)...)
			b.expect("ACK")
			next[ims.Answered](b)
			b.agent.Hangup(1)
			bye := b.expect("BYE")
			b.expectNoEvent()
			bye.reply(200)
			assert.Equal(t, ims.Ended{Call: 1}, next[ims.Ended](b))
		})
	})
}

func TestAnswerAfterHangupIsCleared(t *testing.T) {
	run(t, func(_ *testing.T, b *testbed) {
		invite := b.place()
		b.agent.Hangup(1)
		next[ims.Ended](b)
		invite.reply(200, sdp(psapSDP)...)
		b.expect("ACK")
		b.expect("BYE")
		b.expectNoEvent()
	})
}

func TestForksAndPRACK(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		invite := b.place()
		for _, tag := range []string{"a", "b"} {
			early := invite.response(183, tag, sdp("v=0 "+tag, "Require: 100rel", "RSeq: 7")...)
			invite.sendBack(early + early)
			prack := b.expect("PRACK")
			assert.Equal(t, "7 1 INVITE", prack.Get("RAck"))
			assert.Equal(t, "2 PRACK", prack.Get("CSeq"))
			assert.Contains(t, prack.Get("To"), "tag="+tag)
			prack.reply(200)
			next[ims.Progress](b)
		}
		invite.sendBack(invite.response(200, "a", psapContact) + invite.response(200, "b", psapContact))
		assert.Equal(t, "1 ACK", b.expect("ACK").Get("CSeq"))
		assert.Contains(t, b.expect("ACK").Get("To"), "tag=b")
		assert.Contains(t, b.expect("BYE").Get("To"), "tag=b")
		assert.Equal(t, mediaState{remote: "v=0 a"}, next[ims.Answered](b).Media.(*fakeMedia).state())
		b.expectNoEvent()
	})
}

func TestCallGoesOutWithoutMedia(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		b.mediaErr = errors.New("no port for RTP")
		invite := b.place()
		assert.Contains(t, invite.parts()["application/sdp"].data, "a=inactive")
		invite.reply(200, control(ack(invite.msdID(), true))...)
		answered := next[ims.Answered](b)
		assert.True(t, answered.MSDAcknowledged)
		assert.Nil(t, answered.Media)
		assert.ErrorIs(t, answered.MediaErr, b.mediaErr)
	})
}

func TestTestECallOnABench(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		b.agent.Place(ims.Call{ID: 1, Target: "+1 (555) 01-00", MSD: testMSD})
		invite := b.expect("INVITE sip:+15550100@192.0.2.1:5060;user=phone ")
		assert.NotContains(t, invite.Get("Contact"), "imei")
		assert.Equal(t, "v=0 offer\r\n", invite.parts()["application/sdp"].data)
	})
}

func TestBadRequestsAreRefused(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		for _, target := range []string{"", "police", "sip:a@b>\r\nEvil: 1", "urn:service:sos.a b"} {
			b.agent.Place(ims.Call{ID: 1, Target: target})
			assert.ErrorContains(t, next[ims.Failed](b).Err, "target")
		}
		b.agent.Place(eCall(ims.FirstIncoming))
		assert.ErrorContains(t, next[ims.Failed](b).Err, "ID")
		assert.ErrorContains(t, b.agent.SetIMEI("12345"), "digits")
		assert.ErrorContains(t, b.agent.Open(ims.Normal, ims.Access{Sockets: b.unit}), "P-CSCF")
		clash := ims.Access{Sockets: b.unit, Local: unit, PCSCF: []netip.AddrPort{b.addr}}
		assert.ErrorContains(t, b.agent.Open(ims.Emergency, clash), "192.0.2.10:5062")
		b.agent.Place(eCall(1))
		assert.ErrorIs(t, next[ims.Failed](b).Err, ims.ErrNoAccess)
		b.expectNothing(0)
	})
}

func TestReleaseAndCloseSendNothing(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		b.connect()
		b.agent.Place(eCall(2))
		b.expect("INVITE").reply(100)
		b.agent.Release(ims.Emergency)
		assert.ErrorIs(t, next[ims.Ended](b).Err, ims.ErrNoAccess)
		assert.ErrorIs(t, next[ims.Failed](b).Err, ims.ErrNoAccess)
		b.expectNothing(time.Minute)

		b.open(b.peer)
		b.connect()
		b.agent.Close()
		b.expectNothing(time.Minute)
		b.expectNoEvent()
		require.Error(t, b.agent.Open(ims.Normal, ims.Access{}))
	})
}

func TestBothBearersShareAPortOfTheHost(t *testing.T) {
	agent := ims.New(ims.Config{})
	defer agent.Close()
	access := ims.Access{Sockets: sockets.Host{}, PCSCF: []netip.AddrPort{netip.MustParseAddrPort("127.0.0.1:9")}}
	require.NoError(t, agent.Open(ims.Normal, access))
	require.NoError(t, agent.Open(ims.Emergency, access))
}
