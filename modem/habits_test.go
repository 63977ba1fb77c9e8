package modem_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/modem"
	"github.com/ecall/ecall/sim/vmodem"
)

func (v *virtual) acquire(change func(*vmodem.Habits)) {
	habits := v.device.Habits()
	change(&habits)
	v.device.SetHabits(habits)
}

func TestOrderOfDialForms(t *testing.T) {
	for name, c := range map[string]struct {
		listed  string
		setting bool
		want    []string
	}{
		"listed":          {"+CECALL: (0-3)|OK", false, []string{"AT+CECALL=3", "ATD112;"}},
		"listed singly":   {"+CECALL: (0,1,3)|OK", false, []string{"AT+CECALL=3", "ATD112;"}},
		"test calls only": {"+CECALL: (0,1)|OK", false, []string{"ATD112;"}},
		"bare OK":         {"OK", false, []string{"ATD112;"}},
		"by the setting":  {"+CECALL: (0-3)|OK", true, []string{"AT+CECALL=3", "ATD112@64,#;", "ATD112;"}},
	} {
		t.Run(name, func(t *testing.T) {
			published.with(script{"AT+CECALL=?": c.listed}).runWith(t, modem.Config{DialCategory: c.setting}, func(t *testing.T, r *rig) {
				r.Dial(1, automaticECall)
				require.Equal(t, modem.Failed, expectOne[modem.CallEnded](r, time.Second).Reason)
				require.Equal(t, c.want, r.dials())
			})
		})
	}
}

func TestPlain112FollowsAMarkedCallThatFails(t *testing.T) {
	const marked, plain = "AT+CECALL=3", "ATD112;"
	for name, c := range map[string]struct {
		habits vmodem.Habits
		want   []string
	}{
		"no circuit":        {vmodem.Habits{ECallFails: 34}, []string{marked, marked, plain}},
		"cleared":           {vmodem.Habits{ECallFails: vmodem.NormalClearing}, []string{marked, marked, plain}},
		"unassigned number": {vmodem.Habits{ECallFails: 1}, []string{marked, plain}},
		"stuck":             {vmodem.Habits{ECallSticks: true}, []string{marked, plain}},
	} {
		t.Run(name, func(t *testing.T) {
			inDialect(t, vmodem.Generic, func(t *testing.T, v *virtual) {
				v.device.SetHabits(c.habits)
				v.start(modem.Config{})
				for id := range modem.CallID(len(c.want) - 1) {
					v.Dial(id, automaticECall)
					v.after(30 * time.Second)
					v.HangUp(id)
				}
				v.connect(9)
				require.Equal(t, c.want, v.dials())

				v.device.SetHabits(vmodem.Habits{})
				v.connect(10)
				require.Equal(t, marked, v.dials()[len(c.want)], "the next eCall is marked again")
			})
		})
	}
}

func TestLackOfCoverageIsNotBlamedOnTheMark(t *testing.T) {
	inDialect(t, vmodem.Generic, func(t *testing.T, v *virtual) {
		v.device.SetCoverage(vmodem.Coverage{})
		v.start(modem.Config{})
		for id := range modem.CallID(2) {
			v.Dial(id, automaticECall)
			expectOne[modem.CallEnded](v.rig, time.Second)
		}
		v.device.SetCoverage(fullCoverage())
		v.after(time.Second)
		v.connect(2)
		require.Equal(t, vmodem.AutomaticECall, (<-v.calls).Category)
	})
}

func TestFallbackIsNotTakenForNewCoverage(t *testing.T) {
	inDialect(t, vmodem.Generic, func(t *testing.T, v *virtual) {
		v.device.SetHabits(vmodem.Habits{NoCSRegistration: true, ECallSticks: true})
		v.start(modem.Config{})
		for id := range modem.CallID(3) {
			v.Dial(id, automaticECall)
			v.after(200 * time.Millisecond)
			v.device.Announce("+CREG: 1")
			v.after(time.Second)
			v.HangUp(id)
			v.device.Announce("+CREG: 0")
			v.after(time.Second)
		}
		require.Equal(t, "ATD112;", v.dials()[2])
	})
}

