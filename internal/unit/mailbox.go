package unit

import "sync"

// mailbox runs jobs one at a time and in order. Posting never blocks, so no
// device waits for the loop.
type mailbox struct {
	wake chan struct{}
	done chan struct{} // closed when run has returned

	mu     sync.Mutex
	jobs   []func()
	closed bool
}

func newMailbox() *mailbox {
	return &mailbox{wake: make(chan struct{}, 1), done: make(chan struct{})}
}

// post queues a job, unless the mailbox is closed.
func (m *mailbox) post(job func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.closed {
		m.jobs = append(m.jobs, job)
		m.signal()
	}
}

// close lets the queued jobs run, and waits for them.
func (m *mailbox) close() {
	m.mu.Lock()
	m.closed = true
	m.signal()
	m.mu.Unlock()
	<-m.done
}

func (m *mailbox) signal() {
	select {
	case m.wake <- struct{}{}:
	default:
	}
}

// run calls afterEach after every job.
func (m *mailbox) run(afterEach func()) {
	defer close(m.done)
	for closed := false; !closed; {
		<-m.wake
		m.mu.Lock()
		jobs := m.jobs
		m.jobs, closed = nil, m.closed
		m.mu.Unlock()
		for _, job := range jobs {
			job()
			afterEach()
		}
	}
}
