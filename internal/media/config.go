package media

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/codec/evshelper"
	"github.com/ecall/ecall/internal/media/amr"
	"github.com/ecall/ecall/internal/media/negotiate"
)

// Config sets up a Session. The zero value suits a vehicle.
type Config struct {
	// Codecs names the codecs, best first, from "AMR-WB", "AMR", "PCMA" and
	// "PCMU". Empty means all that the build has.
	Codecs []string
	// EVS, if set, runs the helper for EVS. That codec then comes first, unless Codecs
	// gives "EVS" another place.
	EVS *evshelper.Supervisor
	// MinPort and MaxPort bound the RTP and RTCP ports. Zero for both means
	// 16384 to 32767.
	MinPort, MaxPort uint16
	// Resolve looks up a host name in a peer's SDP. Nil means the sockets' own
	// Resolve if they have one, as a hal.Network does.
	Resolve func(ctx context.Context, host string) ([]netip.Addr, error)
	// Logger may be nil.
	Logger *slog.Logger

	// The rest, with RequestMode, lets a far end in a test behave as different networks do.

	// Packing restricts AMR and AMR-WB to one payload format.
	Packing Packing
	// ModeSet is the mode-set of an answer. Empty means 0, 2, 4 and 7 for AMR
	// and every mode for AMR-WB.
	ModeSet []int
	// PacketTime is the a=ptime asked of the peer. Zero means 20 ms.
	PacketTime time.Duration
	// Bandwidth is b=AS, in kbit/s. Zero means what the codecs need.
	Bandwidth int
	// NoRTCP sets b=RS and b=RR to 0.
	NoRTCP bool
	// DTX codes pauses as SID frames. A vehicle never does: the operator listens to the
	// background (RFC 6881 ED-73), and any call may turn out to be an emergency call.
	DTX bool
}

// Packing chooses among the payload formats of RFC 4867.
type Packing int

// The choices of packing.
const (
	EitherPacking Packing = iota
	BandwidthEfficient
	OctetAligned
)

// Validate reports what is wrong with c, without opening anything.
func (c Config) Validate() error {
	_, err := c.policy()
	return err
}

func (c Config) policy() (negotiate.Policy, error) {
	p := negotiate.Policy{PacketTime: c.PacketTime, Bandwidth: c.Bandwidth, NoRTCP: c.NoRTCP}
	if _, pairs := c.portPairs(); pairs < 1 {
		return p, fmt.Errorf("the RTP ports %d to %d hold no even port with another after it", c.MinPort, c.MaxPort)
	}
	if c.PacketTime != 0 && (c.PacketTime < time.Millisecond || c.PacketTime > negotiate.MaxPacketTime) {
		return p, fmt.Errorf("the packet time %v is not between 1ms and %v", c.PacketTime, negotiate.MaxPacketTime)
	}
	if c.Bandwidth < 0 {
		return p, errors.New("the bandwidth is negative")
	}
	for _, mode := range c.ModeSet {
		if mode < 0 || mode >= codec.AMRWB.Modes() {
			return p, fmt.Errorf("there is no mode %d: AMR has 0 to 7 and AMR-WB 0 to 8", mode)
		}
	}
	p.Modes = amr.Modes(c.ModeSet...)
	if c.Packing != OctetAligned {
		p.Packings = append(p.Packings, false)
	}
	if c.Packing != BandwidthEfficient {
		p.Packings = append(p.Packings, true)
	}
	var err error
	p.Codecs, err = c.codecs()
	return p, err
}

func (c Config) codecs() ([]codec.Codec, error) {
	var list []codec.Codec
	if len(c.Codecs) == 0 {
		list = codec.Available()
	}
	for _, name := range c.Codecs {
		parsed, err := codec.Parse(name)
		if c.EVS != nil && name == string(codec.EVS) {
			parsed, err = codec.EVS, nil
		}
		if err != nil {
			return nil, err
		}
		if !slices.Contains(list, parsed) {
			list = append(list, parsed)
		}
	}
	if c.EVS != nil && !slices.Contains(list, codec.EVS) {
		list = slices.Insert(list, 0, codec.EVS)
	}
	return list, nil
}

// portPairs returns the first even port of the range and how many pairs it holds.
func (c Config) portPairs() (first, pairs int) {
	low, high := int(c.MinPort), int(c.MaxPort)
	if low == 0 && high == 0 {
		low, high = 16384, 32767 // below the ports that Linux hands out by itself
	}
	first = max(low+low%2, 2)
	return first, (high - first + 1) / 2
}
