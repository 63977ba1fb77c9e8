package ims_test

import (
	"encoding/base64"
	"fmt"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/ims"
	"github.com/ecall/ecall/internal/milenage"
)

func runRegistrar(t *testing.T, test func(*testing.T, *registrar)) {
	run(t, func(t *testing.T, b *testbed) { test(t, newRegistrar(b)) })
}

func registeredECall(id ims.CallID) ims.Call {
	call := eCall(id)
	call.Registered = true
	return call
}

func TestEmergencyRegistrationAndCall(t *testing.T) {
	runRegistrar(t, func(t *testing.T, r *registrar) {
		first := r.start(ims.Emergency)
		assert.Equal(t, "REGISTER sip:"+domain+" SIP/2.0", first.start)
		assert.Equal(t, "<sip:"+impi+">", first.Get("To"))
		assert.Contains(t, first.Get("Contact"), "<sip:192.0.2.10:5062;sos>;"+instance)
		assert.Equal(t, "600000", first.Get("Expires"))
		assert.Equal(t, `Digest username="`+impi+`",realm="`+domain+`",uri="sip:`+domain+`",nonce="",response=""`, first.Get("Authorization"))
		assert.Empty(t, first.Get("P-Access-Network-Info"))

		second := r.authenticate(first)
		server := netip.AddrPortFrom(unit.Addr(), uint16(offered(first, "port-s")))
		assert.EqualValues(t, offered(first, "port-c"), second.from.Port())
		assert.Equal(t, server, second.sentBy())
		grant(second, 3600)
		next[ims.Registered](r.testbed)
		r.agent.Register(ims.Emergency, r.subscriber)
		next[ims.Registered](r.testbed)

		r.agent.Place(registeredECall(1))
		invite := r.expect("INVITE")
		assert.Equal(t, second.from, invite.from)
		assert.Equal(t, "<sip:192.0.2.1:6000;lr>", invite.Get("Route"))
		assert.Equal(t, "<"+publicID+">", invite.Get("P-Preferred-Identity"))
		assert.Contains(t, invite.Get("Contact"), "<"+gruu+">;"+instance)
		assert.Equal(t, r.verify, invite.Get("Security-Verify"))
		assert.Equal(t, "sec-agree", invite.Get("Proxy-Require"))

		require.NoError(t, r.plain.WriteTo([]byte(invite.response(603, "forged")), unit))
		require.NoError(t, r.plain.WriteTo([]byte(invite.response(603, "forged")), server))
		synctest.Wait()
		invite.reply(200, sdp(psapSDP)...)
		r.expect("ACK")
		next[ims.Answered](r.testbed)

		require.NoError(t, r.plain.WriteTo([]byte(invite.within("BYE")), server))
		require.NoError(t, r.plain.WriteTo([]byte(invite.within("BYE")), unit))
		r.expect("481")
		r.expectNoEvent()
		r.send(invite.within("BYE"), server)
		assert.Equal(t, second.from, r.expect("200").from)
		next[ims.Ended](r.testbed)

		assert.ErrorIs(t, next[ims.RegistrationFailed](r.testbed).Err, ims.ErrExpired)
		r.expectNothing(0)
		assert.Empty(t, r.unit.Associations())
	})
}

func TestEmergencyRegistrationIsRefreshedForCalls(t *testing.T) {
	runRegistrar(t, func(t *testing.T, r *registrar) {
		r.register(ims.Emergency, 100)
		r.expectNothing(60 * time.Second)
		r.agent.Place(registeredECall(1))
		refresh, invite := r.expect(""), r.expect("")
		if refresh.Get("Expires") == "" { // they may go by different transports
			refresh, invite = invite, refresh
		}
		grant(refresh, 100)
		invite.reply(200, sdp(psapSDP)...)
		r.expect("ACK")
		next[ims.Answered](r.testbed)

		again := r.expect("REGISTER")
		assert.Equal(t, 50*time.Second, again.at.Sub(refresh.at))
		again.reply(403)
		next[ims.RegistrationFailed](r.testbed)
		invite.ask("BYE")
		r.expect("200")
		assert.True(t, next[ims.Ended](r.testbed).Remote, "the call outlives its registration")
		assert.Empty(t, r.unit.Associations())
	})
}

func TestForbiddenLeadsToAnAnonymousCall(t *testing.T) {
	runRegistrar(t, func(t *testing.T, r *registrar) {
		second := r.authenticate(r.start(ims.Emergency))
		require.NoError(t, r.plain.WriteTo([]byte(second.response(403, "x")), unit))
		failed := next[ims.RegistrationFailed](r.testbed)
		assert.Equal(t, 403, failed.Status)
		assert.Zero(t, failed.Retry)
		assert.Empty(t, r.unit.Associations())

		r.agent.Place(registeredECall(1))
		invite := r.expect("INVITE")
		assert.Equal(t, unit, invite.from)
		assert.Contains(t, invite.Get("From"), "Anonymous")
	})
}

