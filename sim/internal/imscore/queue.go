package imscore

import (
	"sync/atomic"

	work "github.com/ecall/ecall/internal/queue"
)

// queue runs jobs in order, so that whoever holds the core's lock need not wait.
type queue struct {
	jobs    *work.Queue[func()]
	waiting atomic.Int32
}

func newQueue() *queue { return &queue{jobs: work.New[func()]()} }

// put returns how many jobs are waiting.
func (q *queue) put(job func()) int {
	q.jobs.Put(job)
	return int(q.waiting.Add(1))
}

// close lets run return once the waiting jobs are done.
func (q *queue) close() { q.jobs.Close() }

func (q *queue) run() {
	for job := range q.jobs.All {
		q.waiting.Add(-1)
		job()
	}
}
