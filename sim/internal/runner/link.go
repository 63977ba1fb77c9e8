package runner

import (
	"bytes"
	"math/rand/v2"
	"net/netip"
	"sync"
	"time"

	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/sim/internal/timeline"
)

const defaultLatency = 25 * time.Millisecond

type impairments struct {
	cut, noTCP       bool
	loss, duplicates float64 // per cent
	jitter           time.Duration
	seed             int
}

// link decides the fate of each packet between the unit and the network.
type link struct {
	mu sync.Mutex
	impairments
	unpowered bool
	live      map[netip.Addr]bool // the addresses that packets get to and from
	waived    []string            // the judge's checks that are left out

	instant time.Duration
	sent    map[flow]uint64 // at that instant
}

// flow tells packets apart by what is the same in every run.
type flow struct {
	kind    mock.Kind
	from    netip.Addr
	isMedia bool
}

func (l *link) change(change func(*link)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	change(l)
}

func (l *link) carry(address netip.Addr, on bool) { l.change(func(l *link) { l.live[address] = on }) }

// fate draws from the seed, the time and the flow, and not from the order in which
// goroutines happen to send, so that every run loses the same packets.
func (l *link) fate(now time.Duration, p mock.Packet) mock.Fate {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.cut || l.unpowered || !l.live[p.Src.Addr()] || !l.live[p.Dst.Addr()] || (l.noTCP && p.Kind != mock.UDP) {
		return mock.Fate{Drop: true}
	}
	// Without a lag, packets of one instant on different sockets are read in any order.
	var lag time.Duration
	if p.Kind == mock.TCPData {
		lag = time.Microsecond + time.Duration(p.Src.Addr().As16()[15])
	}
	if l.loss == 0 && l.duplicates == 0 && l.jitter == 0 {
		return mock.Fate{Delay: lag}
	}
	if now != l.instant || l.sent == nil {
		l.instant, l.sent = now, map[flow]uint64{}
	}
	f := flow{p.Kind, p.Src.Addr(), isMedia(p)}
	l.sent[f]++
	which := l.sent[f]<<16 | uint64(f.from.As16()[15])<<8 | uint64(f.kind)<<1
	if f.isMedia {
		which++
	}
	dice := rand.New(rand.NewPCG(uint64(now), uint64(l.seed)<<32|which))
	return mock.Fate{
		Drop:      100*dice.Float64() < l.loss,
		Duplicate: 100*dice.Float64() < l.duplicates,
		Delay:     lag + time.Duration(dice.Float64()*float64(l.jitter)),
	}
}

// isMedia knows RTP and RTCP by their version bits.
func isMedia(p mock.Packet) bool {
	return p.Kind == mock.UDP && len(p.Payload) > 0 && p.Payload[0]>>6 == 2
}

func (w *world) onPacket(p mock.Packet, fate mock.Fate) {
	if w.options.Packets {
		p.Payload = bytes.Clone(p.Payload)
		w.update(func(r *Result) { r.Packets = append(r.Packets, Packet{At: w.now(), Packet: p, Lost: fate.Drop}) })
	}
	switch {
	case !fate.Drop:
	case isMedia(p):
		w.speech.interrupted(w.now())
	case p.Kind == mock.TCPOpen || len(bytes.TrimSpace(p.Payload)) > 0:
		entry := timeline.Entry{Kind: timeline.Lost, From: timeline.Unit, To: timeline.PSAP, Text: "TCP SYN"}
		if line, _, _ := bytes.Cut(p.Payload, []byte("\r")); len(line) > 0 {
			entry.Text = string(bytes.TrimSpace(bytes.Replace(line, []byte("SIP/2.0"), nil, 1)))
		}
		if p.Src.Addr().Less(w.setup.address(ownHost)) {
			entry.From, entry.To = entry.To, entry.From
		}
		w.add(entry)
	}
}
