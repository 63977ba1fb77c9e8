package echo

import "math"

const (
	// What is expected of two crystals: their difference at first, and how it and the
	// offset wander in a second. maxDrift is beyond any that works at all.
	firstDrift   = 300e-6
	driftWander  = 0.5e-6
	offsetWander = 0.01
	maxDrift     = 3000e-6
)

// track is a Kalman filter for the offset at which the reference is read, and its
// drift for each sample heard.
type track struct {
	found bool  // the offset is an echo's, and no guess
	since int64 // the position from which it holds

	at           int64 // the position of the last measurement
	value, drift float64
	// The covariance of value and drift.
	vv, vd, dd float64
}

func (t *track) offset(position int64) float64 { return t.value + t.drift*float64(position-t.at) }

func (t *track) driftError() float64 { return math.Sqrt(t.dd) }

// advance moves on to a position, and grows less certain.
func (t *track) advance(position int64) {
	n := float64(position - t.at)
	t.value, t.at = t.offset(position), position
	t.vv += n*(2*t.vd+n*t.dd) + offsetWander*offsetWander*n/Rate
	t.vd += n * t.dd
	t.dd += driftWander * driftWander * n / Rate
}

// explains reports whether drift and noise can account for a measured shift.
func (t *track) explains(shift, variance float64) bool { return shift*shift < 0.25+16*(t.vv+variance) }

// correct takes a measurement of how far the offset is out.
func (t *track) correct(shift, variance float64) {
	gainValue, gainDrift := t.vv/(t.vv+variance), t.vd/(t.vv+variance)
	t.value += gainValue * shift
	t.drift = min(max(t.drift+gainDrift*shift, -maxDrift), maxDrift)
	t.vv, t.vd, t.dd = (1-gainValue)*t.vv, (1-gainValue)*t.vd, t.dd-gainDrift*t.vd
}

// jump follows a slip, which says nothing of the drift.
func (t *track) jump(shift, variance float64) {
	t.value += shift
	t.vv, t.vd = variance, 0
}
