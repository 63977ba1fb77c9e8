package ecallsm

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestTheRecordIsSavedAtTheTriggerBehindTheCall(t *testing.T) {
	require.Equal(t, "BeginIncident triggered attempt DialCS SaveRecord", brief(New(Config{}).Step(0, Trigger{Automatic})))
}

func TestAnUnacknowledgedECallIsRedialledAfterAPowerCut(t *testing.T) {
	for _, clock := range []bool{true, false} {
		invited(t, Config{}, gsm).restart(30*time.Second, clock).did("resumed attempt DialCS")
		inCall(t, lte, Manual).reply(askBySIP).wait(59*time.Minute).restart(30*time.Second, clock).
			setUp().asked(BuildMSD{Manual, 2})
		inCall(t, lte, Manual).reply(askInband, appAck).send(Trigger{Automatic}).restart(30*time.Second, clock).
			setUp().asked(BuildMSD{Automatic, 1})
	}
}

func TestAnAcknowledgedECallResumesWhatIsLeftOfT9(t *testing.T) {
	resumed := func(clock bool) *unit {
		return inStandby(t, both).wait(20*time.Minute).restart(10*time.Minute, clock).did("resumed")
	}
	resumed(true).after(30 * time.Minute).did("standby_over EraseIncident")
	resumed(false).after(39 * time.Minute).did("standby_over EraseIncident")
	resumed(true).send(Incoming{Domain: IMS}).reply(answer, askBySIP).asked(BuildMSD{Automatic, 2})
}

func TestAnOldIncidentIsNotRevived(t *testing.T) {
	invited(t, Config{GiveUp: true}, gsm).restart(2*time.Hour, true).did("resumed msd_failed:gave_up ended:gave_up EraseIncident")
	invited(t, Config{}, gsm).restart(13*time.Hour, true).did("EraseIncident")
	inCall(t, gsm, Test).restart(time.Second, true).did("resumed").in(Standby)
	newUnit(t, Config{}, gsm).send(Resume{Record: Record{Kind: "junk", RetentionLeft: time.Hour}}).did("EraseIncident")
}

func TestAClockThatJumpsBackCountsAsNoClock(t *testing.T) {
	inStandby(t, both).restart(-24*time.Hour, true).after(59 * time.Minute).in(Idle)
}

func TestRestartsWithNoClockStillEndTheIncident(t *testing.T) {
	u, restarts := invited(t, Config{}, gsm), 0
	for ; u.stored != (Record{}) && restarts < 10000; restarts++ {
		u = u.restart(0, false)
	}
	require.Equal(t, 13*60-1, restarts)
}

func TestTheDateIsLearntAfterARestart(t *testing.T) {
	redialling := func(t *testing.T) *unit { return invited(t, Config{GiveUp: true}, gsm).restart(0, false) }
	t.Run("it shortens T9, once", func(t *testing.T) {
		u := inStandby(t, both).restart(0, false).send(Aged{20 * time.Minute}).send(Aged{time.Minute})
		require.Equal(t, 39*time.Minute, u.stored.T9Left)
		u.after(39 * time.Minute).did("standby_over EraseIncident")
	})
	t.Run("it corrects a clock that was behind", func(t *testing.T) {
		inStandby(t, both).restart(10*time.Minute, true).send(Aged{20 * time.Minute}).after(30 * time.Minute).in(Idle)
	})
	t.Run("it shortens the time for trying", func(t *testing.T) {
		u := redialling(t).send(Aged{50 * time.Minute}).did("")
		u.failAttempts(1000)
		require.Equal(t, 9*time.Minute, u.now)
	})
	t.Run("it withdraws an attempt, and T9 does not start afresh", func(t *testing.T) {
		redialling(t).send(Aged{2 * time.Hour}).did("msd_failed:gave_up Abandon ended:gave_up standby_over EraseIncident")
	})
	t.Run("a connected call stays", func(t *testing.T) {
		redialling(t).reply(answer).send(Aged{2 * time.Hour}).did("")
		redialling(t).reply(answer).send(Aged{13 * time.Hour}).asked(EraseIncident{}).in(Talking)
	})
	t.Run("a T9 that began after the restart is whole", func(t *testing.T) {
		redialling(t).reply(answer, askInband, clearDown).send(Aged{2 * time.Hour}).after(time.Hour).in(Idle)
	})
	t.Run("it ends an incident that a cancel has brought back", func(t *testing.T) {
		inStandby(t, both).restart(0, false).send(Trigger{Manual}).send(Cancel{}).in(Standby).send(Aged{24 * time.Hour}).in(Idle)
	})
	t.Run("it does nothing after a trigger, or with no restart", func(t *testing.T) {
		redialling(t).send(Trigger{Manual}).refused(ErrBusy).send(Aged{13 * time.Hour}).did("")
		inStandby(t, both).send(Aged{13 * time.Hour}).did("")
	})
}

func TestANewTriggerOutranksTheRecord(t *testing.T) {
	old := invited(t, Config{}, gsm).stored
	newUnit(t, Config{}, gsm).send(Trigger{Manual}).send(Resume{Record: old}).did("")
}

func TestT10OutlivesAPowerCut(t *testing.T) {
	inStandby(t, eCallOnly(both)).wait(2*time.Hour).restart(time.Hour, true).did("resumed JoinNetwork").
		after(9 * time.Hour).did("LeaveNetwork EraseIncident")
}

func TestRetentionErasesWhateverIsGoingOn(t *testing.T) {
	const day = 24 * time.Hour
	cfg := Config{T2: day, T9: day, RetryPeriod: day}
	retention := DefaultConfig().Retention
	invited(t, cfg, gsm).wait(retention - instant).wait(instant).asked(EraseIncident{}).in(Idle)
	invited(t, cfg, lte).reply(answerWithAck, clearNormally).wait(time.Hour).
		after(retention - time.Hour).did("EraseIncident").in(Idle)
	invited(t, cfg, lte).reply(answerWithAck).after(retention).did("EraseIncident").in(Talking).
		reply(askBySIP).did("RefuseMSD")
}

func TestNoAttemptBeginsAfterASleepPastTheRetention(t *testing.T) {
	u := invited(t, Config{}, gsm)
	u.now += 14 * time.Hour
	u.send(Tick{}).did("msd_failed:gave_up Abandon ended:gave_up EraseIncident")
}
