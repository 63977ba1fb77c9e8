package dbc

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/suggest"
)

// Signal is a value in a message. It does not change once it has been read.
type Signal struct {
	Name  string // "Message.Signal"
	ID    hal.CANID
	Unit  string
	Names []ValueName

	start, length           int
	motorola, signed, float bool
	scale, offset           float64

	multiplexer *Signal
	pages       [][2]int64 // ranges of the multiplexer in which the signal is present
}

// ValueName is what a file calls one raw value.
type ValueName struct {
	Raw  int64
	Name string
}

// first is the place of the signal's first bit. Motorola order counts each byte from
// its highest bit, and so the bits of a signal follow each other in both orders.
func (s *Signal) first() int {
	if s.motorola {
		return s.start ^ 7
	}
	return s.start
}

// Size is how many bytes a frame needs to hold the signal.
func (s *Signal) Size() int { return (s.first() + s.length + 7) / 8 }

// Raw returns the signal's raw value in a frame's data. It is absent if the frame is
// too short, or is another page of a multiplexed message.
func (s *Signal) Raw(data []byte) (raw int64, present bool) {
	if len(data) < s.Size() || s.multiplexer != nil && !s.isSelected(data) {
		return 0, false
	}
	for i := range s.length {
		if at := s.first() + i; s.motorola {
			raw = raw<<1 | int64(data[at/8]>>(7-at%8)&1)
		} else {
			raw |= int64(data[at/8]>>(at%8)&1) << i
		}
	}
	return s.extend(raw), true
}

func (s *Signal) isSelected(data []byte) bool {
	page, present := s.multiplexer.Raw(data)
	return present && slices.ContainsFunc(s.pages, func(ends [2]int64) bool { return ends[0] <= page && page <= ends[1] })
}

// extend takes the signal's bits as a number with or without a sign.
func (s *Signal) extend(bits int64) int64 {
	spare := 64 - s.length
	if s.signed {
		return bits << spare >> spare
	}
	return int64(uint64(bits) << spare >> spare)
}

// fits reports whether the signal's bits can hold a number, with or without a sign.
func (s *Signal) fits(number int64) bool {
	return s.length == 64 || number>>s.length == 0 || number>>(s.length-1) == -1
}

// spell gives a number as Raw would. Files write the bits 0x80 of a signed byte as
// -128 or as 128.
func (s *Signal) spell(number int64) int64 {
	if !s.fits(number) {
		return number
	}
	return s.extend(number)
}

// Value returns the physical value of a raw one. It is not held to the file's range,
// which is often [0|0].
func (s *Signal) Value(raw int64) float64 {
	number := float64(uint64(raw))
	switch {
	case s.float && s.length == 32:
		number = float64(math.Float32frombits(uint32(raw)))
	case s.float:
		number = math.Float64frombits(uint64(raw))
	case s.signed:
		number = float64(raw)
	}
	return number*s.scale + s.offset
}

// NameOf returns what the file calls a raw value, or "".
func (s *Signal) NameOf(raw int64) string {
	if i := slices.IndexFunc(s.Names, func(v ValueName) bool { return v.Raw == raw }); i >= 0 {
		return s.Names[i].Name
	}
	return ""
}

// Lookup returns the raw values that a number or a name stands for. A file may give
// one name to several.
func (s *Signal) Lookup(text string) (raws []int64, err error) {
	if number, err := parseInteger(text); err == nil {
		if !s.fits(number) || number < 0 && !s.signed {
			return nil, fmt.Errorf("%s does not fit the %d bits of %s", text, s.length, s.Name)
		}
		return []int64{s.extend(number)}, nil
	}
	var names []string
	for _, v := range s.Names {
		if names = append(names, v.Name); strings.EqualFold(v.Name, text) {
			raws = append(raws, v.Raw)
		}
	}
	if raws != nil {
		return raws, nil
	}
	hint := "write a raw number, since the DBC file names none"
	if near, ok := suggest.Closest(text, names); ok {
		hint = fmt.Sprintf("did you mean %q?", near)
	} else if names != nil {
		hint = "choose from " + strings.Join(names, ", ")
	}
	return nil, fmt.Errorf("%s has no value %q; %s", s.Name, text, hint)
}
