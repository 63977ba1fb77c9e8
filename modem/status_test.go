package modem_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/milenage"
	"github.com/ecall/ecall/modem"
	"github.com/ecall/ecall/sim/vmodem"
)

var testKeys = milenage.KeysFromOP([16]byte{1}, [16]byte{2})

func TestStatusThroughEveryQuirk(t *testing.T) {
	for name, quirks := range map[string]vmodem.Quirks{
		"none": {},
		"all":  {Echo: true, Noise: true, DoubledCR: true, Sloppy: true, Interrupt: true, Split: true, Delay: 30 * time.Millisecond},
	} {
		t.Run(name, func(t *testing.T) {
			inEachDialect(t, func(t *testing.T, v *virtual) {
				v.device.SetQuirks(quirks)
				v.acquire(func(h *vmodem.Habits) { h.NoIndications = false })
				got := v.start(modem.Config{})
				require.Equal(t, modem.Status{
					Health: modem.Healthy, Dialect: got.Dialect, Model: got.Model, IMEI: vmodem.DefaultIMEI,
					SIM: modem.SIMReady, Subscriber: modem.Subscriber{IMSI: "001010123456789", MNCLength: 2},
					TestNumber: "+4930123456", ReconfigurationNumber: "030654321",
					SIMNumbers:     modem.NewNumberList(modem.EmergencyNumber{Number: "1122", Category: modem.Ambulance}),
					NetworkNumbers: modem.NewNumberList(modem.EmergencyNumber{Number: "1100", Category: modem.Police}),
					CS:             modem.Attached, PS: modem.Attached, VoIMS: true, EMS: true, ECL: true,
					Cell: modem.Cell{Radio: modem.LTE, MCC: "001", MNC: "01", Area: 0x1F00, ID: 0x79D903},
				}, got, v.transcript())
				require.Contains(t, t.Name(), strings.Replace(string(got.Dialect), "3gpp", "generic", 1))
				require.Empty(t, got.Problems())
				v.connect(1)
				v.HangUp(1)
				v.take(time.Second)
				v.OpenBearer(modem.EmergencyBearer)
				expectOne[modem.BearerUp](v.rig, time.Minute)
			})
		})
	}
}

func TestCoverage(t *testing.T) {
	type view struct {
		cs, ps            modem.Level
		ems, ecl, visited bool
		radio             modem.Radio
	}
	const none, limited, attached = modem.Unavailable, modem.Limited, modem.Attached
	steps := []struct {
		name     string
		coverage vmodem.Coverage
		want     view
	}{
		{"LTE alone", vmodem.Coverage{Packet: vmodem.LTE, EMS: true}, view{none, attached, true, true, false, modem.LTE}},
		{"no emergency support", vmodem.Coverage{CS: true, Packet: vmodem.LTE}, view{attached, attached, false, false, false, modem.LTE}},
		{"nothing", vmodem.Coverage{}, view{}},
		{"NR abroad", vmodem.Coverage{Packet: vmodem.NR, EMS: true, MCC: "208", MNC: "10"}, view{none, attached, true, true, true, modem.NR}},
		{"limited", vmodem.Coverage{Packet: vmodem.LTE, EMS: true, Limited: true}, view{none, limited, true, true, false, modem.LTE}},
	}
	inEachDialect(t, func(t *testing.T, v *virtual) {
		v.acquire(func(h *vmodem.Habits) { h.NoIndications = false })
		v.start(modem.Config{})
		for _, step := range steps {
			v.device.SetCoverage(step.coverage)
			s := v.after(time.Second)
			require.Equal(t, step.want, view{s.CS, s.PS, s.EMS, s.ECL, s.Visited, s.Cell.Radio}, "%s\n%s", step.name, v.transcript())
		}
		v.device.SetCoverage(vmodem.Coverage{CS: true})
		s := v.after(time.Second)
		require.Equal(t, []modem.Level{attached, none}, []modem.Level{s.CS, s.PS})
	})
}

func TestECallIndicationSetting(t *testing.T) {
	inDialect(t, vmodem.Generic, func(t *testing.T, v *virtual) {
		s := v.start(modem.Config{ECallIndication: modem.IndicationOff})
		require.True(t, s.EMS && !s.ECL)
	})
}

