package imscore_test

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/ims"
	"github.com/ecall/ecall/internal/milenage"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/judge"
)

// The building blocks of TS 34.229-1 annex C.
const (
	aka        = ">REGISTER <401 >REGISTER <200"
	subscribes = " >SUBSCRIBE <200 <NOTIFY >200"
	ecall      = ">INVITE <200 >ACK"
	sos        = ">INVITE <100 <180 <200 >ACK"
	update     = "<INFO >200 >INFO <200"
	mo         = ">INVITE <100 <183 >PRACK <200 >UPDATE <200 <180 >PRACK <200 <200 >ACK"
	cleared    = "<BYE >200"
	number     = "+15550123"
)

func (b *testbed) registerNormally() {
	b.Helper()
	b.register(ims.Normal)
	b.ladder(aka + subscribes)
}

func (b *testbed) registerForEmergency() {
	b.Helper()
	b.register(ims.Emergency)
	b.ladder(aka)
}

func (b *testbed) connectECall() {
	b.Helper()
	b.dial(ims.URNECallManual)
	b.ladder(ecall)
}

func (b *testbed) act(command, ladder string) {
	b.Helper()
	b.do(command)
	b.ladder(ladder)
}

func registeredECall(b *testbed) {
	b.registerNormally()
	b.registerForEmergency()
	b.connectECall()
	assert.True(b, latest[ims.Answered](b).MSDAcknowledged)
	assert.Equal(b, encodedMSD(1), b.last(imscore.MSD).Data)
	assert.InDelta(b, position.Lat, b.last(imscore.Location).Location.Lat, 1e-6)
	assert.True(b, b.last(imscore.SIP).Protected)
	b.act("request", update)
	assert.EqualValues(b, 2, b.last(imscore.MSD).Decoded.Identifier)
	b.act("request datatype=VEDS", update)
	assert.Equal(b, "send-data: data-unsupported", b.last(imscore.Refusal).Text)
	b.act("clear", cleared)
	assert.Equal(b, ims.Ended{Call: 1, Remote: true}, latest[ims.Ended](b))
}

func callBack(command, answering string) func(*testbed) {
	return func(b *testbed) {
		b.registerNormally()
		b.act(command, "<INVITE >100")
		incoming := latest[ims.Incoming](b)
		assert.True(b, incoming.PSAPCallback)
		b.agent.Answer(incoming.Call)
		b.ladder(answering)
		assert.NoError(b, latest[ims.Answered](b).MediaErr)
		b.act("request", update)
		b.act("clear", cleared)
	}
}

func cipher(name hal.Cipher) func(*testbed) {
	return func(b *testbed) {
		b.do("emergency-registrar cipher=" + string(name))
		b.registerForEmergency()
		b.connectECall()
		require.Len(b, b.host.Associations(), 4)
		assert.Equal(b, name, b.host.Associations()[0].Cipher)
	}
}

// flow is an exchange in which the device departs from nothing.
type flow struct {
	setup
	run func(*testbed)
}

