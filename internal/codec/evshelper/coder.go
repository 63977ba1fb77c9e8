package evshelper

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/ecall/ecall/internal/codec"
)

// retryPause is the time between starts of a helper that has been given up on. They go
// on, since the far end may refuse to change the codec.
const retryPause = 2 * time.Second

// Coder is the codec.Encoder and the codec.Decoder of one call, and like them is not
// safe for concurrent use. While it has no helper it gives no data and silence.
type Coder struct {
	helper atomic.Pointer[helper]
	failed chan error // hands a helper's failure to keepRunning
	cancel context.CancelFunc

	mode    codec.EVSMode
	dtx     bool
	inPause bool // the latest frame decoded was a SID
}

// NewCoder starts a helper in the background. If that helper fails, another is started.
// If one cannot be started or the second fails too, giveUp is called, once.
func (s *Supervisor) NewCoder(giveUp func()) *Coder {
	ctx, cancel := context.WithCancel(s.ctx)
	c := &Coder{failed: make(chan error, 1), cancel: cancel}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.spawn(func() { c.keepRunning(ctx, s, giveUp) })
	return c
}

func (c *Coder) keepRunning(ctx context.Context, s *Supervisor, giveUp func()) {
	if started := c.runHelper(ctx, s); started && ctx.Err() == nil {
		c.runHelper(ctx, s)
	}
	if ctx.Err() == nil {
		giveUp()
	}
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(retryPause):
			c.runHelper(ctx, s)
		}
	}
}

// runHelper returns when the helper has failed or the call is over.
func (c *Coder) runHelper(ctx context.Context, s *Supervisor) (started bool) {
	h, err := launch(ctx, s.start, s.path)
	if started = err == nil; started {
		c.helper.Store(h)
		select {
		case err = <-c.failed:
		case <-ctx.Done():
		}
		err = h.close(err)
	}
	if err != nil && (started || ctx.Err() == nil) {
		s.note(describe(s.path, err))
	}
	return started
}

func (c *Coder) fail(err error) {
	c.helper.Store(nil)
	c.failed <- err
}

// SetMode takes a packed codec.EVSMode.
func (c *Coder) SetMode(mode int) { c.mode = codec.EVSModeOf(mode) }

// SetDTX implements codec.Encoder.
func (c *Coder) SetDTX(on bool) { c.dtx = on }

// Encode implements codec.Encoder.
func (c *Coder) Encode(dst []byte, pcm []int16) []byte {
	if h := c.helper.Load(); h != nil {
		frame, err := h.encode(pcm, c.mode, c.dtx)
		if err == nil {
			return append(dst, frame...)
		}
		c.fail(err)
	}
	return append(dst, byte(codec.EVSNoData))
}

// Decode implements codec.Decoder. It ignores what follows the frame.
func (c *Coder) Decode(pcm []int16, frame []byte) {
	size, _ := codec.ToC(frame[0]).Size()
	c.inPause = codec.EVS.ContentOf(frame) == codec.SID
	c.decode(pcm, frame[:1+size])
}

// Conceal implements codec.Decoder.
func (c *Coder) Conceal(pcm []int16) {
	missing := codec.EVSLost
	if c.inPause {
		missing = codec.EVSNoData
	}
	c.decode(pcm, []byte{byte(missing)})
}

func (c *Coder) decode(pcm []int16, frame []byte) {
	clear(pcm)
	if h := c.helper.Load(); h != nil {
		if err := h.decode(pcm, frame); err != nil {
			c.fail(err)
		}
	}
}

// Close ends the helper in the background. It may be called more than once.
func (c *Coder) Close() { c.cancel() }
