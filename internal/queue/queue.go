// Package queue passes work from any goroutine to one, in order, and never holds
// up the sender.
package queue

import "sync"

// Queue is an unbounded queue with one reader. Its methods are safe for concurrent use.
type Queue[T any] struct {
	filled chan struct{}

	mu     sync.Mutex
	values []T
	closed bool
}

// New returns an empty queue.
func New[T any]() *Queue[T] { return &Queue[T]{filled: make(chan struct{}, 1)} }

// Put adds a value, unless the queue is closed.
func (q *Queue[T]) Put(value T) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if !q.closed {
		q.values = append(q.values, value)
		q.signal()
	}
}

// Close refuses further values. Those in the queue can still be taken.
func (q *Queue[T]) Close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.closed = true
	q.signal()
}

// Filled delivers when Take may have something, for a reader that waits for other
// things too.
func (q *Queue[T]) Filled() <-chan struct{} { return q.filled }

// Take removes and returns all values, without waiting.
func (q *Queue[T]) Take() []T {
	values, _ := q.take()
	return values
}

// All yields each value as it comes, until the queue is closed and empty.
func (q *Queue[T]) All(yield func(T) bool) {
	for closed := false; !closed; {
		<-q.filled
		var values []T
		values, closed = q.take()
		for _, value := range values {
			if !yield(value) {
				return
			}
		}
	}
}

func (q *Queue[T]) take() (values []T, closed bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	values, q.values = q.values, nil
	return values, q.closed
}

func (q *Queue[T]) signal() {
	select {
	case q.filled <- struct{}{}:
	default:
	}
}
