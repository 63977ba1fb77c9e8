package ims_test

import (
	"context"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/ims"
)

const askForMSD = `<request action="send-data" datatype="eCall.MSD"/>`

func TestUpdatedMSD(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		invite, _ := b.connect()
		invite.ask("INFO", control(askForMSD, infoPackage)...)
		assert.Empty(t, b.expect("200").body)
		next[ims.MSDRequested](b)
		b.agent.SendMSD(1, []byte("\x00fresh"))
		info := b.expect("INFO sip:psap@psap.example ")
		assert.Equal(t, "EmergencyCallData.eCall.MSD", info.Get("Info-Package"))
		assert.Equal(t, "Info-Package", info.Get("Content-Disposition"))
		assert.Equal(t, "\x00fresh", info.parts()[typeMSD].data)
		assert.NotEqual(t, invite.msdID(), info.msdID())
		info.reply(200)
		assert.Equal(t, ims.MSDSent{Call: 1}, next[ims.MSDSent](b))

		invite.ask("INFO", control(ack("other", false)+ack(info.msdID(), true), infoPackage)...)
		b.expect("200")
		assert.Equal(t, ims.MSDAck{Call: 1, Received: true}, next[ims.MSDAck](b))

		b.agent.SendMSD(1, testMSD)
		assert.ErrorContains(t, next[ims.MSDSent](b).Err, "not asked")
		b.expectNothing(0)
	})
}

func TestRefusals(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		invite, _ := b.connect()
		invite.ask("INFO", control(`<request action="honk&quot;"/><request action="send-data" datatype="VEDS"/>`+askForMSD, infoPackage)...)
		b.expect("200")
		refusal := b.expect("INFO")
		assert.Contains(t, refusal.Get("Call-Info"), "purpose=EmergencyCallData.Control")
		assert.Contains(t, refusal.parts()[typeControl].data, `<ack ref="block@psap">`+
			`<actionResult action="honk&#34;" success="false" reason="unsupported"/>`+
			`<actionResult action="send-data" success="false" reason="data-unsupported"/></ack>`)
		refusal.reply(200)
		next[ims.MSDRequested](b)
		b.agent.RefuseMSD(1)
		assert.Contains(t, b.expect("INFO").parts()[typeControl].data, `reason="unable"`)

		invite.ask("INFO", "Info-Package: dtmf")
		assert.Equal(t, "EmergencyCallData.eCall.MSD", b.expect("469").Get("Recv-Info"))
		invite.ask("INFO", control("<broken", infoPackage)...)
		b.expect("400")
		invite.ask("INFO", "Content-Type: application/dtmf", "\n5")
		b.expect("415")
		invite.ask("UPDATE", "Require: magic")
		assert.Equal(t, "magic", b.expect("420").Get("Unsupported"))
		invite.ask("MESSAGE")
		b.expect("405")
		b.expectNoEvent()
	})
}

func TestRequestThatOvertakesTheAnswerIsKept(t *testing.T) {
	run(t, func(_ *testing.T, b *testbed) {
		invite := b.place()
		invite.ask("INFO", control(askForMSD, infoPackage)...)
		b.expect("200")
		invite.reply(200, sdp(psapSDP)...)
		next[ims.Answered](b)
		next[ims.MSDRequested](b)
	})
}

func TestFailedMSDEndsNoCallThatStillExists(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		invite, _ := b.connect()
		for _, status := range []int{200, 481} {
			invite.ask("INFO", control(askForMSD, infoPackage)...)
			b.expect("200")
			next[ims.MSDRequested](b)
			b.agent.SendMSD(1, testMSD)
			b.expect("INFO").reply(481)
			assert.ErrorIs(t, next[ims.MSDSent](b).Err, ims.ErrRejected)
			b.expect("OPTIONS").reply(status)
		}
		assert.ErrorIs(t, next[ims.Ended](b).Err, ims.ErrRejected)
	})
}

func TestReinviteAndUpdate(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		invite, media := b.connect()
		invite.ask("INVITE", sdp("v=0 moved")...)
		first := b.expect("200")
		assert.Equal(t, "v=0 answer\r\n", string(first.body))
		assert.Equal(t, 2*time.Second, b.expect("200").at.Sub(first.at))
		invite.ask("ACK")
		next[ims.MediaChanged](b)
		b.expectNothing(time.Minute)

		invite.ask("UPDATE", sdp("unusable")...)
		b.expect("488")
		assert.Equal(t, "v=0 moved", media.state().remote)

		invite.ask("INVITE", "Contact: <sip:other@psap.example>")
		assert.Equal(t, "v=0 offer\r\n", string(b.expect("200").body))
		invite.ask("ACK", sdp("v=0 late")...)
		assert.NoError(t, next[ims.MediaChanged](b).Err)
		assert.Equal(t, "v=0 late", media.state().remote)

		b.agent.Hangup(1)
		b.expect("BYE sip:other@psap.example ")
		assert.Equal(t, ims.Ended{Call: 1}, next[ims.Ended](b), "even without a response")
	})
}

