package modem_test

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/modem"
	"github.com/ecall/ecall/sim/vmodem"
)

var (
	withQMI = modem.Config{QMI: qmiPort, EmergencyInterface: "wwan0"}

	address6 = netip.MustParsePrefix("2001:db8::2/64")
	pcscf6   = netip.MustParseAddr("2001:db8::9")
)

// qmiClients is what the driver holds: WDA, NAS, Voice and four of WDS.
const qmiClients = 7

// bearersOnAir counts the addresses that the network has granted and not taken back, and
// fails if one of them would not reach the host.
func (v *virtual) bearersOnAir() (count int) {
	v.mu.Lock()
	defer v.mu.Unlock()
	for _, e := range v.onAir {
		require.False(v.t, e.NoDataPath)
		require.Empty(v.t, e.Departure)
		if e.Change == vmodem.Activated {
			count += len(e.Addresses)
		} else {
			count -= len(e.Addresses)
		}
	}
	return count
}

func (v *virtual) raise(b modem.Bearer) modem.BearerUp {
	v.t.Helper()
	v.OpenBearer(b)
	return expectOne[modem.BearerUp](v.rig, 2*time.Second)
}

func TestQMIBearerOfEachFamily(t *testing.T) {
	for _, addresses := range [][]netip.Prefix{{address}, {address6}, {address, address6}} {
		inEachDialect(t, func(t *testing.T, v *virtual) {
			offer := vmodem.Bearer{Addresses: addresses, PCSCFs: []netip.Addr{pcscf6, pcscf}, Delay: 300 * time.Millisecond}
			v.device.SetBearers(offer, offer)
			require.Equal(t, modem.QMIReady, v.start(withQMI).QMI)
			require.Zero(t, v.bearersOnAir(), "none before it is asked for")
			for _, b := range []modem.Bearer{modem.IMSBearer, modem.EmergencyBearer} {
				want := modem.BearerUp{Bearer: b, Interface: "wwan0", Addresses: addresses, MTU: 1500, Exclusive: b == modem.EmergencyBearer}
				for _, a := range addresses {
					want.PCSCF = append(want.PCSCF, map[bool]netip.Addr{true: pcscf, false: pcscf6}[a.Addr().Is4()])
				}
				require.Equal(t, want, v.raise(b))
				require.Equal(t, want, v.raise(b))
				require.Equal(t, len(addresses), v.bearersOnAir())
				v.device.LoseBearer(b == modem.EmergencyBearer)
				v.expect(0, modem.BearerLost{Bearer: b})
				v.raise(b)
				v.CloseBearer(b)
				v.expect(time.Minute)
				require.Zero(t, v.bearersOnAir())
			}
			require.Empty(t, v.sent("AT+CGACT", "AT+CGDCONT"))
		})
	}
}

func TestQMIIsLeftAloneUnlessNamed(t *testing.T) {
	inDialect(t, vmodem.Quectel, func(t *testing.T, v *virtual) {
		v.start(modem.Config{})
		v.raise(modem.EmergencyBearer)
		v.connect(1)
		require.Zero(t, v.device.QMIClients())
	})
}

// storedContexts asks a modem that the driver has let go of.
func (v *virtual) storedContexts() string {
	host, err := v.serial.Open(port, 0)
	require.NoError(v.t, err)
	defer host.Close()
	fmt.Fprint(host, "ATE0\rAT+CGDCONT?\r")
	v.after(time.Second)
	v.device.Close()
	all, _ := io.ReadAll(host)
	return string(all)
}

func TestQMIProfiles(t *testing.T) {
	for contexts, want := range map[vmodem.StoredContexts][]string{
		vmodem.OwnContexts:      {`3,"IPV4V6","SOS","",0,0,0,1,1`},
		vmodem.OperatorContexts: {`3,"IPV4V6","apps","",0,0,0,0,0`, `4,"IPV4V6","sos","",0,0,0,1,1`},
	} {
		inDialect(t, vmodem.Quectel, func(t *testing.T, v *virtual) {
			v.device.SetHabits(vmodem.Habits{Contexts: contexts})
			for range 3 {
				v.start(withQMI)
				require.NotEmpty(t, v.raise(modem.EmergencyBearer).PCSCF)
				v.Close()
			}
			stored := v.storedContexts()
			for _, line := range want {
				require.Contains(t, stored, line)
			}
			require.Equal(t, 2+len(want), strings.Count(stored, "+CGDCONT:"), stored)
		})
	}
}

