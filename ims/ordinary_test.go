package ims_test

import (
	"net/netip"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/ims"
)

func qos(local string) string {
	return "v=0\r\na=curr:qos local " + local + "\r\na=des:qos mandatory local sendrecv\r\n"
}

func (r *registrar) dial(number string) *packet {
	r.agent.Place(ims.Call{ID: 1, Target: number, EmergencyNumbers: []string{"144"}})
	return r.expect("INVITE")
}

func TestOrdinaryCallWithPreconditions(t *testing.T) {
	runRegistrar(t, func(t *testing.T, r *registrar) {
		r.register(ims.Normal, 3600)
		invite := r.dial("555#")
		assert.Equal(t, "INVITE tel:555%23;phone-context="+domain+" SIP/2.0", invite.start)
		assert.Equal(t, "<sip:192.0.2.1:6000;lr>, <sip:orig@scscf.example;lr>", invite.Get("Route"))
		assert.Contains(t, invite.Get("Supported"), "precondition")
		assert.NotContains(t, invite.Get("Contact"), "imei")
		assert.Contains(t, string(invite.body), "a=curr:qos local none\r\na=curr:qos remote none\r\n"+
			"a=des:qos mandatory local sendrecv\r\na=des:qos optional remote sendrecv")

		invite.reply(183, sdp(qos("none"), "Require: 100rel, precondition", "RSeq: 1")...)
		prack := r.expect("PRACK")
		r.expectNothing(0)
		prack.reply(200)
		update := r.expect("UPDATE")
		assert.Contains(t, string(update.body), "a=curr:qos local sendrecv\r\na=curr:qos remote none\r\n"+
			"a=des:qos mandatory local sendrecv\r\na=des:qos mandatory remote sendrecv")
		update.reply(200, sdp(qos("sendrecv"))...)
		invite.reply(180, "Require: 100rel", "RSeq: 2")
		r.expect("PRACK").reply(200)
		invite.reply(200, sdp(qos("none"))...)
		assert.Equal(t, "1 ACK", r.expect("ACK").Get("CSeq"))
		next[ims.Progress](r.testbed)
		next[ims.Progress](r.testbed)
		assert.Equal(t, qos("sendrecv"), next[ims.Answered](r.testbed).Media.(*fakeMedia).state().remote)
	})
}

func TestUndetectedEmergencyCall(t *testing.T) {
	t.Run("revealed by a 183", func(t *testing.T) {
		runRegistrar(t, func(t *testing.T, r *registrar) {
			r.register(ims.Normal, 3600)
			r.dial("555").reply(183, sdp(qos("none"), "Require: 100rel", "RSeq: 1", "P-Asserted-Identity: <tel:144;phone-context=x>")...)
			r.expect("PRACK").reply(200)
			next[ims.EmergencyDetected](r.testbed)
			r.expectNothing(0)
			r.agent.SendLocation(1, frankfurt)
			update := r.expect("UPDATE")
			assert.Equal(t, "yes", update.Get("Geolocation-Routing"))
			assert.Contains(t, update.Get("Contact"), gruu)
			assert.Contains(t, update.parts()["application/pidf+xml"].data, "50.110900")
			assert.Contains(t, update.parts()["application/sdp"].data, "curr:qos local sendrecv")
		})
	})
	t.Run("answered by another fork", func(t *testing.T) {
		runRegistrar(t, func(t *testing.T, r *registrar) {
			r.register(ims.Normal, 3600)
			invite := r.dial("555")
			invite.reply(180, "P-Asserted-Identity: <tel:112>")
			r.expect("UPDATE").reply(200)
			invite.sendBack(invite.response(200, "other", sdp(psapSDP, "P-Asserted-Identity: <tel:112>")...))
			r.expect("ACK")
			r.agent.SendLocation(1, frankfurt)
			update := r.expect("UPDATE")
			assert.Contains(t, update.Get("To"), "tag=other")
			assert.NotEmpty(t, update.Get("Geolocation"))
		})
	})
	t.Run("revealed by the 200, with no location given", func(t *testing.T) {
		runRegistrar(t, func(t *testing.T, r *registrar) {
			r.register(ims.Normal, 3600)
			r.dial("555").reply(200, sdp(psapSDP, "P-Asserted-Identity: <sip:112@x;user=phone>")...)
			r.expect("ACK")
			update := r.expect("UPDATE")
			assert.Empty(t, update.Get("Geolocation"))
			assert.Empty(t, update.body)
		})
	})
}

