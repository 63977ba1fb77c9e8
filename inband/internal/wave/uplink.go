package wave

import "github.com/ecall/ecall/inband/internal/fec"

// Mode is the uplink's modulation.
type Mode uint8

// The modes.
const (
	Fast Mode = iota
	Robust
)

// The data of a redundancy version come in parts, each followed by a fragment.
const (
	VersionParts   = 3
	MaxPartSymbols = 160
	MaxPartLen     = MaxPartSymbols * robustSlot
	// Positions is the number of places in a slot where a pulse may stand.
	Positions = fec.SymbolValues / 2
)

const fastSlot, robustSlot = 16, 32

var layouts = [...]struct {
	toneHz, slot, firstPulse int
	partFrames               [VersionParts]int // where each part begins
	versionFrames            int
}{
	Fast:   {toneHz: 500, slot: fastSlot, firstPulse: 3, partFrames: [...]int{1, 22, 43}, versionFrames: 66},
	Robust: {toneHz: 800, slot: robustSlot, firstPulse: 5, partFrames: [...]int{1, 39, 77}, versionFrames: 116},
}

var partSymbols = [VersionParts + 1]int{0, 150, 300, fec.VersionSymbols}

// SlotLen is the length of a symbol.
func (m Mode) SlotLen() int { return layouts[m].slot }

// VersionFrames is the length of a redundancy version in frames.
func (m Mode) VersionFrames() int { return layouts[m].versionFrames }

// Pulse returns the signal of a symbol's value.
func (m Mode) Pulse(value int) Pulse {
	return newPulse(value, Positions, layouts[m].firstPulse, layouts[m].slot)
}

// Part is a run of data symbols.
type Part struct {
	Start, End     int // in samples from the end of the burst; the fragment begins at End
	First, Symbols int // counted from the burst
}

// Part returns a transmission's nth part.
func (m Mode) Part(n int) Part {
	rv, i := n/VersionParts, n%VersionParts
	start := (rv*m.VersionFrames() + layouts[m].partFrames[i]) * FrameLen
	symbols := partSymbols[i+1] - partSymbols[i]
	return Part{Start: start, End: start + symbols*m.SlotLen(), First: rv*fec.VersionSymbols + partSymbols[i], Symbols: symbols}
}

// BurstFrame writes one frame of the sync burst that opens a transmission.
func (m Mode) BurstFrame(out *Frame, frame int) { burst(out, frame, m, plain) }

// VersionFrame writes one frame of the redundancy version that holds symbols.
func (m Mode) VersionFrame(out *Frame, frame int, symbols *[fec.VersionSymbols]uint8) {
	*out = Frame{}
	at, slot := frame*FrameLen, m.SlotLen()
	for n := range VersionParts {
		switch part := m.Part(n); {
		case part.Start <= at && at < part.End:
			for i := 0; i < FrameLen; i += slot {
				m.Pulse(int(symbols[part.First+(at+i-part.Start)/slot])).write(out[i : i+slot])
			}
		case part.End <= at && at < part.End+FragmentLen:
			fragment(out, (at-part.End)/FrameLen)
		}
	}
}
