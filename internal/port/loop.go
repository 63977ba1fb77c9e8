package port

import (
	"time"

	"github.com/ecall/ecall/internal/queue"
)

// Loop is the unit's one goroutine. Posting to it never blocks, so no device waits
// for the unit. Its methods are safe for concurrent use.
type Loop struct {
	jobs *queue.Queue[func()]
	done chan struct{}
}

// NewLoop returns a loop that keeps its jobs until Run.
func NewLoop() *Loop { return &Loop{jobs: queue.New[func()](), done: make(chan struct{})} }

// Run does the jobs in order until Close, and calls afterEach after every one.
func (l *Loop) Run(afterEach func()) {
	defer close(l.done)
	for job := range l.jobs.All {
		job()
		afterEach()
	}
}

// Post queues a job, unless the loop is closed.
func (l *Loop) Post(job func()) { l.jobs.Put(job) }

// After posts a job when d has passed.
func (l *Loop) After(d time.Duration, job func()) *time.Timer {
	return time.AfterFunc(d, func() { l.Post(job) })
}

// Do posts a job, and waits for it unless the loop has stopped. It is not for use on the loop.
func (l *Loop) Do(job func()) {
	finished := make(chan struct{})
	l.Post(func() {
		job()
		close(finished)
	})
	select {
	case <-finished:
	case <-l.done:
	}
}

// Close lets the queued jobs run, and waits for them.
func (l *Loop) Close() {
	l.jobs.Close()
	<-l.done
}

// OnLoop turns a handler that belongs to the loop into a device's callback.
func OnLoop[T any](l *Loop, handle func(T)) func(T) {
	return func(news T) { l.Post(func() { handle(news) }) }
}
