package analysis

import (
	"bytes"
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/ecall/ecall/sim/internal/capture"
	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// These keep memory flat, whatever else is in a capture.
const (
	// maxKept bytes of SIP are kept that concern a device: some 10,000 eCalls.
	maxKept = 64 << 20
	// maxOthers bytes of the latest other SIP are kept, since a registration shows
	// itself to be a device's only when the eCall comes.
	maxOthers = 4 << 20
	// overhead is what a message costs besides its bytes.
	overhead      = 300
	maxBlindSpots = 4096
)

// exchange is all that shares a Call-ID: a call, a registration or a subscription.
type exchange struct {
	key     string
	packets []packet
	size    int
	kept    bool
	ended   time.Time // by a BYE
	streams []*stream

	// These are set when the whole capture has been read.
	device   *device
	messages []*message // between the device and its network
}

// packet holds a SIP message. Its number orders those that end in the same frame.
type packet struct {
	capture.Packet
	number int
}

// message is a SIP message, or what can be read of one.
type message struct {
	packet
	*sipmsg.Message
	exchange           *exchange
	fromDevice, repeat bool
}

// collector keeps what may matter of a capture.
type collector struct {
	named     []netip.AddrPort
	exchanges map[string]*exchange
	devices   map[netip.Addr]bool
	blind     blindSpots
	audio     audio

	count                int
	others               []*exchange // oldest first
	keptSize, othersSize int
	overflowed           time.Time // when maxKept was reached
}

func newCollector(named []netip.AddrPort) *collector {
	return &collector{named: named, exchanges: map[string]*exchange{}, devices: map[netip.Addr]bool{}, blind: blindSpots{}}
}

// SIP implements capture.Sink.
func (c *collector) SIP(captured capture.Packet) {
	c.count++
	p := packet{captured, c.count}
	p.Data = bytes.Clone(p.Data)
	m := &message{packet: p, Message: sipmsg.Salvage(p.Data)}
	if m.Method == "" && m.Status == 0 && m.CallID() == "" {
		return // some other protocol that begins with the same word
	}
	if c.keptSize > maxKept {
		c.overflowed = cmp.Or(c.overflowed, p.Time)
		return
	}
	key := cmp.Or(m.CallID(), "\n"+p.Src.String())
	x := c.exchanges[key]
	if x == nil {
		x = &exchange{key: key}
		c.exchanges[key], c.others = x, append(c.others, x)
	}
	end, telling := m.deviceEnd(c.named)
	if telling && m.isDirect() {
		c.devices[end.Addr()] = true
	}
	if !x.kept && (telling || c.devices[p.Src.Addr()] || c.devices[p.Dst.Addr()]) {
		x.kept, c.keptSize, c.othersSize = true, c.keptSize+x.size, c.othersSize-x.size
	}

	size := len(p.Data) + overhead
	if x.packets, x.size = append(x.packets, p), x.size+size; x.kept {
		c.keptSize += size
		c.audio.follow(x, m)
		return
	}
	for c.othersSize += size; c.othersSize > maxOthers; {
		oldest := c.others[0]
		if c.others[0], c.others = nil, c.others[1:]; !oldest.kept {
			c.othersSize -= oldest.size
			delete(c.exchanges, oldest.key)
		}
	}
}

// Datagram implements capture.Sink.
func (c *collector) Datagram(p capture.Packet) { c.audio.take(p) }

// Blind implements capture.Sink.
func (c *collector) Blind(why capture.Blindness, p capture.Packet) {
	key := blindKey{why, endsOf(p)}
	spot := c.blind[key]
	if spot == nil {
		if len(c.blind) >= maxBlindSpots && !c.devices[key.ends[0]] && !c.devices[key.ends[1]] {
			return
		}
		spot = &blindSpot{frame: p.Frame, from: p.Time}
		c.blind[key] = spot
	}
	spot.count, spot.to = spot.count+1, p.Time
}

// sorted returns every message that is kept, in the order of time.
func (c *collector) sorted() (all []*message) {
	for _, x := range c.exchanges {
		for _, p := range x.packets {
			all = append(all, &message{packet: p, Message: sipmsg.Salvage(p.Data), exchange: x})
		}
	}
	slices.SortFunc(all, func(a, b *message) int {
		return cmp.Or(a.Time.Compare(b.Time), cmp.Compare(a.Frame, b.Frame), cmp.Compare(a.number, b.number))
	})
	return all
}
