package modem_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/modem"
	"github.com/ecall/ecall/sim/vmodem"
)

func audioReady(id modem.CallID, s modem.Status) modem.AudioReady {
	routes := map[modem.Dialect]modem.AudioRoute{
		modem.Dialect3GPP: modem.AudioFixed, modem.DialectQuectel: modem.AudioCard, modem.DialectSIMCom: modem.AudioSerial,
	}
	return modem.AudioReady{ID: id, Route: routes[s.Dialect], Rate: 8000}
}

func TestECallsAndTheirEndings(t *testing.T) {
	inEachDialect(t, func(t *testing.T, v *virtual) {
		s := v.start(modem.Config{})
		for i, c := range []struct {
			category modem.Category
			cause    vmodem.Cause
			reason   modem.Reason
		}{
			{modem.AutomaticECall, vmodem.NormalClearing, modem.Cleared},
			{modem.ManualECall, vmodem.TemporaryFailure, modem.Failed},
		} {
			id := modem.CallID(i)
			v.Dial(id, modem.Call{Kind: modem.EmergencyCall, Category: c.category})
			v.expect(3*time.Second, modem.Alerting{ID: id}, modem.Answered{ID: id}, audioReady(id, s))
			far := <-v.calls
			require.True(t, far.Emergency)
			require.Equal(t, s.Dialect == modem.Dialect3GPP, uint8(c.category) == far.Category, "marked where there is +CECALL")
			v.expect(time.Minute)
			far.Clear(c.cause)
			want := modem.CallEnded{ID: id, Reason: c.reason, Cause: int(c.cause)}
			if s.Dialect == modem.DialectQuectel && c.reason == modem.Failed {
				want.Cause = 0 // it says 5,31
			}
			v.expect(100*time.Millisecond, want)
		}
		v.Dial(7, automaticECall)
		v.take(500 * time.Millisecond)
		(<-v.calls).Clear(vmodem.Busy)
		v.expect(time.Second, modem.CallEnded{ID: 7, Reason: modem.Busy, Cause: 17})
	})
}

func TestFormThatLeadsNowhereIsPassedOver(t *testing.T) {
	inDialect(t, vmodem.Generic, func(_ *testing.T, v *virtual) {
		v.device.AddFault(vmodem.Fault{Command: "+CECALL=3", Reply: "OK"})
		v.start(modem.Config{})
		v.Dial(1, automaticECall)
		v.expect(3*time.Second, modem.CallEnded{ID: 1, Reason: modem.Failed})
		v.connect(2)
	})
}

func TestDialledNumbers(t *testing.T) {
	inDialect(t, vmodem.Generic, func(t *testing.T, v *virtual) {
		v.start(modem.Config{DialCategory: true})
		for want, call := range map[string]modem.Call{
			"ATD+49301234;":   {Number: "+49 (30) 12-34"},
			"ATD+4930123456;": {Kind: modem.TestCall},
			"ATD030654321;":   {Kind: modem.ReconfigurationCall},
			"ATD1100@1,#;":    {Kind: modem.EmergencyCall, Number: "1100", Category: modem.Police},
			"ATD112;":         {Kind: modem.EmergencyCall, Number: "5550100"},
			"ATD112@4,#;":     {Kind: modem.EmergencyCall, Number: "1;\rATZ", Category: modem.Fire},
		} {
			v.Dial(1, call)
			v.take(2 * time.Second)
			require.Equal(t, want, v.dials()[len(v.dials())-1])
		}
		v.Dial(2, modem.Call{Number: "1;+CFUN=0"})
		require.ErrorIs(t, expectOne[modem.CallEnded](v.rig, time.Second).Err, modem.ErrNumber)
	})
}

func TestBenchModeKeepsEmergenciesFromThePort(t *testing.T) {
	inEachDialect(t, func(t *testing.T, v *virtual) {
		v.acquire(func(h *vmodem.Habits) { h.NoIndications = false })
		v.device.SetQuirks(vmodem.Quirks{Delay: 50 * time.Millisecond})
		v.open(modem.Config{Bench: true, IMSAPN: "SOS"})
		for _, call := range []modem.Call{
			{Number: "1122"}, // on the SIM, which has not been read yet
			automaticECall, {Kind: modem.EmergencyCall, Number: "5550100"},
			{Number: "1 1 2"}, {Number: "+911"}, {Number: "999"}, {Number: "15"}, {Number: "1100"},
			{Kind: modem.TestCall, Number: "112"},
		} {
			v.Dial(1, call)
			require.ErrorIs(t, expectOne[modem.CallEnded](v.rig, 10*time.Second).Err, modem.ErrBench, "%v", call)
		}
		v.Dial(1, modem.Call{Kind: modem.TestCall})
		require.ErrorIs(t, expectOne[modem.CallEnded](v.rig, time.Second).Err, modem.ErrNumber)
		for _, bearer := range []modem.Bearer{modem.EmergencyBearer, modem.IMSBearer} {
			v.OpenBearer(bearer)
			require.ErrorIs(t, expectOne[modem.BearerFailed](v.rig, time.Second).Err, modem.ErrBench)
			v.CloseBearer(bearer)
		}
		v.after(time.Second)
		require.Empty(t, v.sent("ATD", "AT+CECALL", "AT+CGDCONT", "AT+CGACT="))

		v.Dial(2, modem.Call{Kind: modem.TestCall, Number: "5550100"})
		require.Contains(t, v.take(3*time.Second), modem.Answered{ID: 2})
	})
}

