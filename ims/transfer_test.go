package ims_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/ecall/ecall/ims"
)

// refer has the PSAP transfer a call, and returns the INVITE to the target.
func (b *testbed) refer(first *packet) *packet {
	b.t.Helper()
	first.ask("REFER", "r: <sip:second@psap.example;method=INVITE?Replaces=a%3Bto-tag%3Db&From=evil>", "Referred-By: <sip:first>")
	b.expect("202")
	b.expectNotify("100", "active")
	return b.expect("INVITE sip:second@psap.example ")
}

func (b *testbed) expectNotify(status, state string) {
	b.t.Helper()
	notify := b.expect("NOTIFY")
	assert.Regexp(b.t, `^refer;id=\d+$`, notify.Get("Event"))
	assert.Regexp(b.t, "^"+state, notify.Get("Subscription-State"))
	assert.Regexp(b.t, "^SIP/2.0 "+status+" ", string(notify.body))
	notify.reply(200)
}

func TestTransfer(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		first, oldMedia := b.connect()
		second := b.refer(first)
		assert.Equal(t, "a;to-tag=b", second.Get("Replaces"))
		assert.Equal(t, "<sip:first>", second.Get("Referred-By"))
		assert.Len(t, second.Values("From"), 1)
		assert.Equal(t, string(testMSD), second.parts()[typeMSD].data)
		first.ask("REFER", "Refer-To: <sip:third@psap.example>")
		b.expect("491")
		second.reply(180)
		b.expectNoEvent()

		second.reply(200, control(ack(second.msdID(), true))...)
		b.expect("ACK")
		b.expectNotify("200", "terminated")
		bye := b.expect("BYE")
		assert.Equal(t, first.Get("Call-ID"), bye.Get("Call-ID"))
		bye.reply(200)
		transferred := next[ims.Transferred](b)
		assert.True(t, transferred.MSDAcknowledged)
		assert.NotSame(t, oldMedia, transferred.Media)
		assert.Equal(t, 1, oldMedia.state().closes)
		b.expectNoEvent()

		second.ask("BYE")
		assert.Equal(t, ims.Ended{Call: 1, Remote: true}, next[ims.Ended](b))
	})
}

func TestFailedTransferKeepsTheFirstCall(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		first, media := b.connect()
		b.refer(first).reply(486)
		b.expect("ACK")
		b.expectNotify("486", "terminated")

		second := b.refer(first)
		second.reply(180)
		assert.Equal(t, 3*time.Minute, b.expect("CANCEL").at.Sub(second.at))
		b.expectNotify("408", "terminated")
		b.expectNoEvent()
		assert.Zero(t, media.state().closes)
	})
}

func TestPSAPLeavesBeforeTheTransferHasAnOutcome(t *testing.T) {
	for _, status := range []int{200, 486} {
		run(t, func(t *testing.T, b *testbed) {
			first, _ := b.connect()
			second := b.refer(first)
			first.ask("BYE")
			b.expect("200")
			next[ims.Transferring](b)
			b.expectNoEvent()
			if second.reply(status, sdp(psapSDP)...); status == 200 {
				next[ims.Transferred](b)
			} else {
				assert.ErrorIs(t, next[ims.Ended](b).Err, ims.ErrRejected, "a drop, and no clear-down")
			}
		})
	}
}

func TestEndOfTheCallEndsItsTransfer(t *testing.T) {
	for _, end := range []func(*ims.Agent){func(a *ims.Agent) { a.Hangup(1) }, func(a *ims.Agent) { a.Release(ims.Emergency) }} {
		run(t, func(_ *testing.T, b *testbed) {
			first, _ := b.connect()
			second := b.refer(first)
			end(b.agent)
			next[ims.Ended](b)
			second.reply(200, sdp(psapSDP)...)
			b.expectNoEvent()
		})
	}
}

func TestOnlyAPSAPMayTransfer(t *testing.T) {
	run(t, func(_ *testing.T, b *testbed) {
		b.agent.Place(ims.Call{ID: 2, Target: "+15550100"})
		ordinary := b.expect("INVITE")
		b.answer(ordinary)
		ordinary.ask("REFER", "Refer-To: <tel:+15550199>")
		b.expect("403")

		emergency, _ := b.connect()
		for _, target := range []string{"", "<http://psap.example>", "<sip:a@b;method=BYE>", "<sip:a b>", "<sip:a@b?Replaces=%zz>"} {
			emergency.ask("REFER", "Refer-To: "+target)
			b.expect("400")
		}
		b.expectNothing(time.Minute)
	})
}
