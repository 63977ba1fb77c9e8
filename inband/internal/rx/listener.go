package rx

import "github.com/ecall/ecall/inband/internal/wave"

// Kind says what a Listener has made of the audio.
type Kind uint8

// A Preamble is followed, six or seven frames later, by one of the last three.
const (
	Nothing  Kind = iota
	Preamble      // a preamble has just ended
	Word          // it opened a message of one word
	HLAck         // it opened an HLACK
	Unread        // it opened no legible message: perhaps an MSD follows
)

// Heard is a sync burst and what came of it.
type Heard struct {
	Kind  Kind
	Word  wave.Word
	Value uint8 // of an HLACK
	End   int   // the time of the first sample after the burst

	// Toned reports that the burst had its tone, which is that of Mode.
	Toned bool
	Mode  wave.Mode

	height     float64 // of the chips
	headHeight float64 // of those that a fragment lacks, which one cannot have added to
	chip       shape
}

// Listener finds sync bursts and reads control messages.
//
// Each message is read against its own preamble: fields of the preamble's
// polarity make a word, and fields of the other an HLACK. An inverted line
// therefore needs no handling, and cannot be misjudged.
type Listener struct {
	history
	sieve   sieve
	pending Heard // Kind is Nothing, or Preamble while fields are awaited
}

// How much audio a Listener keeps.
const (
	ControlMemory = 1 << 12 // enough for a burst
	UplinkMemory  = 1 << 13 // enough for an Uplink: a robust part, its fragment and slips
)

// NewListener returns a listener with one of the memories above.
func NewListener(memory int) *Listener {
	return &Listener{history: history{ring: make([]int16, memory)}}
}

// Now is the time of the first sample of the next frame.
func (l *Listener) Now() int { return l.now }

// Listen takes the next frame.
func (l *Listener) Listen(frame *wave.Frame) Heard {
	l.add(frame)
	heard := l.readFields()
	if l.findPreamble() && heard.Kind == Nothing {
		return l.pending
	}
	return heard
}

// findPreamble looks through the latest frame. While fields are awaited only a
// stronger preamble counts, which disposes of ringing and of echoes.
func (l *Listener) findPreamble() (found bool) {
	const lag = shapeReach + sharpReach
	for t := l.now - wave.FrameLen - lag; t != l.now-lag; t++ {
		if !l.sieve.passes(l.sharp(t)) {
			continue
		}
		if burst, ok := l.burstAt(t, l.pending.height); ok {
			burst.chip = l.chipShape(t)
			l.pending, found = burst, true
		}
	}
	return found
}

// readFields reads the pending burst's fields once they are in.
func (l *Listener) readFields() Heard {
	heard := l.pending
	complete := func(field int) bool { return l.now-heard.End >= field+wave.FieldLen+sharpReach }
	if heard.Kind == Nothing || !complete(wave.WordField) {
		return Heard{}
	}

	pulse := heard.chip.pulse()
	if word, ok := l.readField(heard.End+wave.WordField, &pulse, +1); ok {
		heard.Kind, heard.Word = Word, word
	} else if !complete(wave.HLAckHighField) {
		return Heard{}
	} else if value, ok := l.readHLAck(heard.End, &pulse); ok {
		heard.Kind, heard.Value = HLAck, value
	} else {
		heard.Kind = Unread
	}
	l.pending = Heard{}
	return heard
}

func (l *Listener) readHLAck(end int, pulse *shape) (uint8, bool) {
	low, lowOK := l.readField(end+wave.HLAckLowField, pulse, -1)
	high, highOK := l.readField(end+wave.HLAckHighField, pulse, -1)
	return uint8(high*wave.Words + low), lowOK && highOK
}