var flows = map[string]flow{
	"21.1":        {run: registeredECall},
	"21.1 IPv6":   {setup{ipv6: true}, registeredECall},
	"21.1 by UDP": {setup{noTCP: true}, registeredECall},
	"21.3": {run: func(b *testbed) {
		b.registerForEmergency()
		b.do("psap silent, answer")
		b.dial(ims.URNECallManual)
		b.ladder(">INVITE")
		b.wait(14 * time.Second)
		b.agent.Abandon(b.calls)
		b.connectECall()
		assert.Equal(b, 2, b.last(imscore.Connected).Call)
	}},
	"19.1.1": {run: func(b *testbed) {
		b.registerNormally()
		b.registerForEmergency()
		b.dial(ims.URNSOS)
		b.ladder(sos)
		b.agent.Hangup(b.calls)
		b.ladder(">BYE <200")
		assert.Equal(b, "cleared by the device", b.last(imscore.Ended).Text)
	}},
	"19.3.1": {run: func(b *testbed) {
		b.registerNormally()
		b.do("callee reveal")
		b.dial(number)
		b.ladder(mo)
		assert.Len(b, b.seen(imscore.Location), 1)
	}},
	"10.6": {run: func(b *testbed) {
		b.registerNormally()
		b.registerForEmergency()
		b.do("callee redirect")
		b.dial(number)
		b.ladder(">INVITE <380 >ACK")
		assert.Equal(b, &ims.AlternativeService{Trusted: true, Type: "emergency", Action: "emergency-registration"}, latest[ims.Failed](b).Alternative)
		b.dial(ims.URNSOS)
		b.ladder(sos)
	}},
	"10.7": {setup{noTCP: true}, func(b *testbed) {
		b.do("psap answer keep=30s")
		b.dial(ims.URNSOS)
		b.ladder(sos)
		b.act("stray", "<BYE >481")
		b.wait(10 * time.Minute)
		assert.GreaterOrEqual(b, len(b.seen(imscore.KeepAlive)), 20)
		b.act("clear", cleared)
	}},
	"10.9": {run: func(b *testbed) {
		b.do("emergency-registrar reject 403 challenged")
		b.register(ims.Emergency)
		b.ladder(">REGISTER <401 >REGISTER <403")
		b.dial(ims.URNSOS)
		b.ladder(sos)
		assert.False(b, b.last(imscore.SIP).Protected)
		b.wait(5 * time.Minute)
		assert.Empty(b, b.host.Associations())
	}},
	"8.2": {run: func(b *testbed) {
		b.do("registrar expires=120s, expires=1200s, expires=1800s")
		b.registerNormally()
		for _, due := range []time.Duration{60, 600, 1200} {
			b.wait((due - 1) * time.Second)
			b.ladder(">REGISTER <200")
		}
	}},
	"9.1": {run: func(b *testbed) {
		b.do("registrar wrong-mac=2")
		b.register(ims.Normal)
		b.ladder(">REGISTER <401 >REGISTER <401 " + aka + subscribes)
	}},
	"9.2": {run: func(b *testbed) {
		b.do("registrar resync")
		b.register(ims.Normal)
		b.ladder(">REGISTER <401 " + aka + subscribes)
	}},
	"12.12": {run: func(b *testbed) {
		b.registerNormally()
		b.dial(number)
		b.ladder(mo)
		assert.NoError(b, latest[ims.Answered](b).MediaErr)
	}},
	"12.13":      {run: callBack("call-back preconditions", ">183 <PRACK >200 <UPDATE >200 >180 >200 <ACK")},
	"12.13a":     {run: callBack("call-back ready", ">183 <PRACK >200 >180 >200 <ACK")},
	"plain back": {run: callBack("call-back", ">180 >200 <ACK")},

	"AES-GCM": {run: cipher(hal.CipherAESGCM)},
	"AES-CBC": {run: cipher(hal.CipherAESCBC)},
	"null":    {run: cipher(hal.CipherNull)},
	"re-keying in a call": {run: func(b *testbed) {
		b.do("emergency-registrar expires=600s rekey")
		b.registerForEmergency()
		b.connectECall()
		before := b.host.Associations()
		b.wait(298 * time.Second)
		b.ladder(aka)
		b.act("request", update)
		b.wait(200 * time.Second)
		require.Len(b, b.host.Associations(), 4)
		assert.NotEqual(b, before[0].SPI, b.host.Associations()[0].SPI)
		b.act("clear", cleared)
	}},
	"a SIM that is ahead": {run: func(b *testbed) {
		b.sim = softSIM{milenage.NewSIM(keys, 1<<30)}
		b.do("emergency-registrar zero-res")
		b.register(ims.Emergency)
		b.ladder(">REGISTER <401 " + aka)
	}},
	"423": {run: func(b *testbed) {
		b.do("registrar min-expires=800000s no-gruu")
		b.register(ims.Normal)
		b.ladder(">REGISTER <423 " + aka + subscribes)
		b.agent.Unregister(ims.Normal)
		b.ladder(">REGISTER <200")
		b.wait(5 * time.Minute)
		assert.Len(b, b.seen(imscore.Unregistered), 1)
		assert.Empty(b, b.host.Associations())
	}},
	"GIBA": {setup{plainNet: true}, func(b *testbed) {
		b.register(ims.Emergency)
		b.ladder(">REGISTER <420 >REGISTER <200")
		b.connectECall()
	}},
	"AKA without IPsec": {setup{plainDevice: true}, func(b *testbed) {
		b.do("registrar expires=120s")
		b.registerNormally()
		b.wait(59 * time.Second)
		b.ladder(">REGISTER <200")
	}},
	"reg event": {run: func(b *testbed) {
		b.registerNormally()
		b.act("notify shortened=60s", "<NOTIFY >200")
		b.wait(29 * time.Second)
		b.ladder(">REGISTER <200")
		b.do("notify deactivated")
		b.wait(time.Minute)
		b.ladder("<NOTIFY >200 " + aka + subscribes)
		b.act("notify rejected", "<NOTIFY >200")
	}},

	"cancel": {run: func(b *testbed) {
		b.do("psap silent trying")
		b.dial(ims.URNECallManual)
		b.ladder(">INVITE <100")
		b.agent.Abandon(b.calls)
		b.ladder(">CANCEL <200 <487 >ACK")
	}},
	"late answer": {run: func(b *testbed) {
		b.do("psap reliable after=20s clear=5s")
		b.dial(ims.URNECallManual)
		b.ladder(">INVITE <100 <180 >PRACK <200")
		b.wait(19 * time.Second)
		b.ladder("<200 >ACK")
		b.wait(4 * time.Second)
		b.ladder(cleared)
	}},
	"fork": {run: func(b *testbed) {
		b.do("psap fork")
		b.dial(ims.URNECallManual)
		b.ladder(">INVITE <100 <180 <180 <200 >ACK <200 >ACK >BYE <200")
		b.act("clear", cleared)
	}},
	"changes in a call": {run: func(b *testbed) {
		b.connectECall()
		b.act("reinvite hold", "<INVITE >200 <ACK")
		b.act("reinvite no-offer", "<INVITE >200 <ACK")
		b.act("options", "<OPTIONS >200")
		b.act("acknowledge nack", "<INFO >200")
		assert.False(b, latest[ims.MSDAck](b).Received)
		b.act("request action=honk", update)
		assert.Equal(b, "honk: unsupported", b.last(imscore.Refusal).Text)
		assert.Empty(b, b.notes())
	}},
	"session timers": {run: func(b *testbed) {
		b.do("psap answer timer=90s refresher=network")
		b.connectECall()
		b.wait(44 * time.Second)
		b.ladder("<UPDATE >200")
		b.act("session-timer 120s", "<UPDATE >200")
		b.wait(59 * time.Second)
		b.ladder(">UPDATE <200")
		b.do("drop silent")
		b.wait(5 * time.Minute)
		assert.Error(b, latest[ims.Ended](b).Err)
	}},
	"drop": {run: func(b *testbed) {
		b.connectECall()
		b.act("drop", cleared)
		b.connectECall()
		b.act("drop forget", ">OPTIONS <481 >BYE <481")
	}},
	"lost datagrams": {setup{noTCP: true}, func(b *testbed) {
		lost := map[string]bool{}
		b.network.SetFilter(func(p mock.Packet) mock.Fate {
			start, _, _ := strings.Cut(string(p.Payload), "\r\n")
			first := p.Kind == mock.UDP && p.Src.Addr() == b.core.Addrs()[0].Addr() && p.Src.Port() == 5060 && !lost[start]
			lost[start] = lost[start] || first
			return mock.Fate{Drop: first}
		})
		b.do("psap ring reliable")
		b.dial(ims.URNECallManual)
		b.wait(time.Minute)
		assert.True(b, latest[ims.Answered](b).MSDAcknowledged)
		b.do("clear")
		b.wait(time.Minute)
		assert.True(b, latest[ims.Ended](b).Remote)
		assert.Len(b, b.seen(imscore.MSD), 1)
	}},
}

