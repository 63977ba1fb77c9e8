package echo

import "math"

const (
	// The background is the least sound of the last one to two such spans, in blocks.
	backgroundSpan = 150
	// The least of a noise is below its mean by about this factor.
	backgroundBias = 2.5
)

// background follows the steady sound of the cabin, which the operator is to keep.
type background struct {
	level           bands
	smooth          bands
	earlier, recent bands // the least in each span
	age             int
	begun           bool
}

func (g *background) follow(sound, echo *bands) *bands {
	if g.age++; g.age == backgroundSpan {
		g.earlier, g.recent, g.age = g.recent, g.smooth, 0
	}
	if !g.begun {
		if g.age < 4 { // the first blocks are not full
			return &g.level
		}
		g.smooth, g.earlier, g.recent, g.begun = *sound, *sound, *sound, true
	}
	for b, p := range sound {
		g.smooth[b] *= math.Pow(p/g.smooth[b], 0.2) // a geometric mean soon forgets a loud sound
		g.recent[b] = min(g.recent[b], g.smooth[b])
		// A steady echo must not pass for background, so it rises only where there is none.
		if least := backgroundBias * min(g.earlier[b], g.recent[b]); least < g.level[b] || 4*echo[b] < least {
			g.level[b] = least
		}
	}
	return &g.level
}
