// Package mock implements the HAL in memory. Everything in it blocks only in
// ways that testing/synctest understands, so a whole unit runs in virtual time.
package mock

import (
	"io"
	"io/fs"
	"slices"
	"sync"
)

// queue is an unbounded first-in, first-out queue that can be ended.
type queue[T any] struct {
	mu      sync.Mutex
	changed sync.Cond
	items   []T
	err     error // why it ended
}

func newQueue[T any]() *queue[T] {
	q := new(queue[T])
	q.changed.L = &q.mu
	return q
}

// put reports whether the queue still takes items.
func (q *queue[T]) put(item T) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.err != nil {
		return false
	}
	q.items = append(q.items, item)
	q.changed.Signal()
	return true
}

func (q *queue[T]) take() (T, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.items) == 0 && q.err == nil {
		q.changed.Wait()
	}
	var item T
	if len(q.items) == 0 {
		return item, q.err
	}
	item, q.items[0] = q.items[0], item
	q.items = q.items[1:]
	return item, nil
}

// finish lets the reader take what is queued, and then gives it err.
func (q *queue[T]) finish(err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.err == nil {
		q.err = err
	}
	q.changed.Broadcast()
}

// close throws away what is queued, and returns it.
func (q *queue[T]) close() []T {
	q.mu.Lock()
	defer q.mu.Unlock()
	unread := q.items
	q.items, q.err = nil, fs.ErrClosed
	q.changed.Broadcast()
	return unread
}

// stream is one direction of a port or connection. A Read never joins two
// writes, so a test decides exactly how the bytes are cut up.
type stream struct {
	*queue[[]byte]
	rest []byte
}

func newStream() *stream { return &stream{queue: newQueue[[]byte]()} }

func (s *stream) Read(p []byte) (int, error) {
	for len(s.rest) == 0 {
		var err error
		if s.rest, err = s.take(); err != nil {
			return 0, err
		}
	}
	n := copy(p, s.rest)
	s.rest = s.rest[n:]
	return n, nil
}

func (s *stream) Write(p []byte) (int, error) {
	if !s.put(slices.Clone(p)) {
		return 0, io.ErrClosedPipe
	}
	return len(p), nil
}
