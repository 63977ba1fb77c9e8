package ims_test

import (
	"errors"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/ims"
)

// countedMedia is a fakeMedia whose packets the test makes up.
type countedMedia struct {
	fakeMedia
	rtp, rtcp atomic.Uint64
}

func (m *countedMedia) Heard() uint64    { return m.rtp.Load() }
func (m *countedMedia) Received() uint64 { return m.rtp.Load() + m.rtcp.Load() }
func (m *countedMedia) Held() bool       { return strings.Contains(m.state().remote, "sendonly") }

func arrive(count *atomic.Uint64, gap, during time.Duration) {
	for range during / gap {
		time.Sleep(gap)
		count.Add(1)
	}
}

func runCounted(t *testing.T, test func(*testing.T, *testbed, *countedMedia)) {
	media := new(countedMedia)
	runWith(t, func(c *ims.Config) {
		c.NewMedia = func(hal.Sockets, netip.Addr) (ims.Media, error) { return media, nil }
	}, func(t *testing.T, b *testbed) { test(t, b, media) })
}

func (b *testbed) answer(invite *packet) {
	invite.reply(200, sdp(psapSDP)...)
	b.expect("ACK")
	next[ims.Answered](b)
}

func (b *testbed) expectFlow(state ims.MediaState, after time.Duration) {
	b.t.Helper()
	start := time.Now()
	assert.Equal(b.t, ims.MediaFlow{Call: 1, State: state}, next[ims.MediaFlow](b))
	assert.InDelta(b.t, after.Seconds(), time.Since(start).Seconds(), 0.5)
}

// expectStall takes a pause that begins now, and the OPTIONS that it brings.
func (b *testbed) expectStall() {
	b.t.Helper()
	b.expectFlow(ims.MediaPaused, 1500*time.Millisecond)
	b.expect("OPTIONS").reply(200)
	b.expectFlow(ims.MediaStalled, 8500*time.Millisecond)
}

func TestMediaFlow(t *testing.T) {
	t.Run("none ever comes, though RTCP does", func(t *testing.T) {
		runCounted(t, func(_ *testing.T, b *testbed, media *countedMedia) {
			b.answer(b.place())
			go arrive(&media.rtcp, 3*time.Second, 9*time.Second)
			b.expectStall()
			media.rtp.Add(1)
			b.expectFlow(ims.MediaFlowing, 0)
		})
	})
	t.Run("there is no speech path", func(t *testing.T) {
		run(t, func(_ *testing.T, b *testbed) {
			b.mediaErr = errors.New("no port for RTP")
			b.place().reply(200, sdp(psapSDP)...)
			b.expect("ACK")
			next[ims.Answered](b)
			b.expectStall()
		})
	})
	t.Run("a silent speaker is no stall", func(t *testing.T) {
		runCounted(t, func(t *testing.T, b *testbed, media *countedMedia) {
			b.answer(b.place())
			arrive(&media.rtp, 160*time.Millisecond, time.Minute)
			next[ims.MediaFlow](b)
			b.expectNoEvent()
			arrive(&media.rtcp, 7*time.Second, 70*time.Second)
			assert.Equal(t, ims.MediaPaused, next[ims.MediaFlow](b).State)
			b.expectFlow(ims.MediaStalled, 30*time.Second)
		})
	})
	t.Run("it stops, and the far end has lost the call", func(t *testing.T) {
		runCounted(t, func(t *testing.T, b *testbed, media *countedMedia) {
			b.answer(b.place())
			media.rtp.Add(1)
			b.expectFlow(ims.MediaFlowing, 0)
			b.expectStall()
			b.expect("OPTIONS").reply(481)
			assert.ErrorIs(t, next[ims.Ended](b).Err, ims.ErrRejected)
		})
	})
	t.Run("hold is no stall, and the time starts again after it", func(t *testing.T) {
		runCounted(t, func(_ *testing.T, b *testbed, _ *countedMedia) {
			invite := b.place()
			b.answer(invite)
			change := func(text string) {
				invite.ask("UPDATE", sdp(text)...)
				b.expect("200")
				next[ims.MediaChanged](b)
			}
			change("a=sendonly")
			b.expectFlow(ims.MediaHeld, 0)
			for range 3 {
				b.expect("OPTIONS").reply(200)
			}
			change("a=sendrecv")
			b.expectFlow(ims.MediaPaused, 1500*time.Millisecond)
			b.expectFlow(ims.MediaStalled, 8500*time.Millisecond)
		})
	})
}

