package ecallsm

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// These tests are about the other half of an eCall: that the occupants get to speak.

func talking(t *testing.T, c Coverage) *unit {
	return invited(t, Config{}, c).reply(answerInSilenceWithAck, soundFlows).in(Talking)
}

func TestWhichDropsAreRedialledThoughTheMSDHasArrived(t *testing.T) {
	talking(t, both).reply(fail).in(Standby)
	talking(t, both).reply(lose).in(OpeningBearer)
	talking(t, noSIM).reply(fail).in(OpeningBearer)
	talking(t, both).send(nothing).reply(fail).in(Calling)
	newUnit(t, Config{}, lte).send(Trigger{Automatic}).reply(bearerUp, unregistered, answerWithAck, fail).in(OpeningBearer)
	invited(t, Config{}, Coverage{CS: Limited}).reply(answer, askInband, appAck, fail).in(Calling)
	invited(t, Config{}, both).reply(answerInSilenceWithAck, soundPaused, fail).in(OpeningBearer)
	invited(t, Config{WaitAfterBusyAck: true}, noSIM).reply(busyWithAck).in(Calling)
}

func TestALateAnswerCanCallBackOnlyIfItsInviteWasRegistered(t *testing.T) {
	drop := func(u *unit) *unit { return u.after(15 * time.Second).send(answerWithAck(ims(1))).send(fail(ims(1))) }
	drop(invited(t, Config{}, both)).in(Standby)
	drop(newUnit(t, Config{}, both).send(Trigger{Automatic}).send(BearerResult{ims(1), true}).send(RegistrationResult{ID: ims(1)})).in(OpeningBearer)
}

func TestACallWithNoSoundIsPlacedAgainOnceItProvesAnEmergency(t *testing.T) {
	newUnit(t, Config{}, both).send(Dial{}).reply(answer, soundLost).in(Talking).reply(detect).asked(Release{ims(1)})
}

func TestDialling112DoesNotKeepAnOutdatedIncident(t *testing.T) {
	inStandby(t, both).restart(0, false).send(Dial{Emergency: true}).send(Aged{24 * time.Hour}).asked(EraseIncident{})
}

func TestANormalClearDownIsNeverRedialled(t *testing.T) {
	talking(t, noSIM).reply(clearNormally).in(Standby)
	talking(t, noSIM).reply(clearDown).in(Standby)
	invited(t, Config{}, both).reply(answerInSilenceWithAck, soundPaused, clearNormally).in(Standby)
	talking(t, both).reply(clearNormally).restart(time.Second, true).did("resumed")
}

func TestACallThatAPowerCutEndsIsMadeAgain(t *testing.T) {
	for _, clock := range []bool{true, false} {
		talking(t, both).wait(40*time.Minute).restart(time.Second, clock).did("resumed attempt OpenBearer")
		invited(t, Config{}, lte).reply(busyWithAck).restart(time.Second, clock).did("resumed attempt OpenBearer")
		inStandby(t, both).send(markedCall).reply(answer).restart(time.Second, clock).did("resumed attempt OpenBearer")
	}
}

func TestACallWithNoSoundIsAFailedAttempt(t *testing.T) {
	const movesOn = "attempt_failed:no_media Release dropped:no_media attempt DialCS"
	silent := func(cfg Config) *unit { return invited(t, cfg, both).reply(answerInSilenceWithAck) }
	silent(Config{}).reply(soundLost).did(movesOn)
	silent(Config{}).after(30 * time.Second).did(movesOn)
	silent(Config{}).reply(soundPaused).wait(30 * time.Minute).in(Talking) // on hold
	talking(t, both).reply(soundLost).did("Release dropped:no_media attempt DialCS")
	newUnit(t, Config{}, both).send(Dial{}).reply(answerInSilence, soundLost).did("").in(Talking)

	u := silent(Config{GiveUp: true})
	for u.phase != Standby {
		u.wait(time.Second).setUp()
		if u.phase == Calling {
			u.reply(answerInSilence, soundLost)
		}
		require.Less(t, u.now, 62*time.Minute, "silent calls buy no more time")
	}
}

func TestRingingDoesNotUseUpTheRedials(t *testing.T) {
	inCall(t, gsm, Automatic).reply(fail, ring).after(3 * time.Minute).did("Abandon attempt_failed:no_answer attempt DialCS")
}

func TestADialledEmergencyCallComesBack(t *testing.T) {
	dialled := func() *unit {
		return newUnit(t, Config{}, gsm).send(Dial{Emergency: true, Category: Ambulance}).reply(answer)
	}
	again := DialCS{ID: cs(1), Kind: Emergency, Emergency: true, Category: Ambulance}
	dialled().wait(time.Hour).restart(time.Second, false).asked(again)
	dialled().reply(fail).did("dropped:failed attempt DialCS").send(Incoming{Domain: CS}).did("Abandon Answer").
		reply(answer, askInband).did("RefuseMSD")
	dialled().reply(clearNormally).in(Idle)
}
