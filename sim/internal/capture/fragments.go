package capture

import (
	"bytes"
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/gopacket/gopacket/layers"
)

// The limits on IP packets that wait for a fragment. The oldest is given up first.
const (
	maxDatagrams = 256
	maxDatagram  = 64 << 10
	maxPieces    = 1024
	fragmentLife = 30 * time.Second
)

type fragments struct {
	waiting []*datagram // oldest first
	// done has the latest that were completed. A capture on all interfaces may hold
	// each fragment twice, and the copy of the last must not look like a loss.
	done [16]datagramKey
	next int
}

type datagramKey struct {
	src, dst netip.Addr
	protocol layers.IPProtocol
	id       uint32
}

type datagram struct {
	key    datagramKey
	latest Packet  // without data
	pieces []piece // by offset
	held   int     // bytes
	size   int     // 0 until the last piece has come
	isCopy bool
}

type piece struct {
	offset int
	data   []byte
}

// fragment passes on an IP packet's payload once it is whole.
func (d *dissector) fragment(p Packet, protocol layers.IPProtocol, id uint32, offset int, more bool) {
	if offset == 0 && !more {
		d.payload(p, protocol)
		return
	}
	f, key := &d.fragments, datagramKey{p.Src.Addr(), p.Dst.Addr(), protocol, id}
	d.dropFragments(func(oldest *datagram) bool {
		return len(f.waiting) > maxDatagrams || p.Time.Sub(oldest.latest.Time) > fragmentLife
	})
	i := slices.IndexFunc(f.waiting, func(w *datagram) bool { return w.key == key })
	if i < 0 {
		i, f.waiting = len(f.waiting), append(f.waiting, &datagram{key: key, isCopy: slices.Contains(f.done[:], key)})
	}
	w := f.waiting[i]
	w.add(p, offset, more)
	if whole := w.prefix(); w.size > 0 && whole >= w.size {
		f.waiting = slices.Delete(f.waiting, i, i+1)
		f.done[f.next], f.next = key, (f.next+1)%len(f.done)
		d.payload(w.join(w.size), protocol)
	}
}

// dropFragments gives up the oldest packets for as long as due says so. The start of
// each is passed on as cut, since it may tell which call has lost a message.
func (d *dissector) dropFragments(due func(oldest *datagram) bool) {
	f, depth := &d.fragments, d.depth
	for len(f.waiting) > 0 && due(f.waiting[0]) {
		w := f.waiting[0]
		if f.waiting = slices.Delete(f.waiting, 0, 1); w.isCopy {
			continue
		}
		d.sink.Blind(Fragment, w.latest)
		start := w.join(w.prefix())
		start.Cut, d.depth = true, 0
		d.payload(start, w.key.protocol)
	}
	d.depth = depth
}

func (w *datagram) add(p Packet, offset int, more bool) {
	w.latest = p
	w.latest.Data, w.latest.Cut = nil, false
	if !more && !p.Cut {
		w.size = offset + len(p.Data)
	}
	i, known := slices.BinarySearchFunc(w.pieces, offset, func(have piece, offset int) int { return cmp.Compare(have.offset, offset) })
	if known && len(w.pieces[i].data) >= len(p.Data) || w.held+len(p.Data) > 2*maxDatagram || len(w.pieces) == maxPieces {
		return
	}
	w.pieces, w.held = slices.Insert(w.pieces, i, piece{offset, bytes.Clone(p.Data)}), w.held+len(p.Data)
}

// prefix returns how many bytes from the start have all come.
func (w *datagram) prefix() (length int) {
	for _, p := range w.pieces {
		if p.offset <= length {
			length = max(length, p.offset+len(p.data))
		}
	}
	return length
}

func (w *datagram) join(length int) Packet {
	whole := w.latest
	whole.Data = make([]byte, length)
	for _, p := range w.pieces {
		copy(whole.Data[min(p.offset, length):], p.data)
	}
	return whole
}
