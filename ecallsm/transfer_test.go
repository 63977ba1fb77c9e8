package ecallsm

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestAnInBandTransferAndALaterPull(t *testing.T) {
	u := inCall(t, gsm, Automatic).did("connected BuildMSD Mute StartPush").
		reply(askInband).did("msd_requested BuildMSD SendMSD").asked(BuildMSD{Automatic, 1}).
		reply(askInband).did("").
		reply(linkAck).in(Confirming)
	require.False(t, u.Status().MSDDelivered)
	u.reply(appAck).did("msd_acknowledged StopInband Unmute").reply(appAck).did("")
	require.True(t, u.Status().MSDDelivered)
	u.reply(askInband).did("Mute msd_requested BuildMSD SendMSD").asked(BuildMSD{Automatic, 2})
}

func TestInBandTimersBringSpeechBackAndKeepTheCall(t *testing.T) {
	inCall(t, gsm, Automatic).
		after(2*time.Second).did("StopInband").
		after(3*time.Second).did("msd_failed:t5_expired StopInband Unmute").in(Talking).
		reply(askInband).
		after(20*time.Second).did("msd_failed:t7_expired StopInband Unmute").in(Talking).
		reply(askInband, linkAck).
		after(5 * time.Second).did("msd_failed:t6_expired StopInband Unmute").in(Talking).
		reply(appAck).did("msd_acknowledged") // late, but true
}

func TestClearDownEndsTheCall(t *testing.T) {
	for value := range uint8(16) {
		u := inCall(t, gsm, Automatic).reply(askInband).send(AppAck{ID: cs(1), Value: value})
		if value&0b10 != 0 {
			u.did("msd_acknowledged StopInband Unmute Release ended:clear_down").in(Standby)
		} else {
			u.in(Talking)
		}
	}
}

func TestT2EndsTheCallWithNoRedial(t *testing.T) {
	inCall(t, gsm, Automatic).wait(time.Minute).after(59 * time.Minute).did("Release ended:t2_expired").in(Standby)
}

func TestEachINFOGetsTheNextIdentifier(t *testing.T) {
	u := invited(t, Config{}, lte).reply(answerWithAck)
	for id := 2; id <= 255; id++ {
		u.reply(askBySIP).did("msd_requested BuildMSD SendMSD").asked(BuildMSD{Automatic, uint8(id)}, SendMSD{ims(1), ViaSIP})
	}
	u.reply(askBySIP).asked(BuildMSD{Automatic, 1})
	u.reply(clearNormally).send(Trigger{Manual}).setUp().asked(BuildMSD{Manual, 1})
}

func TestOtherCallsGetNoMSD(t *testing.T) {
	inStandby(t, lte).send(Dial{}).reply(answer, askBySIP).did("RefuseMSD").reply(clearDown).did("")
	inCall(t, lte, Reconfiguration).did("connected").reply(askInband).did("RefuseMSD")
	inCall(t, lte, Automatic).send(askBySIP(ims(7))).did("RefuseMSD")
}

func TestEveryTimerIsASetting(t *testing.T) {
	const s = time.Second
	cfg := Config{
		T1: 1 * s, JoinWait: 2 * s, EmergReg: 3 * s, EmergRequest: 4 * s, Setup: 6 * s, Alerting: 7 * s,
		RetryGap: 8 * s, MaxRetryGap: 9 * s, T3: 11 * s, T5: 12 * s, T7: 13 * s, T6: 14 * s, T2: 100 * s,
		BearerHold: 16 * s, T9: 17 * s, T10: 18 * s,
	}
	camped := eCallOnly(offering("cs-limited ps-limited EMS ECL"))
	newUnit(t, cfg, camped).send(Trigger{Manual}).
		after(cfg.T1).in(Joining).
		after(cfg.JoinWait).reply(bearerUp).
		after(cfg.EmergReg).in(Calling).
		after(cfg.EmergRequest).asked(Abandon{ims(1)}).
		after(cfg.Setup).in(Waiting).
		after(cfg.RetryGap).setUp().reply(ring).
		after(cfg.Alerting).in(Waiting).
		after(cfg.MaxRetryGap).reply(answer).
		after(cfg.T3).did("StopInband").
		after(cfg.T5-cfg.T3).in(Talking).reply(askInband).
		after(cfg.T7).in(Talking).reply(askInband, linkAck).
		after(cfg.T6).in(Talking).
		after(cfg.T2 - cfg.T5 - cfg.T7 - cfg.T6).in(Standby).
		after(cfg.BearerHold).did("CloseBearer").
		after(cfg.T9 - cfg.BearerHold).in(Idle).
		after(cfg.T10 - cfg.T9).did("LeaveNetwork EraseIncident")
}

func TestSettingsAtTheirExtremes(t *testing.T) {
	require.Equal(t, DefaultConfig(), Config{T1: -1, T2: -1, MaxRedirects: -1, JoinWait: 10 * time.Second}.withDefaults())
	require.Equal(t, MaxRetention, Config{Retention: 24 * time.Hour}.withDefaults().Retention)
	invited(t, Config{T2: math.MaxInt64}, lte).wait(time.Second).reply(answerWithAck).wait(2 * time.Hour).in(Talking)
}

func TestAnAckByINFODeliversTheMSD(t *testing.T) {
	inCall(t, lte, Automatic).reply(ackByINFO).did("msd_acknowledged StopInband Unmute").reply(fail).in(Standby)
	inCall(t, noECL, Automatic).reply(ackByINFO).did("") // it can be of no MSD of ours
	inCall(t, lte, Manual).send(Trigger{Automatic}).reply(ackByINFO).did("")
}

func TestThePushOnCSRunsFromTheSound(t *testing.T) {
	late := func(d time.Duration) *unit {
		return invited(t, Config{}, gsm).reply(answerInSilence).wait(d).reply(soundFlows)
	}
	late(4 * time.Second).did("BuildMSD StartPush").after(2 * time.Second).did("StopInband").in(Pushing)
	late(20 * time.Second).did("BuildMSD Mute StartPush")
}