func TestOneInterfaceGoesToTheEmergencyBearer(t *testing.T) {
	inDialect(t, vmodem.Quectel, func(t *testing.T, v *virtual) {
		v.acquire(func(h *vmodem.Habits) { h.NoQMAP = true })
		v.start(modem.Config{QMI: qmiPort, EmergencyInterface: "qmimux0", IMSInterface: "qmimux1"})
		v.raise(modem.IMSBearer)
		v.OpenBearer(modem.EmergencyBearer)
		events := v.take(time.Second)
		require.Len(t, events, 2)
		require.Equal(t, modem.BearerLost{Bearer: modem.IMSBearer}, events[0])
		require.True(t, events[1].(modem.BearerUp).Exclusive)

		v.OpenBearer(modem.IMSBearer)
		v.expect(time.Hour)
		v.CloseBearer(modem.EmergencyBearer)
		require.Equal(t, modem.IMSBearer, expectOne[modem.BearerUp](v.rig, time.Second).Bearer)
	})
}

// usbHost is a host that knows the module's network interface.
type usbHost struct {
	hal.Serial
	link   hal.DataLink
	muxErr error
	links  []uint8
}

type usbDevice struct {
	hal.Port
	*usbHost
}

func (h *usbHost) OpenQMI(name, _ string) (hal.QMIDevice, error) {
	opened, err := h.Open(cmp.Or(name, qmiPort), 0)
	return usbDevice{opened, h}, err
}

func (h *usbHost) DataLink() hal.DataLink { return h.link }

func (h *usbHost) Multiplex(ids []uint8, _ int) (names []string, err error) {
	if len(ids) > 0 && h.muxErr != nil {
		return nil, h.muxErr
	}
	for _, id := range ids {
		names = append(names, fmt.Sprint("qmimux", id-1))
	}
	h.links = ids
	return names, nil
}

func TestQMAPWhereModuleAndHostTakeIt(t *testing.T) {
	for name, c := range map[string]struct {
		noQMAP bool
		muxErr error
		want   []string // the interfaces of the IMS and the emergency bearer
	}{
		"both":       {want: []string{"qmimux1", "qmimux0"}},
		"not module": {noQMAP: true, want: []string{"wwan3", "wwan3"}},
		"not host":   {muxErr: errors.New("read-only"), want: []string{"wwan3", "wwan3"}},
	} {
		t.Run(name, func(t *testing.T) {
			inDialect(t, vmodem.SIMCom, func(t *testing.T, v *virtual) {
				host := &usbHost{Serial: v.serial, link: hal.DataLink{Interface: "wwan3", USBInterface: 5, RawIP: true}, muxErr: c.muxErr, links: []uint8{7}}
				v.serial = host
				v.acquire(func(h *vmodem.Habits) { h.NoQMAP = c.noQMAP })
				v.start(modem.Config{QMI: modem.QMIAuto})
				require.Equal(t, c.want[0], v.raise(modem.IMSBearer).Interface)
				v.OpenBearer(modem.EmergencyBearer)
				events := v.take(time.Second)
				require.Equal(t, c.want[1], events[len(events)-1].(modem.BearerUp).Interface)
				if c.want[0] == c.want[1] {
					require.Equal(t, 1, v.bearersOnAir())
					require.Empty(t, host.links)
				} else {
					require.Equal(t, 2, v.bearersOnAir())
				}
			})
		})
	}
}

func TestInterfaceThatExpectsEthernet(t *testing.T) {
	inDialect(t, vmodem.Quectel, func(t *testing.T, v *virtual) {
		v.serial = &usbHost{Serial: v.serial, link: hal.DataLink{Interface: "wwan3"}}
		report := modem.Probe(t.Context(), v.serial, modem.Config{Port: port, QMI: modem.QMIAuto})
		require.Contains(t, fmt.Sprint(report.Checks), "echo Y > /sys/class/net/wwan3/qmi/raw_ip")

		require.Equal(t, "qmi", v.start(modem.Config{QMI: modem.QMIAuto}).Problems()[0].Item)
		v.OpenBearer(modem.EmergencyBearer)
		expectOne[modem.BearerFailed](v.rig, 0)
		v.connect(1)
		require.Equal(t, vmodem.AutomaticECall, (<-v.calls).Category, "the dial needs no data path")
	})
}

