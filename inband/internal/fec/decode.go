package fec

import (
	"math"
	"sync"
)

// Symbol is what a demodulator knows of one symbol: the probability of each value.
type Symbol [SymbolValues]float32

// Information returns how many of the symbol's three bits are known.
func (s *Symbol) Information() float64 {
	bits := float64(symbolBits)
	for _, p := range s {
		if p > 0 {
			bits += float64(p) * math.Log2(float64(p))
		}
	}
	return bits
}

// MinInformation is the number of bits without which decoding cannot succeed.
const MinInformation = blockBits

// odds is P(1)/P(0). Independent evidence multiplies, so decoding needs no
// logarithms.
type odds = float64

// bounded keeps products of odds within range, and any evidence revocable.
func bounded(o odds) odds {
	const limit = 1e7
	switch {
	case o > limit:
		return limit
	case o < 1/limit:
		return 1 / limit
	default:
		return o
	}
}

const (
	maxIterations = 24
	// Decoding is given up when an iteration leaves this share of the doubt.
	stalled = 0.99
	// The CRC is consulted only when fewer bits than this are expected to be
	// wrong. A wrong block passes it once in 2²⁸ tries, so tries are kept rare.
	settled = 2.0
)

// Decoder finds the MSD in the symbols of a transmission, by belief propagation
// among three parties: the two constituent codes and the symbols, each of which
// ties three bits together.
type Decoder struct {
	sent *[Versions]selection

	belief     [codedBits]odds // the product of all the opinions below
	ofSymbols  [Versions * versionBits]odds
	ofEncoders [len(constituents)][steps]opinion

	// Of the constituent code being consulted, by step.
	forward [steps][states]float64
	weights [steps][4]float64 // by label
}

// opinion is what a constituent code says of the two bits of a step.
type opinion struct{ input, parity odds }

// NewDecoder returns a decoder, which may be used for any number of tries.
func NewDecoder() *Decoder { return &Decoder{sent: selections()} }

// selections is made on first use, since a vehicle has no need of it.
var selections = sync.OnceValue(func() *[Versions]selection {
	sent := new([Versions]selection)
	for rv := range sent {
		sent[rv].fill(rv)
	}
	return sent
})

// Decode tries the symbols received since the sync burst, of up to eight
// redundancy versions. They may end anywhere.
func (d *Decoder) Decode(symbols []Symbol) (msd MSD, ok bool) {
	d.forget(len(symbols))
	previous := math.Inf(1)
	for range maxIterations {
		for i := range constituents {
			d.consultSymbols(symbols)
			d.consultEncoder(i)
		}
		guess, doubt := d.decide()
		if doubt < settled {
			if msd, ok = guess.open(); ok {
				break
			}
		}
		if doubt > stalled*previous {
			break
		}
		previous = doubt
	}
	return msd, ok
}

func (d *Decoder) forget(symbols int) {
	for i := range d.belief {
		d.belief[i] = 1
	}
	for i := range symbols * symbolBits {
		d.ofSymbols[i] = 1
	}
	for i := range steps {
		d.ofEncoders[0][i], d.ofEncoders[1][i] = opinion{1, 1}, opinion{1, 1}
	}
}

// decide returns the likeliest block, and how many of its bits should be wrong.
func (d *Decoder) decide() (guess block, doubt float64) {
	for i, o := range d.belief[:blockBits] {
		if o > 1 {
			guess[i], o = 1, 1/o
		}
		doubt += o / (1 + o)
	}
	return guess, doubt
}

// besides returns the belief in a bit without one party's own opinion of it.
func (d *Decoder) besides(position int, own odds) odds { return bounded(d.belief[position] / own) }

// revise replaces one party's opinion of a bit.
func (d *Decoder) revise(position int, own *odds, revised odds) {
	revised = bounded(revised)
	d.belief[position] *= revised / *own
	*own = revised
}

