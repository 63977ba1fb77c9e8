package capture

import (
	"bytes"
	"cmp"
	"maps"
	"net/netip"
	"regexp"
	"slices"
	"time"

	"github.com/ecall/ecall/sim/internal/sipmsg"
)

const (
	// maxStreams are followed at once; then the half that are longest unused are ended.
	maxStreams = 1024
	// maxEarly segments wait for one before them, which is then taken as lost.
	maxEarly = 4096
	// A connection is followed from the first segment that starts like SIP. For those
	// that overtook it, so many other segments are remembered, up to that size.
	maxRecent, maxRecentSize = 512, 8 << 10
	longestLine              = 1024 // of those that begin a message
	// stallTime without more bytes shows that a sender thinks its message is whole.
	stallTime = 5 * time.Second
)

const (
	finFlag = 1 << iota
	synFlag
	resetFlag
	_
	ackFlag
)

type flow struct{ src, dst netip.AddrPort }

type segment struct {
	Packet
	seq, ack uint32
	flags    byte
}

// streams follows the TCP connections that carry SIP.
type streams struct {
	sink   Sink
	open   map[flow]*stream
	recent [maxRecent]segment
	oldest int
}

// stream is one direction of a connection.
type stream struct {
	sink   Sink
	latest Packet // without data; its frame and time are those of the newest byte read

	first, next uint32    // sequence numbers
	acked       uint32    // by the other end
	early       []segment // beyond next, in order
	earlyBytes  int
	closed      bool

	messages sipmsg.Stream
	adrift   bool   // the start of the next message is being looked for
	line     []byte // the unfinished line of that search
}

func (t *streams) take(seg segment) {
	if back := t.open[flow{seg.Dst, seg.Src}]; back != nil && seg.flags&ackFlag != 0 && distance(back.acked, seg.ack) > 0 {
		back.acked = seg.ack
	}
	key := flow{seg.Src, seg.Dst}
	s := t.open[key]
	if s != nil && seg.flags&synFlag != 0 && seg.seq+1 != s.first { // the ports are used again
		t.end(key, seg.Time)
		s = nil
	}
	switch {
	case s != nil:
		s.take(seg)
	case startsSIP(seg.Data):
		t.follow(key, seg)
	case len(seg.Data) <= maxRecentSize && (len(seg.Data) > 0 || seg.flags&synFlag != 0):
		slot := &t.recent[t.oldest]
		seg.Data = append(slot.Data[:0], seg.Data...)
		*slot, t.oldest = seg, (t.oldest+1)%maxRecent
	}
}

// follow begins a stream at its SYN, if that is remembered, or else at seg.
func (t *streams) follow(key flow, seg segment) {
	if len(t.open) >= maxStreams {
		for _, stale := range slices.SortedFunc(maps.Keys(t.open), t.byAge)[:maxStreams/2] {
			t.end(stale, seg.Time)
		}
	}
	var before []segment
	first := seg.start()
	for i := range maxRecent {
		r := &t.recent[(t.oldest+i)%maxRecent]
		if r.Src != key.src || r.Dst != key.dst {
			continue
		}
		if r.flags&synFlag != 0 {
			first, before = r.start(), nil
		}
		before = append(before, *r)
	}
	s := &stream{sink: t.sink, first: first, next: first, acked: first, adrift: first != seg.start()}
	t.open[key] = s
	for _, r := range append(before, seg) {
		s.take(r)
	}
}

func (t *streams) byAge(a, b flow) int {
	return cmp.Compare(t.open[a].latest.Frame, t.open[b].latest.Frame)
}

func (t *streams) end(key flow, now time.Time) {
	t.open[key].end(now)
	delete(t.open, key)
}

func (t *streams) finish(now time.Time) {
	for _, key := range slices.SortedFunc(maps.Keys(t.open), t.byAge) {
		t.end(key, now)
	}
}

// distance is from one sequence number to another, which may have wrapped.
func distance(from, to uint32) int { return int(int32(to - from)) }

// start is the sequence number of the first byte of data.
func (seg segment) start() uint32 { return seg.seq + uint32(seg.flags&synFlag/synFlag) }

func (s *stream) take(seg segment) {
	s.closed = s.closed || seg.flags&(finFlag|resetFlag) != 0
	switch {
	case len(seg.Data) == 0 && seg.flags&finFlag == 0:
		return
	case distance(s.next, seg.start()) <= 0:
		s.read(seg)
	default:
		seg.Data = bytes.Clone(seg.Data)
		i, _ := slices.BinarySearchFunc(s.early, seg, func(a, b segment) int { return distance(b.start(), a.start()) })
		s.early, s.earlyBytes = slices.Insert(s.early, i, seg), s.earlyBytes+len(seg.Data)
	}
	for len(s.early) > 0 && (distance(s.next, s.early[0].start()) <= 0 || len(s.early) > maxEarly || s.earlyBytes > sipmsg.MaxSize) {
		s.readEarly()
	}
}