func TestEmergencyDialWaitsForNoSIM(t *testing.T) {
	inEachDialect(t, func(t *testing.T, v *virtual) {
		v.device.SetQuirks(vmodem.Quirks{Delay: 20 * time.Millisecond})
		v.open(modem.Config{})
		v.connect(1)
		sent := v.sent("ATD", "AT+CECALL=3", "AT+CPIN", "AT+CRSM", "AT+CREG")
		require.Equal(t, v.dials()[0], sent[0])
		require.Equal(t, modem.SIMReady, v.after(5*time.Second).SIM)
	})
}

func TestCallBack(t *testing.T) {
	inEachDialect(t, func(t *testing.T, v *virtual) {
		s := v.start(modem.Config{})
		ring := func() *vmodem.Call {
			far, err := v.device.Ring("112", nil)
			require.NoError(t, err)
			v.expect(10*time.Second, modem.Incoming{})
			return far
		}
		far := ring()
		v.Reject()
		v.expect(time.Second)
		_, hungUp := far.Outcome()
		require.True(t, hungUp)

		ring().Clear(vmodem.NormalClearing)
		v.after(time.Second)
		v.Answer(1)
		require.Equal(t, modem.Failed, expectOne[modem.CallEnded](v.rig, time.Second).Reason)

		far = ring()
		v.Answer(2)
		v.expect(time.Second, modem.Answered{ID: 2}, audioReady(2, s))
		far.Clear(vmodem.NormalClearing)
		v.expect(time.Second, modem.CallEnded{ID: 2, Reason: modem.Cleared, Cause: 16})

		ring()
		v.connect(3)
	})
}

func TestDialClearsTheCallBefore(t *testing.T) {
	inEachDialect(t, func(_ *testing.T, v *virtual) {
		s := v.start(modem.Config{})
		v.Dial(1, modem.Call{Number: "5550100"})
		v.take(3 * time.Second)
		v.HangUp(9)
		v.Dial(2, automaticECall)
		v.expect(3*time.Second, modem.CallEnded{ID: 1, Reason: modem.HungUp}, modem.Alerting{ID: 2}, modem.Answered{ID: 2}, audioReady(2, s))
	})
}

func TestCallFoundAtStart(t *testing.T) {
	inEachDialect(t, func(t *testing.T, v *virtual) {
		s := v.start(modem.Config{})
		v.connect(1)
		restart := func() {
			v.Close()
			v.open(modem.Config{})
			v.expect(10*time.Second, modem.Incoming{Connected: true})
		}
		restart()
		v.Answer(2)
		v.expect(time.Second, modem.Answered{ID: 2}, audioReady(2, s))
		restart()
		v.Reject()
		v.expect(time.Minute)
		require.Empty(t, v.sent("AT+CHUP"), "the far end may be a PSAP")
		v.connect(3)
		require.Len(t, v.calls, 2)
	})
}

func TestRefusedAudioDoesNotEndTheCall(t *testing.T) {
	inDialect(t, vmodem.SIMCom, func(t *testing.T, v *virtual) {
		s := v.start(modem.Config{})
		v.device.AddFault(vmodem.Fault{Command: "+CPCMREG=1", Reply: "ERROR"})
		v.Dial(1, automaticECall)
		events := v.take(time.Minute)
		require.Len(t, events, 3)
		require.IsType(t, modem.AudioFailed{}, events[2])
		v.device.ClearFaults()
		v.expect(3*time.Second, audioReady(1, s))
	})
}

func TestQuectelGivesTheNMEAPortBack(t *testing.T) {
	inDialect(t, vmodem.Quectel, func(t *testing.T, v *virtual) {
		v.start(modem.Config{Audio: modem.AudioSerial})
		v.Dial(1, automaticECall)
		require.Contains(t, v.take(3*time.Second), modem.AudioReady{ID: 1, Route: modem.AudioSerial, Rate: 8000, WriteBlock: 1600})
		v.HangUp(1)
		v.after(time.Second)
		const nmea, none = `AT+QGPSCFG="outport","usbnmea"`, `AT+QGPSCFG="outport","none"`
		require.Equal(t, []string{nmea, none, nmea}, v.sent("AT+QGPSCFG"))
	})
}