func TestAlternativeService(t *testing.T) {
	const document = "\n" + `<ims-3gpp version="1"><alternative-service><type>emergency</type><reason/>` +
		`<action>emergency-registration</action></alternative-service></ims-3gpp>`
	runRegistrar(t, func(t *testing.T, r *registrar) {
		r.register(ims.Normal, 3600)
		for _, tc := range []struct {
			identity, contact, body string
			want                    ims.AlternativeService
		}{
			{"<sip:PCSCF.example>", "<URN:service:sos.Police>", document,
				ims.AlternativeService{Trusted: true, Type: "emergency", Action: "emergency-registration", URN: "urn:service:sos.police"}},
			{"<sip:far.example;lr>", "<urn:service:sosx>", document, ims.AlternativeService{Type: "emergency", Action: "emergency-registration"}},
			{"sip:pcscf.example", "urn:service:sos", "\n<ims-3gpp", ims.AlternativeService{Trusted: true, URN: "urn:service:sos"}},
		} {
			r.dial("+15550111").reply(380, "P-Asserted-Identity: "+tc.identity, "Contact: "+tc.contact,
				"Content-Type: application/3gpp-ims+xml", tc.body)
			r.expect("ACK tel:+15550111 ")
			assert.Equal(t, &tc.want, next[ims.Failed](r.testbed).Alternative)
		}
	})
}

const caller = "<sip:psap@psap.example>;tag=psap"

func TestIncomingCallWithPreconditions(t *testing.T) {
	runRegistrar(t, func(t *testing.T, r *registrar) {
		register, _ := r.register(ims.Normal, 3600)
		call := r.request("INVITE", "back", caller, "<"+publicID+">",
			sdp(qos("none"), "Supported: 100rel, precondition", "Priority: psap-callback", "Record-Route: <sip:a;lr>, <sip:b;lr>")...)
		r.send(call, unit)
		r.expect("403")

		r.send(call, register.sentBy())
		r.expect("100")
		incoming := next[ims.Incoming](r.testbed)
		assert.Equal(t, ims.Incoming{Call: ims.FirstIncoming, PSAPCallback: true}, incoming)
		r.agent.Answer(incoming.Call)
		r.expect("183")
		early := r.expect("183") // again, for want of a PRACK
		assert.Contains(t, string(early.body), "a=conf:qos remote sendrecv")
		ask := func(method string, lines ...string) {
			r.send(r.request(method, "back", caller, early.Get("To"), lines...), register.sentBy())
		}
		ask("PRACK", "RAck: 0 1 INVITE")
		r.expect("481")
		ask("PRACK", "RAck: "+early.Get("RSeq")+" 1 INVITE")
		r.expect("200")
		r.expectNothing(10 * time.Second)
		ask("UPDATE", sdp(qos("sendrecv"))...)
		assert.Contains(t, string(r.expect("200").body), "a=curr:qos remote sendrecv")
		r.expect("180")
		answer := r.expect("200")
		assert.Empty(t, answer.body)
		assert.Equal(t, "EmergencyCallData.eCall.MSD", answer.Get("Recv-Info"))
		next[ims.Answered](r.testbed)

		ask("INFO", control(askForMSD, infoPackage)...)
		r.expect("200")
		next[ims.MSDRequested](r.testbed)
		r.agent.Hangup(incoming.Call)
		r.expectNothing(0) // until the ACK
		r.seq = 1
		ask("ACK")
		bye := r.expect("BYE sip:psap@psap.example ")
		assert.Equal(t, "<sip:a;lr>, <sip:b;lr>", bye.Get("Route"))
		assert.Equal(t, caller, bye.Get("To"))
	})
}

