package rx

import (
	"math"

	"github.com/ecall/ecall/inband/internal/fec"
	"github.com/ecall/ecall/inband/internal/wave"
)

// demodulator turns the audio of a part into symbol probabilities. It trains
// its equaliser on its own soft decisions.
type demodulator struct {
	mode   wave.Mode
	places [wave.Positions]int // of the peaks within a slot
	audio  [lookBack + wave.MaxPartLen + lookAhead]float64

	initial, kept, latest equaliser // from the burst; the finished parts; this part as well
	seen                  int       // slots of this part that latest has seen
	weigher
}

func (d *demodulator) reset(mode wave.Mode, pulse *shape) {
	d.mode, d.initial = mode, equaliser{taps: matchedTaps(pulse)}
	for position := range d.places {
		d.places[position] = mode.Pulse(position).Peak
	}
	d.beginPart(&d.initial)
}

func (d *demodulator) beginPart(from *equaliser) { d.kept, d.latest, d.seen = *from, *from, 0 }

// keepTraining ends a part, and carries what was learnt over to the next.
func (d *demodulator) keepTraining() {
	const memory = 0.8
	d.latest.fade(memory)
	d.beginPart(&d.latest)
}

// demodulate fills symbols from the slots that begin at time start. As more of
// the part arrives it may be called again, and the training goes on.
func (d *demodulator) demodulate(audio *history, start int, symbols []fec.Symbol) {
	rounds := 1
	if d.seen == 0 {
		rounds = 3
	}
	d.load(audio, start, len(symbols))
	for ; d.seen < len(symbols); d.seen++ {
		for position := range wave.Positions {
			d.latest.see(d.window(d.seen, position))
		}
	}
	factor := d.latest.factorise()

	d.read(&d.latest.taps, symbols)
	for range rounds {
		d.latest.cross = d.kept.cross
		for i := range symbols {
			for position := range wave.Positions {
				d.latest.want(d.window(i, position), float64(symbols[i][position]-symbols[i][negated(position)]))
			}
		}
		d.latest.taps = factor.solve(d.latest.cross)
		d.read(&d.latest.taps, symbols)
	}
}

// load takes up the audio of the slots that begin at time start.
func (d *demodulator) load(audio *history, start, slots int) {
	for i := range lookBack + slots*d.mode.SlotLen() + lookAhead {
		d.audio[i] = float64(audio.at(start - lookBack + i))
	}
}

// window returns what the equaliser sees of one place in a loaded slot.
func (d *demodulator) window(slot, position int) *vector {
	return (*vector)(d.audio[slot*d.mode.SlotLen()+d.places[position]:])
}

// read demodulates the loaded slots with fixed taps.
func (d *demodulator) read(taps *vector, symbols []fec.Symbol) {
	for i := range symbols {
		for position := range wave.Positions {
			d.slots[i][position] = taps.dot(d.window(i, position))
		}
	}
	d.weigh(symbols)
}

// demodulateAcross is demodulate for a part somewhere in which the signal
// slipped. It reads the part at both timings and blends the readings, symbol by
// symbol, by the probability that the slip had happened by then.
func (d *demodulator) demodulateAcross(audio *history, start, slip int, symbols []fec.Symbol) {
	const peakWorth = 5 // in log-likelihood, for a pulse of full height
	var storage [wave.MaxPartSymbols]fec.Symbol
	after := storage[:len(symbols)]
	d.load(audio, start+slip, len(symbols))
	d.read(&d.kept.taps, after)
	peakAfter := d.peaks(len(symbols))
	d.load(audio, start, len(symbols))
	d.read(&d.kept.taps, symbols)
	peakBefore := d.peaks(len(symbols))

	// fit[i] is the log-likelihood of a slip just before symbol i.
	var fit [wave.MaxPartSymbols + 1]float64
	best := 0.0
	for i := range symbols {
		fit[i+1] = fit[i] + peakWorth*(peakBefore[i]-peakAfter[i])
		best = larger(best, fit[i+1])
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
	d.beginPart(&d.initial)
}
