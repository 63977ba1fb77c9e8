package voice

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ecall/ecall/hal"
)

const (
	hangTimeout = 3 * time.Second // without a frame, opening included
	reopenDelay = 500 * time.Millisecond
	// closeTimeout bounds the wait for a device that not even Close releases.
	closeTimeout = time.Second
	// provingFrames must pass before a device counts as working, since a pipe
	// takes the first few whatever lies behind it.
	provingFrames = 10
)

var (
	errHung   = fmt.Errorf("no sound has passed for %v", hangTimeout)
	errProved = errors.New("the device works")
)

// A session opens a device and moves sound until it fails or ctx ends. It calls
// progress after each frame.
type session func(ctx context.Context, progress func()) error

func capture(audio hal.Audio, name string, into *elastic) session {
	return func(ctx context.Context, progress func()) error {
		microphone, err := audio.OpenMicrophone(name, into.frame*framesPerSecond)
		if err != nil {
			return err
		}
		frame := make([]int16, into.frame)
		return repeat(ctx, microphone, func() error {
			if err := microphone.Read(frame); err != nil {
				return err
			}
			into.put(frame)
			progress()
			return nil
		})
	}
}

func playback(audio hal.Audio, name string, from *elastic) session {
	return func(ctx context.Context, progress func()) error {
		speaker, err := audio.OpenSpeaker(name, from.frame*framesPerSecond)
		if err != nil {
			return err
		}
		frame := make([]int16, from.frame)
		return repeat(ctx, speaker, func() error {
			from.take(frame)
			if err := speaker.Write(frame); err != nil {
				return err
			}
			progress()
			return nil
		})
	}
}

// repeat calls step until it fails or ctx ends. It closes the device from another
// goroutine, which releases a step that is blocked.
func repeat(ctx context.Context, device io.Closer, step func() error) error {
	ctx, cancel := context.WithCancel(ctx)
	var closing sync.WaitGroup
	closing.Go(func() {
		<-ctx.Done()
		_ = survive(device.Close) // nothing more can be done with it
	})
	defer closing.Wait()
	defer cancel()
	for ctx.Err() == nil {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// survive turns a panic into an error.
func survive(f func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	return f()
}

// health reports a device's changes between working and faulty.
type health struct {
	device Device
	report func(Event)
	faulty atomic.Bool
}

func (h *health) set(err error) {
	switch wasFaulty := h.faulty.Swap(err != nil); {
	case err != nil && !wasFaulty:
		h.report(Event{Kind: Fault, Device: h.device, Err: err})
	case err == nil && wasFaulty:
		h.report(Event{Kind: Recovered, Device: h.device})
	}
}

// keeper keeps a session going, through failures, hangs and panics. Its methods
// are for one goroutine, and do nothing if there is no session.
type keeper struct {
	session session
	health  *health
	// turn is held by the one session that may have the device open, so sessions
	// do not pile up behind one that has hung.
	turn    chan struct{}
	running sync.WaitGroup
	cancel  context.CancelFunc
	wanted  bool
}

func newKeeper(s session, h *health) *keeper {
	return &keeper{session: s, health: h, turn: make(chan struct{}, 1), cancel: func() {}}
}

// start opens the device afresh, and again whenever it fails, until stop.
func (k *keeper) start() {
	k.launch(func(ctx context.Context) {
		for ctx.Err() == nil {
			err := k.attempt(ctx, func() error { k.health.set(nil); return nil })
			if ctx.Err() == nil {
				k.health.set(err)
			}
			select {
			case <-ctx.Done():
			case <-time.After(reopenDelay):
			}
		}
	})
	k.wanted = true
}

// check tries the device once, unless it is in use and so is being tried anyway.
func (k *keeper) check() {
	if k.wanted {
		return
	}
	k.launch(func(ctx context.Context) {
		if err := k.try(ctx); ctx.Err() == nil {
			k.health.set(err)
		}
	})
}

func (k *keeper) launch(work func(context.Context)) {
	k.stop()
	if k.session != nil {
		var ctx context.Context
		ctx, k.cancel = context.WithCancel(context.Background())
		k.running.Go(func() { work(ctx) })
	}
}

func (k *keeper) stop() {
	k.cancel()
	k.wanted = false
}

// close stops, and waits until the device is closed.
func (k *keeper) close() {
	k.stop()
	k.running.Wait()
	select {
	case k.turn <- struct{}{}:
		<-k.turn
	case <-time.After(closeTimeout):
	}
}

// attempt runs one session and returns why it ended. It calls proved once the
// device has shown that it works; an error from that ends the session.
func (k *keeper) attempt(ctx context.Context, proved func() error) error {
	ctx, end := context.WithCancelCause(ctx)
	defer end(nil)
	watchdog := time.AfterFunc(hangTimeout, func() { end(errHung) })
	defer watchdog.Stop()
	frames := 0
	progress := func() {
		if ctx.Err() != nil {
			return
		}
		watchdog.Reset(hangTimeout)
		if frames++; frames == provingFrames {
			if err := proved(); err != nil {
				end(err)
			}
		}
	}
	select {
	case k.turn <- struct{}{}:
		go func() {
			end(survive(func() error { return k.session(ctx, progress) }))
			<-k.turn
		}()
		<-ctx.Done()
	case <-ctx.Done():
	}
	return context.Cause(ctx)
}

// try runs a session for just long enough to see whether the device works.
func (k *keeper) try(ctx context.Context) error {
	if err := k.attempt(ctx, func() error { return errProved }); !errors.Is(err, errProved) {
		return err
	}
	return nil
}

// probe tries a device that no keeper has.
func probe(s session) error {
	k := newKeeper(s, nil)
	defer k.close()
	return k.try(context.Background())
}
