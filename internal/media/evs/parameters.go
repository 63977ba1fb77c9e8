package evs

import (
	"slices"
	"strings"

	"github.com/ecall/ecall/internal/codec"
)

// span is a range of bit rates or of bandwidths, by their indexes.
type span struct{ low, high int }

func (s span) has(i int) bool     { return s.low <= i && i <= s.high }
func (s span) isEmpty() bool      { return s.low > s.high }
func (s span) within(o span) span { return span{max(s.low, o.low), min(s.high, o.high)} }

// The names in SDP of the bit rates and the bandwidths.
var (
	rateNames = []string{"5.9", "7.2", "8", "9.6", "13.2", "16.4", "24.4", "32", "48", "64", "96", "128"}
	bandNames = []string{"nb", "wb", "swb", "fb"}
)

// ratesOf has the bit rates at which each bandwidth can be coded.
var ratesOf = [...]span{
	codec.Narrowband:    {codec.EVS5k9, codec.EVS24k4},
	codec.Wideband:      {codec.EVS5k9, codec.EVS128k},
	codec.SuperWideband: {codec.EVS9k6, codec.EVS128k},
	codec.Fullband:      {codec.EVS16k4, codec.EVS128k},
}

// narrow keeps what lies in a value such as "13.2" or "nb-swb". Nothing lies in a malformed one.
func (s *span) narrow(value string, names []string) {
	low, high, isRange := strings.Cut(value, "-")
	if !isRange {
		high = low
	}
	index := func(name string) int { return slices.Index(names, strings.TrimSuffix(name, ".0")) }
	if given := (span{index(low), index(high)}); given.low >= 0 {
		*s = s.within(given)
	} else {
		*s = span{0, -1}
	}
}

func (s span) text(names []string) string {
	if s.low == s.high {
		return names[s.low]
	}
	return names[s.low] + "-" + names[s.high]
}

// Limits are the bit rates and bandwidths of primary mode in one direction.
type Limits struct{ rates, bands span }

// CMRUse is the parameter cmr. Its meaning is unconfirmed.
type CMRUse string

// The uses of CMR.
const (
	CMRNever  CMRUse = "-1" // none for primary mode
	CMRAlways CMRUse = "1"  // in every packet
)

// Parameters are those of a=fmtp that AMR-WB does not have, as our end sees them.
type Parameters struct {
	Send, Receive  Limits
	HeaderFullOnly bool // hf-only=1
	StartInIO      bool // evs-mode-switch=1
	NoDTX          bool // dtx=0
	PeerWantsNoDTX bool // dtx-recv=0
	CMR            CMRUse
}

// Offered returns what we offer, which is configuration A2 of GSMA NG.114.
func Offered() Parameters {
	limits := Limits{span{codec.EVS5k9, codec.EVS24k4}, span{int(codec.Narrowband), int(codec.SuperWideband)}}
	return Parameters{Send: limits, Receive: limits}
}

// Read narrows p by one of the peer's parameters, in lower case. It is not ok for one
// that needs what we lack. What the peer sends is what we receive.
func (p *Parameters) Read(name, value string) (ok bool) {
	quantity, direction, _ := strings.Cut(name, "-")
	var limits []*Limits
	switch direction {
	case "":
		limits = []*Limits{&p.Send, &p.Receive}
	case "send":
		limits = []*Limits{&p.Receive}
	case "recv":
		limits = []*Limits{&p.Send}
	}
	for _, l := range limits {
		switch quantity {
		case "br":
			l.rates.narrow(value, rateNames)
		case "bw":
			l.bands.narrow(value, bandNames)
		}
	}
	switch name {
	case "hf-only":
		p.HeaderFullOnly = value == "1"
	case "evs-mode-switch":
		p.StartInIO = value == "1"
	case "dtx":
		p.NoDTX = value == "0"
	case "dtx-recv":
		p.PeerWantsNoDTX = value == "0"
	case "cmr":
		if use := CMRUse(value); use == CMRNever || use == CMRAlways {
			p.CMR = use
		}
	case "ch-send", "ch-recv":
		return value == "1"
	}
	return p.Send.usable() && p.Receive.usable()
}

// Within narrows an answer by the offer that it answers. It is not ok if nothing is left.
func (p Parameters) Within(offer Parameters) (_ Parameters, ok bool) {
	p.Send, p.Receive = p.Send.within(offer.Send), p.Receive.within(offer.Receive)
	return p, p.Send.usable() && p.Receive.usable()
}

func (l Limits) within(o Limits) Limits {
	return Limits{l.rates.within(o.rates), l.bands.within(o.bands)}
}

// possible returns the bit rates at which some allowed bandwidth can be coded.
func (l Limits) possible() span { return l.rates.within(span{ratesOf[l.bands.low].low, codec.EVS128k}) }

func (l Limits) usable() bool { return !l.bands.isEmpty() && !l.possible().isEmpty() }

// String lists the parameters as a=fmtp does, each with its semicolon.
func (p Parameters) String() string {
	text := pair("br", p.Send.rates, p.Receive.rates, rateNames) + pair("bw", p.Send.bands, p.Receive.bands, bandNames)
	add := func(given bool, parameter string) {
		if given {
			text += parameter + ";"
		}
	}
	add(p.HeaderFullOnly, "hf-only=1")
	add(p.StartInIO, "evs-mode-switch=1")
	add(p.NoDTX, "dtx=0")
	add(p.CMR != "", "cmr="+string(p.CMR))
	return text
}

func pair(name string, send, receive span, names []string) string {
	if send == receive {
		return name + "=" + send.text(names) + ";"
	}
	return name + "-send=" + send.text(names) + ";" + name + "-recv=" + receive.text(names) + ";"
}

// Fastest is the index of the highest bit rate.
func (l Limits) Fastest() int { return l.rates.high }

// Allows reports whether a mode of primary mode lies within the limits.
func (l Limits) Allows(mode codec.EVSMode) bool {
	return l.rates.has(mode.ToC.Index()) && l.bands.has(int(mode.Bandwidth))
}

// Best returns the best mode that is no faster and no wider than a wish, or else the slowest.
func (l Limits) Best(rate int, band codec.Bandwidth) codec.EVSMode {
	rate = max(min(rate, l.rates.high), l.possible().low)
	band = min(band, codec.Bandwidth(l.bands.high))
	for !ratesOf[band].has(rate) && band > codec.Narrowband {
		band--
	}
	return codec.EVSMode{ToC: codec.ToC(rate), Bandwidth: band}
}

// Size is the length in bytes of a header-full payload with a request and so many frames
// of one mode. The largest frames of 5.9 kbit/s are those of 8.
func Size(toc codec.ToC, frames int) int {
	if toc == codec.EVS5k9 {
		toc = codec.EVS8k
	}
	size, _ := toc.Size()
	return 1 + frames*(1+size)
}
