// Package rig is a vehicle with no hardware: a virtual modem, receiver and CAN bus on
// pseudo-terminals, a PSAP, and a config with which an unchanged unit uses them.
package rig

import (
	"context"
	"errors"
	"net/netip"
	"path/filepath"
	"sync"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/client"
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/sim/internal/annotate"
	"github.com/ecall/ecall/sim/internal/environment"
	"github.com/ecall/ecall/sim/internal/psap"
	"github.com/ecall/ecall/sim/internal/timeline"
	"github.com/ecall/ecall/sim/internal/vcan"
	"github.com/ecall/ecall/sim/pty"
	"github.com/ecall/ecall/sim/vgnss"
	"github.com/ecall/ecall/sim/vmodem"
)

// The names in a rig's folder.
const (
	ConfigFile = "ivs.toml"
	socketFile = "ivs.sock"
	atPort     = "modem"
	qmiPort    = "qmi"
	audioPort  = "audio"
	gnssPort   = "gnss"
	canPort    = "can"
	testerPort = "can-tester" // a second adapter on the same bus
)

// Config sets up a rig.
type Config struct {
	Folder  string
	Dialect vmodem.Dialect
	QMI     bool // the modem has a QMI port too
	// Live writes a config in live mode, so that the unit asks the virtual modem for
	// emergency calls and bearers.
	Live bool
	PSAP psap.Config

	// Add is given what the PSAP does not see: AT lines, bearers, call signalling and
	// the unit's events. OnStatus is given the unit's status, or nil. Neither may block.
	Add      func(timeline.Entry)
	OnStatus func(*api.Status)
}

// Rig is a running one. Its methods are safe for concurrent use.
type Rig struct {
	*psap.PSAP
	config   Config
	rack     pty.Rack
	gnss     *vgnss.Receiver
	modem    *vmodem.Modem
	bus      *vcan.Vehicle
	exchange environment.Exchange
	unit     client.Client

	stop     context.CancelFunc
	watching sync.WaitGroup
}

// Start writes the unit's config, and serves until Close.
func Start(config Config) (*Rig, error) {
	if err := claim(config.Folder); err != nil {
		return nil, err
	}
	centre, err := psap.Start(config.PSAP)
	if err != nil {
		return nil, err
	}
	r := &Rig{PSAP: centre, config: config, gnss: vgnss.New(vgnss.Config{Start: environment.Start()})}
	r.unit.Socket = r.path(socketFile)
	r.exchange.NewDesk, r.exchange.Add = func() environment.Desk { return &desk{rig: r} }, config.Add
	r.rack.Plug(r.path(gnssPort), func(port hal.Port) { _ = r.gnss.Serve(port) }) // until the unit closes it
	r.plugModem()
	r.bus = vcan.New(func() float64 { return r.gnss.Vehicle().Speed })
	r.bus.PlugAdapter(&r.rack, r.path(canPort))
	r.bus.PlugAdapter(&r.rack, r.path(testerPort))

	var ctx context.Context
	ctx, r.stop = context.WithCancel(context.Background())
	r.watching.Go(func() { r.watch(ctx) })
	if err := errors.Join(r.rack.Err(), r.writeConfig()); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

func (r *Rig) path(name string) string { return filepath.Join(r.config.Folder, name) }

func (r *Rig) plugModem() {
	ports := vmodem.Ports{AT: r.path(atPort), Audio: r.path(audioPort)}
	if r.config.Dialect == vmodem.Quectel { // a pty is no sound card, so the sound takes the NMEA port
		ports.NMEA, ports.Audio = ports.Audio, ""
	}
	if r.config.QMI {
		ports.QMI = r.path(qmiPort)
	}
	host := r.Addrs()[0].Addr()
	bearer := vmodem.Bearer{Addresses: []netip.Prefix{netip.PrefixFrom(host, host.BitLen())}, PCSCFs: []netip.Addr{host}}
	r.modem = vmodem.New(&r.rack, vmodem.Config{
		Dialect: r.config.Dialect, Ports: ports, SIM: environment.SIM(), Coverage: environment.Coverage(), Normal: bearer, Emergency: bearer,
		OnCall: r.exchange.Take, Tap: annotate.Tap(r.config.Add),
		OnBearer: func(e vmodem.BearerEvent) { r.config.Add(annotate.Bearer(e)) },
	})
}

// Close unplugs the ports. The folder stays.
func (r *Rig) Close() {
	r.stop()
	r.watching.Wait()
	r.modem.Close()
	r.bus.Close()
	r.gnss.Close()
	r.rack.Close()
	r.PSAP.Close()
}
