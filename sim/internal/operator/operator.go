// Package operator is the audio side of a PSAP: the in-band modem, and a voice
// that echoes or plays speech. It takes 20 ms and gives 20 ms, and so serves an
// RTP session and a circuit-switched call's PCM alike.
package operator

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/internal/resample"
)

const (
	frameTime = 20 * time.Millisecond
	wideRate  = 2 * inband.SampleRate
)

// Config sets up the operator of one call. Its functions are called from
// Process, and may call the operator's other methods.
type Config struct {
	Behaviour Behaviour
	// Speech, at 8 kHz, is played over and over unless the behaviour is to echo.
	Speech []int16
	// Record, if set, is given every frame heard, at 8 kHz. It must not keep it.
	Record func(frame []int16)
	// OnEvent, if set, is told what the modem does.
	OnEvent func(Event)
}

// Event is something that the in-band modem did.
type Event struct {
	inband.Event
	MSD []byte // with its padding, if the kind is inband.MSDReceived
}

// Operator serves one call. Only one goroutine may call Process.
type Operator struct {
	config   Config
	down, up *resample.Resampler
	in, out  inband.Frame
	wide     []int16
	played   int // samples of the speech

	mu        sync.Mutex
	behaviour Behaviour
	modem     *inband.PSAP
	received  bool
	untilPull int // frames
}

// New returns the operator of a call that has just been answered.
func New(config Config) *Operator {
	o := &Operator{
		config: config, modem: inband.NewPSAP(),
		down: resample.New(wideRate, inband.SampleRate), up: resample.New(inband.SampleRate, wideRate),
	}
	o.SetBehaviour(config.Behaviour)
	if config.Behaviour.Pull && !config.Behaviour.Deaf {
		o.modem.Pull()
	}
	return o
}

// SetBehaviour changes the behaviour from the next frame on. It does not pull.
func (o *Operator) SetBehaviour(b Behaviour) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.behaviour = b
	if b.Deaf {
		o.modem.Stop()
	}
	if b.LLAckOnly {
		o.modem.OmitHLAck()
	} else {
		o.modem.SetHLAck(uint8(b.ALAck))
	}
}

// Pull asks the vehicle for an MSD. A deaf operator cannot.
func (o *Operator) Pull() error {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.behaviour.Deaf {
		return errors.New("the operator is deaf")
	}
	o.modem.Pull()
	return nil
}

// Process takes 20 ms from the caller, at 8 or 16 kHz, and returns 20 ms for
// the caller at the same rate, which are valid until the next call. A frame of
// any other length counts as silence at 8 kHz.
func (o *Operator) Process(heard []int16) []int16 {
	isWide := len(heard) == 2*inband.FrameSamples
	switch {
	case isWide:
		o.down.Append(o.in[:0], heard)
	case len(heard) == inband.FrameSamples:
		copy(o.in[:], heard)
	default:
		clear(o.in[:])
	}
	if o.config.Record != nil {
		o.config.Record(o.in[:])
	}
	for _, event := range o.reply() {
		if o.config.OnEvent != nil {
			o.config.OnEvent(event)
		}
	}
	if !isWide {
		return o.out[:]
	}
	o.wide = o.up.Append(o.wide[:0], o.out[:])
	return o.wide
}

// reply fills o.out.
func (o *Operator) reply() []Event {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.behaviour.Deaf {
		o.speak()
		return nil
	}
	if o.untilPull > 0 {
		if o.untilPull--; o.untilPull == 0 {
			o.modem.Pull()
		}
	}

	var events []Event
	for _, e := range o.modem.Process(&o.in, &o.out) {
		event := Event{Event: e}
		if e.Kind == inband.MSDReceived {
			block := o.modem.MSD()
			event.MSD = slices.Clone(block[:])
			if !o.received {
				o.received, o.untilPull = true, int(o.behaviour.Again/frameTime)
			}
		}
		events = append(events, event)
	}
	if !o.modem.Sending() {
		o.speak()
	}
	return events
}

func (o *Operator) speak() {
	switch speech := o.config.Speech; {
	case o.behaviour.Echo:
		o.out = o.in
	case len(speech) == 0:
		clear(o.out[:])
	default:
		for i := range o.out {
			o.out[i] = speech[o.played]
			o.played = (o.played + 1) % len(speech)
		}
	}
}

// Stream is the audio of a call, such as a media.Session.
type Stream interface {
	Receive() []int16
	Send(frame []int16)
}

// Serve passes a frame each way every 20 ms until ctx ends.
func (o *Operator) Serve(ctx context.Context, stream Stream) {
	timer := time.NewTimer(frameTime)
	defer timer.Stop()
	// A ticker would drop frames when the host is busy, and the modem would slip.
	for due := time.Now().Add(frameTime); ; timer.Reset(time.Until(due)) {
		select {
		case <-ctx.Done():
			return
		case <-timer.C:
		}
		stream.Send(o.Process(stream.Receive()))
		if due = due.Add(frameTime); time.Since(due) > time.Second {
			due = time.Now() // the host was asleep
		}
	}
}