func TestDeadSignallingEndsNoCallThatCanBeHeard(t *testing.T) {
	runCounted(t, func(t *testing.T, b *testbed, media *countedMedia) {
		b.place().reply(200, sdp(psapSDP, "Session-Expires: 90;refresher=uac")...)
		next[ims.Answered](b)
		arrive(&media.rtp, time.Second, 10*time.Minute)
		next[ims.MediaFlow](b)
		b.expectNoEvent()
		b.expectFlow(ims.MediaPaused, 1500*time.Millisecond)
		b.expectFlow(ims.MediaStalled, 8500*time.Millisecond)
		assert.Error(t, next[ims.Ended](b).Err)
	})
}

func TestEveryQueuedResponseIsReported(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		invite := b.place()
		for _, status := range []int{180, 182, 182, 183} {
			invite.reply(status)
			assert.Equal(t, ims.Progress{Call: 1, Status: status, Queued: status == 182}, next[ims.Progress](b))
		}
	})
}

func TestEarlyMedia(t *testing.T) {
	for _, lines := range [][]string{nil, {"Require: 100rel", "RSeq: 1"}} {
		runCounted(t, func(t *testing.T, b *testbed, media *countedMedia) {
			invite := b.place()
			assert.Equal(t, "supported", invite.Get("P-Early-Media"))
			invite.reply(183, sdp("v=0 early", lines...)...)
			assert.Equal(t, ims.EarlyMedia{Call: 1, Media: media}, next[ims.EarlyMedia](b))
			assert.False(t, next[ims.Progress](b).Queued)
			assert.Equal(t, "v=0 early", media.state().remote)
			b.drain()

			arrive(&media.rtp, 20*time.Millisecond, 1500*time.Millisecond)
			assert.True(t, next[ims.EarlyMedia](b).Arriving)
			for range 3 { // the last of them in the pause that ends it
				assert.Equal(t, ims.Progress{Call: 1, Status: 183, Queued: true}, next[ims.Progress](b))
			}
			assert.False(t, next[ims.EarlyMedia](b).Arriving)

			invite.reply(180, "P-Early-Media: inactive")
			next[ims.Progress](b)
			arrive(&media.rtp, 20*time.Millisecond, time.Second)
			b.answer(invite)
			assert.Equal(t, psapSDP, media.state().remote)
			b.expectStall()
		})
	}
}

func TestCallBackIsOfferedBesideAnotherCall(t *testing.T) {
	for name, tc := range map[string]struct {
		begin func(*testbed)
		leave func(*ims.Agent, ims.CallID)
	}{
		"being set up": {func(b *testbed) { b.place().reply(100) }, (*ims.Agent).Abandon},
		"connected":    {func(b *testbed) { b.connect() }, (*ims.Agent).Hangup},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, func(t *testing.T, b *testbed) {
				tc.begin(b)
				b.send(b.request("INVITE", "back", "<sip:psap>;tag=1", "<sip:ivs>", sdp(psapSDP, "Priority: psap-callback")...), unit)
				incoming := next[ims.Incoming](b)
				assert.True(t, incoming.PSAPCallback)
				tc.leave(b.agent, 1)
				b.agent.Answer(incoming.Call)
				assert.Equal(t, incoming.Call, next[ims.Answered](b).Call, "though the old call's end is not confirmed")
			})
		})
	}
}
