package voice

import (
	"fmt"
	"slices"
	"sync"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/inband"
)

// Path joins the occupants to one call at a time. Its methods may be called from
// any goroutine and, but for Close, never block: they take effect in the order
// called, before the next frame.
type Path struct {
	clock *clock
	wake  chan struct{}
	done  chan struct{}

	mu     sync.Mutex
	orders []func()
}

// New loads the prompts and returns an idle path. report is called from the
// path's goroutines, and from New for a bad prompt. It must not block.
func New(audio hal.Audio, config Config, report func(Event)) *Path {
	p := &Path{clock: newClock(audio, config, report), wake: make(chan struct{}, 1), done: make(chan struct{})}
	go func() {
		defer close(p.done)
		p.clock.run(p.wake, p.obey)
	}()
	return p
}

// Connect joins the occupants to stream, in place of any other. With listen set,
// the in-band modem listens for the whole call, and answers the PSAP's requests
// by itself. The MSD and the muting stay as they were set.
func (p *Path) Connect(stream Stream, listen bool) {
	p.order(func() { p.clock.connect(stream, listen) })
}

// PlayEarly plays a call's early media, such as a ringing tone or an announcement,
// until Connect or Disconnect. The indication goes on until the stream has sound,
// and returns if it falls silent. The microphone is sent, for the network to let
// through when it will. The in-band modem does not listen.
func (p *Path) PlayEarly(stream Stream) { p.order(func() { p.clock.playEarly(stream) }) }

// Disconnect lets go of the stream, which the caller closes.
func (p *Path) Disconnect() { p.order(p.clock.disconnect) }

// SetMSD sets what the next transmission carries, in this call or a later one.
// After MSDRequested there are 240 ms in which to set a fresh one. nil erases it.
func (p *Path) SetMSD(msd []byte) error {
	if len(msd) > inband.MSDBytes {
		return fmt.Errorf("an MSD of %d bytes: the in-band modem carries %d", len(msd), inband.MSDBytes)
	}
	msd = slices.Clone(msd)
	p.order(func() { p.clock.modem.setMSD(msd) })
	return nil
}

// StartPush sends the INITIATION signal, which asks the PSAP to ask for the MSD.
func (p *Path) StartPush() { p.command((*inband.IVS).Push) }

// StopPush ends the INITIATION signal. The modem goes on listening.
func (p *Path) StopPush() { p.command((*inband.IVS).StopPush) }

// Abort ends a transmission. The modem goes on listening.
func (p *Path) Abort() { p.command((*inband.IVS).Abort) }

// Mute takes the microphone and speaker off the call and puts the stream into data
// mode, or undoes that. Indications still play. Whatever is set here, the modem's
// signal replaces the microphone, and the speaker is spared the PSAP's signal.
func (p *Path) Mute(on bool) { p.order(func() { p.clock.muted = on }) }

// Indicate tells the occupants of a new state of the call.
func (p *Path) Indicate(state Indication) { p.order(func() { p.clock.indicate(state) }) }

// Check tries the microphone and the speaker in silence, unless they are in use,
// and reports any change as a Fault or Recovered.
func (p *Path) Check() { p.order(p.clock.check) }

// TestLoop plays a quiet tone that the microphone must hear. That takes about a
// second, and at most six. A call or an indication ends the test at once, with
// ErrBusy. A change of verdict is reported as a Fault or Recovered of AcousticLoop.
// done, unless nil, is then called once with the outcome, and must not block.
func (p *Path) TestLoop(done func(error)) {
	if done == nil {
		done = func(error) {}
	}
	p.order(func() { p.clock.testLoop(done) })
}

// Close stops the clock and waits for the devices to close.
func (p *Path) Close() {
	p.order(func() { p.clock.endLoopTest(ErrBusy); p.clock.closed = true })
	<-p.done
}

func (p *Path) command(c func(*inband.IVS)) { p.order(func() { p.clock.modem.do(c) }) }

func (p *Path) order(do func()) {
	p.mu.Lock()
	p.orders = append(p.orders, do)
	p.mu.Unlock()
	select {
	case p.wake <- struct{}{}:
	default:
	}
}

// obey carries out the orders that wait, on the clock's goroutine.
func (p *Path) obey() {
	p.mu.Lock()
	orders := p.orders
	p.orders = nil
	p.mu.Unlock()
	for _, do := range orders {
		do()
	}
}