func TestBearers(t *testing.T) {
	inEachDialect(t, func(t *testing.T, v *virtual) {
		v.start(modem.Config{})
		for _, b := range []modem.Bearer{modem.IMSBearer, modem.EmergencyBearer} {
			v.OpenBearer(b)
			up := expectOne[modem.BearerUp](v.rig, time.Second)
			require.Equal(t, []netip.Prefix{address}, up.Addresses)
			require.Equal(t, []netip.Addr{pcscf}, up.PCSCF)
			v.OpenBearer(b)
			v.expect(time.Minute, up)
			v.device.LoseBearer(b == modem.EmergencyBearer)
			v.expect(0, modem.BearerLost{Bearer: b})

			v.OpenBearer(b)
			v.expect(time.Second, up)
			v.Close()
			v.open(modem.Config{})
			activations := len(v.sent("AT+CGACT=1"))
			v.OpenBearer(b)
			v.expect(time.Second, up)
			require.Len(t, v.sent("AT+CGACT=1"), activations, "a bearer that is up is taken over")
			v.CloseBearer(b)
			v.expect(time.Minute)
		}
		require.Equal(t, []string{"AT+CGACT=0,3"}, v.sent("AT+CGACT=0"), "an IMS bearer found up may be the module's own")

		v.device.SetBearers(vmodem.Bearer{}, vmodem.Bearer{})
		v.OpenBearer(modem.EmergencyBearer)
		require.Error(t, expectOne[modem.BearerFailed](v.rig, time.Second).Err)
	})
}

func TestEmergencyBearerInLimitedServiceOnOldFirmware(t *testing.T) {
	inEachDialect(t, func(_ *testing.T, v *virtual) {
		v.device.SetSIM(nil)
		v.device.AddFault(vmodem.Fault{Command: ",1,1,1", Reply: "ERROR"})
		v.device.AddFault(vmodem.Fault{Command: "+CGEREP", Reply: "ERROR"})
		v.start(modem.Config{})
		v.OpenBearer(modem.EmergencyBearer)
		expectOne[modem.BearerUp](v.rig, time.Second)
		v.device.LoseBearer(true)
		v.expect(3*time.Second, modem.BearerLost{Bearer: modem.EmergencyBearer})
	})
}

func TestRestartOrHangEndsCallAndBearers(t *testing.T) {
	for name, upset := range map[string]func(*vmodem.Modem){
		"restart": (*vmodem.Modem).Restart,
		"hang":    func(m *vmodem.Modem) { m.Hang(vmodem.UntilSoftReset) },
	} {
		t.Run(name, func(t *testing.T) {
			inEachDialect(t, func(t *testing.T, v *virtual) {
				before := v.start(modem.Config{Silence: func() time.Duration { return time.Minute }})
				v.OpenBearer(modem.EmergencyBearer)
				v.take(time.Second)
				v.connect(1)
				upset(v.device)
				events := v.take(13 * time.Second)
				require.Len(t, events, 2, v.transcript())
				if _, ok := events[0].(modem.CallEnded); ok {
					slices.Reverse(events)
				}
				require.ErrorIs(t, events[0].(modem.BearerLost).Err, modem.ErrUnavailable)
				require.ErrorIs(t, events[1].(modem.CallEnded).Err, modem.ErrUnavailable)
				require.Equal(t, before, v.after(time.Minute))
				v.connect(2)
			})
		})
	}
}

func TestDialSurvivesAnUnnoticedRestart(t *testing.T) {
	inEachDialect(t, func(_ *testing.T, v *virtual) {
		v.start(modem.Config{})
		v.device.Restart()
		v.connect(1)
	})
}

func TestEveryOptionalCommandMayBeRefused(t *testing.T) {
	inEachDialect(t, func(t *testing.T, v *virtual) {
		for _, command := range []string{
			"ATE0", "+CMEE", "+COLP", "+CGMM", "+CGSN", "REG", "+CGEREP", "+CNEM", "+CIREP", "+CEN", "+COPS",
			"+CSQ", "+CRSM", "+CCHO", "+CSIM", "+CFUN", "GPS", "^DSCI", "+CEER", "+CHUP",
		} {
			v.device.AddFault(vmodem.Fault{Command: command, Reply: "ERROR"})
		}
		s := v.start(modem.Config{GNSS: true})
		require.Equal(t, modem.Subscriber{IMSI: "001010123456789", MNCLength: 2}, s.Subscriber)
		v.connect(1)
		v.connect(2)
	})
}

func TestCallsWithoutCLCC(t *testing.T) {
	for _, dialect := range []vmodem.Dialect{vmodem.Quectel, vmodem.SIMCom} {
		inDialect(t, dialect, func(_ *testing.T, v *virtual) {
			v.device.AddFault(vmodem.Fault{Command: "+CLCC", Reply: "ERROR"})
			v.start(modem.Config{})
			v.connect(1)
			(<-v.calls).Clear(vmodem.NormalClearing)
			v.expect(time.Second, modem.CallEnded{ID: 1, Reason: modem.Cleared, Cause: 16})
		})
	}
}