func TestUnusableAnswerIsRepaired(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		invite := b.place()
		invite.reply(200, sdp("unusable")...)
		b.expect("ACK")
		require.Error(t, next[ims.Answered](b).MediaErr)

		again := b.expect("INVITE sip:psap")
		invite.ask("INVITE", sdp(psapSDP)...)
		b.expect("491")
		again.reply(491)
		b.expect("ACK")
		b.expect("INVITE").reply(200, sdp(psapSDP)...)
		assert.Equal(t, "3 ACK", b.expect("ACK").Get("CSeq"))
		assert.Equal(t, ims.MediaChanged{Call: 1}, next[ims.MediaChanged](b))
	})
}

func TestPanicInTheSDPParserEndsNoCall(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		invite := b.place()
		lines := control(ack(invite.msdID(), true))
		lines[len(lines)-1] = strings.Replace(lines[len(lines)-1], psapSDP, "fatal", 1)
		invite.reply(200, lines...)
		b.expect("ACK")
		answered := next[ims.Answered](b)
		assert.True(t, answered.MSDAcknowledged)
		require.ErrorContains(t, answered.MediaErr, "panic")

		b.expect("INVITE").reply(200, sdp(psapSDP)...)
		b.expect("ACK")
		assert.Equal(t, ims.MediaChanged{Call: 1}, next[ims.MediaChanged](b))

		invite.ask("UPDATE", sdp("fatal")...)
		b.expect("488")
		b.expectNoEvent()
	})
}

func TestAnswerToAReinviteIsRepeatedUntilInDoubt(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		invite, _ := b.connect()
		invite.ask("INVITE", sdp(psapSDP)...)
		first := b.expect("200")
		next[ims.MediaChanged](b)
		for _, after := range []time.Duration{2, 6, 14, 30, 46, 62, 78, 94, 110, 126} {
			assert.Equal(t, after*time.Second, b.expect("200").at.Sub(first.at))
		}
		b.expect("OPTIONS").reply(200)
		b.expectNothing(time.Hour)
		b.expectNoEvent()
	})
}

func TestSessionTimer(t *testing.T) {
	t.Run("we refresh", func(t *testing.T) {
		run(t, func(t *testing.T, b *testbed) {
			b.place().reply(422, "Min-SE: 120")
			b.expect("ACK")
			invite := b.expect("INVITE")
			assert.Equal(t, "120", invite.Get("Session-Expires"))
			invite.reply(200, sdp(psapSDP, "Session-Expires: 120;refresher=uac")...)
			b.expect("ACK")
			next[ims.Answered](b)

			update := b.expect("UPDATE")
			assert.Equal(t, time.Minute, update.at.Sub(invite.at))
			assert.Equal(t, "120;refresher=uac", update.Get("Session-Expires"))
			update.reply(422, "Min-SE: 300")
			update = b.expect("UPDATE")
			assert.Equal(t, "300;refresher=uac", update.Get("Session-Expires"))
			update.reply(405)
			b.expect("INVITE").reply(200, sdp(psapSDP, "x: 90")...)
			b.expect("ACK")
			next[ims.MediaChanged](b)
			b.expect("INVITE").reply(481)
			assert.ErrorIs(t, next[ims.Ended](b).Err, ims.ErrRejected)
		})
	})
	t.Run("the far end refreshes, and then vanishes", func(t *testing.T) {
		run(t, func(t *testing.T, b *testbed) {
			invite, _ := b.connect("Session-Expires: 90;refresher=uas")
			b.expectNothing(45 * time.Second)
			invite.ask("UPDATE", "Supported: timer", "Session-Expires: 90;refresher=uac")
			refreshed := b.expect("200")
			assert.Equal(t, "90;refresher=uac", refreshed.Get("Session-Expires"))
			assert.Equal(t, "timer", refreshed.Get("Require"))
			assert.Equal(t, 60*time.Second, b.expect("UPDATE").at.Sub(refreshed.at))
			assert.Equal(t, 90*time.Second, b.expect("BYE").at.Sub(refreshed.at))
			assert.ErrorIs(t, next[ims.Ended](b).Err, ims.ErrExpired)
		})
	})
}

func TestLostConnection(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		invite, _ := b.connect()
		invite.conn.Close()
		probe := b.expect("OPTIONS")
		probe.reply(200)
		b.expectNothing(time.Hour)
		b.expectNoEvent()

		probe.conn.Close()
		b.expect("OPTIONS")
		assert.ErrorIs(t, next[ims.Ended](b).Err, ims.ErrTimeout)
	})
}

func TestKeepAlives(t *testing.T) {
	for _, call := range []ims.Call{eCall(1), {ID: 1, Target: ims.URNSOS}} {
		run(t, func(t *testing.T, b *testbed) {
			b.agent.Place(call)
			invite := b.expect("INVITE")
			invite.sendBack(strings.Replace(invite.response(200, "psap", sdp(psapSDP)...), ";keep", ";keep=30", 1))
			last := b.expect("ACK")
			for range 3 {
				ping := b.expect("")
				assert.InDelta(t, 27, ping.at.Sub(last.at).Seconds(), 3)
				if last = ping; invite.conn != nil {
					b.expect("")
					invite.sendBack("\r\n")
				} else {
					assert.Equal(t, "\x00\x01\x00\x00\x21\x12\xa4\x42", string(ping.body[:8]))
				}
			}
			invite.ask("BYE")
			b.expect("200")
			b.expectNothing(time.Hour)
		})
	}
}

