package voice

import (
	"errors"
	"math"

	"github.com/ecall/ecall/hal"
)

// The outcomes of an acoustic loop test, besides nil. Only ErrNotHeard is a fault.
var (
	ErrNotHeard = errors.New("the microphone did not hear the speaker's test tone")
	ErrBusy     = errors.New("a call, a tone or another test has the speaker")
	ErrNoCabin  = errors.New("the microphone and the speaker are not both sound cards")
)

// Times of the loop test, in frames.
const (
	loopOpening = int(hangTimeout / frameTime) // the longest wait for the microphone
	loopQuiet   = 10                           // the background is measured
	loopNote    = 10                           // each pitch sounds
	loopWait    = 30                           // for the last one to come back
	loopHeard   = 5                            // in a row, for a pitch to count
)

const (
	// A pitch is heard if it has this many times the power of the background and
	// of the pitches beside it, so that a door or a voice does not pass for it.
	loopContrast  = 8
	loopNeighbour = 150 // hertz
	loopFaintest  = 4   // amplitude
)

var (
	// Two of three must be heard, since a cabin can swallow one. A frame holds
	// whole periods of each.
	loopPitches = [...]int{1000, 1600, 2100}
	// The tone is played at -30 dB of full scale, and only if that fails at -18 dB.
	loopLevels = [...]int{1000, 4000}
)

// loopTest plays three notes and listens for them in the raw microphone signal.
type loopTest struct {
	done    func(error)
	opening int // frames waited for the microphone
	round   int // index of loopLevels
	at      int // frames into the round
	tone    []int16

	background [len(loopPitches)]float64 // mean power before the notes
	runs       [len(loopPitches)]int     // frames in a row, which stops at loopHeard
}

// step takes a frame from the microphone, or nil if none has come, and fills one
// for the speaker. It reports whether the test is over, and its outcome.
func (t *loopTest) step(microphone, speaker []int16) (over bool, err error) {
	if microphone == nil && t.round == 0 && t.at == 0 {
		t.opening++
		return t.opening > loopOpening, ErrNotHeard
	}
	if t.at == 0 {
		t.compose()
	}
	copy(speaker, t.tone[min(t.at*len(speaker), len(t.tone)):])
	heard := t.listen(microphone)
	t.at++
	switch played := loopQuiet + len(loopPitches)*loopNote; {
	case t.at >= played && heard >= 2:
		return true, nil
	case t.at == played+loopWait:
		*t = loopTest{done: t.done, round: t.round + 1}
	}
	return t.round == len(loopLevels), ErrNotHeard
}

func (t *loopTest) compose() {
	const milliseconds = 1000 / framesPerSecond
	notes := []note{{0, loopQuiet * milliseconds}}
	for _, pitch := range loopPitches {
		notes = append(notes, note{pitch, loopNote * milliseconds})
	}
	t.tone = tune{notes: notes}.synthesise(loopLevels[t.round])
}

// listen returns how many of the pitches have been heard so far.
func (t *loopTest) listen(frame []int16) (heard int) {
	for i, pitch := range loopPitches {
		power := powerAt(frame, pitch)
		beside := (powerAt(frame, pitch-loopNeighbour) + powerAt(frame, pitch+loopNeighbour)) / 2
		switch {
		case t.at < loopQuiet:
			t.background[i] += power / loopQuiet
		case t.runs[i] == loopHeard:
			heard++
		case power > loopContrast*math.Max(t.background[i], beside) && power > loopFaintest*loopFaintest:
			t.runs[i]++
		default:
			t.runs[i] = 0
		}
	}
	return heard
}

// powerAt is the squared amplitude of one pitch in a frame, by Goertzel's method.
func powerAt(frame []int16, hertz int) float64 {
	k := 2 * math.Cos(2*math.Pi*float64(hertz)/Rate)
	var a, b float64
	for _, sample := range frame {
		a, b = float64(sample)+k*a-b, a
	}
	return 4 * (a*a + b*b - k*a*b) / (wideFrame * wideFrame)
}

// CheckLoop runs the acoustic loop test on devices that no Path has open.
func CheckLoop(audio hal.Audio, config Config) error {
	config.Prompts = nil
	path := New(audio, config, func(Event) {})
	defer path.Close()
	outcome := make(chan error, 1)
	path.TestLoop(func(err error) { outcome <- err })
	return <-outcome
}
