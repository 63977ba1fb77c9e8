package imscall

import (
	"context"
	"errors"
	"time"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/ims"
	"github.com/ecall/ecall/internal/milenage"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/modem"
)

// The pause before the normal bearer is asked for again doubles between these.
const (
	firstBearerPause = 2 * time.Second
	lastBearerPause  = 5 * time.Minute
)

type registration struct {
	softSIM  ims.Subscriber // the zero value if there is none
	noESP    bool
	detached bool   // an eCall-only unit is to stay off the network
	imei     string // as the agent was last told
	cell     ims.Cell

	normal      ims.Subscriber // who is registered, or being registered
	outcome     outcome
	bearerPause time.Duration
	retryBearer time.Time // not before this

	emergency ecallsm.ID // the attempt that waits for the emergency registration
}

// outcome is how the normal registration stands.
type outcome int

const (
	notStarted outcome = iota
	underWay
	valid
	failed // the agent tries again by itself
)

func (d *Adapter) startRegistration() {
	if sim := d.cfg.IMS.SoftSIM; sim.IMSI != "" {
		d.softSIM = ims.Subscriber{IMSI: sim.IMSI, MNCLength: sim.MNCLength, AKA: softAKA{milenage.NewSIM(sim.Keys, 0)}}
	}
}

// subscriber is the zero value if the unit has nobody to register as.
func (d *Adapter) subscriber() ims.Subscriber {
	status := d.radio.Status()
	switch {
	case d.noESP:
		return ims.Subscriber{} // a network would refuse it, and time would be lost
	case d.softSIM.IMSI != "" || status.SIM != modem.SIMReady:
		return d.softSIM
	}
	card := status.Subscriber
	return ims.Subscriber{IMSI: card.IMSI, MNCLength: card.MNCLength, ISIM: ims.Identity(card.ISIM), AKA: cardAKA{d.wiring.SIM}}
}

// credentials follows a setting in limited service, since no command tells whether
// the network has authenticated the SIM there (TS 24.229 U.2.2.6.1).
func (d *Adapter) credentials() bool {
	cfg := d.cfg
	limited := cfg.UsesBearers() && d.radio.Status().PS == modem.Limited
	return d.subscriber().IMSI != "" && (!limited || cfg.IMS.RegisterInLimitedService)
}

// Registration implements port.PacketCalls.
func (d *Adapter) Registration() port.Registration {
	return port.Registration{Possible: d.credentials(), Valid: d.outcome == valid}
}

// SetDetached implements port.PacketCalls.
func (d *Adapter) SetDetached(detached bool) { d.detached = detached }

// syncRegistration brings the normal registration into line with the network and the SIM.
func (d *Adapter) syncRegistration() {
	d.tellAgent()
	status, subscriber := d.radio.Status(), d.subscriber()
	wanted := subscriber.IMSI != "" && !d.detached
	// A registration outlasts a gap in coverage, but none is begun in one.
	possible := !d.cfg.UsesBearers() || status.PS == modem.Attached && status.VoIMS

	if !possible { // neither back-off is to hold up the return of coverage
		d.bearerPause, d.retryBearer = 0, time.Time{}
	}
	if d.outcome != notStarted && (!wanted || subscriber != d.normal || !possible && d.outcome == failed) {
		d.agent.Unregister(ims.Normal)
		d.forgetRegistration()
	}
	switch {
	case !wanted || !possible || d.outcome != notStarted:
	case d.open[ims.Normal]:
		d.normal, d.outcome = subscriber, underWay
		d.agent.Register(ims.Normal, subscriber)
	case d.cfg.UsesBearers() && !time.Now().Before(d.retryBearer):
		d.requestBearer(ims.Normal)
	}
}

func (d *Adapter) forgetRegistration() { d.normal, d.outcome = ims.Subscriber{}, notStarted }

func (d *Adapter) normalBearerGone() {
	d.forgetRegistration()
	d.bearerPause = min(max(2*d.bearerPause, firstBearerPause), lastBearerPause)
	d.retryBearer = time.Now().Add(d.bearerPause)
	d.host.Loop.After(d.bearerPause, d.syncRegistration)
}

// Register implements port.PacketCalls.
func (d *Adapter) Register(id ecallsm.ID) {
	d.tellAgent()
	d.emergency = id
	d.agent.Register(ims.Emergency, d.subscriber())
}

func (d *Adapter) onRegistration(which ims.Bearer, ok bool) {
	switch id := d.emergency; {
	case which == ims.Emergency && id != ecallsm.ID{}:
		d.emergency = ecallsm.ID{}
		d.host.Step(ecallsm.RegistrationResult{ID: id, OK: ok})
	case which == ims.Normal && d.outcome != notStarted:
		d.outcome = failed
		if ok {
			d.outcome, d.bearerPause = valid, 0
		}
		d.placeDeferred()
	}
}

// cardAKA runs AKA on the SIM in the modem.
type cardAKA struct{ sim port.SIM }

func (c cardAKA) Authenticate(ctx context.Context, rand, autn [16]byte) (ims.AKAResult, error) {
	result, err := c.sim.Authenticate(ctx, rand, autn)
	return ims.AKAResult(result), err
}

// softAKA runs AKA on the keys in the config.
type softAKA struct{ sim *milenage.SIM }

func (s softAKA) Authenticate(_ context.Context, rand, autn [16]byte) (ims.AKAResult, error) {
	result, err := s.sim.Authenticate(rand, autn)
	if stale, ok := errors.AsType[*milenage.SyncError](err); ok {
		return ims.AKAResult{AUTS: stale.AUTS[:]}, nil
	}
	if errors.Is(err, milenage.ErrMAC) {
		return ims.AKAResult{WrongMAC: true}, nil
	}
	return ims.AKAResult{RES: result.RES[:], CK: result.CK, IK: result.IK}, err
}
