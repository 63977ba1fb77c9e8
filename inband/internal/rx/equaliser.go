package rx

import "math"

// The equaliser's span around a pulse's peak.
const (
	lookBack  = 12
	lookAhead = 12
	taps      = lookBack + 1 + lookAhead
)

type vector [taps]float64

func (v *vector) dot(w *vector) float64 {
	sum := 0.0
	for i := range v {
		sum += v[i] * w[i]
	}
	return sum
}

// window returns the audio that the equaliser sees of a peak at time t.
func (h *history) window(t int) (v vector) {
	for i := range v {
		v[i] = float64(h.at(t + i - lookBack))
	}
	return v
}

// matchedTaps is the equaliser to begin with: the filter matched to a pulse.
func matchedTaps(pulse *shape) (v vector) {
	for i, x := range pulse {
		centre, tap := lookBack+i-shapeReach, x/pulse.energy()
		v[centre] += 2 * tap
		v[centre-sharpReach] -= tap
		v[centre+sharpReach] -= tap
	}
	return v
}

// training gathers the normal equations of the least-squares equaliser.
type training struct {
	covariance [taps]vector // lower triangle
	cross      vector
}

// see adds a window of audio; want says what should come of it.
func (t *training) see(window *vector) {
	for i, x := range window {
		row := t.covariance[i][:i+1]
		for j := range row {
			row[j] += x * window[j]
		}
	}
}

func (t *training) want(window *vector, output float64) {
	for i, x := range window {
		t.cross[i] += x * output
	}
}

// fade makes what was seen so far count for less.
func (t *training) fade(factor float64) {
	for i := range t.cross {
		t.cross[i] *= factor
		for j := range i + 1 {
			t.covariance[i][j] *= factor
		}
	}
}

// solve returns the best taps, by Cholesky's method.
func (t *training) solve() vector {
	// A little imagined noise keeps the taps small where the line passes nothing.
	const loading = 0.003
	l, w := t.covariance, t.cross
	noise := loading*l[lookBack][lookBack] + 1
	for i := range taps {
		l[i][i] += noise
		for j := range i + 1 {
			for k := range j {
				l[i][j] -= l[i][k] * l[j][k]
			}
			if j < i {
				l[i][j] /= l[j][j]
				w[i] -= l[i][j] * w[j]
			}
		}
		l[i][i] = math.Sqrt(l[i][i])
		w[i] /= l[i][i]
	}
	for i := taps - 1; i >= 0; i-- {
		for j := i + 1; j < taps; j++ {
			w[i] -= l[j][i] * w[j]
		}
		w[i] /= l[i][i]
	}
	return w
}
