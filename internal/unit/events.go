package unit

import (
	"context"
	"log/slog"
	"sync"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/hal"
)

// watchBacklog is how many events a watcher may fall behind before it is dropped.
const watchBacklog = 256

// publisher sends out the unit's events.
type publisher struct {
	clock    hal.Clock
	log      *slog.Logger
	onEvent  func(api.Event) // may be nil
	watchers watchers
}

func (p *publisher) Publish(event api.Event) {
	event.Time = p.clock.Wall()
	p.watchers.send(event)
	if p.onEvent != nil {
		p.onEvent(event)
	}
	if event.Item == "" { // a fault has a log line of its own
		p.log.Info(event.String())
	}
}

type watchers struct {
	mu     sync.Mutex
	all    map[chan api.Event]struct{}
	closed bool
}

func (w *watchers) add(ctx context.Context) <-chan api.Event {
	w.mu.Lock()
	defer w.mu.Unlock()
	events := make(chan api.Event, watchBacklog)
	if w.closed {
		close(events)
		return events
	}
	if w.all == nil {
		w.all = map[chan api.Event]struct{}{}
	}
	w.all[events] = struct{}{}
	context.AfterFunc(ctx, func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.drop(events)
	})
	return events
}

func (w *watchers) send(event api.Event) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for events := range w.all {
		select {
		case events <- event:
		default:
			w.drop(events)
		}
	}
}

func (w *watchers) close() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.closed = true
	for events := range w.all {
		w.drop(events)
	}
}

func (w *watchers) drop(events chan api.Event) {
	if _, watching := w.all[events]; watching {
		delete(w.all, events)
		close(events)
	}
}
