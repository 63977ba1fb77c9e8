package echo

import "math"

const (
	// The residual echo is taken to be so many times its estimate: generously while
	// only the operator speaks, and sparingly while an occupant does too.
	singleTalkMargin, doubleTalkMargin = 30, 2
	// A sound that the filter has not met before leaves more echo than was learnt. So
	// what lies 25 dB below the echo is not an occupant's, until one has been heard.
	novelShare = 0.003
	// For its first blocks of sound, a filter may leave this much of a new pitch in a band.
	youth, youngShare = 600, 0.5
	// An occupant speaks if half the sound is nearMargin times the estimate for
	// nearOnset blocks, and is taken to go on for up to nearHold.
	nearMargin = 8
	nearOnset  = 4
	nearHold   = 60
)

// suppressor turns each band down as far as the echo in it needs, and never below
// the background. While nothing is played it takes nothing away.
type suppressor struct {
	spectra
	residual   residualEcho
	background background
	level      levelControl
	quietest   float64 // the least gain of noise suppression
	onset      int     // blocks in a row with an occupant's sound
	near       int     // blocks for which an occupant is still taken to speak
}

func newSuppressor(options Options) *suppressor {
	s := &suppressor{
		spectra: newSpectra(), level: levelControl{most: float64(options.Boost)},
		quietest: math.Pow(10, -float64(options.NoiseSuppression)/20),
	}
	s.residual.forget()
	return s
}

// gains takes the filter's next block, and returns how much of each band is to be sent.
func (s *suppressor) gains(input, output, reference []int16, aligned bool) (gains bands) {
	s.analyse(input, output, reference, s.background.level.total())
	s.residual.play(&s.played, &s.clipped, aligned)
	if s.failed {
		s.residual.forget()
	}
	echo := s.residual.estimate()
	noise := s.background.follow(&s.sound, &echo)
	s.detect(&echo, noise)
	s.residual.learn(&s.reading, &echo, noise, s.near > 0 || s.onset > 0)

	margin, novel := float64(singleTalkMargin), novelShare*s.removed.total()
	if s.near > 0 {
		margin, novel = doubleTalkMargin, 0
	}
	boost := s.level.follow(&s.sound, s.onset >= nearOnset)
	for b, p := range s.sound {
		gain := min(1, max(1-(margin*echo[b]+novel)/p, math.Sqrt(noise[b]/p)))
		gains[b] = boost * gain * max(s.quietest, 1-3*noise[b]/(gain*gain*p+1))
	}
	return gains
}

// detect follows whether an occupant speaks.
func (s *suppressor) detect(echo, noise *bands) {
	var unexplained, total, doubt float64
	if s.residual.age < youth {
		doubt = youngShare
	}
	for b, p := range s.sound {
		unexplained += max(0, p-nearMargin*echo[b]-doubt*s.removed[b]-4*noise[b])
		total += max(0, p-noise[b])
	}
	if s.onset++; s.leaking || unexplained < total/2+2*novelShare*s.removed.total()+audible {
		s.onset = 0
	}
	switch {
	case s.onset >= nearOnset:
		s.near = min(s.near+nearHold/3, nearHold)
	case s.leaking:
		s.near = 0
	case s.near > 0:
		s.near--
	}
}
