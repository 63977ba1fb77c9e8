package rx

import (
	"math"

	"github.com/ecall/ecall/inband/internal/fec"
	"github.com/ecall/ecall/inband/internal/wave"
)

// slot is the equalised audio at the four places where a pulse may stand.
type slot [wave.Positions]float64

// demodulator turns the audio of a part into symbol probabilities. It trains
// its equaliser on its own soft decisions.
type demodulator struct {
	mode          wave.Mode
	initial, taps vector
	kept, latest  training // of the finished parts; with this part as well

	slots    [wave.MaxPartSymbols]slot
	evidence [wave.MaxPartSymbols]float64
}

func (d *demodulator) reset(mode wave.Mode, pulse *shape) {
	d.mode, d.initial, d.kept = mode, matchedTaps(pulse), training{}
	d.taps = d.initial
}

// demodulate fills symbols from the slots that begin at time start.
func (d *demodulator) demodulate(audio *history, start int, symbols []fec.Symbol) {
	const rounds = 3
	d.latest = d.kept
	d.eachPlace(audio, start, len(symbols), func(_, _ int, window *vector) { d.latest.see(window) })

	d.read(audio, start, &d.taps, symbols)
	for range rounds {
		d.latest.cross = d.kept.cross
		d.eachPlace(audio, start, len(symbols), func(i, position int, window *vector) {
			d.latest.want(window, float64(symbols[i][position]-symbols[i][fec.SymbolValues-1-position]))
		})
		taps := d.latest.solve()
		d.read(audio, start, &taps, symbols)
	}
}

// keepTraining carries what the last demodulate learnt over to later parts.
func (d *demodulator) keepTraining() {
	const memory = 0.8
	d.kept, d.taps = d.latest, d.latest.solve()
	d.kept.fade(memory)
}

func (d *demodulator) eachPlace(audio *history, start, slots int, visit func(i, position int, window *vector)) {
	for position := range wave.Positions {
		peak := start + d.mode.Pulse(position).Peak
		for i := range slots {
			window := audio.window(peak + i*d.mode.SlotLen())
			visit(i, position, &window)
		}
	}
}

// read demodulates with fixed taps.
func (d *demodulator) read(audio *history, start int, taps *vector, symbols []fec.Symbol) {
	d.eachPlace(audio, start, len(symbols), func(i, position int, window *vector) { d.slots[i][position] = taps.dot(window) })
	weigh(d.slots[:len(symbols)], symbols, d.evidence[:len(symbols)])
}

// demodulateAcross is demodulate for a part somewhere in which the signal
// slipped. It reads the part at both timings and blends the readings, symbol by
// symbol, by the probability that the slip had happened by then.
func (d *demodulator) demodulateAcross(audio *history, start, slip int, symbols []fec.Symbol) {
	var storage [wave.MaxPartSymbols]fec.Symbol
	after := storage[:len(symbols)]
	d.read(audio, start+slip, &d.taps, after)
	evidenceAfter := d.evidence
	d.read(audio, start, &d.taps, symbols)

	// fit[i] is the log-likelihood of a slip just before symbol i.
	var fit [wave.MaxPartSymbols + 1]float64
	best := 0.0
	for i := range symbols {
		fit[i+1] = fit[i] + d.evidence[i] - evidenceAfter[i]
		best = max(best, fit[i+1])
	}
	total := 0.0
	for i := range len(symbols) + 1 {
		total += math.Exp(fit[i] - best)
		fit[i] = total
	}
	for i := range symbols {
		slipped := float32(fit[i] / total)
		for value := range symbols[i] {
			symbols[i][value] += slipped * (after[i][value] - symbols[i][value])
		}
	}
	// What was learnt of the timing within a sample no longer holds.
	d.kept, d.taps = training{}, d.initial
}

func weigh(slots []slot, symbols []fec.Symbol, evidence []float64) {
	var gain, noise float64
	for _, s := range slots {
		top, sum := 0.0, 0.0
		for _, z := range s {
			top, sum = max(top, math.Abs(z)), sum+z*z
		}
		gain += top / float64(len(slots))
		noise += (sum - top*top) / 3 / float64(len(slots))
	}
	noise = 1.5*noise + 0.03*gain*gain + tiny
	for i, s := range slots {
		total := 0.0
		var p [8]float64
		for k, z := range s {
			p[k], p[7-k] = math.Exp(min(gain*z/noise, 12)), math.Exp(min(-gain*z/noise, 12))
			total += p[k] + p[7-k]
		}
		for k := range p {
			symbols[i][k] = float32(p[k] / total)
		}
		evidence[i] = math.Log(total)
	}
}
