// Package eavesdrop finds MSDs in the recorded sound of a vehicle's in-band modem, in
// constant memory.
package eavesdrop

import (
	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/internal/resample"
)

// Event is something that the vehicle's modem did.
type Event struct {
	inband.Event
	Block [inband.MSDBytes]byte // of MSDReceived
}

// Listener follows one channel with a PSAP's modem whose answers go nowhere.
type Listener struct {
	rate    int
	onEvent func(Event)

	resampler *resample.Resampler
	psap      *inband.PSAP
	pending   []int16 // less than a frame, between calls
}

// New returns a Listener for sound of that sample rate.
func New(rate int, onEvent func(Event)) *Listener {
	return &Listener{rate: rate, onEvent: onEvent, resampler: resample.New(rate, inband.SampleRate), psap: inband.NewPSAP()}
}

// Hear takes the next samples.
func (l *Listener) Hear(samples []int16) {
	l.pending = l.resampler.Append(l.pending, samples)
	rest := l.pending
	for ; len(rest) >= inband.FrameSamples; rest = rest[inband.FrameSamples:] {
		l.hearFrame((*inband.Frame)(rest))
	}
	l.pending = l.pending[:copy(l.pending, rest)]
}

// Finish adds the silence that the modem needs after a recording that is cut close.
func (l *Listener) Finish() { l.Hear(make([]int16, l.rate)) }

func (l *Listener) hearFrame(frame *inband.Frame) {
	var unheard inband.Frame
	l.psap.Pull()
	for _, event := range l.psap.Process(frame, &unheard) {
		e := Event{Event: event}
		if event.Kind == inband.MSDReceived {
			e.Block = l.psap.MSD()
			l.psap.Stop() // to be ready for the next at once
		}
		if event.Kind != inband.MessageSent {
			l.onEvent(e)
		}
	}
}
