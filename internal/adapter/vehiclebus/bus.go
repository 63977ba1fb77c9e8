// Package vehiclebus makes the vehicle's CAN bus a vehicle source, and answers a workshop's
// tester on it. All its work is done off the unit's loop, so a busy bus delays no call.
package vehiclebus

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"sync"
	"syscall"
	"time"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/slcan"
	"github.com/ecall/ecall/internal/can/signals"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/incident"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/msd"
)

// Bus implements port.Device.
type Bus struct {
	link    link
	began   time.Time
	stop    context.CancelFunc
	running sync.WaitGroup

	mu      sync.Mutex
	monitor *signals.Monitor
}

// Start listens on the config's port, and keeps trying if it cannot be opened.
func Start(vehicle port.Vehicle, unit port.Diagnosis, socketCAN hal.CAN, serial hal.Serial, cfg *config.Config) *Bus {
	ctx, stop := context.WithCancel(context.Background())
	b := &Bus{began: time.Now(), stop: stop, monitor: signals.NewMonitor(cfg.CAN.Signals, source{vehicle})}
	ids := cfg.CAN.Signals.IDs()
	var requests chan<- []byte
	if cfg.UDS.Enabled {
		ids, requests = append(ids, cfg.UDS.RequestID), serveDiagnosis(ctx, unit, &b.link, cfg)
	}
	b.link.open = func() (hal.CANPort, error) { return Open(&cfg.CAN, socketCAN, serial, ids) }

	b.running.Go(func() {
		b.link.run(ctx, func(frame hal.CANFrame) {
			if requests == nil || frame.ID != cfg.UDS.RequestID {
				b.take(frame)
				return
			}
			select {
			case requests <- frame.Data:
			default: // a flood of requests must not hold up a crash
			}
		})
	})
	b.running.Go(func() { b.keepTime(ctx, vehicle, unit, &cfg.CAN) })
	return b
}

// Open opens the config's port with the driver that it needs.
func Open(cfg *config.CAN, socketCAN hal.CAN, serial hal.Serial, ids []hal.CANID) (hal.CANPort, error) {
	if cfg.IsSlcan {
		return slcan.CAN{Serial: serial, Baud: cfg.Baud, Bitrate: cfg.Bitrate}.Open(cfg.Port, ids)
	}
	return socketCAN.Open(cfg.Port, ids)
}

func (b *Bus) take(frame hal.CANFrame) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.monitor.Frame(time.Since(b.began), frame)
}

func (b *Bus) tick(ignitionOff bool) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.monitor.Tick(time.Since(b.began), ignitionOff)
}

func (b *Bus) keepTime(ctx context.Context, vehicle port.Vehicle, unit port.Diagnosis, cfg *config.CAN) {
	var reported api.Fault
	for ticks := time.Tick(signals.TickInterval); ; {
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
		silence := b.tick(unit.Ignition() == msd.Some(false))
		if fault := cmp.Or(PortFault(cfg, b.link.fault()), MessageFault(silence)); fault != reported && ctx.Err() == nil {
			reported = fault
			vehicle.SetFault(selftest.CAN, fault)
		}
	}
}

// PortFault words the error of a port.
func PortFault(cfg *config.CAN, err error) api.Fault {
	fault := selftest.Of(selftest.CAN, err)
	switch {
	case err == nil:
	case errors.Is(err, hal.ErrBusOff):
		fault.Cure = "check the bit rate, the wiring and the two 120 Ω terminators"
	case errors.Is(err, fs.ErrPermission) && cfg.IsSlcan:
		fault.Cure = "add the unit's user to the group that owns the port, usually dialout"
	case cfg.IsSlcan:
		fault.Cure = "check that the adapter is plugged in at can.port, and that slcand does not hold it"
	case errors.Is(err, syscall.EAFNOSUPPORT):
		fault.Cure = `load the kernel's modules can and can-raw, or use an adapter as "slcan:PATH"`
	default:
		fault.Cure = `check can.port, and bring it up: "ip link set ` + cfg.Port + ` up type can bitrate 500000 restart-ms 100"`
	}
	return fault
}

// MessageFault words the error of a Monitor.
func MessageFault(err error) api.Fault {
	fault := selftest.Of(selftest.CAN, err)
	if err != nil {
		fault.Cure = "check the airbag controller, the bit rate, and that can.dbc is this vehicle's"
	}
	return fault
}

// Follow implements port.Device. The bus does the same in every call.
func (*Bus) Follow(ecallsm.Status) {}

// SelfTest implements port.Device. The bus reports its own faults.
func (*Bus) SelfTest() {}

// Close implements port.Device.
func (b *Bus) Close() {
	b.stop()
	b.running.Wait()
}

// source is the vehicle port as a Monitor needs it.
type source struct{ port.Vehicle }

func (s source) Crash(data api.Vehicle, atStart bool) { s.Vehicle.Crash(incident.Bus, atStart, data) }

func (s source) CrashReleased() { s.Vehicle.CrashReleased(incident.Bus) }
