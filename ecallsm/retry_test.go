package ecallsm

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestAManualECallKeepsTryingForAnHourWithGrowingGaps(t *testing.T) {
	u := newUnit(t, Config{}, both).send(Trigger{Manual})
	_, times := u.failAttempts(1000)
	const s = time.Second
	require.Equal(t, []time.Duration{0, 0, 5 * s, 15 * s, 35 * s, 75 * s, 135 * s, 195 * s}, times[:8])
	require.Greater(t, times[len(times)-1], 59*time.Minute)
	require.Equal(t, time.Hour, u.now)
	u.did("msd_failed:gave_up ended:gave_up").in(Standby)
}

func TestAnAutomaticECallThatHasReachedNobodyKeepsTryingSlowly(t *testing.T) {
	u := newUnit(t, Config{}, both).send(Trigger{Automatic})
	_, times := u.failAttempts(1000)
	require.Equal(t, 5*time.Minute, times[len(times)-1]-times[len(times)-2])
	require.Equal(t, DefaultConfig().Retention, u.now)
	u.did("msd_failed:gave_up ended:gave_up EraseIncident")

	u = newUnit(t, Config{}, nothing).send(Trigger{Automatic})
	u.failAttempts(100)
	u.in(Waiting).send(gsm).did("attempt DialCS").restart(9*time.Hour, true).did("resumed attempt DialCS")

	u = newUnit(t, Config{GiveUp: true}, both).send(Trigger{Automatic})
	u.failAttempts(1000)
	require.Equal(t, time.Hour, u.now)
}

func TestADialledEmergencyCallKeepsTryingForTwoMinutes(t *testing.T) {
	u := newUnit(t, Config{}, both).send(Dial{Emergency: true})
	u.failAttempts(1000)
	require.Equal(t, 2*time.Minute, u.now)
	u.did("ended:gave_up EraseIncident").in(Idle)
}

func TestTheLastAttemptRunsItsCourse(t *testing.T) {
	invited(t, Config{RetryPeriod: time.Second}, gsm).wait(20 * time.Second).did("").reply(answer).in(Pushing)
}

func TestReturningCoverageEndsTheWait(t *testing.T) {
	u := newUnit(t, Config{}, nothing).send(Trigger{Automatic})
	u.failAttempts(6)
	u.in(Waiting).send(both).did("attempt OpenBearer") // a first attempt by the table

	u = newUnit(t, Config{}, nothing).send(Trigger{Automatic})
	u.failAttempts(2)
	u.after(5 * time.Second).send(lte).did("Abandon attempt_failed:no_service attempt OpenBearer") // that dial had no chance

	invited(t, Config{}, gsm).send(both).did("").reply(fail).did("attempt_failed:failed attempt OpenBearer")
}

func TestWhichEndingsAreRedialled(t *testing.T) {
	type events = []func(ID) Event
	for _, c := range []struct {
		name   string
		before events
		wait   time.Duration
		ending func(ID) Event
		redial bool
	}{
		{"dropped while pushing", nil, 0, fail, true},
		{"cleared while pushing", nil, 0, clearNormally, true},
		{"cleared while sending", events{askInband}, 0, clearNormally, true},
		{"dropped after the LL-ACK", events{askInband, linkAck}, 0, fail, true},
		{"dropped after T5", nil, 5 * time.Second, fail, true},
		{"cleared after the LL-ACK", events{askInband, linkAck}, 0, clearNormally, false},
		{"cleared after T5", nil, 5 * time.Second, clearNormally, false},
		{"cleared after T7", events{askInband}, 20 * time.Second, clearNormally, false},
		{"cleared after an INFO", events{askBySIP}, 0, clearNormally, false},
		{"dropped after the AL-ACK", events{askInband, linkAck, appAck}, 0, fail, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			u := inCall(t, both, Automatic).reply(c.before...).wait(c.wait).reply(c.ending)
			if c.redial {
				u.in(OpeningBearer).setUp().asked(BuildMSD{Automatic, 1})
			} else {
				u.in(Standby)
			}
		})
	}
}

func TestRedialsEndTwoMinutesAfterTheDrop(t *testing.T) {
	u := inCall(t, both, Automatic).wait(10 * time.Minute).reply(fail)
	domains, _ := u.failAttempts(1000)
	require.Equal(t, slices.Repeat([]Domain{IMS, CS}, 7), domains)
	require.Equal(t, 12*time.Minute, u.now)
	u.did("msd_failed:gave_up ended:gave_up").in(Standby)
}

func TestRepeatedDropsAreSpacedAndChangeDomain(t *testing.T) {
	inCall(t, both, Automatic).reply(fail).setUp().reply(answer, fail).in(Waiting).
		after(5 * time.Second).did("attempt DialCS")
}
