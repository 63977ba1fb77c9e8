package ecallsm

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestCallBacksAreAnsweredDuringT9AndNotAfter(t *testing.T) {
	for _, d := range []Domain{IMS, CS} {
		newUnit(t, Config{}, both).send(Incoming{Domain: d}).did("Reject")
		inStandby(t, both).wait(56 * time.Minute).send(Incoming{Domain: d}).did("Answer").
			reply(answer).did("connected"). // pull mode: speech at once
			send(Incoming{Domain: d}).did("Reject").
			reply(askInband).asked(BuildMSD{Automatic, 2}).
			send(HangUp{}).refused(ErrPSAPEnds).
			reply(fail).in(Standby). // no redial, and T9 does not start again
			wait(4*time.Minute - instant).in(Standby).
			wait(instant).did("standby_over EraseIncident").
			send(Incoming{Domain: d}).did("Reject")
	}
}

func TestACallBackOutlastsT9UntilT2(t *testing.T) {
	inStandby(t, both).wait(59 * time.Minute).send(Incoming{Domain: IMS}).reply(answer).
		wait(30 * time.Minute).reply(askBySIP).did("msd_requested BuildMSD SendMSD").
		after(30 * time.Minute).did("Release ended:t2_expired EraseIncident")
}

func TestACallBackThatDoesNotConnectIsGivenUp(t *testing.T) {
	inStandby(t, both).send(Incoming{Domain: CS}).after(30 * time.Second).
		did("Abandon attempt_failed:no_response ended:no_response").in(Standby)
}

func TestACallBackDisplacesAnOrdinaryCall(t *testing.T) {
	inStandby(t, both).send(Dial{}).reply(answer).send(Incoming{Domain: CS}).did("Release ended:preempted Answer")
}

func TestACrashDuringACallBack(t *testing.T) {
	calledBack := func() *unit { return inStandby(t, both).send(Incoming{Domain: IMS}).reply(answer) }
	calledBack().send(Trigger{Automatic}).did("Release ended:preempted BeginIncident triggered attempt OpenBearer")
	calledBack().reply(askBySIP).send(Trigger{Automatic}).in(Pushing) // only a PSAP asks
}

func TestACallBackBetweenRedials(t *testing.T) {
	waiting := func() *unit { return inCall(t, gsm, Automatic).reply(fail, fail, fail).in(Waiting) }
	waiting().send(Incoming{Domain: CS}).reply(answer).in(Pushing).reply(askInband, appAck, clearNormally).in(Standby)
	waiting().send(Incoming{Domain: CS}).reply(answer).wait(10 * time.Second).reply(clearNormally).
		after(5 * time.Second).did("attempt DialCS")
	waiting().after(5 * time.Second).send(Incoming{Domain: CS}).did("Abandon Answer")
	invited(t, Config{}, both).reply(busyWithAck).send(Incoming{Domain: IMS}).did("Abandon Answer")

	u := waiting().send(Incoming{Domain: IMS})
	caller := u.call.id
	u.after(30 * time.Second).send(answer(caller)).did("Release") // not to be taken for a late PSAP
}

func TestACancelledECallLeavesAnEarlierT9Running(t *testing.T) {
	inStandby(t, both).send(Trigger{Manual}).send(Cancel{}).send(Incoming{Domain: CS}).did("Answer")
}

func TestT9FollowsATestCallButNotAReconfigurationCall(t *testing.T) {
	inCall(t, gsm, Test).send(HangUp{}).in(Standby)
	inCall(t, gsm, Reconfiguration).send(HangUp{}).in(Idle)
}

var markedCall = Incoming{Domain: IMS, PSAP: true}

func TestACallBackIsAnsweredAtEveryMomentOfAnECall(t *testing.T) {
	anybody := Incoming{Domain: CS}
	invited(t, Config{}, both).send(anybody).did("Abandon Answer")
	invited(t, Config{}, both).reply(ring).send(anybody).did("Abandon Answer")
	invited(t, Config{}, both).reply(fail, fail).in(Waiting).send(anybody).did("Answer")
	invited(t, Config{}, gsm).wait(5 * time.Hour).in(Waiting).send(anybody).did("Answer")

	unplaced := func() *unit { return newUnit(t, Config{}, both).send(Trigger{Automatic}) }
	unplaced().send(anybody).did("Reject") // no PSAP knows of it yet
	unplaced().send(markedCall).did("Abandon Answer")
}

func TestAMarkedCallBackReplacesOnlyACallThatMayHaveDied(t *testing.T) {
	talking := func() *unit { return invited(t, Config{}, both).reply(answerWithAck) }
	talking().send(markedCall).did("Reject")
	talking().reply(soundPaused).send(Incoming{Domain: IMS}).did("Reject")
	talking().reply(soundPaused).send(markedCall).did("Release Answer").reply(answer).in(Talking)
}

func TestAMarkedCallerIsAPSAP(t *testing.T) {
	calledBack := func() *unit { return inStandby(t, both).send(markedCall).reply(answer) }
	calledBack().send(Trigger{Manual}).in(Pushing).wait(30 * time.Minute).in(Talking)
	calledBack().send(Trigger{Automatic}).reply(askBySIP).wait(30 * time.Minute).in(Talking)
	calledBack().reply(lose).did("dropped:lost attempt OpenBearer")
	invited(t, Config{}, both).send(markedCall).reply(answer).wait(30 * time.Minute).in(Talking)
}

func TestACallerWhoDoesNotTakeTheMSDCannotHoldUpTheECall(t *testing.T) {
	const placed = "Release dropped:preempted attempt OpenBearer"
	inStandby(t, both).send(markedCall).reply(answer).send(Trigger{Automatic}).wait(5 * time.Second).after(10 * time.Second).did(placed)
	invited(t, Config{}, both).send(Incoming{Domain: CS}).reply(answer).wait(5 * time.Second).after(10 * time.Second).did(placed)
}

func TestACallThatOutlivesARestartIsTakenOver(t *testing.T) {
	inCall(t, gsm, Automatic).wait(time.Minute).restart(0, true).
		send(Incoming{Domain: CS, Established: true}).did("Abandon Answer").
		reply(answer).wait(10 * time.Minute).in(Talking).reply(clearNormally).did("ended:cleared")
}

func TestACancelledSOSBringsTheCrashBackThoughACallerCameBetween(t *testing.T) {
	inStandby(t, both).send(Trigger{Manual}).send(Incoming{Domain: CS}).reply(answer, fail).send(Cancel{}).asked(RestoreIncident{}).in(Standby)
}

func TestACancelledSOSBringsTheCrashBack(t *testing.T) {
	u := inStandby(t, both).wait(10 * time.Minute)
	u.send(Trigger{Manual}).send(Cancel{}).did("Abandon ended:cancelled RestoreIncident")
	require.Equal(t, Status{Phase: Standby, Kind: Automatic, MSDDelivered: true}, u.Status())
	require.Equal(t, DefaultConfig().Retention-10*time.Minute, u.stored.RetentionLeft)
	u.send(Incoming{Domain: IMS}).reply(answer, askBySIP).asked(BuildMSD{Automatic, 2})

	inStandby(t, both).send(Trigger{Manual}).restart(0, true).send(Cancel{}).refused(ErrTooLate)
}
