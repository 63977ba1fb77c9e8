package negotiate

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/media/amr"
	"github.com/ecall/ecall/internal/media/evs"
)

// telephoneEvent (RFC 4733) is offered because IMS demands it, and then ignored.
const telephoneEvent = "TELEPHONE-EVENT"

// encoding is what a payload type stands for. It must stand for the same
// throughout a session (RFC 3264 8.3.2).
type encoding struct {
	name         string // in upper case
	rate         int
	octetAligned bool
}

func encodingOf(c codec.Codec, octetAligned bool) encoding {
	return encoding{name: string(c), rate: c.Rate(), octetAligned: octetAligned}
}

func eventsAt(rate int) encoding { return encoding{name: telephoneEvent, rate: rate} }

func (e encoding) codec() codec.Codec { return codec.Codec(e.name) }

// usualNumbers are the payload types that we offer unless the peer has taken
// them. Those of G.711 are static (RFC 3551 6).
var usualNumbers = map[encoding]uint8{
	encodingOf(codec.PCMU, false):  0,
	encodingOf(codec.PCMA, false):  8,
	encodingOf(codec.AMR, false):   102,
	eventsAt(8000):                 103,
	encodingOf(codec.AMRWB, false): 104,
	eventsAt(16000):                105,
	encodingOf(codec.AMRWB, true):  106,
	encodingOf(codec.AMR, true):    107,
	encodingOf(codec.EVS, false):   110,
}

const firstDynamic, lastDynamic = 96, 127

// format is a payload type, understood.
type format struct {
	encoding
	number uint8
	rules  amr.ModeRules // Allowed is empty if no mode-set was given
	evs    evs.Parameters
}

// newFormat has the parameters of our offer, which the peer's can only narrow.
func newFormat(e encoding, number uint8) format {
	f := format{encoding: e, number: number}
	if e.codec() == codec.EVS {
		f.evs = evs.Offered()
	}
	return f
}

// parseFormat is not ok for what needs a feature that we lack: several
// channels, CRCs, robust sorting or interleaving.
func parseFormat(p payload) (f format, ok bool) {
	f.number = p.number
	if p.rtpmap == "" {
		for e, number := range usualNumbers {
			if number == p.number && number < firstDynamic {
				f.encoding = e
			}
		}
		return f, f.name != ""
	}
	name, rest, _ := strings.Cut(p.rtpmap, "/")
	rate, channels, _ := strings.Cut(rest, "/")
	f.name = strings.ToUpper(name)
	if f.rate, _ = strconv.Atoi(rate); rate == "" {
		f.rate = f.codec().Rate()
	}
	if channels != "" && channels != "1" {
		return f, false
	}
	f = newFormat(f.encoding, f.number)
	ok = f.readParameters(p.fmtp)
	return f, ok
}

// readParameters reads those of RFC 4867 8.1, and those that EVS adds.
func (f *format) readParameters(fmtp string) (ok bool) {
	if !f.codec().IsFramed() {
		return true
	}
	for parameter := range strings.SplitSeq(strings.ToLower(fmtp), ";") {
		name, value, _ := strings.Cut(parameter, "=")
		value = strings.Trim(value, `"`)
		if f.codec() == codec.EVS && !f.evs.Read(name, value) {
			return false
		}
		switch name {
		case "octet-align":
			f.octetAligned = value != "0" && f.codec().IsAMR()
		case "mode-change-period":
			f.rules.EverySecond = value == "2"
		case "mode-change-neighbor":
			f.rules.NeighboursOnly = value != "0"
		case "mode-set":
			if f.rules.Allowed = parseModeSet(value) & f.allModes(); f.rules.Allowed == 0 {
				return false
			}
		case "crc", "robust-sorting", "interleaving":
			if value != "0" {
				return false
			}
		}
	}
	return true
}

func parseModeSet(list string) (set amr.ModeSet) {
	for text := range strings.SplitSeq(list, ",") {
		if mode, err := strconv.ParseUint(text, 10, 4); err == nil {
			set |= amr.Modes(int(mode))
		}
	}
	return set
}

// attributes returns the format's a= values (IR.92 2.4.3, TS 34.229-1 12.12a).
func (f format) attributes() []string {
	rtpmap := fmt.Sprintf("rtpmap:%d %s/%d", f.number, f.name, f.rate)
	fmtp := fmt.Sprintf("fmtp:%d ", f.number)
	switch {
	case f.name == telephoneEvent:
		return []string{strings.ToLower(rtpmap), fmtp + "0-15"}
	case !f.codec().IsFramed():
		return []string{rtpmap}
	case f.codec() == codec.EVS:
		fmtp += f.evs.String()
	case f.octetAligned:
		fmtp += "octet-align=1;"
	}
	if f.rules.Allowed != 0 {
		fmtp += "mode-set=" + f.rules.Allowed.String() + ";"
	}
	if f.codec().IsAMR() {
		fmtp += "mode-change-capability=2;"
	}
	return []string{rtpmap + "/1", fmtp + "max-red=0"}
}

func (f format) packing() amr.Format {
	return amr.Format{Codec: f.codec(), OctetAligned: f.octetAligned}
}

// allModes are those that mode-set chooses among. For EVS they are of AMR-WB IO mode.
func (f format) allModes() amr.ModeSet {
	if f.codec() == codec.EVS {
		return amr.AllModes(codec.AMRWB)
	}
	return amr.AllModes(f.codec())
}

func (f format) modes() amr.ModeSet {
	if f.rules.Allowed == 0 {
		return f.allModes()
	}
	return f.rules.Allowed
}

// packetTime rounds a wish to what the codec can do.
func (f format) packetTime(wish time.Duration) time.Duration {
	if f.codec().IsFramed() {
		return max(wish.Truncate(codec.FrameTime), codec.FrameTime)
	}
	return wish
}
