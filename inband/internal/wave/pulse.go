package wave

var pulseShape = [...]int16{40, -200, 560, -991, -1400, 7636, 15000, 7636, -1400, -991, 560, -200, 40}

// Pulse is one symbol, in either direction.
type Pulse struct {
	Peak int // within the slot
	Sign int
}

// newPulse maps a value to one of n positions, which lie evenly over a slot from
// first. Values from n on are negated and run backwards through the positions.
func newPulse(value, n, first, slot int) Pulse {
	sign := 1
	if value >= n {
		value, sign = 2*n-1-value, -1
	}
	return Pulse{Peak: (first + value*slot/n + len(pulseShape)/2) % slot, Sign: sign}
}

// write puts the pulse into a silent slot, round which it wraps.
func (p Pulse) write(slot []int16) {
	start := p.Peak - len(pulseShape)/2 + len(slot)
	for i, sample := range pulseShape {
		slot[(start+i)%len(slot)] = int16(p.Sign) * sample
	}
}
