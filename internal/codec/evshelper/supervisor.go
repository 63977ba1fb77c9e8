package evshelper

import (
	"context"
	"sync"
)

// Supervisor knows whether the helper can be trusted, and starts one for each call.
// Only Close waits for a program.
type Supervisor struct {
	start   Starter
	path    string
	report  func(error)
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup

	mu    sync.Mutex
	sound bool
	busy  int // helpers at work, for a call or a self-test
}

// Supervise begins the first self-test. report is given the outcome of each, and every
// failure in a call. It must not block, or call the Supervisor.
func Supervise(start Starter, path string, report func(error)) *Supervisor {
	s := newSupervisor(start, path, report)
	s.Check()
	return s
}

// SuperviseTested is for a far end in a test: it waits for the self-test, and reports nothing later.
func SuperviseTested(start Starter, path string) (*Supervisor, error) {
	s := newSupervisor(start, path, func(error) {})
	err := SelfTest(s.ctx, start, path)
	s.note(err)
	return s, err
}

func newSupervisor(start Starter, path string, report func(error)) *Supervisor {
	s := &Supervisor{start: start, path: path, report: report}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	return s
}

// Check begins another self-test, unless a helper is at work.
func (s *Supervisor) Check() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.busy == 0 {
		s.spawn(func() { s.note(SelfTest(s.ctx, s.start, s.path)) })
	}
}

// Sound reports whether the helper has passed a self-test, and not failed since.
func (s *Supervisor) Sound() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.sound
}

// Close ends every helper.
func (s *Supervisor) Close() {
	s.mu.Lock()
	s.cancel()
	s.mu.Unlock()
	s.running.Wait()
}

// spawn is called with the lock held.
func (s *Supervisor) spawn(work func()) {
	if s.ctx.Err() != nil {
		return
	}
	s.busy++
	s.running.Go(func() {
		work()
		s.mu.Lock()
		defer s.mu.Unlock()
		s.busy--
	})
}

func (s *Supervisor) note(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ctx.Err() == nil {
		s.sound = err == nil
		s.report(err)
	}
}
