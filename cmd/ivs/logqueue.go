package main

import (
	"io"
	"slices"
	"time"
)

const (
	logBacklog = 512         // lines
	logFlush   = time.Second // the longest wait for them at exit
)

// logQueue is a writer that never blocks: if nobody reads the log, lines are
// lost, and not the call. It holds its lines until open.
type logQueue struct {
	first   chan string
	lines   chan []byte // nil ends them
	written chan struct{}
}

func newLogQueue(w io.Writer) *logQueue {
	q := &logQueue{first: make(chan string, 1), lines: make(chan []byte, logBacklog), written: make(chan struct{})}
	go func() {
		defer close(q.written)
		if first := <-q.first; first != "" {
			_, _ = io.WriteString(w, first)
		}
		for line := <-q.lines; line != nil; line = <-q.lines {
			_, _ = w.Write(line) // there is nowhere left to report to
		}
	}()
	return q
}

// open writes a line ahead of those that are held. Only the first call counts.
func (q *logQueue) open(first string) {
	select {
	case q.first <- first:
	default:
	}
}

func (q *logQueue) Write(line []byte) (int, error) {
	if len(line) > 0 {
		q.offer(slices.Clone(line))
	}
	return len(line), nil
}

func (q *logQueue) offer(line []byte) {
	select {
	case q.lines <- line:
	default:
	}
}

func (q *logQueue) close() {
	q.open("")
	q.offer(nil)
	select {
	case <-q.written:
	case <-time.After(logFlush):
	}
}
