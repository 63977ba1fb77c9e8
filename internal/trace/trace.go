// Package trace records a bench unit's packets and AT dialogue. It never holds the
// unit up: what a slow disk cannot take is left out, and Close says so.
package trace

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/ecall/ecall/internal/pcap"
	"github.com/ecall/ecall/modem"
)

// backlog is about 40 s of a call's packets.
const backlog = 4096

// Trace is a pair of files being written. Its methods are safe for concurrent use.
type Trace struct {
	capture, dialogue *os.File
	packets           *pcap.Writer
	dialogueErr       error

	queue   chan func() // nil ends it
	dropped atomic.Uint32
	done    chan struct{}
}

// Start makes NAME.pcap and NAME.at in a folder, where NAME is the time.
func Start(folder string) (*Trace, error) {
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return nil, err
	}
	name := filepath.Join(folder, time.Now().UTC().Format("20060102-150405.000"))
	capture, err := create(name + ".pcap")
	if err != nil {
		return nil, err
	}
	dialogue, err := create(name + ".at")
	if err != nil {
		return nil, errors.Join(err, capture.Close())
	}
	t := &Trace{
		capture: capture, dialogue: dialogue, packets: pcap.NewWriter(capture),
		queue: make(chan func(), backlog), done: make(chan struct{}),
	}
	go t.write()
	return t, nil
}

func create(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
}

func (t *Trace) write() {
	defer close(t.done)
	for entry := <-t.queue; entry != nil; entry = <-t.queue {
		entry()
	}
}

func (t *Trace) post(entry func()) {
	select {
	case t.queue <- entry:
	default:
		t.dropped.Add(1)
	}
}

// AT records a line. It suits a modem's Tap, which has masked the PIN and the keys.
func (t *Trace) AT(direction modem.Direction, line string) {
	at, arrow := time.Now().UTC(), "<-"
	if direction == modem.ToModem {
		arrow = "->"
	}
	t.post(func() {
		_, err := fmt.Fprintf(t.dialogue, "%s %s %s\n", at.Format("15:04:05.000"), arrow, line)
		t.dialogueErr = cmp.Or(t.dialogueErr, err)
	})
}

// Close finishes the files, and says if they lack anything.
func (t *Trace) Close() error {
	t.queue <- nil
	<-t.done
	err := errors.Join(t.packets.Err(), t.dialogueErr, t.capture.Close(), t.dialogue.Close())
	if n := t.dropped.Load(); n > 0 {
		err = errors.Join(err, fmt.Errorf("the disk was too slow for %d entries", n))
	}
	return err
}
