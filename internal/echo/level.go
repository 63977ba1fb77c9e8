package echo

import "math"

const (
	// Speech below wantedLevel, in dB of full scale, is raised by levelStep a block.
	wantedLevel = -32
	levelStep   = 0.02
	// fullScale is the power of a block's spectrum at 0 dB.
	fullScale = 32768 * 32768 * Block * bins
)

// levelControl raises a quiet voice slowly. It never goes below the true level.
type levelControl struct {
	most, gain float64 // dB
	speech     float64 // mean power
}

// follow returns the factor for this block.
func (l *levelControl) follow(sound *bands, speaking bool) float64 {
	if speaking {
		l.speech += 0.02 * (sound.total() - l.speech)
		wanted := min(max(wantedLevel-10*math.Log10(l.speech/fullScale), 0), l.most)
		l.gain += min(max(wanted-l.gain, -10*levelStep), levelStep)
	}
	return math.Pow(10, l.gain/20)
}
