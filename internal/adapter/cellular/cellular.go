// Package cellular puts the modem behind the ports for the radio, the SIM, the
// bearers and circuit-switched calls.
package cellular

import (
	"cmp"
	"context"
	"time"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/modem"
)

// qmiItem is the item of the faults that the modem finds with QMI.
const qmiItem = "qmi"

// Wiring is what the modem shares with the rest of the unit.
type Wiring struct {
	Serial  hal.Serial
	Audio   hal.Audio
	Network hal.Network
	// Reset works the modem's reset or power pin. It is nil if neither is wired.
	Reset func()
	// Tap sees the AT dialogue, and may be nil.
	Tap func(modem.Direction, string)
	// BorrowGNSSPort takes the receiver's port for a call's sound, or gives it back.
	BorrowGNSSPort func(bool)
	// OnTime is told the network's date, on the loop.
	OnTime func(time.Time)
}

// Adapter is the radio and the SIM, and has the other two ports.
type Adapter struct {
	Bearers *Bearers
	Calls   *Calls

	host   port.Host
	modem  *modem.Modem
	status modem.Status
	onTime func(time.Time)

	wasHealthy                 bool
	inPacketCall, expectsCalls bool // as the modem was last told
}

// Start opens the modem in the background.
func Start(host port.Host, cfg *config.Config, wiring Wiring) *Adapter {
	a := &Adapter{host: host, status: modem.Status{Health: modem.Starting}, onTime: wiring.OnTime}
	settings := cfg.Modem.Config
	settings.Tap, settings.Logger, settings.Reset = wiring.Tap, host.Log, wiring.Reset
	sound := &callSound{host: host, cfg: cfg, wiring: wiring, status: &a.status}
	if sound.isWired() {
		settings.Silence = sound.silence
	}
	a.modem = modem.Open(wiring.Serial, settings, port.OnLoop(host.Loop, a.onEvent))
	a.Bearers = newBearers(host, a.modem, wiring.Network, len(cfg.IMS.PCSCF) > 0)
	a.Calls = &Calls{host: host, cfg: cfg, modem: a.modem, status: &a.status, sound: sound}
	return a
}

// Status implements port.Radio.
func (a *Adapter) Status() modem.Status { return a.status }

// SetDetached implements port.Radio.
func (a *Adapter) SetDetached(detached bool) {
	if detached {
		a.modem.LeaveNetwork()
	} else {
		a.modem.JoinNetwork()
	}
}

// Authenticate implements port.SIM.
func (a *Adapter) Authenticate(ctx context.Context, rand, autn [16]byte) (modem.AKAResult, error) {
	return a.modem.Authenticate(ctx, rand, autn)
}

// Follow implements port.Device.
func (a *Adapter) Follow(s ecallsm.Status) {
	underWay := s.Phase.Connected() || s.Phase == ecallsm.Calling || s.Phase == ecallsm.Ringing || s.Phase == ecallsm.Answering
	if on := underWay && s.Call.Domain == ecallsm.IMS; on != a.inPacketCall {
		a.inPacketCall = on
		a.modem.KeepBearers(on)
	}
	if on := s.Phase != ecallsm.Idle; on != a.expectsCalls {
		a.expectsCalls = on
		a.modem.ExpectCalls(on)
	}
	if s.Phase.AtRest() {
		a.Bearers.makeWayForCallBack()
	}
}

// SelfTest implements port.Device. The modem reports its own faults, and one that has
// gone explains why its sound device has.
func (a *Adapter) SelfTest() {
	if health := a.status.Health; a.Calls.call == (ecallsm.ID{}) && (health == modem.Healthy || health != modem.Starting && !a.wasHealthy) {
		a.Calls.sound.test()
	}
}

// Close implements port.Device.
func (a *Adapter) Close() {
	a.Bearers.close()
	a.Calls.sound.close()
	a.modem.Close()
}

func (a *Adapter) onStatus(status modem.Status) {
	before := a.status.Health
	a.status, a.wasHealthy = status, a.wasHealthy || status.Health == modem.Healthy
	problems := status.Problems()
	for _, item := range []string{selftest.Modem, selftest.SIM, qmiItem} {
		a.host.SetFault(item, selftest.OfModem(item, problems))
	}
	if status.Health != before {
		a.SelfTest()
	}
}

func (a *Adapter) onEvent(event modem.Event) {
	switch e := event.(type) {
	case modem.Status:
		a.onStatus(e)
	case modem.NetworkTime:
		a.onTime(e.Time)
	case modem.BearerUp:
		a.Bearers.onUp(e)
	case modem.BearerFailed:
		a.Bearers.onGone(e.Bearer, e.Err)
	case modem.BearerLost:
		a.Bearers.onGone(e.Bearer, cmp.Or(e.Err, errBearerLost))
	default:
		a.Calls.onEvent(event)
	}
}
