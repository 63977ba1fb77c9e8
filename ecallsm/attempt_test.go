package ecallsm

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func invited(t *testing.T, cfg Config, c Coverage) *unit {
	return newUnit(t, cfg, c).send(Trigger{Automatic}).setUp()
}

func TestTheFourOutcomesOfAnECallInvite(t *testing.T) {
	invited(t, Config{}, both).reply(answer).did("connected BuildMSD Mute StartPush")
	invited(t, Config{}, both).reply(answerWithAck).did("connected msd_acknowledged").
		asked(Report{Topic: TopicMSDAcknowledged, Kind: Automatic, Domain: IMS, Attempt: 1, Via: ViaSIP})
	invited(t, Config{}, both).reply(busyWithAck).did("msd_acknowledged attempt_failed:busy attempt DialCS")
	invited(t, Config{}, both).reply(fail).did("attempt_failed:failed attempt DialCS")
}

func TestBusyWithAnAckMayWaitForTheCallBack(t *testing.T) {
	invited(t, Config{WaitAfterBusyAck: true}, both).reply(busyWithAck).did("msd_acknowledged ended:busy").in(Standby)
}

func TestWithoutECLTheMSDGoesInBand(t *testing.T) {
	invited(t, Config{}, noECL).did("Invite").asked(Invite{ID: ims(1), Kind: Automatic, URN: automaticURN}).
		reply(answer).in(Pushing)
}

func TestTheInviteIsAnonymousWithoutARegistration(t *testing.T) {
	anonymous := Invite{ID: ims(1), Kind: Automatic, URN: automaticURN, Anonymous: true, WithMSD: true}
	newUnit(t, Config{}, noSIM).send(Trigger{Automatic}).reply(bearerUp).asked(anonymous)
	newUnit(t, Config{}, lte).send(Trigger{Automatic}).reply(bearerUp, unregistered).asked(anonymous)
	newUnit(t, Config{}, lte).send(Trigger{Automatic}).
		wait(4 * time.Second).reply(bearerUp).did("Register").
		after(6 * time.Second).asked(anonymous) // emerg-reg covers both steps
}

func TestEmergRegBoundsTheBearer(t *testing.T) {
	newUnit(t, Config{}, both).send(Trigger{Automatic}).
		after(10 * time.Second).did("Abandon CloseBearer attempt_failed:no_bearer attempt DialCS")
}

func TestASlowBearerIsGivenLongerAfterTwoFailures(t *testing.T) {
	newUnit(t, Config{KnownCSOnly: true}, lte).send(Trigger{Automatic}).
		after(10 * time.Second).after(10 * time.Second).in(Waiting).after(5 * time.Second).
		wait(25 * time.Second).reply(bearerUp).did("Register")
}

func TestEmergRequestLeadsToDomainSelection(t *testing.T) {
	invited(t, Config{}, both).after(15 * time.Second).did("Abandon attempt_failed:no_response attempt DialCS")
	invited(t, Config{KnownCSOnly: true}, lte).
		after(15*time.Second).did("Abandon attempt_failed:no_response attempt BuildMSD Invite").
		asked(BuildMSD{Automatic, 1}, Invite{ID: ims(2), Kind: Automatic, URN: automaticURN, WithMSD: true}).
		after(15 * time.Second).did("Abandon attempt_failed:no_response attempt OpenBearer")
}

func TestRingingAndCSSetUpAreBounded(t *testing.T) {
	invited(t, Config{}, both).reply(ring).did("ringing").
		after(3 * time.Minute).did("Abandon attempt_failed:no_answer attempt DialCS").
		after(30 * time.Second).did("Abandon attempt_failed:no_response")
}

func TestAQueueStartsTheTimeForRingingAgain(t *testing.T) {
	u := invited(t, Config{}, both).reply(queued).did("ringing")
	for range 20 {
		u.wait(170 * time.Second).reply(queued).did("")
	}
	u.wait(170 * time.Second).reply(ring).after(10 * time.Second).did("Abandon attempt_failed:no_answer attempt DialCS")
}

func TestADialWithNoResultYetGetsTheTimeOfRinging(t *testing.T) {
	invited(t, Config{}, gsm).reply(proceeding).did("").after(3 * time.Minute).asked(Abandon{cs(1)})
}

func TestADialOnTheOffChanceCostsIMSNoPause(t *testing.T) {
	invited(t, Config{}, lte).after(15 * time.Second).did("Abandon attempt_failed:no_response attempt DialCS").
		reply(fail).did("attempt_failed:failed attempt OpenBearer")
}

func TestALateAnswer(t *testing.T) {
	late := func(t *testing.T) *unit { return invited(t, Config{}, both).after(15 * time.Second) }
	t.Run("is taken in place of the next attempt", func(t *testing.T) {
		late(t).send(answerWithAck(ims(1))).did("Abandon connected msd_acknowledged").asked(Abandon{cs(2)})
	})
	t.Run("is released if another has connected", func(t *testing.T) {
		late(t).reply(answer).send(answer(ims(1))).did("Release").asked(Release{ims(1)})
	})
	t.Run("is taken after the eCall was given up", func(t *testing.T) {
		invited(t, Config{RetryPeriod: time.Second, GiveUp: true}, both).wait(time.Minute).in(Standby).
			send(answerWithAck(ims(1))).did("connected msd_acknowledged")
	})
	t.Run("is released after a cancel", func(t *testing.T) {
		newUnit(t, Config{}, both).send(Trigger{Manual}).setUp().send(Cancel{}).send(answer(ims(1))).did("Release")
	})
	t.Run("that is busy may still acknowledge", func(t *testing.T) {
		require.True(t, late(t).send(busyWithAck(ims(1))).did("msd_acknowledged").Status().MSDDelivered)
	})
}

func TestTheBearerIsHeldAfterTheCall(t *testing.T) {
	inStandby(t, both).after(5 * time.Minute).did("CloseBearer")
}
