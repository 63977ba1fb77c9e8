package amr

import (
	"math/bits"
	"strconv"
	"strings"

	"github.com/ecall/ecall/internal/codec"
)

// ModeSet is a set of speech modes: bit n stands for mode n.
type ModeSet uint16

// AllModes returns every mode of a codec.
func AllModes(c codec.Codec) ModeSet { return 1<<c.Modes() - 1 }

// Modes returns the set of the modes given, which must not be negative.
func Modes(modes ...int) ModeSet {
	var s ModeSet
	for _, mode := range modes {
		s |= 1 << mode
	}
	return s
}

// Has reports whether mode is in the set.
func (s ModeSet) Has(mode int) bool { return s>>mode&1 != 0 }

// Highest returns the fastest mode, or -1 if the set is empty.
func (s ModeSet) Highest() int { return bits.Len16(uint16(s)) - 1 }

func (s ModeSet) lowest() int { return bits.TrailingZeros16(uint16(s)) }

// UpTo returns the modes no faster than limit or, if there is none, the slowest.
func (s ModeSet) UpTo(limit int) ModeSet {
	return s & (1<<(max(limit, s.lowest())+1) - 1)
}

// String lists the modes as the SDP parameter mode-set does.
func (s ModeSet) String() string {
	var modes []string
	for mode := range s.Highest() + 1 {
		if s.Has(mode) {
			modes = append(modes, strconv.Itoa(mode))
		}
	}
	return strings.Join(modes, ",")
}

// ModeRules are the limits that a receiver sets on what it is sent.
type ModeRules struct {
	Allowed        ModeSet
	EverySecond    bool // mode-change-period=2
	NeighboursOnly bool // mode-change-neighbor=1
}

// Next returns the mode of frame number frame, which follows one sent in mode
// current (-1 for none): as close to the peer's request as the rules allow.
func (r ModeRules) Next(current, request int, frame uint64) int {
	goal := r.Allowed.UpTo(request).Highest()
	switch {
	case current < 0 || !r.Allowed.Has(current):
		return goal
	case goal == current || r.EverySecond && frame%2 != 0:
		return current
	case !r.NeighboursOnly:
		return goal
	case goal < current:
		return r.Allowed.UpTo(current - 1).Highest()
	default:
		return (r.Allowed &^ r.Allowed.UpTo(current)).lowest()
	}
}
