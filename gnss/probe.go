package gnss

import (
	"context"
	"sync"
	"time"

	"github.com/ecall/ecall/hal"
)

// probeWindow is long enough to hear a whole epoch of a receiver at 1 Hz.
const probeWindow = 1500 * time.Millisecond

// commonBauds are in order of likelihood.
var commonBauds = [...]int{9600, 115200, 38400, 4800, 57600, 19200, 230400, 460800}

// Diagnosis is what [Probe] found. It holds no position.
type Diagnosis struct {
	Health Health
	HasFix bool
	// Baud is the rate at which the receiver was understood, or 0. With the fault
	// Garbage it is the rate to configure.
	Baud int
}

// Probe listens to a receiver once, and tries the other common baud rates if it
// hears garbage. It writes nothing to the port and does not use cfg's callbacks.
// If ctx ends first, the fault is PortFailed.
func Probe(ctx context.Context, serial hal.Serial, cfg Config) Diagnosis {
	cfg = cfg.withDefaults()
	found := probeAt(ctx, serial, cfg)
	if found.Health.Fault != Garbage {
		return found
	}
	other := cfg
	other.Silence = probeWindow
	for _, other.Baud = range commonBauds {
		if other.Baud != cfg.Baud && found.Baud == 0 && ctx.Err() == nil {
			found.Baud = probeAt(ctx, serial, other).Baud
		}
	}
	return found
}

func probeAt(ctx context.Context, serial hal.Serial, cfg Config) Diagnosis {
	listening, enough := context.WithCancel(ctx)
	defer enough()
	var mu sync.Mutex
	var found Diagnosis
	judged := make(chan struct{})
	judge := sync.OnceFunc(func() { close(judged) })

	cfg.OnFix = func(Fix) {
		mu.Lock()
		defer mu.Unlock()
		found.HasFix = true
	}
	cfg.OnHealth = func(health Health) {
		mu.Lock()
		defer mu.Unlock()
		found.Health = health
		if health.Fault == NoFault || health.Fault == AntennaOpen || health.Fault == AntennaShort {
			found.Baud = cfg.Baud
		} else {
			enough()
		}
		judge()
	}
	receiver := Start(serial, cfg)
	select {
	case <-judged:
		sleep(listening, probeWindow) // for a fix, or a word on the antenna
	case <-ctx.Done():
		cfg.OnHealth(portHealth(ctx.Err()))
	}
	receiver.Close()

	mu.Lock()
	defer mu.Unlock()
	return found
}
