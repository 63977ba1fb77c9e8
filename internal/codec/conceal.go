package codec

// Lengths in samples at 8 kHz. The times are those of G.711 Appendix I.
const (
	minPitch    = 40  // 200 Hz
	maxPitch    = 120 // 66 Hz
	pitchWindow = 160 // how much is compared to find the pitch
	fadeStart   = 80  // a guess is at full level for 10 ms
	fadeEnd     = 480 // and silent after 60 ms
	blendLength = 32  // real speech takes over within 4 ms
)

// concealer hides gaps in 8 kHz speech by repeating the last pitch period as
// it fades. It adds no delay, and leaves a stream without gaps untouched.
type concealer struct {
	history [pitchWindow + maxPitch]int16 // the latest output, oldest first
	cycle   [maxPitch]int16               // the period that is repeated
	pitch   int
	guessed int // samples made up in this gap, at most fadeEnd
	blend   int // samples still to be blended after a gap
	inGap   bool
}

// Conceal fills pcm with a continuation of what was heard.
func (c *concealer) Conceal(pcm []int16) {
	if len(pcm) == 0 {
		return
	}
	if !c.inGap {
		c.beginGap()
	}
	for i := range pcm {
		pcm[i] = c.guess()
	}
	c.remember(pcm)
}

// heard takes note of real speech, and smooths its start after a gap.
func (c *concealer) heard(pcm []int16) {
	if len(pcm) == 0 {
		return
	}
	if c.inGap {
		c.inGap, c.blend = false, blendLength
	}
	for i := 0; i < len(pcm) && c.blend > 0; i++ {
		pcm[i] = mix(c.guess(), pcm[i], c.blend, blendLength+1)
		c.blend--
	}
	c.remember(pcm)
}

func (c *concealer) beginGap() {
	c.inGap, c.guessed, c.pitch = true, 0, c.findPitch()
	start := len(c.history) - c.pitch
	copy(c.cycle[:], c.history[start:])
	// End the cycle as the period before it ended, so that it loops without a click.
	overlap := c.pitch / 4
	for i := 1; i <= overlap; i++ {
		c.cycle[c.pitch-i] = mix(c.cycle[c.pitch-i], c.history[start-i], i, overlap+1)
	}
}

// findPitch returns the lag at which the history differs least from itself.
func (c *concealer) findPitch() int {
	best, least := minPitch, -1
	for lag := minPitch; lag <= maxPitch; lag++ {
		difference := 0
		for i := maxPitch; i < len(c.history); i++ {
			d := int(c.history[i]) - int(c.history[i-lag])
			difference += max(d, -d)
		}
		if least < 0 || difference < least {
			best, least = lag, difference
		}
	}
	return best
}

func (c *concealer) guess() int16 {
	if c.guessed == fadeEnd {
		return 0
	}
	const fadeLength = fadeEnd - fadeStart
	sample := mix(c.cycle[c.guessed%c.pitch], 0, min(fadeEnd-c.guessed, fadeLength), fadeLength)
	c.guessed++
	return sample
}

func (c *concealer) remember(pcm []int16) {
	pcm = pcm[max(len(pcm)-len(c.history), 0):]
	kept := copy(c.history[:], c.history[len(pcm):])
	copy(c.history[kept:], pcm)
}

// mix returns share/whole of a and the rest of b.
func mix(a, b int16, share, whole int) int16 {
	return int16((int(a)*share + int(b)*(whole-share)) / whole)
}
