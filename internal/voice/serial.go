package voice

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/wav"
)

const (
	defaultBaud = 115200 // a USB port ignores it
	// maxBacklog is how many frames wait for a modem that is not taking them.
	maxBacklog = 15
	// maxPause is how many frames a pause lasts if the modem's "resume" is lost.
	maxPause = 2 * framesPerSecond
)

var errStalled = errors.New("the modem has stopped taking sound")

// SerialPCM describes call audio on a serial port: raw 16-bit little-endian mono.
type SerialPCM struct {
	Port string
	Baud int // 0 for USB
	Rate int // 8000, which 0 stands for, or 16000
	// WriteBlock is the number of bytes that the modem wants in each write, or 0
	// for 20 ms.
	WriteBlock int
}

// OpenSerialStream returns the stream of a modem with PCM on a serial port. report is
// called as a Path's is.
func OpenSerialStream(serial hal.Serial, pcm SerialPCM, report func(Event)) (*ModemStream, error) {
	m, err := newModemStream(pcm.Rate)
	if err != nil {
		return nil, err
	}
	frameBytes := 2 * len(m.frame)
	block := cmp.Or(pcm.WriteBlock, frameBytes)
	if limit := maxBacklog * frameBytes; block < 0 || block > limit || block%2 != 0 {
		return nil, fmt.Errorf("a write block of %d bytes: it must be even and at most %d", block, limit)
	}
	queue := &blockQueue{
		block:  block,
		limit:  block + maxBacklog*frameBytes,
		ready:  make(chan struct{}, 1),
		health: &health{device: ModemUplink, report: report},
	}
	m.uplink, m.healths = queue, []*health{queue.health}
	m.keep(func(ctx context.Context, progress func()) error {
		port, err := serial.Open(pcm.Port, cmp.Or(pcm.Baud, defaultBaud))
		if err != nil {
			return err
		}
		return exchange(ctx, port, m.downlink, queue, progress)
	}, &health{device: ModemDownlink, report: report})
	return m, nil
}

// exchange reads and writes the port until either fails. A port that is stalled
// or silent one way stays open, since the other way may still carry the call.
func exchange(ctx context.Context, port hal.Port, down *elastic, up *blockQueue, progress func()) error {
	ctx, end := context.WithCancelCause(ctx)
	defer end(nil)
	// Neither is waited for: Close need not release a blocked Write.
	go func() { end(survive(func() error { return readPCM(port, down) })) }()
	go func() { end(survive(func() error { return up.writeTo(ctx, port) })) }()
	heartbeat := time.NewTicker(5 * frameTime)
	defer heartbeat.Stop()
	_ = repeat(ctx, port, func() error {
		select {
		case <-heartbeat.C:
			progress()
		case <-ctx.Done():
		}
		return nil
	})
	return context.Cause(ctx)
}

func readPCM(port io.Reader, into *elastic) error {
	pcm := make([]byte, 2*into.frame)
	samples := make([]int16, 0, into.frame)
	var alignment alignment
	for kept := 0; ; {
		if _, err := io.ReadFull(port, pcm[kept:]); err != nil {
			return err
		}
		if kept = 0; alignment.lost(pcm) {
			kept = copy(pcm, pcm[1:])
			continue
		}
		into.put(wav.AppendSamples(samples, pcm))
	}
}

// blockQueue gathers frames into the blocks that a modem wants. Sound is written
// as it comes, on our clock, and the modem's own buffer takes up the drift.
type blockQueue struct {
	block, limit int // in bytes
	ready        chan struct{}
	health       *health

	mu      sync.Mutex
	pcm     []byte
	paused  int // frames of pause left
	writing int // frames for which a write has been under way, counted from 1
}

func (q *blockQueue) put(samples []int16) {
	q.mu.Lock()
	q.pcm = wav.AppendPCM(q.pcm, samples)
	q.pcm = slices.Delete(q.pcm, 0, max(0, len(q.pcm)-q.limit))
	q.paused = max(0, q.paused-1)
	if q.writing > 0 {
		q.writing++
	}
	stalled := q.writing > int(hangTimeout/frameTime)
	q.mu.Unlock()
	if stalled {
		q.health.set(errStalled)
	}
	select {
	case q.ready <- struct{}{}:
	default:
	}
}

// hold has nothing to do: the queue never stretches its sound.
func (*blockQueue) hold(bool) {}

func (q *blockQueue) pause(on bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.paused = 0; on {
		q.paused = maxPause
	}
}

// next fills block, and reports whether it is to be written now.
func (q *blockQueue) next(block []byte) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.writing = 0
	if q.paused > 0 || len(q.pcm) < len(block) {
		return false
	}
	q.pcm = slices.Delete(q.pcm, 0, copy(block, q.pcm))
	q.writing = 1
	return true
}

func (q *blockQueue) writeTo(ctx context.Context, port io.Writer) error {
	block := make([]byte, q.block)
	for ctx.Err() == nil {
		if !q.next(block) {
			select {
			case <-q.ready:
			case <-ctx.Done():
			}
			continue
		}
		if _, err := port.Write(block); err != nil {
			return err
		}
		q.health.set(nil)
	}
	return nil
}