func TestForgottenRegistrationIsGivenUp(t *testing.T) {
	runRegistrar(t, func(t *testing.T, r *registrar) {
		other := r.newPeer(t, "192.0.2.2", true)
		r.open(r.peer, other)
		r.register(ims.Emergency, 3600)
		for id := range ims.CallID(2) {
			r.expectNoEvent()
			r.agent.Place(registeredECall(id))
			assert.EqualValues(t, protectedPort, r.expect("INVITE").port)
			assert.Contains(t, other.expect("INVITE").Get("From"), "Anonymous")
			r.agent.Abandon(id)
		}
		assert.ErrorIs(t, next[ims.RegistrationFailed](r.testbed).Err, ims.ErrTimeout)
	})
}

func TestBadChallenges(t *testing.T) {
	forged := challenge(milenage.NewVector(milenage.Keys{}, [16]byte{}, 200, 0))
	t.Run("wrong MAC", func(t *testing.T) {
		runRegistrar(t, func(t *testing.T, r *registrar) {
			register := r.start(ims.Emergency)
			for range 2 {
				register.reply(401, forged)
				again := r.expect("REGISTER")
				assert.Regexp(t, `response=""$`, again.Get("Authorization"))
				for _, name := range []string{"spi-c", "spi-s", "port-c"} {
					assert.NotEqual(t, offered(register, name), offered(again, name))
				}
				assert.Empty(t, r.unit.Associations())
				register = again
			}
			grant(r.authenticate(register), 600)
			next[ims.Registered](r.testbed)
		})
	})
	t.Run("three in a row", func(t *testing.T) {
		runRegistrar(t, func(t *testing.T, r *registrar) {
			r.start(ims.Emergency).reply(401, forged)
			r.expect("REGISTER").reply(401, forged)
			r.expect("REGISTER").reply(401, forged)
			assert.ErrorIs(t, next[ims.RegistrationFailed](r.testbed).Err, ims.ErrAuthentication)
		})
	})
	t.Run("stale sequence number", func(t *testing.T) {
		runRegistrar(t, func(t *testing.T, r *registrar) {
			r.centre = milenage.NewNetwork(keys, 0)
			r.start(ims.Emergency).reply(401, challenge(milenage.NewVector(keys, [16]byte{9}, 1, 0)))
			again := r.expect("REGISTER")
			auts, err := base64.StdEncoding.DecodeString(match(again.Get("Authorization"), `auts="(.*?)"`))
			require.NoError(t, err)
			require.NoError(t, r.centre.Resynchronise([16]byte{9}, [14]byte(auts)))
			grant(r.authenticate(again), 600)
			next[ims.Registered](r.testbed)
		})
	})
	t.Run("no Security-Server", func(t *testing.T) {
		runRegistrar(t, func(t *testing.T, r *registrar) {
			first := r.start(ims.Emergency)
			first.reply(401, challenge(r.centre.Vector([16]byte{})))
			again := r.expect("REGISTER")
			assert.NotEqual(t, first.Get("Call-ID"), again.Get("Call-ID"))
			again.reply(401, challenge(r.centre.Vector([16]byte{})))
			assert.ErrorContains(t, next[ims.RegistrationFailed](r.testbed).Err, "Security-Server")
		})
	})
}

func TestGIBA(t *testing.T) {
	runRegistrar(t, func(t *testing.T, r *registrar) {
		r.subscriber.ISIM = ims.Identity{Private: "car@isim.example", Public: "sip:car@isim.example", Domain: "isim.example"}
		first := r.start(ims.Emergency)
		assert.Equal(t, "<sip:car@isim.example>", first.Get("To"))
		first.reply(420, "Unsupported: sec-agree")
		second := r.expect("REGISTER sip:" + domain)
		assert.Equal(t, "<sip:"+impi+">", second.Get("To"))
		for _, name := range []string{"Authorization", "Security-Client", "Require", "Proxy-Require"} {
			assert.Empty(t, second.Get(name))
		}
		second.reply(423, "Min-Expires: 800000")
		third := r.expect("REGISTER")
		assert.Equal(t, "800000", third.Get("Expires"))
		grant(third, 600)
		next[ims.Registered](r.testbed)
		r.agent.Place(registeredECall(1))
		assert.Contains(t, r.expect("INVITE").Get("From"), "<tel:+15550100>")
	})
}

func TestBothRegistrationsWithoutIPsec(t *testing.T) {
	runWith(t, func(c *ims.Config) { c.IPsec = nil }, func(t *testing.T, b *testbed) {
		r := newRegistrar(b)
		normal, _ := r.register(ims.Normal, 600)
		assert.Empty(t, normal.Get("Require"))
		emergency, _ := r.register(ims.Emergency, 600)
		assert.Equal(t, "<"+publicID+">", emergency.Get("To"), "the default identity")

		r.agent.Unregister(ims.Emergency)
		r.agent.Unregister(ims.Normal)
		last := r.expect("REGISTER")
		assert.Equal(t, "0", last.Get("Expires"))
		assert.Equal(t, normal.Get("Call-ID"), last.Get("Call-ID"))
		last.reply(200)
		r.expectNothing(time.Hour)
		r.expectNoEvent()
	})
}