func TestOddSpellingsSentByteByByte(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		invite := b.place()
		content := "preamble\r\n--a b \r\ncontent-TYPE : Application/SDP\r\n\r\nv=0\x00\x00\x00\r\n--a b\r\n" +
			"Content-Type:\r\n application/emergencycalldata.control+XML; charset=utf-8\r\n\r\n\xef\xbb\xbf" +
			`<?xml version='1.0' encoding='ISO-8859-1'?><!-- hi --><c:EmergencyCallData.Control xmlns:c='urn:ietf:params:xml:ns:EmergencyCallData:control'>` +
			`<c:ack received=' 1 ' ref='cid:` + strings.Replace(invite.msdID(), "@", "%40", 1) + "'></c:ack></c:EmergencyCallData.Control>\r\n--a b--"
		answer := format("sip/2.0 200",
			"v : SIP / 2.0 / TCP 192.0.2.10 : 5062 ; BRANCH = "+match(invite.Get("Via"), `branch=(\w+)`)+` ;x="a;b,c"`,
			"f:"+invite.Get("From"), `t: "A \" <;tag=no>" <urn:service:sos>`+"\r\n\t; TAG = psap", "I: "+invite.Get("Call-ID"),
			"cseq: 001  INVITE", "m:", `m: "x,y" <sip:psap@psap.example;gr=urn:a>;p="a;b c"`,
			`c: Multipart/Mixed ; Boundary = "a b"`, "\n"+content)
		for _, c := range []byte("\x00\xffjunk\r\n" + strings.Replace(answer, "Content-Length:", "L :", 1)) {
			invite.sendBack(string([]byte{c}))
			synctest.Wait()
		}
		b.expect("ACK sip:psap@psap.example;gr=urn:a ")
		answered := next[ims.Answered](b)
		assert.True(t, answered.MSDAcknowledged)
		assert.Equal(t, "v=0\x00\x00\x00", answered.Media.(*fakeMedia).state().remote)
		invite.sendBack("\r\n\r\n")
		assert.Empty(t, b.expect("").start, "a ping gets a pong")
		invite.ask("BYE")
		next[ims.Ended](b)
	})
}

func TestStrangersAndJunkHarmNothing(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		invite, _ := b.connect()
		stranger := b.newPeer(t, "192.0.2.66", false)
		for _, junk := range []string{"", "\x00\x00", "SIP/2.0 200 OK\r\n\r\n", "BYE sip:a SIP/2.0\r\nl: 9\r\n\r\n"} {
			stranger.send(junk, unit)
			invite.sendBack(junk[:min(len(junk), 18)] + "\r\n")
		}
		callID, far, near := invite.Get("Call-ID"), "<urn:service:sos>;tag=psap", invite.Get("From")
		for _, tc := range []struct{ method, callID, from, to, want string }{
			{"BYE", "other", far, near, "481"},
			{"BYE", callID, far + "x", near, "481"},
			{"BYE", callID, far, near + "x", "481"},
			{"BYE", callID, far, "<sip:ivs>", "481"},
			{"CANCEL", callID, far, near, "481"},
			{"INVITE", callID, far + "x", near, "481"},
			{"INVITE", "new", far, "<sip:ivs>", "403"},
			{"MESSAGE", "new", far, "<sip:ivs>", "405"},
			{"OPTIONS", "new", far, "<sip:ivs>", "200"},
		} {
			stranger.send(stranger.request(tc.method, tc.callID, tc.from, tc.to), unit)
			stranger.expect(tc.want)
		}
		for range 100 {
			conn, err := stranger.host.DialTCP(context.Background(), netip.AddrPortFrom(stranger.addr.Addr(), 0), unit)
			require.NoError(t, err)
			defer conn.Close()
		}
		b.drain()
		stranger.expectNothing(time.Hour)
		b.expectNoEvent()

		stale := invite.within("BYE")
		invite.ask("OPTIONS")
		b.expect("200")
		invite.sendBack(stale)
		b.expect("500")
		invite.ask("BYE")
		assert.True(t, next[ims.Ended](b).Remote)
	})
}

func TestRepeatedUDPRequestIsServedOnce(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		invite, _ := b.connect()
		info := strings.Replace(invite.within("INFO", control(askForMSD, infoPackage)...), ":5060;", ":9;rport;", 1)
		for range 2 {
			b.send(info, unit)
			assert.Regexp(t, `;rport=5060;.*;received=192.0.2.1$`, b.expect("200").Get("Via"))
		}
		next[ims.MSDRequested](b)
		b.expectNoEvent()
	})
}
