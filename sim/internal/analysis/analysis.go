// Package analysis judges the eCalls in a packet capture, with the judge of the live
// PSAP. It works out which addresses are devices, and holds against them nothing that
// a gap in the capture could explain.
package analysis

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/ecall/ecall/sim/internal/capture"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/transcript"
)

// Options are what is known besides the capture.
type Options struct {
	Profile judge.Profile
	// KeysAreSure says that the profile's subscribers are the devices' own, and not a guess.
	KeysAreSure bool
	// Devices are judged even if they make no emergency call. A port of 0 stands for any.
	Devices []netip.AddrPort
}

// Call is a call of a device, with the registration that led to it.
type Call struct {
	transcript.Transcript
	ID, URI string
	Device  netip.AddrPort

	opened, closed time.Time // its first and last message
}

// Result is what a capture holds.
type Result struct {
	Calls  []*Call // in the order of their beginning
	Frames int
	Notes  []string // on what could not be read
}

// Read judges a capture. Its only error is one that matches capture.ErrNoCapture.
func Read(file io.Reader, options Options) (Result, error) {
	c := newCollector(options.Devices)
	summary, err := capture.Read(file, c)
	if err != nil {
		return Result{}, err
	}
	c.audio.finish()
	result := Result{Frames: summary.Frames}
	devices := findDevices(c.sorted(), options.Devices)
	for _, d := range devices {
		a := assessment{device: d, options: options, blind: c.blind}
		result.Calls = append(result.Calls, a.judgeCalls(&c.audio, cmp.Or(c.overflowed, summary.End))...)
	}
	slices.SortStableFunc(result.Calls, func(a, b *Call) int { return a.opened.Compare(b.opened) })
	for i, call := range result.Calls {
		call.Name = fmt.Sprint("call ", i+1)
	}

	if summary.Damage != nil {
		result.Notes = append(result.Notes, fmt.Sprintf("Nothing after frame %d can be read: %v.", summary.Frames, summary.Damage))
	}
	for _, link := range summary.UnknownLinks {
		result.Notes = append(result.Notes, fmt.Sprintf("Frames of link type %d cannot be read.", link))
	}
	if !c.overflowed.IsZero() {
		result.Notes = append(result.Notes, fmt.Sprintf("The devices' SIP is over %d MB, and the rest is not judged; cut the capture into parts.", maxKept>>20))
	}
	result.Notes = append(result.Notes, c.blind.notes(devices)...)
	return result, nil
}

// blindSpot is traffic between two addresses that cannot be read.
type blindSpot struct {
	count, frame int // the first
	from, to     time.Time
}

type blindKey struct {
	why  capture.Blindness
	ends [2]netip.Addr // in order
}

func endsOf(p capture.Packet) [2]netip.Addr {
	if p.Dst.Addr().Less(p.Src.Addr()) {
		return [2]netip.Addr{p.Dst.Addr(), p.Src.Addr()}
	}
	return [2]netip.Addr{p.Src.Addr(), p.Dst.Addr()}
}

type blindSpots map[blindKey]*blindSpot

// notes names the spots that concern a device, and a few that may hide another.
func (all blindSpots) notes(devices []*device) (notes []string) {
	const mostOfOthers = 5
	others := 0
	for _, key := range all.sorted() {
		isOwn := slices.ContainsFunc(devices, func(d *device) bool { return d.usesAddress(key.ends[0]) || d.usesAddress(key.ends[1]) })
		if !isOwn && len(devices) > 0 && key.why == capture.Fragment {
			continue
		}
		if !isOwn {
			others++
		}
		if spot := all[key]; isOwn || others <= mostOfOthers {
			notes = append(notes, fmt.Sprintf("Between %s and %s there are %s, and what they hold cannot be seen: %d, from frame %d on.", key.ends[0], key.ends[1], key.why, spot.count, spot.frame))
		}
	}
	if others > mostOfOthers {
		notes = append(notes, fmt.Sprintf("The same goes for %d more pairs of addresses.", others-mostOfOthers))
	}
	return notes
}

func (all blindSpots) sorted() []blindKey {
	return slices.SortedFunc(maps.Keys(all), func(a, b blindKey) int { return cmp.Compare(all[a].frame, all[b].frame) })
}
