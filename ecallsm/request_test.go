package ecallsm

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestCancel(t *testing.T) {
	manual := func() *unit { return newUnit(t, Config{}, both).send(Trigger{Manual}).setUp() }
	manual().reply(ring).send(Cancel{}).did("Abandon ended:cancelled EraseIncident").in(Idle)
	manual().reply(fail, fail).in(Waiting).send(HangUp{}).did("ended:cancelled EraseIncident")
	manual().reply(answer).send(Cancel{}).refused(ErrTooLate).send(HangUp{}).refused(ErrPSAPEnds)
	manual().reply(answer, fail).send(Cancel{}).refused(ErrTooLate)
	manual().reply(busyWithAck).send(Cancel{}).refused(ErrTooLate)
	invited(t, Config{}, both).send(Cancel{}).refused(ErrAutomatic).send(HangUp{}).refused(ErrAutomatic)
	newUnit(t, Config{}, both).send(Cancel{}).refused(ErrNoCall)
}

func TestT1DelaysOnlyAManualECall(t *testing.T) {
	unit := func() *unit { return newUnit(t, Config{T1: 3 * time.Second}, gsm) }
	unit().send(Trigger{Manual}).in(Countdown).after(3 * time.Second).did("attempt DialCS")
	unit().send(Trigger{Manual}).send(Cancel{}).wait(time.Hour).did("")
	unit().send(Trigger{Manual}).send(Trigger{Automatic}).did("BeginIncident triggered attempt DialCS")
	unit().send(Trigger{Automatic}).in(Calling)
}

func TestACrashDuringAManualECall(t *testing.T) {
	crash := Trigger{Automatic}
	manual := func(t *testing.T) *unit { return newUnit(t, Config{}, lte).send(Trigger{Manual}) }
	talking := func(t *testing.T) *unit {
		return manual(t).setUp().reply(answerWithAck).send(crash).did("BeginIncident triggered BuildMSD Mute StartPush").wait(5 * time.Second)
	}

	t.Run("before the INVITE changes the INVITE", func(t *testing.T) {
		u := manual(t).send(crash).did("BeginIncident triggered").send(Cancel{}).refused(ErrAutomatic).
			setUp().asked(BuildMSD{Automatic, 1}, Invite{ID: ims(1), Kind: Automatic, URN: automaticURN, WithMSD: true}).
			after(15 * time.Second).send(answerWithAck(ims(1)))
		require.True(t, u.Status().MSDDelivered)
	})
	t.Run("between attempts ends the wait", func(t *testing.T) {
		manual(t).reply(bearerRefused, fail, bearerRefused).in(Waiting).send(crash).did("BeginIncident triggered attempt OpenBearer")
	})
	t.Run("is in the next MSD that the PSAP asks for", func(t *testing.T) {
		talking(t).reply(askBySIP).asked(BuildMSD{Automatic, 2}).reply(clearNormally).did("ended:cleared")
	})
	t.Run("gets its own call, tried until retention, if the PSAP never asks", func(t *testing.T) {
		u := talking(t).reply(clearNormally).did("dropped:cleared attempt OpenBearer").setUp().asked(BuildMSD{Automatic, 1})
		u.failAttempts(1000)
		require.Equal(t, DefaultConfig().Retention, u.now)
	})
	t.Run("is not delivered by a late ack of the manual MSD", func(t *testing.T) {
		for _, ack := range []func(ID) Event{answerWithAck, busyWithAck} {
			u := manual(t).setUp().send(crash).after(15 * time.Second).send(ack(ims(1)))
			require.False(t, u.Status().MSDDelivered)
		}
	})
	t.Run("outlasts a clear-down of the manual MSD", func(t *testing.T) {
		inCall(t, gsm, Manual).reply(askInband).send(crash).reply(clearDown).
			asked(Release{cs(1)}, DialCS{ID: cs(2), Kind: Automatic, Emergency: true, Category: AutomaticECall})
	})
}

