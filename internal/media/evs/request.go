package evs

import (
	"slices"

	"github.com/ecall/ecall/internal/codec"
)

// Request is the byte of a codec mode request (CMR): a set bit, three bits of type and
// four of bit rate.
type Request byte

// NoRequest leaves the request before it in force.
const NoRequest Request = 0xff

// The types of request.
const (
	askNarrowband Request = 0x80 + iota<<4
	askIO
	askWideband
	askSuperWideband
	askFullband
	askAwareWideband // channel-aware mode, at 13.2 kbit/s
	askAwareSuperWideband
)

const typeMask Request = 0xf0

// awareOptions is the number of requests of each channel-aware type.
const awareOptions = 8

var primaryTypes = [...]Request{
	codec.Narrowband: askNarrowband, codec.Wideband: askWideband, codec.SuperWideband: askSuperWideband, codec.Fullband: askFullband,
}

// shortRequests are what the three bits of a compact AMR-WB IO payload stand for.
var shortRequests = [...]Request{askIO, askIO | 1, askIO | 2, askIO | 4, askIO | 5, askIO | 7, askIO | 8, NoRequest}

// RequestFor returns the request that asks for a mode.
func RequestFor(mode codec.EVSMode) Request {
	if mode.ToC.IsIO() {
		return askIO | Request(mode.ToC.Index())
	}
	return primaryTypes[mode.Bandwidth] | Request(mode.ToC.Index())
}

func (r Request) isIO() bool { return r&typeMask == askIO }

func (r Request) short() (bits byte, ok bool) {
	i := slices.Index(shortRequests[:], r)
	return byte(i), i >= 0
}

// Mode returns what a request asks for. It is not ok for NoRequest or an undefined one.
// The helper protocol has no channel-aware mode, so plain 13.2 kbit/s stands for that.
func (r Request) Mode() (mode codec.EVSMode, ok bool) {
	kind, index := r&typeMask, int(r&^typeMask)
	switch kind {
	case askIO:
		return codec.EVSMode{ToC: codec.IOToC(index), Bandwidth: codec.Wideband}, index < codec.AMRWB.Modes()
	case askAwareWideband:
		return codec.EVSMode{ToC: codec.EVS13k2, Bandwidth: codec.Wideband}, index < awareOptions
	case askAwareSuperWideband:
		return codec.EVSMode{ToC: codec.EVS13k2, Bandwidth: codec.SuperWideband}, index < awareOptions
	}
	band := slices.Index(primaryTypes[:], kind)
	if band < 0 {
		return mode, false
	}
	return codec.EVSMode{ToC: codec.ToC(index), Bandwidth: codec.Bandwidth(band)}, ratesOf[band].has(index)
}