const callerContact = "Contact: <sip:psap@192.0.2.1:5070>"

func TestIncomingCallOnABench(t *testing.T) {
	ring := func(b *testbed, lines ...string) (string, ims.CallID) {
		invite := b.request("INVITE", "back", caller, "<sip:ivs>", lines...)
		b.send(invite, unit)
		b.expect("100")
		return invite, next[ims.Incoming](b).Call
	}
	t.Run("answered", func(t *testing.T) {
		run(t, func(t *testing.T, b *testbed) {
			_, id := ring(b, callerContact, "Session-Expires: 100")
			b.agent.Answer(id)
			b.expect("180")
			answer := b.expect("200")
			assert.Equal(t, "v=0 offer\r\n", string(answer.body))
			assert.Equal(t, "100;refresher=uas", answer.Get("Session-Expires"))
			b.send(b.request("ACK", "back", caller, answer.Get("To"), sdp(psapSDP)...), unit)
			next[ims.Answered](b)
			require.NoError(t, next[ims.MediaChanged](b).Err)
			b.listenUDP(5070)
			assert.EqualValues(t, 5070, b.expect("UPDATE").port, "the port of the Contact")
		})
	})
	t.Run("rejected", func(t *testing.T) {
		run(t, func(t *testing.T, b *testbed) {
			invite, id := ring(b, callerContact)
			b.send(strings.Replace(invite, "z9hG4bK", "z9hG4bK-", 1), unit)
			b.expect("482")
			b.agent.Reject(id)
			b.expect("486")
			b.expect("486")
			b.send(strings.NewReplacer("INVITE sip", "ACK sip", "1 INVITE", "1 ACK").Replace(invite), unit)
			b.expectNothing(time.Hour)
			assert.Equal(t, ims.Ended{Call: id}, next[ims.Ended](b))
		})
	})
	t.Run("cancelled", func(t *testing.T) {
		run(t, func(t *testing.T, b *testbed) {
			invite, id := ring(b, callerContact)
			b.send(strings.NewReplacer("INVITE sip", "CANCEL sip", "1 INVITE", "1 CANCEL").Replace(invite), unit)
			b.expect("200")
			b.expect("487")
			assert.Equal(t, ims.Ended{Call: id, Remote: true}, next[ims.Ended](b))
		})
	})
	t.Run("with an unusable offer", func(t *testing.T) {
		run(t, func(t *testing.T, b *testbed) {
			_, id := ring(b, sdp("unusable")...)
			b.agent.Answer(id)
			b.expect("488")
			assert.Error(t, next[ims.Ended](b).Err)
		})
	})
	t.Run("not without a Contact", func(t *testing.T) {
		run(t, func(_ *testing.T, b *testbed) {
			b.send(b.request("INVITE", "back", caller, "<sip:ivs>"), unit)
			b.expect("400")
		})
	})
	t.Run("not on the emergency bearer", func(t *testing.T) {
		run(t, func(t *testing.T, b *testbed) {
			own := netip.AddrPortFrom(unit.Addr(), 5064)
			require.NoError(t, b.agent.Open(ims.Emergency, ims.Access{Sockets: b.unit, Local: own, PCSCF: []netip.AddrPort{b.addr}}))
			b.send(b.request("INVITE", "back", caller, "<sip:ivs>"), own)
			b.expect("403")
		})
	})
}

func TestFloodOfCallsIsNotRememberedWithoutLimit(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		const calls = 1100
		for i := range calls {
			b.send(b.request("INVITE", strconv.Itoa(i), caller, "<sip:ivs>", callerContact), unit)
			b.agent.Reject(next[ims.Incoming](b).Call)
			next[ims.Ended](b)
			b.drain()
		}
		time.Sleep(3 * time.Second) // those that are remembered are sent again after 2 s
		synctest.Wait()
		assert.Len(t, b.inbox, 1024)
		b.drain()
	})
}
