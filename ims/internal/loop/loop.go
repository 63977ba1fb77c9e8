// Package loop runs functions one at a time, in order, on one goroutine, so
// that the state they share needs no locks.
package loop

import (
	"context"
	"sync"
	"time"

	"github.com/ecall/ecall/ims/internal/contain"
	"github.com/ecall/ecall/internal/queue"
)

// Loop is a goroutine with a queue of work.
type Loop struct {
	ctx     context.Context
	cancel  context.CancelFunc
	workers sync.WaitGroup
	work    *queue.Queue[func()]
	stopped chan struct{}
	onPanic func(error)
}

// New starts a loop. A function that panics is reported to onPanic, and the
// loop goes on.
func New(onPanic func(error)) *Loop {
	l := &Loop{work: queue.New[func()](), stopped: make(chan struct{}), onPanic: onPanic}
	l.ctx, l.cancel = context.WithCancel(context.Background())
	go l.run()
	return l
}

func (l *Loop) run() {
	defer close(l.stopped)
	for f := range l.work.All {
		if l.ctx.Err() != nil {
			return
		}
		if err := contain.Run(func() error { f(); return nil }); err != nil {
			l.onPanic(err)
		}
	}
}

// Post queues f and returns at once. After Close it does nothing.
func (l *Loop) Post(f func()) { l.work.Put(f) }

// Do queues f and waits until it has run or the loop has stopped. It must not
// be called on the loop.
func (l *Loop) Do(f func()) {
	done := make(chan struct{})
	l.Post(func() {
		defer close(done)
		f()
	})
	select {
	case <-done:
	case <-l.stopped:
	}
}

// Go runs work that may block on a goroutine of its own. Close ends its context
// and waits for it.
func (l *Loop) Go(work func(context.Context)) {
	l.workers.Go(func() { work(l.ctx) })
}

// Close drops what is queued and waits for all that is running.
func (l *Loop) Close() {
	l.cancel()
	l.work.Close()
	<-l.stopped
	l.workers.Wait()
}

// Timer runs a function on a loop after a delay. It is used on that loop only,
// and the zero value is a stopped timer.
type Timer struct{ pending *time.Timer }

// Start replaces whatever the timer was waiting for.
func (t *Timer) Start(l *Loop, delay time.Duration, f func()) {
	t.Stop()
	var this *time.Timer
	this = time.AfterFunc(delay, func() {
		l.Post(func() {
			if t.pending == this {
				t.pending = nil
				f()
			}
		})
	})
	t.pending = this
}

// Stop keeps the function from running, even if its time has already come.
func (t *Timer) Stop() {
	if t.pending != nil {
		t.pending.Stop()
		t.pending = nil
	}
}

// Running reports whether the function is still to run.
func (t *Timer) Running() bool { return t.pending != nil }