func TestRefreshAndRekeying(t *testing.T) {
	runRegistrar(t, func(t *testing.T, r *registrar) {
		last, subscribe := r.register(ims.Normal, 120)
		assert.Equal(t, "<sip:192.0.2.1:6000;lr>, <sip:orig@scscf.example;lr>", subscribe.Get("Route"))
		for _, tc := range []struct{ after, grant int }{{58, 1200}, {598, 1800}, {1198, 600}} {
			refresh := r.expect("REGISTER")
			assert.InDelta(t, tc.after, refresh.at.Sub(last.at).Seconds(), 0)
			assert.Equal(t, last.from, refresh.from)
			assert.Equal(t, last.Get("Authorization"), refresh.Get("Authorization"))
			assert.NotEqual(t, offered(last, "port-c"), offered(refresh, "port-c"))
			assert.Equal(t, offered(last, "port-s"), offered(refresh, "port-s"))
			grant(refresh, tc.grant)
			last = refresh
		}
		rekeyed := r.authenticate(r.expect("REGISTER"))
		assert.NotEqual(t, last.from, rekeyed.from)
		grant(rekeyed, 600)
		synctest.Wait()
		assert.Len(t, r.unit.Associations(), 8)
		subscribe.conn = nil
		notify(rekeyed, subscribe, `state="active" event="refreshed"`)
		synctest.Wait()
		assert.Len(t, r.unit.Associations(), 4, "the old ones go once the new ones are in use")

		r.agent.Unregister(ims.Normal)
		r.expect("REGISTER").reply(200)
		synctest.Wait()
		assert.Empty(t, r.unit.Associations())
		r.expectNoEvent()
	})
}

func TestRegEvent(t *testing.T) {
	runRegistrar(t, func(t *testing.T, r *registrar) {
		register, subscribe := r.register(ims.Normal, 3600)
		notify(register, subscribe, `state="active" event="shortened" expires="60"`)
		refresh := r.expect("REGISTER")
		assert.Equal(t, 28*time.Second, refresh.at.Sub(register.at))
		grant(refresh, 3600)
		synctest.Wait()

		notify(register, subscribe, `state="terminated" event="deactivated"`)
		assert.Equal(t, 2*time.Second, next[ims.RegistrationFailed](r.testbed).Retry)
		r.udp = r.plain
		register = r.authenticate(r.expect("REGISTER"))
		grant(register, 3600)
		next[ims.Registered](r.testbed)

		subscribe = r.expect("SUBSCRIBE")
		notify(register, subscribe, `state="terminated" event="rejected"`)
		assert.Zero(t, next[ims.RegistrationFailed](r.testbed).Retry)
		r.expectNothing(24 * time.Hour)
	})
}

func TestSubscriptionIsRenewed(t *testing.T) {
	runRegistrar(t, func(t *testing.T, r *registrar) {
		_, subscribe := r.register(ims.Normal, 600000)
		subscribe.ask("NOTIFY", "Event: reg", "Subscription-State: active;expires=100")
		r.expect("200")
		renewal := r.expect("SUBSCRIBE sip:psap@psap.example")
		assert.Equal(t, 48*time.Second, renewal.at.Sub(subscribe.at))
		renewal.reply(481)
		assert.NotEqual(t, subscribe.Get("Call-ID"), r.expect("SUBSCRIBE "+publicID).Get("Call-ID"))
	})
}

func TestBackOff(t *testing.T) {
	runRegistrar(t, func(t *testing.T, r *registrar) {
		register := r.start(ims.Normal)
		for _, limit := range []float64{60, 120, 240, 480, 960, 1800, 1800} {
			register.reply(500)
			retry := next[ims.RegistrationFailed](r.testbed).Retry
			assert.InDelta(t, 0.75*limit, retry.Seconds(), 0.25*limit, fmt.Sprint(limit))
			again := r.expect("REGISTER")
			assert.Equal(t, retry, again.at.Sub(register.at))
			register = again
		}
		register.reply(503, "Retry-After: 3000 (maintenance)")
		assert.Equal(t, 3000*time.Second, next[ims.RegistrationFailed](r.testbed).Retry)
	})
}

func TestRegistrationMovesOnAndCanBeGivenUp(t *testing.T) {
	runRegistrar(t, func(t *testing.T, r *registrar) {
		silent := r.newPeer(t, "192.0.2.2", true)
		r.open(silent, r.peer)
		start := time.Now()
		register := r.start(ims.Emergency)
		assert.Equal(t, 4*time.Second, register.at.Sub(start))
		register.reply(401, challenge(r.centre.Vector([16]byte{})))
		synctest.Wait()
		r.agent.Unregister(ims.Emergency) // while the SIM is at work
		r.expectNothing(time.Hour)
		r.expectNoEvent()

		r.agent.Register(ims.Emergency, ims.Subscriber{IMSI: "1"})
		assert.ErrorContains(t, next[ims.RegistrationFailed](r.testbed).Err, "IMSI")
	})
}
