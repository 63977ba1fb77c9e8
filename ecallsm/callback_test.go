package ecallsm

import (
	"testing"
	"time"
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
	waiting().send(Incoming{Domain: CS}).reply(answer).wait(time.Minute).reply(clearNormally).
		after(5 * time.Second).did("attempt DialCS")
	waiting().after(5 * time.Second).send(Incoming{Domain: CS}).did("Reject") // an attempt comes first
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
