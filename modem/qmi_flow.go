package modem

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/ecall/ecall/modem/internal/qmi"
)

// stopTime is how long the next bearer waits for the module to drop the last one.
const stopTime = 500 * time.Millisecond

// qmiFlow is one IP version of one bearer, on a WDS client of its own.
type qmiFlow struct {
	client qmi.Client
	family qmi.Family
	news   chan struct{} // nudged when the bearer may have gone; shared with the other version

	mu       sync.Mutex
	wanted   bool
	starting *qmi.Starting // nil unless the latest Start is unanswered
	started  bool
	handle   qmi.Handle
	// down and changed are what indications have said since the start.
	down, changed bool
}

type flowOutcome struct {
	flow     *qmiFlow
	settings qmi.Settings
	err      error
}

// start sends one outcome, which may take minutes. It does not wait for that.
func (f *qmiFlow) start(ctx context.Context, profile uint8, outcomes chan<- flowOutcome) {
	// A refusal does no harm, as Start names the family too.
	err := f.client.SetFamily(ctx, f.family)
	if _, refused := errors.AsType[qmi.Error](err); err != nil && !refused {
		outcomes <- flowOutcome{err: err}
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	starting, err := f.client.Start(profile, f.family)
	if err != nil {
		outcomes <- flowOutcome{err: err}
		return
	}
	f.wanted, f.starting = true, starting
	go func() {
		o := flowOutcome{flow: f, err: f.await(starting)}
		if o.err == nil {
			o.settings, o.err = f.client.Settings(ctx, f.family)
		}
		outcomes <- o
	}()
}

// await stops a bearer that comes when it is no longer wanted.
func (f *qmiFlow) await(starting *qmi.Starting) error {
	handle, err := starting.Wait()
	f.mu.Lock()
	if f.starting == starting {
		f.starting = nil
	}
	if err == nil && (!f.started || handle != qmi.AnyHandle) {
		f.started, f.handle, f.down, f.changed = true, handle, false, false
	}
	late := err == nil && !f.wanted
	f.mu.Unlock()
	if late {
		f.stop()
		return context.Canceled
	}
	return err
}

func (f *qmiFlow) stop() {
	f.mu.Lock()
	starting, started, handle := f.starting, f.started, f.handle
	f.wanted, f.starting, f.started = false, nil, false
	f.mu.Unlock()
	ctx, cancel := context.WithTimeout(context.Background(), stopTime)
	defer cancel()
	if started {
		_ = f.client.Stop(ctx, handle) // a bearer that stays is taken over by the next Start
	} else if starting != nil {
		_ = starting.Abort(ctx) // or else await stops it
	}
}

func (f *qmiFlow) indicate(m qmi.Message) {
	if down, changed := f.client.StatusNews(m, f.family); down || changed {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.down, f.changed = f.down || down, f.changed || changed
		nudge(f.news)
	}
}

// isLost also counts a flow whose address is no longer among those in use. An indication
// may have gone to every client, so it is believed only if the module will not say more.
func (f *qmiFlow) isLost(ctx context.Context, inUse []netip.Prefix) bool {
	f.mu.Lock()
	saidDown, changed := f.down, f.changed
	f.down, f.changed = false, false
	f.mu.Unlock()
	if down, err := f.client.IsDown(ctx); down || err != nil {
		return down || saidDown
	}
	if !changed {
		return false
	}
	settings, err := f.client.Settings(ctx, f.family)
	return err == nil && !slices.Contains(inUse, settings.Address)
}
