package imscore

import "sync"

// queue runs jobs in order, so that whoever holds the core's lock need not wait.
type queue struct {
	changed *sync.Cond
	jobs    []func()
	closed  bool
}

func newQueue() *queue { return &queue{changed: sync.NewCond(new(sync.Mutex))} }

// put returns how many jobs are waiting.
func (q *queue) put(job func()) int {
	q.changed.L.Lock()
	defer q.changed.L.Unlock()
	q.jobs = append(q.jobs, job)
	q.changed.Signal()
	return len(q.jobs)
}

// close lets run return once the waiting jobs are done.
func (q *queue) close() {
	q.changed.L.Lock()
	defer q.changed.L.Unlock()
	q.closed = true
	q.changed.Signal()
}

func (q *queue) run() {
	for job := q.take(); job != nil; job = q.take() {
		job()
	}
}

func (q *queue) take() func() {
	q.changed.L.Lock()
	defer q.changed.L.Unlock()
	for len(q.jobs) == 0 {
		if q.closed {
			return nil
		}
		q.changed.Wait()
	}
	job := q.jobs[0]
	q.jobs[0], q.jobs = nil, q.jobs[1:]
	return job
}
