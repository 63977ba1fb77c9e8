package modem_test

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/modem"
	"github.com/ecall/ecall/sim/vmodem"
)

func TestQMIRecovers(t *testing.T) {
	for name, upset := range map[string]func(*vmodem.Modem){
		"restart":        (*vmodem.Modem).Restart,
		"reset":          (*vmodem.Modem).Reset,
		"re-enumeration": func(m *vmodem.Modem) { m.Vanish(3 * time.Second) },
	} {
		t.Run(name, func(t *testing.T) {
			inEachDialect(t, func(t *testing.T, v *virtual) {
				v.acquire(func(h *vmodem.Habits) { h.DropsFirstQMI, h.SlowSync = true, true })
				before := v.start(withQMI)
				for range 4 { // more than the module has clients for
					v.raise(modem.EmergencyBearer)
					upset(v.device)
					expectOne[modem.BearerLost](v.rig, 5*time.Second)
					require.Equal(t, before, v.after(40*time.Second))
					require.Equal(t, qmiClients, v.device.QMIClients())
				}
				v.Close()
				require.Zero(t, v.device.QMIClients())
			})
		})
	}
}

func TestQMIRestartThatShowsOnlyAtTheTrigger(t *testing.T) {
	inDialect(t, vmodem.SIMCom, func(t *testing.T, v *virtual) {
		v.start(withQMI)
		v.device.Restart()
		v.raise(modem.EmergencyBearer)
		v.CloseBearer(modem.EmergencyBearer)
		v.after(time.Second)
		v.device.Restart()
		v.connect(1)
		require.Equal(t, vmodem.AutomaticECall, (<-v.calls).Category)
	})
}

func TestSilentQMIDoesNotEndACall(t *testing.T) {
	inDialect(t, vmodem.Quectel, func(t *testing.T, v *virtual) {
		v.start(withQMI)
		v.raise(modem.EmergencyBearer)
		v.KeepBearers(true)
		v.device.AddFault(vmodem.Fault{Command: "QMI", Ignore: true})
		v.expect(10 * time.Minute)
		require.Equal(t, 1, v.bearersOnAir())
		v.KeepBearers(false)
		expectOne[modem.BearerLost](v.rig, 20*time.Second)
		require.Equal(t, modem.QMISilent, v.after(0).QMI)
		v.device.ClearFaults()
		require.Equal(t, modem.QMIReady, v.after(10*time.Second).QMI)
	})
}

func TestAnyQMIFailureCostsAtMostThreeSeconds(t *testing.T) {
	for _, requests := range []string{"", ":VERSIONS", ":ALLOCATE", ":FORMAT", ":PROFILE", ":FAMILY", ":START", ":SETTINGS"} {
		for kind, fault := range map[string]vmodem.Fault{"refused": {Reply: "ERROR"}, "ignored": {Ignore: true}, "late": {Delay: 4 * time.Second}} {
			for _, settled := range []bool{false, true} {
				t.Run(fmt.Sprint(requests, kind, settled), func(t *testing.T) {
					inDialect(t, vmodem.Quectel, func(t *testing.T, v *virtual) {
						if settled {
							v.start(withQMI)
						}
						for _, fault.Command = range []string{"QMI" + requests, "QMI:DIAL", "QMI:CALLS"} {
							v.device.AddFault(fault)
						}
						if !settled {
							v.start(withQMI)
						}
						began := time.Now()
						v.OpenBearer(modem.EmergencyBearer)
						var events []modem.Event
						for len(events) == 0 {
							events = v.take(10 * time.Millisecond)
						}
						if _, up := events[0].(modem.BearerUp); up {
							began = time.Now()
						}
						v.CloseBearer(modem.EmergencyBearer)
						v.Dial(1, automaticECall)
						v.after(3*time.Second - time.Since(began))
						require.Equal(t, []string{"ATD112;"}, v.dials())
						require.Contains(t, v.take(time.Minute), modem.Answered{ID: 1})
						require.Zero(t, v.bearersOnAir(), "a bearer that comes late is stopped")
					})
				})
			}
		}
	}
}

func TestSlowQMIBearerGetsItsTime(t *testing.T) {
	inDialect(t, vmodem.Quectel, func(_ *testing.T, v *virtual) {
		v.device.SetBearers(vmodem.Bearer{}, vmodem.Bearer{Addresses: []netip.Prefix{address}, Delay: 8 * time.Second})
		v.start(withQMI)
		v.OpenBearer(modem.EmergencyBearer)
		expectOne[modem.BearerFailed](v.rig, 3*time.Second)
		v.OpenBearer(modem.EmergencyBearer)
		expectOne[modem.BearerUp](v.rig, 9*time.Second) // the second time
		v.CloseBearer(modem.EmergencyBearer)

		v.device.SetCoverage(vmodem.Coverage{Packet: vmodem.LTE, EMS: true})
		v.after(time.Second)
		v.OpenBearer(modem.EmergencyBearer)
		expectOne[modem.BearerUp](v.rig, 9*time.Second) // and where there is no other way
	})
}
