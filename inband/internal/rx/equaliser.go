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
	for i := 0; i < taps; i += 5 { // in fives, so that the additions need not wait for each other
		sum += v[i]*w[i] + v[i+1]*w[i+1] + v[i+2]*w[i+2] + v[i+3]*w[i+3] + v[i+4]*w[i+4]
	}
	return sum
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

// triangle is a matrix of which only the lower half is used.
type triangle [taps]vector

// equaliser is a least-squares filter, and the normal equations that it solves.
type equaliser struct {
	taps       vector
	covariance triangle
	cross      vector
}

// see adds a window of audio; want says what should come of it.
func (e *equaliser) see(window *vector) {
	for i, x := range window {
		row := e.covariance[i][:i+1]
		for j := range row {
			row[j] += x * window[j]
		}
	}
}

func (e *equaliser) want(window *vector, output float64) {
	const negligible = 0.01 // as it is in most places, where no pulse stands
	if math.Abs(output) < negligible {
		return
	}
	for i, x := range window {
		e.cross[i] += x * output
	}
}

// fade makes what was seen so far count for less.
func (e *equaliser) fade(factor float64) {
	for i := range e.cross {
		e.cross[i] *= factor
		for j := range i + 1 {
			e.covariance[i][j] *= factor
		}
	}
}

// factorise returns the Cholesky factor of the covariance.
func (e *equaliser) factorise() triangle {
	// A little imagined noise keeps the taps small where the line passes nothing.
	const loading = 0.003
	l := e.covariance
	noise := loading*l[lookBack][lookBack] + 1
	for i := range taps {
		l[i][i] += noise
		for j := range i + 1 {
			for k := range j {
				l[i][j] -= l[i][k] * l[j][k]
			}
			if j < i {
				l[i][j] /= l[j][j]
			}
		}
		l[i][i] = math.Sqrt(l[i][i])
	}
	return l
}

// solve returns the best taps for the covariance whose factor is l.
func (l *triangle) solve(cross vector) vector {
	w := cross
	for i := range taps {
		for j := range i {
			w[i] -= l[i][j] * w[j]
		}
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
