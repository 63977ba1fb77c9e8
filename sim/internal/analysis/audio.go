package analysis

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/pion/rtp"

	"github.com/ecall/ecall/sim/internal/capture"
	"github.com/ecall/ecall/sim/internal/sipmsg"
)

const (
	// maxStreams of one call are decoded: both ways, a few codecs, perhaps two hops.
	maxStreams = 32
	// idleTime without a packet frees a stream's decoder, when another is needed.
	idleTime = 30 * time.Second
	// afterBye is how long a call's ports are still taken to be its own.
	afterBye = 2 * time.Second
	// maxStrays of the latest G.711 packets of no known call are kept, for a call whose
	// SDP is not in the capture. They hold over a minute in both directions.
	maxStrays, maxStraySize = 8192, 512
)

// audio decodes the RTP of the calls that are kept, as it comes.
type audio struct {
	ports  map[netip.AddrPort]mediaPort
	open   []*stream
	strays []capture.Packet
	oldest int // of strays
}

// mediaPort is an address that a session description gave.
type mediaPort struct {
	exchange *exchange
	formats  []sipmsg.Format
	secure   bool
}

// follow takes a call's next message.
func (a *audio) follow(x *exchange, m *message) {
	if m.Method == "BYE" {
		x.ended = m.Time
	}
	if sdp := m.SDP(); sdp != nil && !m.Cut && sdp.AudioAddr().IsValid() {
		if a.ports == nil {
			a.ports = map[netip.AddrPort]mediaPort{}
		}
		a.ports[sdp.AudioAddr()] = mediaPort{x, sdp.Audio().Formats(), strings.Contains(sdp.Audio().Get("m="), "SAVP")}
	}
}

func (a *audio) take(p capture.Packet) {
	const leastRTP, version2 = 12, 0x80
	if len(p.Data) <= leastRTP || p.Data[0]&0xC0 != version2 {
		return
	}
	// The receiver's description numbers the payload types; the sender's will do without it.
	for _, end := range [...]netip.AddrPort{p.Dst, p.Src} {
		if port, known := a.ports[end]; known && (port.exchange.ended.IsZero() || p.Time.Sub(port.exchange.ended) < afterBye) {
			a.decode(port, p)
			return
		}
	}
	if payloadType := p.Data[1] & 0x7F; len(p.Data) <= maxStraySize && (payloadType == 0 || payloadType == 8) {
		if len(a.strays) < maxStrays {
			a.strays, a.oldest = append(a.strays, capture.Packet{}), len(a.strays)
		}
		p.Data = append(a.strays[a.oldest].Data[:0], p.Data...)
		a.strays[a.oldest], a.oldest = p, (a.oldest+1)%maxStrays
	}
}

func (a *audio) decode(port mediaPort, p capture.Packet) {
	var packet rtp.Packet
	if packet.Unmarshal(bytes.Clone(p.Data)) != nil {
		return
	}
	i := slices.IndexFunc(port.formats, func(f sipmsg.Format) bool { return f.PayloadType == packet.PayloadType })
	if i < 0 || port.formats[i].Name == "TELEPHONE-EVENT" || port.formats[i].Name == "CN" || port.formats[i].Name == "" {
		return
	}
	x, key := port.exchange, streamKey{p.Src, p.Dst, packet.SSRC, packet.PayloadType}
	at := slices.IndexFunc(x.streams, func(s *stream) bool { return s.streamKey == key && !s.finished })
	if at < 0 {
		if len(x.streams) == maxStreams {
			return
		}
		a.finishIdle(p.Time.Add(-idleTime))
		s := newStream(x, key, port.formats[i], port.secure)
		at, x.streams, a.open = len(x.streams), append(x.streams, s), append(a.open, s)
	}
	x.streams[at].take(p, packet)
}

func (a *audio) finishIdle(since time.Time) {
	a.open = slices.DeleteFunc(a.open, func(s *stream) bool {
		if s.latest.Before(since) {
			s.finish()
		}
		return s.finished
	})
}

func (a *audio) finish() {
	for _, s := range a.open {
		s.finish()
	}
	a.open = nil
}

// uplink returns the streams that the device of a call sent, and what is lacking in them.
func (a *audio) uplink(x *exchange) (streams []*stream, gap string) {
	own, theirs, hosts := map[netip.AddrPort]bool{}, map[netip.AddrPort]bool{}, map[netip.Addr]bool{}
	for _, m := range x.messages {
		sdp := m.SDP()
		switch {
		case !m.fromDevice:
			if hosts[m.Dst.Addr()] = true; sdp != nil {
				theirs[sdp.AudioAddr()] = true
			}
		case sdp != nil:
			own[sdp.AudioAddr()], hosts[sdp.AudioAddr().Addr()] = true, true
			fallthrough
		default:
			hosts[m.Src.Addr()] = true
		}
	}
	guessed := len(own)+len(theirs) == 0 && (beginsMidway(x.messages[0]) || x.messages[0].Cut)
	if guessed {
		a.decodeStrays(x, slices.Collect(maps.Keys(hosts)))
		gap = "the capture lacks the SDP, so only G.711 was searched"
	}
	for _, s := range x.streams {
		if !guessed && !own[s.src] && (!theirs[s.dst] || !hosts[s.src.Addr()]) {
			continue
		}
		if streams = append(streams, s); s.err != nil {
			gap = cmp.Or(gap, s.err.Error())
		} else if s.lost > 0 {
			gap = cmp.Or(gap, fmt.Sprintf("the capture lacks %d of the device's RTP packets", s.lost))
		} else if s.damaged > 0 {
			gap = cmp.Or(gap, fmt.Sprintf("%d RTP packets are not %s as the SDP describes it", s.damaged, s.format.Codec))
		}
	}
	return streams, gap
}

func (a *audio) decodeStrays(x *exchange, hosts []netip.Addr) {
	port := mediaPort{exchange: x, formats: sipmsg.Lines{"m=audio 0 RTP/AVP 0 8"}.Formats()}
	for i := range a.strays {
		if p := a.strays[(a.oldest+i)%len(a.strays)]; slices.Contains(hosts, p.Src.Addr()) {
			a.decode(port, p)
		}
	}
	a.finish()
}