func TestSIMComesAndGoes(t *testing.T) {
	inEachDialect(t, func(t *testing.T, v *virtual) {
		v.device.SetSIM(nil)
		s := v.start(modem.Config{})
		require.Equal(t, modem.SIMAbsent, s.SIM)
		require.Equal(t, "sim", s.Problems()[0].Item)
		require.Equal(t, modem.Limited, s.PS, v.transcript())
		_, err := v.Authenticate(t.Context(), [16]byte{}, [16]byte{})
		require.ErrorIs(t, err, modem.ErrNoSIM)
		v.connect(1)
		v.HangUp(1)

		v.device.SetSIM(testSIM())
		require.Equal(t, modem.SIMReady, v.after(35*time.Second).SIM)
		v.device.SetSIM(nil)
		require.Zero(t, v.after(35*time.Second).Subscriber)
	})
}

func TestPINIsNeverRetriedIntoALock(t *testing.T) {
	for _, c := range []struct {
		name, pin string
		wrong     int
		want      modem.SIMState
		left      int
	}{
		{"right", "1234", 1, modem.SIMReady, 3},
		{"not set", "", 0, modem.SIMNeedsPIN, 3},
		{"not a PIN", `1";+CFUN=0`, 0, modem.SIMNeedsPIN, 3},
		{"last try", "1234", 2, modem.SIMLastTry, 1},
		{"wrong, over many starts", "9999", 0, modem.SIMLastTry, 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			inEachDialect(t, func(t *testing.T, v *virtual) {
				sim := testSIM()
				sim.PIN, sim.WrongPINs = "1234", c.wrong
				v.device.SetSIM(sim)
				for range 4 {
					v.start(modem.Config{PIN: c.pin})
					v.device.Restart()
					v.after(2 * time.Minute)
					v.Close()
				}
				require.Equal(t, c.want, v.status.SIM, v.transcript())
				require.Equal(t, c.left, v.device.PINAttempts())
				require.NotContains(t, v.lines, `AT+CPIN="`+c.pin+`"`)
			})
		})
	}
}

func TestAuthenticate(t *testing.T) {
	isim := &vmodem.ISIM{IMPI: "car@ims.example", Domain: "ims.example", IMPUs: []string{"tel:+4930123", "sip:car@ims.example"}}
	for _, c := range []struct {
		name, refused string
		isim          *vmodem.ISIM
		deferred      bool
	}{
		{name: "USIM"},
		{name: "USIM without +CSIM", refused: "+CSIM"},
		{name: "ISIM", isim: isim},
		{name: "ISIM that defers", isim: isim, deferred: true},
	} {
		t.Run(c.name, func(t *testing.T) {
			inEachDialect(t, func(t *testing.T, v *virtual) {
				sim := testSIM()
				sim.ISIM, sim.Deferred = c.isim, c.deferred
				v.device.SetSIM(sim)
				if c.refused != "" {
					v.device.AddFault(vmodem.Fault{Command: c.refused, Reply: "ERROR"})
				}
				if s := v.start(modem.Config{}); c.isim != nil {
					require.Equal(t, modem.ISIM{Private: isim.IMPI, Public: isim.IMPUs[1], Domain: isim.Domain}, s.Subscriber.ISIM)
				}
				var vector milenage.Vector
				for i := range uint64(6) { // more than a card has channels
					vector = milenage.NewVector(testKeys, [16]byte{byte(i)}, 32*(i+1), 0)
					got, err := v.Authenticate(t.Context(), vector.RAND, vector.AUTN)
					require.NoError(t, err, v.transcript())
					require.Equal(t, modem.AKAResult{RES: vector.RES[:], CK: vector.CK, IK: vector.IK}, got)
				}
				require.NotContains(t, strings.ToUpper(v.transcript()), fmt.Sprintf("%X", vector.CK))

				got, err := v.Authenticate(t.Context(), vector.RAND, vector.AUTN)
				require.NoError(t, err)
				require.Len(t, got.AUTS, 14)
				got, err = v.Authenticate(t.Context(), [16]byte{0xFF}, vector.AUTN)
				require.NoError(t, err)
				require.True(t, got.WrongMAC)
				v.after(time.Second)
				require.Len(t, v.sent("AT+CCHC"), len(v.sent("AT+CCHO")))
			})
		})
	}
}