func TestCallBackThatIsNotAnnounced(t *testing.T) {
	inEachDialect(t, func(t *testing.T, v *virtual) {
		v.acquire(func(h *vmodem.Habits) { h.URCsElsewhere = true })
		s := v.start(modem.Config{})
		v.ExpectCalls(s.Dialect != modem.DialectQuectel) // which is told where to announce
		v.after(time.Minute)
		_, err := v.device.Ring("112", nil)
		require.NoError(t, err)
		v.expect(2*time.Second, modem.Incoming{})
	})
}

func TestDialWaitsOutASlowActivation(t *testing.T) {
	for _, delay := range []time.Duration{20 * time.Second, 149 * time.Second} {
		inEachDialect(t, func(t *testing.T, v *virtual) {
			v.device.SetBearers(vmodem.Bearer{}, vmodem.Bearer{Addresses: []netip.Prefix{address}, Delay: delay})
			resets, _ := guarded(v)
			v.OpenBearer(modem.EmergencyBearer)
			v.after(10 * time.Second)
			v.CloseBearer(modem.EmergencyBearer)
			v.Dial(1, automaticECall)
			v.expect(delay-11*time.Second, modem.Proceeding{ID: 1})
			v.after(2 * time.Second)
			require.Len(t, v.calls, 1, v.transcript())
			require.Zero(t, resets.Load())
			require.Len(t, v.sent("AT+CGACT=1"), 1)
		})
	}
}

func TestSampleRateOnVoLTE(t *testing.T) {
	for refused, rate := range map[string]int{"nothing": 8000, "+CPCMBANDWIDTH=": 16000} {
		inDialect(t, vmodem.SIMCom, func(t *testing.T, v *virtual) {
			v.device.AddFault(vmodem.Fault{Command: refused, Reply: "ERROR"})
			v.start(modem.Config{})
			v.Dial(1, automaticECall)
			require.Contains(t, v.take(3*time.Second), modem.AudioReady{ID: 1, Route: modem.AudioSerial, Rate: rate})
		})
	}
}

func TestStoredContextsAreNeverChanged(t *testing.T) {
	for contexts, want := range map[vmodem.StoredContexts][]string{
		vmodem.OwnContexts: {"AT+CGACT=1,2", "AT+CGACT=1,3", "AT+CGACT=1,2", "AT+CGACT=1,3"},
		vmodem.OperatorContexts: {
			`AT+CGDCONT=4,"IPV4V6","ims",,0,0,0,0,1,1`, "AT+CGACT=1,4", `AT+CGDCONT=5,"IPV4V6","",,0,0,0,1,1,1`, "AT+CGACT=1,5",
			"AT+CGACT=1,4", "AT+CGACT=1,5",
		},
	} {
		inEachDialect(t, func(t *testing.T, v *virtual) {
			v.device.SetHabits(vmodem.Habits{Contexts: contexts})
			for range 2 {
				v.start(modem.Config{})
				for _, b := range []modem.Bearer{modem.IMSBearer, modem.EmergencyBearer} {
					v.OpenBearer(b)
					expectOne[modem.BearerUp](v.rig, time.Minute)
				}
				v.Close()
				v.device.Restart()
			}
			require.Equal(t, want, v.sent("AT+CGDCONT=", "AT+CGACT="))
		})
	}
	inDialect(t, vmodem.Generic, func(t *testing.T, v *virtual) {
		v.device.AddFault(vmodem.Fault{Command: "+CGDCONT?", Reply: "ERROR"})
		v.start(modem.Config{})
		v.OpenBearer(modem.EmergencyBearer)
		expectOne[modem.BearerFailed](v.rig, time.Second)
		require.Empty(t, v.sent("AT+CGDCONT="), "no number is known to be free")

		v.device.SetHabits(vmodem.Habits{Contexts: vmodem.OperatorContexts})
		v.raise(modem.EmergencyBearer)
		require.Equal(t, []string{"AT+CGACT=1,10"}, v.sent("AT+CGACT="), "+CGACT? tells which are taken")
	})
}