// readEarly reads the first segment that waits, even if some before it never came.
func (s *stream) readEarly() {
	seg := s.early[0]
	s.early, s.earlyBytes = s.early[1:], s.earlyBytes-len(seg.Data)
	if distance(s.next, seg.start()) > 0 {
		s.lose(seg.Packet)
		s.next = seg.start()
	}
	s.read(seg)
}

// read takes the bytes of a segment that have not been read before.
func (s *stream) read(seg segment) {
	data := seg.after(distance(seg.start(), s.next)).Data
	if seg.flags&finFlag != 0 && distance(seg.start(), s.next) <= len(seg.Data) {
		s.next++ // a FIN counts as a byte
	}
	if len(data) == 0 {
		return
	}
	if s.next += uint32(len(data)); seg.Frame > s.latest.Frame {
		s.latest = seg.Packet
		s.latest.Data, s.latest.Cut = nil, false
	}
	for len(data) > 0 {
		if s.adrift {
			data = s.findStart(data)
		}
		s.messages.Add(data)
		data = s.deliver()
	}
	if seg.Cut {
		s.lose(seg.Packet)
	}
}

// deliver passes on each whole message. After one that is malformed it returns the bytes that follow.
func (s *stream) deliver() (rest []byte) {
	for {
		message, err := s.messages.Next()
		if message == nil {
			return nil
		}
		s.emit(message, false)
		if err != nil {
			rest, _ = s.messages.GiveUp()
			s.adrift = true
			return rest
		}
	}
}

func (s *stream) emit(message []byte, cut bool) {
	if p := s.latest; startsSIP(message) {
		p.Data, p.Cut = message, cut
		s.sink.SIP(p)
	}
}

// lose ends the message under way at bytes that the capture lacks.
func (s *stream) lose(near Packet) {
	start, _ := s.messages.GiveUp()
	s.emit(start, true)
	s.adrift, s.line = true, nil
	s.sink.Blind(Segment, near.after(len(near.Data)))
}

func (s *stream) end(now time.Time) {
	for len(s.early) > 0 {
		s.readEarly()
	}
	// One byte alone would be a FIN.
	if unseen := distance(s.next, s.acked); unseen > 1 && unseen <= sipmsg.MaxSize {
		s.lose(s.latest)
	}
	start, _ := s.messages.GiveUp()
	s.latest.Stalled = s.closed || now.Sub(s.latest.Time) >= stallTime
	s.emit(start, !s.latest.Stalled)
}

var startLine = regexp.MustCompile(`(?m)^SIP/2\.0 \d{3} |(?:` + methods + `) [A-Za-z]+:\S+ SIP/2\.0\r?$`)

// findStart returns data from the next first line of a message on, or nothing.
func (s *stream) findStart(data []byte) []byte {
	data = append(s.line, data...)
	if bytes.Contains(data, []byte("SIP/2.0")) {
		if at := startLine.FindIndex(data); at != nil {
			s.adrift, s.line = false, nil
			return data[at[0]:]
		}
	}
	s.line = bytes.Clone(data[max(bytes.LastIndexByte(data, '\n')+1, len(data)-longestLine):])
	return nil
}

const methods = "INVITE|ACK|BYE|CANCEL|REGISTER|SUBSCRIBE|NOTIFY|PRACK|UPDATE|INFO|OPTIONS|MESSAGE|REFER|PUBLISH"

var sipStarts = bytes.Split([]byte("SIP/2.0|"+methods), []byte("|"))

// startsSIP reports whether data begins as a SIP message does, as far as it goes.
func startsSIP(data []byte) bool {
	data = bytes.TrimLeft(data, "\r\n")
	if len(data) == 0 || data[0] < 'A' || data[0] > 'U' {
		return false
	}
	line, _, whole := bytes.Cut(data[:min(len(data), longestLine)], []byte("\n"))
	word, _, spaced := bytes.Cut(line, []byte(" "))
	return (!whole || bytes.Contains(line, []byte("SIP/"))) && slices.ContainsFunc(sipStarts, func(start []byte) bool {
		return bytes.Equal(start, word) || !spaced && bytes.HasPrefix(start, word)
	})
}