func inBubble(t *testing.T, s setup, run func(*testbed)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) { run(newTestbed(t, s)) })
}

func TestFlows(t *testing.T) {
	for name, f := range flows {
		t.Run(name, func(t *testing.T) {
			inBubble(t, f.setup, func(b *testbed) {
				f.run(b)
				b.wait(b.profile.Patience)
				assert.Empty(b, b.findings(judge.Failed))
				assert.NotEmpty(b, b.findings(judge.Passed))
			})
		})
	}
}

func TestAcknowledgements(t *testing.T) {
	for behaviour, acknowledged := range map[string]bool{
		"ack": true, "no-ack": false, "nack": false, "wrong-ref": false,
		"reject 486 ack": true, "reject 600 ack": true, "reject 603": false, "reject 486 nack": false,
	} {
		inBubble(t, setup{}, func(b *testbed) {
			b.do("psap " + behaviour)
			b.dial(ims.URNECallManual)
			b.wait(time.Second)
			if strings.HasPrefix(behaviour, "reject") {
				assert.Equal(b, acknowledged, latest[ims.Failed](b).MSDAcknowledged, behaviour)
				assert.Equal(b, b.last(imscore.Ended).Status, latest[ims.Failed](b).Status)
			} else {
				assert.Equal(b, acknowledged, latest[ims.Answered](b).MSDAcknowledged, behaviour)
			}
		})
	}
}

