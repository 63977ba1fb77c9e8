package negotiate

import (
	"cmp"
	"errors"
	"math"
	"net/netip"
	"time"

	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/media/amr"
	"github.com/ecall/ecall/internal/media/evs"
)

// Agreement is the outcome of an offer and its answer.
type Agreement struct {
	// Formats has at least one entry. The first is the one to start with; the
	// peer may change to any other without a new offer.
	Formats []Format
	// RTP and RTCP are the peer's addresses. They are not valid if it has given
	// the unspecified address, an old way of putting a call on hold.
	RTP, RTCP     netip.AddrPort
	Send, Receive bool
	// SenderRTCP and ReceiverRTCP are b=RS and b=RR, in bit/s.
	SenderRTCP, ReceiverRTCP int
}

// Format is an agreed codec and how to send it.
type Format struct {
	amr.Format
	// The two ends may give one format different payload types (RFC 3264 6.1).
	SendType, ReceiveType uint8
	Rules                 amr.ModeRules // within the peer's bandwidth
	PacketTime            time.Duration

	// For EVS. Rules are then those of AMR-WB IO mode.
	EVS            evs.Parameters
	IOModes        amr.ModeSet // the mode-set, whatever the bandwidth
	FastestPrimary int         // the highest bit rate within the peer's bandwidth
}

// agree works out all of an agreement but its formats and RTCP bandwidth.
func (s *stream) agree(local netip.Addr, ours direction) (Agreement, error) {
	host, err := reachable(s.host, local)
	if err != nil {
		return Agreement{}, err
	}
	flow := ours.facing(s.direction)
	if host.IsUnspecified() {
		return Agreement{Receive: flow.receive}, nil
	}
	a := Agreement{RTP: netip.AddrPortFrom(host, s.port), Send: flow.send, Receive: flow.receive}
	if other, err := reachable(s.rtcpHost, local); err == nil && !other.IsUnspecified() {
		host = other
	}
	if s.rtcpPort != 0 || s.port < math.MaxUint16 {
		a.RTCP = netip.AddrPortFrom(host, cmp.Or(s.rtcpPort, s.port+1))
	}
	return a, nil
}

func reachable(host string, local netip.Addr) (netip.Addr, error) {
	addr, err := netip.ParseAddr(host)
	addr = addr.Unmap().WithZone("")
	switch {
	case host == "":
		return addr, errors.New("the audio stream has no c= line")
	case err != nil:
		return addr, errors.New("the audio stream's host is neither an address nor a name that resolves")
	case addr.IsUnspecified():
		return addr, nil
	case addr.IsMulticast():
		return addr, errors.New("the audio stream is multicast")
	case addr.Is4() != local.Is4():
		return addr, errors.New("the audio stream is on the other version of IP")
	case addr.IsLinkLocalUnicast():
		return addr.WithZone(local.Zone()), nil
	}
	return addr, nil
}

// sending returns how to send f on this stream. A bandwidth too small for any
// mode gives the slowest: poor speech is better than a refused call.
func (s *stream) sending(f format, receiveType uint8, local netip.Addr) Format {
	agreed := Format{
		Format: f.packing(), SendType: f.number, ReceiveType: receiveType,
		Rules: f.rules, PacketTime: f.packetTime(s.packetTime),
	}
	fastest := func(mode int, size payloadSize) int {
		for limit := s.bandwidth["AS"]; limit > 0 && mode > 0 && bandwidth(size, mode, agreed.PacketTime, local) > limit; {
			mode--
		}
		return mode
	}
	agreed.Rules.Allowed = f.modes().UpTo(fastest(f.modes().Highest(), f.size))
	if f.codec() == codec.EVS {
		agreed.EVS, agreed.IOModes, agreed.FastestPrimary = f.evs, f.modes(), fastest(f.evs.Send.Fastest(), primarySize)
	}
	return agreed
}

// rtcpBandwidth returns the stream's b=RS and b=RR, or ours where it has none.
func (s *stream) rtcpBandwidth(p Policy) (senders, receivers int) {
	senders, receivers = p.rtcpBandwidth()
	if p.NoRTCP {
		return senders, receivers
	}
	if given, ok := s.bandwidth["RS"]; ok {
		senders = given
	}
	if given, ok := s.bandwidth["RR"]; ok {
		receivers = given
	}
	return senders, receivers
}
