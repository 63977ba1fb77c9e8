package negotiate

import (
	"net/netip"
	"time"

	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/media/evs"
)

// payloadSize gives the bytes that so much speech takes in a mode.
type payloadSize func(mode int, packetTime time.Duration) int

// size is the format's payloadSize. For EVS it is that of AMR-WB IO mode.
func (f format) size(mode int, packetTime time.Duration) int {
	switch frames := int(packetTime / codec.FrameTime); {
	case f.codec() == codec.EVS:
		return evs.Size(codec.IOToC(mode), frames)
	case f.codec().IsAMR():
		return f.packing().Size(mode, frames)
	default:
		return int(packetTime.Milliseconds()) * f.rate / 1000
	}
}

// primarySize is the payloadSize of EVS primary mode.
func primarySize(rate int, packetTime time.Duration) int {
	return evs.Size(codec.ToC(rate), int(packetTime/codec.FrameTime))
}

// bandwidth is the b=AS that a mode needs: kbit/s with all headers, rounded up.
func bandwidth(size payloadSize, mode int, packetTime time.Duration, local netip.Addr) int {
	const ipv4, ipv6, udp, rtp = 20, 40, 8, 12
	bytes, ms := ipv4+udp+rtp+size(mode, packetTime), int(packetTime.Milliseconds())
	if local.Is6() {
		bytes += ipv6 - ipv4
	}
	return (8*bytes + ms - 1) / ms
}

// bandwidth is the b=AS of a description: enough for its hungriest format.
func (p Policy) bandwidth(formats []format) int {
	if p.Bandwidth != 0 {
		return p.Bandwidth
	}
	needed := 0
	for _, f := range formats {
		packetTime := f.packetTime(p.packetTime())
		if f.name != telephoneEvent {
			needed = max(needed, bandwidth(f.size, f.modes().Highest(), packetTime, p.Local.Addr()))
		}
		if f.codec() == codec.EVS {
			needed = max(needed, bandwidth(primarySize, f.evs.Receive.Fastest(), packetTime, p.Local.Addr()))
		}
	}
	return needed
}