func TestRedirections(t *testing.T) {
	for words, expected := range map[string]ims.AlternativeService{
		"contact=urn:service:sos.fire xml=emergency": {Trusted: true, Type: "emergency", URN: "urn:service:sos.fire"},
		"contact=sip:elsewhere.invalid untrusted":    {Type: "emergency", Action: "emergency-registration"},
		"xml=restoration":                            {Trusted: true, Type: "restoration", Action: "initial-registration"},
		"xml=anonymous":                              {Trusted: true, Type: "emergency", Action: "anonymous-emergencycall"},
		"xml=broken":                                 {Trusted: true},
		"xml=none":                                   {Trusted: true},
	} {
		inBubble(t, setup{}, func(b *testbed) {
			b.registerNormally()
			b.do("callee redirect " + words)
			b.dial(number)
			b.ladder(">INVITE <380 >ACK")
			assert.Equal(b, &expected, latest[ims.Failed](b).Alternative, words)
		})
	}
}

func TestEVSIsNotMetAndFailsNothing(t *testing.T) {
	inBubble(t, setup{profile: func(p *judge.Profile) { p.EVS = true }}, func(b *testbed) {
		b.registerForEmergency()
		b.connectECall()
		assert.Empty(b, b.findings(judge.Failed))
		require.Len(b, b.findings(judge.NotMet), 1)
		assert.Contains(b, b.findings(judge.NotMet)[0], "sdp.evs not met")
	})
}

func TestOtherKeysAreRefusedWithTheReason(t *testing.T) {
	inBubble(t, setup{}, func(b *testbed) {
		b.sim = softSIM{milenage.NewSIM(milenage.Keys{}, 0)}
		b.register(ims.Emergency)
		b.ladder(">REGISTER <401 >REGISTER <403")
		assert.Contains(b, b.last(imscore.Note).Text, "other keys")
	})
}

func TestUnansweredCallBackIsCancelled(t *testing.T) {
	inBubble(t, setup{}, func(b *testbed) {
		assert.ErrorContains(b, b.try("call-back"), "no device")
		assert.ErrorIs(b, b.try("request"), imscore.ErrNoCall)
		b.registerNormally()
		b.act("call-back", "<INVITE >100")
		b.wait(59 * time.Second)
		b.ladder("<CANCEL >200 >487 <ACK")
		b.act("call-back unmarked", "<INVITE >100")
		assert.False(b, latest[ims.Incoming](b).PSAPCallback)
		b.agent.Reject(latest[ims.Incoming](b).Call)
		b.ladder(">486 <ACK")
		assert.Equal(b, 486, b.last(imscore.Ended).Status)
		assert.Empty(b, b.findings(judge.Failed))
	})
}

func TestAMessageThatNeverComesIsAFinding(t *testing.T) {
	inBubble(t, setup{noTCP: true}, func(b *testbed) {
		b.network.SetFilter(func(p mock.Packet) mock.Fate { return mock.Fate{Drop: strings.HasPrefix(string(p.Payload), "ACK")} })
		b.dial(ims.URNECallManual)
		b.wait(128 * time.Second)
		b.ladder(">INVITE <200" + strings.Repeat(" <+200", 10) + " " + cleared)
		require.Len(b, b.findings(judge.Failed), 1)
		assert.Contains(b, b.findings(judge.Failed)[0], "ack.sent")
	})
}
