package rx

import (
	"math"

	"github.com/ecall/ecall/inband/internal/fec"
	"github.com/ecall/ecall/inband/internal/wave"
)

// A transmission is given up after this many fragments in a row were not found,
// or as many jumps in its timing. Those mean that the burst was false, and the
// fragments belong to something else.
const maxFaults = 4

// maxDrift is the largest slip that is not a jump.
const maxDrift = 8

// Uplink receives the transmission that follows a sync burst. It demodulates
// each part as it arrives, tries to decode after every frame, and goes over the
// part once more when its fragment has shown whether the timing held.
type Uplink struct {
	audio   *history
	decoder *fec.Decoder
	demodulator

	burst     Heard
	origin    int // the burst's End, moved by every slip since
	part      int // the one being received
	missed    int // fragments in a row
	jumps     int
	confirmed bool

	symbols  [fec.Versions * fec.VersionSymbols]fec.Symbol
	received int     // symbols
	banked   float64 // bits of information in the parts before this one
}

// Progress is what one frame brought to an Uplink.
type Progress struct {
	Slip    int  // samples by which the signal was found to have become later
	Failed  bool // the transmission is lost, or all its versions were not enough
	Decoded bool
	MSD     fec.MSD
}

// NewUplink returns a receiver of the audio that l, which needs UplinkMemory, hears.
func NewUplink(l *Listener) *Uplink {
	return &Uplink{audio: &l.history, decoder: fec.NewDecoder()}
}

// Mode is that of the transmission being received.
func (u *Uplink) Mode() wave.Mode { return u.mode }

// Version is the redundancy version being received.
func (u *Uplink) Version() int { return u.part / wave.VersionParts }

// Confirmed reports whether a fragment has come when the burst said it would.
func (u *Uplink) Confirmed() bool { return u.confirmed }

// Outranks reports whether an Unread burst should displace the transmission
// being received. The echo of the PSAP's own messages must not.
func (u *Uplink) Outranks(burst Heard) bool {
	return (u.missed > 0 || burst.Toned) && burst.headHeight > u.burst.height/2
}

// Begin starts on the transmission after an Unread burst. It declines, and
// changes nothing, if no data follow: so it is with a SEND that was broken off,
// or with a faint echo under a louder signal.
func (u *Uplink) Begin(burst Heard) bool {
	const minDataHeight, maxDataHeight = 0.2, 5
	pulse := burst.chip.pulse()
	mode := burst.Mode
	if !burst.Toned {
		mode = wave.Fast
		if u.dataHeight(burst.End, &pulse, wave.Robust) > u.dataHeight(burst.End, &pulse, wave.Fast) {
			mode = wave.Robust
		}
	}
	if height := u.dataHeight(burst.End, &pulse, mode); height < minDataHeight || height > maxDataHeight {
		return false
	}
	u.burst, u.origin, u.confirmed = burst, burst.End, false
	u.part, u.missed, u.jumps, u.received, u.banked = 0, 0, 0, 0, 0
	u.reset(mode, &pulse)
	return true
}

// dataHeight is the mean height of the best pulse in each of the first slots
// after a burst, as a share of what the burst leads one to expect.
func (u *Uplink) dataHeight(origin int, pulse *shape, mode wave.Mode) float64 {
	start, slots := origin+mode.Part(0).Start, 5*wave.FrameLen/mode.SlotLen()
	sum := 0.0
	for slot := range slots {
		best := 0.0
		for position := range wave.Positions {
			best = larger(best, math.Abs(u.audio.filter(pulse, start+slot*mode.SlotLen()+mode.Pulse(position).Peak)))
		}
		sum += best
	}
	return sum / float64(slots) / pulse.energy()
}

// Receive works on the frame that the Listener has just been given. After
// Decoded or Failed, it must not be called again before Begin.
func (u *Uplink) Receive() (p Progress) {
	part, fresh := u.mode.Part(u.part), false
	if u.audio.now-u.origin >= part.End+wave.FragmentLen+maxSlip+shapeReach+sharpReach {
		p.Slip = u.finishPart(part)
		u.banked += information(u.symbols[part.First:u.received])
		p.Failed = max(u.missed, u.jumps) == maxFaults || u.received == len(u.symbols)
		if fresh = true; !p.Failed {
			u.part++
			part = u.mode.Part(u.part)
		}
	}

	arrived := min((u.audio.now-u.origin-part.Start-lookAhead)/u.mode.SlotLen(), part.Symbols)
	known := u.banked
	if end := part.First + arrived; end > u.received && 3*end >= fec.MinInformation {
		u.demodulate(u.audio, u.origin+part.Start, u.symbols[part.First:end])
		u.received, fresh = end, true
		known += information(u.symbols[part.First:end])
	}
	if fresh && known >= fec.MinInformation {
		p.MSD, p.Decoded = u.decoder.Decode(u.symbols[:u.received])
	}
	p.Failed = p.Failed && !p.Decoded
	return p
}

// finishPart demodulates a whole part in the light of its fragment.
func (u *Uplink) finishPart(part wave.Part) (slip int) {
	slip, found := u.findFragment(u.origin + part.End + wave.FragmentLen - 1)
	if max(slip, -slip) > maxDrift {
		u.jumps++
	}
	if u.missed++; found {
		u.missed, u.confirmed = 0, u.confirmed || u.jumps == 0
	}
	u.received = part.First + part.Symbols
	start, symbols := u.origin+part.Start, u.symbols[part.First:u.received]
	if slip == 0 {
		u.demodulate(u.audio, start, symbols)
		u.keepTraining()
	} else {
		u.demodulateAcross(u.audio, start, slip, symbols)
		u.origin += slip
	}
	return slip
}

// findFragment looks for the fragment whose last chip is due at a time. It
// takes better evidence to move the timing than to confirm it.
func (u *Uplink) findFragment(due int) (slip int, found bool) {
	const (
		minToConfirm, minToMove = 0.4, 0.7 // likeness
		minHeightToMove         = 0.4      // of the burst's
		minGainToMove           = 1.5      // over the height where it was due
	)
	expected := u.matchChips(due, 0, wave.FragmentChips)
	best := expected
	if expected.likeness() < minToMove || expected.height() < 1/minGainToMove {
		for offset := -maxSlip; offset <= maxSlip; offset++ {
			if m := u.matchChips(due+offset, 0, wave.FragmentChips); m.sum > best.sum && m.likeness() >= minToMove {
				best, slip = m, offset
			}
		}
	}
	if best.height() >= larger(minHeightToMove, minGainToMove*expected.height()) && !u.inPreamble(due+slip, best) {
		return slip, true
	}
	return 0, expected.likeness() >= minToConfirm && !u.inPreamble(due, expected)
}

// inPreamble reports whether what looks like a fragment is the end of a whole
// preamble, such as an echo's.
func (u *Uplink) inPreamble(last int, fragment match) bool {
	const minLikeness = 0.6
	head := u.matchChips(last, wave.FragmentChips, wave.Chips)
	return head.likeness() >= minLikeness && head.height() > fragment.height()/2
}

// matchChips compares the audio with the chips from..to-1, counted back from a
// last one at a time. Heights are shares of the burst's.
func (u *Uplink) matchChips(last, from, to int) (m match) {
	chip, scale := &u.burst.chip, 1/u.burst.chip.energy()
	for back := from; back < to; back++ {
		m.add(back, scale*u.audio.filter(chip, last-back*wave.ChipSpacing))
	}
	return m
}

func information(symbols []fec.Symbol) float64 {
	bits := 0.0
	for i := range symbols {
		bits += symbols[i].Information()
	}
	return bits
}
