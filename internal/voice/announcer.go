package voice

import "slices"

const (
	// speechLevel is the peak above which the far end is taken to be speaking.
	speechLevel = 1000
	// maxOverlap is how many frames of that speech an indication may lie over,
	// and overlapDivisor how much softer it is from the first of them.
	maxOverlap     = framesPerSecond / 2
	overlapDivisor = 4
)

// announcer plays one indication at a time into the speaker's frames.
type announcer struct {
	prompts map[Indication][]int16

	current Indication
	sound   []int16
	pause   int // samples between repeats
	at      int
	overlap int
}

func (a *announcer) playing() bool { return a.current != Quiet }

// play begins an indication, unless it is the one that is playing.
func (a *announcer) play(indication Indication) {
	if indication == a.current {
		return
	}
	*a = announcer{prompts: a.prompts}
	tune, known := tunes[indication]
	if !known {
		return
	}
	a.current, a.sound, a.pause = indication, a.prompts[indication], samplesIn(tune.pause)
	if a.sound == nil {
		a.sound = tune.synthesise(toneLevel)
	}
}

// mix adds the next 20 ms to a frame for the speaker. live says that the frame
// is the far end's, to whom the indication gives way.
func (a *announcer) mix(frame []int16, live bool) {
	if !a.playing() {
		return
	}
	if slices.Max(frame) > speechLevel {
		a.overlap++
	}
	divisor := 1
	if a.overlap > 0 {
		divisor = overlapDivisor
	}
	rest := a.sound[min(a.at, len(a.sound)):]
	for i := range min(len(frame), len(rest)) {
		frame[i] = saturate(int(frame[i]) + int(rest[i])/divisor)
	}
	a.at += len(frame)
	switch over := a.at >= len(a.sound)+a.pause; {
	case a.overlap >= maxOverlap, over && (live || a.pause == 0):
		a.play(Quiet)
	case over:
		a.at, a.overlap = 0, 0
	}
}
