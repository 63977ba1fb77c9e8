package unit

import (
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/incident"
	"github.com/ecall/ecall/internal/pins"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/modem"
	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/test/fakeport"
)

// These tests put fakes behind the ports, and play the devices and a vehicle source.

type fakes struct {
	*Unit
	sockets
	log             fakeport.Log
	radio           fakeport.Radio
	circuit, packet fakeport.Calls
	cabin           fakeport.Cabin
	panel           fakeport.Panel
	locator         fakeport.Locator
}

var onLTEAndGSM = modem.Status{Health: modem.Healthy, CS: modem.Attached, PS: modem.Attached, EMS: true, ECL: true}

// withFakes runs a unit. rewire, if any, puts real adapters in place of some fakes.
func withFakes(t *testing.T, rewire func(*fakes, *config.Config, *ports), test func(*fakes)) {
	cfg, err := config.Parse("ivs.toml", []byte("mode = 'live'\nmodem.port = '/at'\necall.test_number = '+12025550101'"))
	require.NoError(t, err)
	synctest.Test(t, func(*testing.T) {
		f := new(fakes)
		f.radio = fakeport.Radio{Log: &f.log, State: onLTEAndGSM}
		f.circuit, f.packet = fakeport.Calls{Log: &f.log, Name: "cs"}, fakeport.Calls{Log: &f.log, Name: "ims"}
		f.cabin.Calls = fakeport.Calls{Log: &f.log, Name: "cabin"}
		f.locator.At.Location = msd.Location{Latitude: 50 * msd.Degree, Longitude: 8 * msd.Degree, Trusted: true}
		hw := Hardware{Storage: new(mock.Storage), Clock: mock.NewClock(time.Unix(0, 0)), Watchdog: new(mock.Watchdog)}
		f.Unit = start(&cfg, hw, Options{}, func(s sockets) ports {
			p := ports{radio: &f.radio, circuit: &f.circuit, packet: &f.packet, cabin: &f.cabin, panel: &f.panel, locator: &f.locator}
			if f.sockets = s; rewire != nil {
				rewire(f, &cfg, &p)
			}
			return p
		})
		defer f.Close()
		test(f)
	})
}

// did returns what the ports have been asked since it was last called.
func (f *fakes) did() []string {
	synctest.Wait()
	return f.log.Take()
}

func (f *fakes) device(event ecallsm.Event) []string {
	f.loop.Post(func() { f.host.Step(event) })
	return f.did()
}

func TestACrashIsRoutedFromItsSourceToThePorts(t *testing.T) {
	withFakes(t, nil, func(f *fakes) {
		f.vehicle.Speed(12)
		f.vehicle.Crash(incident.Bus, false, api.Vehicle{Occupants: new(3)})
		f.vehicle.Crash(incident.Wire, false, api.Vehicle{}) // the same one
		require.Equal(t, []string{"ims: open bearer"}, f.did())
		require.Equal(t, []string{"ims: invite urn:service:sos.ecall.automatic"}, f.device(ecallsm.BearerResult{ID: f.packet.ID, OK: true}))
		require.Equal(t, []string{"cs: dial"}, f.device(ecallsm.CallEnded{ID: f.packet.ID}))
		require.Equal(t, []string{"cabin: mute true", "cabin: push"}, f.device(ecallsm.Answered{ID: f.circuit.ID}))
		require.Equal(t, []string{"cabin: send MSD"}, f.device(ecallsm.MSDRequested{ID: f.circuit.ID, Via: ecallsm.ViaInband}))

		sent, err := msd.Decode(f.cabin.MSD)
		require.NoError(t, err)
		assert.Equal(t, msd.Some[uint8](3), sent.Occupants)
		assert.Equal(t, f.packet.MSD, f.cabin.MSD)
		assert.Equal(t, f.circuit.ID, f.cabin.Hearing)
		assert.Equal(t, fakeport.Panel{Lamp: pins.SendingData, Fault: true, RadioMuted: true}, f.panel)
		assert.InDelta(t, 12, f.locator.Speed, 0)
	})
}

func TestDiagnosisNeitherDisturbsNorRevealsAnECall(t *testing.T) {
	withFakes(t, nil, func(f *fakes) {
		_, err := f.diagnosis.PreviewMSD()
		require.NoError(t, err)
		require.NoError(t, f.diagnosis.TestCall())
		require.Equal(t, []string{"cs: dial +12025550101"}, f.did())

		f.vehicle.Crash(incident.Bus, false, api.Vehicle{Impact: api.ImpactRear})
		f.did()
		f.device(ecallsm.BearerResult{ID: f.packet.ID, OK: true})
		f.device(ecallsm.Answered{ID: f.packet.ID, MSDAcked: true})
		f.device(ecallsm.CallEnded{ID: f.packet.ID, Cause: ecallsm.Cleared})
		_, err = f.diagnosis.PreviewMSD()
		for _, refusal := range []error{err, f.diagnosis.TestCall(), f.diagnosis.RunSelfTest(), f.diagnosis.TestLoop(nil)} {
			assert.ErrorIs(t, refusal, errNotIdle)
		}
		status := f.diagnosis.Status()
		assert.True(t, status.Position == nil && status.Vehicle.Impact == "")
		assert.Empty(t, f.did())
	})
}

// Any other modem protocol would stand where these three fakes do.
func TestIMSNeedsOfAModemOnlyItsPorts(t *testing.T) {
	pcscf := netip.MustParseAddrPort("192.0.2.1:5060")
	var core hal.PacketConn
	withFakes(t, func(f *fakes, cfg *config.Config, p *ports) {
		network := mock.NewNetwork()
		host := network.Host(netip.MustParseAddr("192.0.2.2"))
		core, _ = network.Host(pcscf.Addr()).ListenUDP(pcscf) // the port is free
		bearers := fakeport.Bearers{Log: &f.log, Loop: f.host.Loop, Granted: port.Bearer{Sockets: host, PCSCF: []netip.Addr{pcscf.Addr()}}}
		p.wireIMS(f.host, cfg, Hardware{Network: host, IPsec: host}, fakeport.SIM{Log: &f.log}, bearers)
	}, func(f *fakes) {
		defer core.Close()
		f.vehicle.SOS()
		require.Equal(t, []string{"bearers: open"}, f.did())
		packet := make([]byte, 8<<10)
		n, _, err := core.ReadFrom(packet)
		require.NoError(t, err)
		assert.Contains(t, string(packet[:n]), "INVITE urn:service:sos.ecall.manual")
	})
}
