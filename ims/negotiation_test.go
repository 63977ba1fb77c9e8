package ims_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/ims"
)

func TestSDPOfThe200CountsUnlessAnUpdateHasOvertakenIt(t *testing.T) {
	for name, tc := range map[string]struct{ update, final, want string }{
		"older":                        {"o=- 7 10 update", "o=- 7 9 reworded", "o=- 7 10 update"},
		"between two updates":          {"o=- 7 11 update", "o=- 7 10 final", "o=- 7 11 update"},
		"older, of a replaced session": {"o=- 8 1 update", "o=- 7 9 reworded", "o=- 8 1 update"},
		"newer":                        {"o=- 7 10 update", "o=- 7 11 final", "o=- 7 11 final"},
		"of another session":           {"o=- 7 10 update", "o=- 9 1 final", "o=- 9 1 final"},
		"same version, and no update":  {"", "o=- 7 9 moved", "o=- 7 9 moved"},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, func(t *testing.T, b *testbed) {
				invite := b.place()
				invite.reply(183, sdp("o=- 7 9 first", "Require: 100rel", "RSeq: 1")...)
				b.expect("PRACK").reply(200)
				next[ims.Progress](b)
				if tc.update != "" {
					invite.ask("UPDATE", sdp(tc.update)...)
					b.expect("200")
				}
				invite.reply(200, sdp(tc.final)...)
				assert.Equal(t, tc.want, next[ims.Answered](b).Media.(*fakeMedia).state().remote)
			})
		})
	}
}

func TestQoSLinesWithoutTheOptionTagAreIgnored(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		b.send(b.request("INVITE", "back", "<sip:psap>;tag=1", "<sip:ivs>", sdp("a=curr:qos local none", "Supported: 100rel")...), unit)
		b.expect("100")
		b.agent.Answer(next[ims.Incoming](b).Call)
		b.expect("180")
		assert.NotContains(t, string(b.expect("200").body), "qos")
	})
}

type renegotiator struct {
	fakeMedia
	needOffer chan func()
}

func (m *renegotiator) OnOfferNeeded(f func()) { m.needOffer <- f }

func TestOfferThatTheMediaNeedsWaitsForTheAnswer(t *testing.T) {
	media := &renegotiator{needOffer: make(chan func(), 1)}
	runWith(t, func(c *ims.Config) {
		c.NewMedia = func(hal.Sockets, netip.Addr) (ims.Media, error) { return media, nil }
	}, func(_ *testing.T, b *testbed) {
		invite, needOffer := b.place(), <-media.needOffer
		needOffer()
		b.expectNothing(time.Second)
		b.answer(invite)
		b.expect("INVITE sip:psap").reply(488)
		b.expect("ACK")
		b.expectNoEvent()

		needOffer()
		b.expect("INVITE sip:psap").reply(200, sdp(psapSDP)...)
		next[ims.MediaChanged](b)
	})
}
