package ecallsm

import (
	"testing"
	"time"
)

func eCallOnly(c Coverage) Coverage {
	c.ECallOnly = true
	return c
}

func TestAnECallOnlyUnitIsOnTheNetworkFromTheTriggerToT10(t *testing.T) {
	newUnit(t, Config{}, eCallOnly(noSIM)).did("LeaveNetwork").
		send(Dial{}).refused(ErrECallOnly).
		send(Trigger{Automatic}).did("BeginIncident triggered JoinNetwork attempt OpenBearer").
		setUp().reply(answerWithAck).wait(10 * time.Minute).reply(clearNormally).
		wait(time.Hour).did("CloseBearer standby_over").
		send(Incoming{Domain: IMS}).did("Reject").
		after(11 * time.Hour).did("LeaveNetwork EraseIncident")
}

func TestAnECallOnlyUnitMayWaitToJoin(t *testing.T) {
	joining := func() *unit {
		return newUnit(t, Config{JoinWait: 4 * time.Second}, eCallOnly(noSIM)).send(Trigger{Manual}).in(Joining)
	}
	joining().after(4 * time.Second).did("attempt OpenBearer")
	joining().send(eCallOnly(offering("CS PS VoIMS EMS ECL"))).in(Joining).send(eCallOnly(both)).did("attempt OpenBearer")
	joining().send(eCallOnly(gsm)).did("attempt DialCS")
	joining().send(Cancel{}).did("ended:cancelled LeaveNetwork EraseIncident")
}

func TestAnECallOnlyUnitStaysSilentDuringT1(t *testing.T) {
	newUnit(t, Config{T1: time.Second}, eCallOnly(noSIM)).send(Trigger{Manual}).did("BeginIncident triggered")
}

func TestAnECallOnlyUnitJoinsForATestOrReconfigurationCall(t *testing.T) {
	for _, k := range []Kind{Test, Reconfiguration} {
		newUnit(t, Config{}, eCallOnly(noSIM)).send(Trigger{k}).in(Joining).after(30 * time.Second).did("ended:no_service")
		newUnit(t, Config{}, eCallOnly(noSIM)).send(Trigger{k}).send(eCallOnly(gsm)).asked(DialCS{ID: cs(1), Kind: k}).
			reply(answer, clearNormally).wait(2 * time.Hour).
			after(10 * time.Hour).did("LeaveNetwork EraseIncident")
	}
}

func TestANewSIMEndsECallOnlyMode(t *testing.T) {
	newUnit(t, Config{}, eCallOnly(noSIM)).send(lte).did("JoinNetwork")
}