// consultSymbols asks each symbol about each of its bits, given the other two.
func (d *Decoder) consultSymbols(symbols []Symbol) {
	for i := range symbols {
		at := d.sent[i/VersionSymbols][i%VersionSymbols*symbolBits:]
		own := d.ofSymbols[i*symbolBits:]
		a, b, c := d.besides(int(at[0]), own[0]), d.besides(int(at[1]), own[1]), d.besides(int(at[2]), own[2])

		var p [SymbolValues]float64
		for value, probability := range symbols[i] {
			p[value] = float64(probability) + math.SmallestNonzeroFloat32
		}
		d.revise(int(at[0]), &own[0], (p[4]+p[5]*c+(p[6]+p[7]*c)*b)/(p[0]+p[1]*c+(p[2]+p[3]*c)*b))
		d.revise(int(at[1]), &own[1], (p[2]+p[3]*c+(p[6]+p[7]*c)*a)/(p[0]+p[1]*c+(p[4]+p[5]*c)*a))
		d.revise(int(at[2]), &own[2], (p[1]+p[3]*b+(p[5]+p[7]*b)*a)/(p[0]+p[2]*b+(p[4]+p[6]*b)*a))
	}
}

// butterflies is the trellis. A branch's label is its input bit, then its parity
// bit. Entry i is the label of the straight branches, from state i to 2i and from
// i+4 to 2i+1; the two that cross between those states have its complement.
var butterflies = func() (labels [states / 2]uint8) {
	for from := range register(states / 2) {
		_, parity := from.shift(from.feedback())
		labels[from] = from.feedback()<<1 | parity
	}
	return labels
}()

// consultEncoder runs the forward-backward (BCJR) algorithm over one
// constituent code, which begins and ends in state 0.
func (d *Decoder) consultEncoder(which int) {
	e, opinions := constituents[which], &d.ofEncoders[which]
	for step := range steps {
		input, parity := d.besides(e.input(step), opinions[step].input), d.besides(e.parity+step, opinions[step].parity)
		d.weights[step] = [4]float64{1, parity, input, input * parity}
	}

	d.forward[0] = [states]float64{1}
	for step := range steps - 1 {
		from, to, weights := &d.forward[step], &d.forward[step+1], &d.weights[step]
		for i, label := range butterflies {
			straight, crossed := weights[label%4], weights[label%4^3]
			to[2*i] = from[i]*straight + from[i+states/2]*crossed
			to[2*i+1] = from[i]*crossed + from[i+states/2]*straight
		}
		rescale(to, step)
	}

	reach := [states]float64{1}
	for step := steps - 1; step >= 0; step-- {
		from, onward, weights := &d.forward[step], reach, &d.weights[step]
		var paths [4]float64 // by label, without this step's own weight
		for i, label := range butterflies {
			straight, crossed := label%4, label%4^3
			even, odd := onward[2*i], onward[2*i+1]
			paths[straight] += from[i]*even + from[i+states/2]*odd
			paths[crossed] += from[i]*odd + from[i+states/2]*even
			reach[i] = weights[straight]*even + weights[crossed]*odd
			reach[i+states/2] = weights[crossed]*even + weights[straight]*odd
		}
		rescale(&reach, step)

		parity, input := weights[1], weights[2]
		d.revise(e.input(step), &opinions[step].input, (paths[2]+paths[3]*parity)/(paths[0]+paths[1]*parity))
		d.revise(e.parity+step, &opinions[step].parity, (paths[1]+paths[3]*input)/(paths[0]+paths[2]*input))
	}
}

// rescale keeps the probabilities of the states within range. A step changes
// them by at most 10¹⁴, so one in four is enough.
func rescale(p *[states]float64, step int) {
	if step%4 != 0 {
		return
	}
	sum := 0.0
	for _, x := range p {
		sum += x
	}
	scale := 1 / sum
	for i := range p {
		p[i] *= scale
	}
}