func TestRadioThatIsOff(t *testing.T) {
	inEachDialect(t, func(t *testing.T, v *virtual) {
		v.acquire(func(h *vmodem.Habits) { h.RadioOff = true })
		v.device.AddFault(vmodem.Fault{Command: "+CFUN=1", Reply: "ERROR", Times: 3})
		s := v.start(modem.Config{})
		require.Equal(t, modem.Attached, s.CS)
		require.Equal(t, modem.SIMReady, s.SIM)

		v.device.SwitchRadioOff()
		require.Equal(t, s, v.after(2*time.Second))

		v.device.AddFault(vmodem.Fault{Command: "+CFUN=1", Reply: "ERROR", Times: 1})
		v.device.SwitchRadioOff()
		v.after(100 * time.Millisecond)
		v.Dial(1, automaticECall)
		v.after(500 * time.Millisecond)
		require.Len(t, v.calls, 1, v.transcript())
	})
}

func TestFlowControlOfTheSound(t *testing.T) {
	inDialect(t, vmodem.Quectel, func(_ *testing.T, v *virtual) {
		v.start(modem.Config{Audio: modem.AudioSerial})
		v.connect(1)
		for _, line := range []string{"+QPCMV: 0", "+QPCMV: 0,0", "+QPCMV: 1,0"} {
			v.device.Announce(line)
		}
		v.expect(time.Second, modem.AudioFlow{ID: 1, Paused: true}, modem.AudioFlow{ID: 1})
	})
}

func TestExtendedEmergencyNumbers(t *testing.T) {
	inDialect(t, vmodem.Generic, func(t *testing.T, v *virtual) {
		v.device.SetHabits(vmodem.Habits{ExtendedNumbers: true})
		s := v.start(modem.Config{Bench: true})
		require.Equal(t, modem.Class{Emergency: true, Category: modem.Police, FromNetwork: true}, s.Classify("1100"))
		v.Dial(1, modem.Call{Number: "1100"})
		require.ErrorIs(t, expectOne[modem.CallEnded](v.rig, time.Second).Err, modem.ErrBench)
	})
	published.with(script{"AT+CEN?": "+CEN1: 1|OK", "AT+CGMM": `X|OK|+CEN3: 0|+CEN4: "1234",""`}).run(t, func(t *testing.T, r *rig) {
		require.True(t, r.after(time.Minute).Classify("1234").Emergency, "a number that was only announced")
	})
}

func TestResultThatComesOnlyAtTheAnswer(t *testing.T) {
	inEachDialect(t, func(t *testing.T, v *virtual) {
		v.acquire(func(h *vmodem.Habits) { h.LateOK = true })
		v.ringFor = 170 * time.Second
		s := v.start(modem.Config{})
		v.ExpectCalls(true)
		v.Dial(1, modem.Call{Kind: modem.EmergencyCall})
		v.expect(169*time.Second, modem.Proceeding{ID: 1})
		v.expect(3*time.Second, modem.Answered{ID: 1}, audioReady(1, s))

		v.Dial(2, modem.Call{Kind: modem.EmergencyCall})
		v.take(10 * time.Second)
		v.HangUp(2)
		v.expect(time.Second, modem.CallEnded{ID: 2, Reason: modem.HungUp})
		for range 2 {
			require.False(t, isUp(<-v.calls))
		}
	})
	inDialect(t, vmodem.Quectel, func(t *testing.T, v *virtual) {
		v.start(modem.Config{})
		v.device.AddFault(vmodem.Fault{Command: "ATD", Ignore: true})
		v.Dial(1, automaticECall)
		require.Equal(t, modem.Failed, expectOne[modem.CallEnded](v.rig, 3*time.Second).Reason, "no ^DSCI, so no call")
	})
}