func TestDialByQMI(t *testing.T) {
	for _, hidden := range []bool{false, true} {
		inEachDialect(t, func(t *testing.T, v *virtual) {
			v.acquire(func(h *vmodem.Habits) { h.HidesQMICalls = hidden })
			s := v.start(withQMI)
			for i, category := range []modem.Category{modem.AutomaticECall, modem.ManualECall, modem.Fire} {
				id := modem.CallID(i)
				v.Dial(id, modem.Call{Kind: modem.EmergencyCall, Category: category})
				v.expect(time.Minute, modem.Alerting{ID: id}, modem.Answered{ID: id}, audioReady(id, s))
				far := <-v.calls
				require.EqualValues(t, category, far.Category)
				if category == modem.Fire {
					v.HangUp(id)
					v.take(time.Second)
					require.False(t, isUp(far))
				} else {
					far.Clear(vmodem.NormalClearing)
					v.expect(time.Second, modem.CallEnded{ID: id, Reason: modem.Cleared, Cause: 16})
				}
			}
			require.Empty(t, v.sent("ATD"))
			require.Equal(t, s.Dialect == modem.Dialect3GPP, len(v.dials()) == 2, "+CECALL comes first")
		})
	}
}

func TestIndicationsByQMI(t *testing.T) {
	inDialect(t, vmodem.Quectel, func(t *testing.T, v *virtual) {
		v.device.SetCoverage(vmodem.Coverage{CS: true, Packet: vmodem.LTE, VoIMS: true})
		s := v.start(withQMI)
		require.True(t, s.VoIMS && !s.EMS && !s.ECL)
		v.device.SetCoverage(vmodem.Coverage{CS: true, Packet: vmodem.LTE, EMS: true})
		s = v.after(0)
		require.True(t, !s.VoIMS && s.EMS && s.ECL)
	})
}

func TestBenchModeAsksNothingOfTheNetworkByQMI(t *testing.T) {
	inDialect(t, vmodem.Quectel, func(t *testing.T, v *virtual) {
		v.device.SetHabits(vmodem.Habits{})
		require.Empty(t, v.start(modem.Config{QMI: qmiPort, Bench: true}).Problems())
		for _, b := range []modem.Bearer{modem.EmergencyBearer, modem.IMSBearer} {
			v.OpenBearer(b)
			require.ErrorIs(t, expectOne[modem.BearerFailed](v.rig, time.Second).Err, modem.ErrBench)
		}
		v.Dial(1, automaticECall)
		require.ErrorIs(t, expectOne[modem.CallEnded](v.rig, time.Second).Err, modem.ErrBench)
		v.Close()
		require.Empty(t, v.onAir)
		require.Empty(t, v.calls)
		require.NotContains(t, v.storedContexts(), "+CGDCONT:")
	})
}

func TestProbeTellsOfTheDataPath(t *testing.T) {
	for dialect, cure := range map[vmodem.Dialect]string{vmodem.Quectel: `AT+QCFG="ims",2`, vmodem.SIMCom: "AT+VOLTESETTING=0"} {
		inDialect(t, dialect, func(t *testing.T, v *virtual) {
			probe := func(qmi string) string {
				return fmt.Sprint(modem.Probe(t.Context(), v.serial, modem.Config{Port: port, QMI: qmi}).Checks)
			}
			require.Contains(t, probe(""), cure)
			require.Contains(t, probe(""), `modem.qmi = "auto"`)
			require.Contains(t, probe("/dev/none"), "does not exist")
			require.Contains(t, probe(qmiPort), "emergency profile is number 3")
			require.Zero(t, v.device.QMIClients())

			host, err := v.serial.Open(port, 0)
			require.NoError(t, err)
			fmt.Fprint(host, cure+"\r")
			v.after(time.Second)
			require.Contains(t, probe(""), "IMS stack is off")
		})
	}
}