func TestASecondCrashReachesThePSAP(t *testing.T) {
	again := func() *unit { return invited(t, Config{}, lte).reply(answerWithAck).send(Trigger{Automatic}) }
	require.False(t, again().in(Pushing).Status().MSDDelivered)
	again().reply(askInband, appAck, clearNormally).did("ended:cleared")
	again().reply(askBySIP).did("StopInband Unmute msd_requested BuildMSD SendMSD").reply(clearNormally).did("ended:cleared")
	again().wait(30 * time.Minute).in(Talking).reply(clearNormally).did("dropped:cleared attempt OpenBearer")
	invited(t, Config{}, lte).send(Trigger{Automatic}).reply(answerWithAck).in(Pushing)
}

func TestAnSOSBetweenAttemptsMakesTheNextAtOnce(t *testing.T) {
	invited(t, Config{}, gsm).wait(2 * time.Hour).in(Waiting).send(Trigger{Manual}).did("attempt DialCS").
		reply(fail).did("attempt_failed:failed attempt DialCS")
}

func TestAnECallPreemptsOtherCalls(t *testing.T) {
	const starts = " ended:preempted BeginIncident triggered attempt OpenBearer"
	for _, other := range []Event{Dial{}, Trigger{Reconfiguration}} {
		newUnit(t, Config{}, both).send(other).send(Trigger{Manual}).did("Abandon" + starts)
		newUnit(t, Config{}, both).send(other).reply(answer).send(Trigger{Automatic}).did("Release" + starts)
	}
	newUnit(t, Config{}, both).send(Dial{Emergency: true}).send(Trigger{Automatic}).did("Abandon" + starts)
	inCall(t, both, Test).send(Trigger{Automatic}).asked(Release{ims(1)}, Mute{On: false}).in(OpeningBearer)
}

func TestAnECallBorrowsACallToAPSAP(t *testing.T) {
	borrowed := func() *unit {
		return newUnit(t, Config{}, gsm).send(Dial{Emergency: true}).reply(answer).send(Trigger{Automatic}).
			did("ended:preempted BeginIncident triggered connected BuildMSD Mute StartPush")
	}
	borrowed().reply(askInband, appAck, clearNormally).did("ended:cleared")
	borrowed().wait(time.Minute).reply(clearNormally).did("dropped:cleared attempt DialCS")
}

func TestAnEmergencyNumberPreemptsAllButAnEmergencyCall(t *testing.T) {
	newUnit(t, Config{}, gsm).send(Dial{}).reply(answer).
		send(Dial{Emergency: true}).did("Release ended:preempted dialled attempt DialCS").
		send(Dial{Emergency: true}).refused(ErrBusy).
		reply(answer).send(HangUp{}).did("Release ended:hung_up EraseIncident").in(Idle)
}

func TestRequestsThatAreRefused(t *testing.T) {
	for _, e := range []Event{Trigger{Manual}, Trigger{Test}, Dial{}, Dial{Emergency: true}} {
		invited(t, Config{}, both).send(e).refused(ErrBusy)
	}
	newUnit(t, Config{}, both).send(Trigger{Ordinary}).refused(ErrKind)
	newUnit(t, Config{}, noSIM).send(Trigger{Test}).refused(ErrNoService).send(Dial{}).refused(ErrNoService)
	inStandby(t, both).send(Trigger{Test}).refused(ErrStandby)
	require.EqualError(t, ErrNoCall, "there is no call")
}

func TestATestCallTriesEachDomainOnceAsAnOrdinaryCall(t *testing.T) {
	newUnit(t, Config{}, both).send(Trigger{Test}).asked(BuildMSD{Test, 1}, Invite{ID: ims(1), Kind: Test, WithMSD: true}).
		reply(fail).asked(DialCS{ID: cs(2), Kind: Test}).
		reply(fail).did("attempt_failed:failed ended:failed EraseIncident").in(Idle)
}

func TestAnOrdinaryCallHasOneAttemptAndNoT2(t *testing.T) {
	newUnit(t, Config{}, both).send(Dial{}).asked(Invite{ID: ims(1), Kind: Ordinary}).
		reply(fail).did("attempt_failed:failed ended:failed").
		send(gsm).send(Dial{}).asked(DialCS{ID: cs(2), Kind: Ordinary}).
		reply(answer).wait(24 * time.Hour).in(Talking)
}