func TestAuthenticateEndsWithItsContext(t *testing.T) {
	inDialect(t, vmodem.Generic, func(t *testing.T, v *virtual) {
		v.start(modem.Config{})
		v.device.Hang(vmodem.UntilHardReset)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		_, err := v.Authenticate(ctx, [16]byte{}, [16]byte{})
		require.ErrorIs(t, err, context.DeadlineExceeded)
		_, err = v.Authenticate(t.Context(), [16]byte{}, [16]byte{})
		require.ErrorIs(t, err, modem.ErrUnavailable)
	})
}

func TestECallOnlyStaysOffTheNetwork(t *testing.T) {
	inEachDialect(t, func(t *testing.T, v *virtual) {
		sim := testSIM()
		sim.ECallOnly = true
		v.device.SetSIM(sim)
		s := v.start(modem.Config{})
		require.True(t, s.ECallOnly)
		require.Equal(t, sim.TestNumber, s.TestNumber)

		v.LeaveNetwork()
		require.NotEqual(t, modem.Attached, v.after(5*time.Second).PS)
		v.device.Restart()
		v.after(time.Minute)
		require.False(t, v.device.Registered())

		v.JoinNetwork()
		require.Equal(t, modem.Attached, v.after(5*time.Second).PS)
		v.connect(1)
		v.LeaveNetwork()
		v.expect(time.Minute)
		v.HangUp(1)
		v.after(5 * time.Second)
		require.False(t, v.device.Registered())

		v.Close()
		v.device.SetSIM(testSIM())
		require.Equal(t, modem.Attached, v.start(modem.Config{}).PS, "an ordinary SIM rejoins by itself")
	})
}

func TestPortThatComesLateAndVanishes(t *testing.T) {
	inEachDialect(t, func(t *testing.T, v *virtual) {
		v.device.SetPower(false)
		require.Equal(t, modem.NoPort, v.start(modem.Config{}).Health)
		v.Dial(1, automaticECall)
		require.ErrorIs(t, expectOne[modem.CallEnded](v.rig, 0).Err, modem.ErrUnavailable)
		v.OpenBearer(modem.EmergencyBearer)
		require.ErrorIs(t, expectOne[modem.BearerFailed](v.rig, 0).Err, modem.ErrUnavailable)

		v.device.SetPower(true)
		before := v.after(20 * time.Second)
		require.Equal(t, modem.Healthy, before.Health)
		v.device.Vanish(5 * time.Second)
		s := v.after(time.Second)
		require.Equal(t, modem.NoPort, s.Health)
		require.Equal(t, modem.Unavailable, s.CS)
		require.Equal(t, before, v.after(10*time.Second))
	})
}

func TestHungModemIsReset(t *testing.T) {
	inEachDialect(t, func(t *testing.T, v *virtual) {
		before := v.start(modem.Config{})
		v.device.Hang(vmodem.UntilSoftReset)
		require.Equal(t, before, v.after(2*time.Minute))
		require.Len(t, v.sent("AT+CFUN=1,1"), 1)
		v.Close()

		resets := 0
		v.start(modem.Config{Reset: func() { resets++; v.device.Reset() }})
		v.device.Hang(vmodem.UntilHardReset)
		require.Equal(t, before, v.after(2*time.Minute))
		v.Close()
		require.Equal(t, 1, resets)
	})
}

func TestResetsOfADeadModemThinOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, resets := &rig{t: t, serial: &mock.Serial{}}, 0
		r.open(modem.Config{Reset: func() { resets++; panic("no such pin") }})
		r.after(time.Hour)
		r.Close()
		require.InDelta(t, 9, resets, 1)
	})
}

// TestThirteenIdleHours is also the way to time them: go test -v -run ThirteenIdle.
func TestThirteenIdleHours(t *testing.T) {
	inDialect(t, vmodem.Quectel, func(t *testing.T, v *virtual) {
		status := v.start(modem.Config{GNSS: true})
		require.Len(t, v.sent("AT+QGPS=1"), 1)
		before := len(v.sent("AT"))
		require.Equal(t, status, v.after(13*time.Hour))
		const polls, commandsInAReading = 13 * 120, 9
		require.Equal(t, polls+polls/10*commandsInAReading, len(v.sent("AT"))-before)
	})
}
