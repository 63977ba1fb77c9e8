package modem

import "sync"

// queue passes values from one goroutine to another, and never holds up the sender.
type queue[T any] struct {
	filled chan struct{} // has a token when there may be values

	mu     sync.Mutex
	values []T
}

func newQueue[T any]() *queue[T] { return &queue[T]{filled: make(chan struct{}, 1)} }

func (q *queue[T]) put(value T) {
	q.mu.Lock()
	q.values = append(q.values, value)
	q.mu.Unlock()
	select {
	case q.filled <- struct{}{}:
	default:
	}
}

func (q *queue[T]) take() []T {
	q.mu.Lock()
	defer q.mu.Unlock()
	values := q.values
	q.values = nil
	return values
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}
