// Package jitter turns packets that come late, early, twice or never into one
// frame of sound every 20 ms.
//
// It needs no clock. The measure of everything is a packet's lead: how far
// ahead of the playhead it lands. Jitter and clock drift both show in the
// least lead of the last few seconds, which the buffer keeps just above zero
// by adding or leaving out a frame of silence.
package jitter

import "github.com/ecall/ecall/internal/codec"

// Times, in frames of 20 ms.
const (
	startLead  = 1  // given to the first packet of a stream
	holdLead   = 3  // and to one that is held, which cannot adapt
	spliceLead = 15 // the most that is kept of a stream when another follows it
	reach      = 50 // a packet further than this from the playhead has jumped
	lateLimit  = 10 // so long with nothing but late packets, and the stream starts anew
	maxPacket  = 32 // what a packet holds beyond this is left out
)

// Stats counts what a buffer has done.
type Stats struct {
	Late       uint64 // packets that came after their time, in whole or in part
	Duplicates uint64 // packets with nothing new in them
	Concealed  uint64 // frames of speech that had to be guessed, in whole or in part
	Inserted   uint64 // frames added to lengthen the delay
	Skipped    uint64 // frames of silence left out to shorten it
	Resyncs    uint64 // new starts after a jump in timestamp or delay
}

// Buffer holds and decodes one stream. It is not safe for concurrent use.
type Buffer struct {
	store   store
	decoder codec.Decoder
	stats   *Stats
	frame   int64 // samples in a frame

	// Positions count samples along the buffer's own line, which never wraps.
	playhead int64 // where the next frame to be played starts
	newest   int64 // where the furthest packet ends
	anchored bool  // whether timestamps are tied to positions yet
	refStamp uint32
	refPos   int64 // the position of refStamp

	astray      bool  // no packet has been playable since astraySince
	astraySince int64 // a playhead position

	pace pace
	hold bool
	owed int // frames to be added, to reach holdLead
}

// New makes a buffer, which adds its counts to stats and must be closed.
func New(c codec.Codec, stats *Stats) (*Buffer, error) {
	decoder, err := c.NewDecoder()
	if err != nil {
		return nil, err
	}
	return NewWith(c, decoder, stats), nil
}

// NewWith is New with a decoder of the caller's, which Close closes.
func NewWith(c codec.Codec, decoder codec.Decoder, stats *Stats) *Buffer {
	b := &Buffer{store: store{codec: c}, decoder: decoder, stats: stats, frame: int64(c.FrameSamples())}
	b.playhead = (reach + 1) * b.frame // so that no position is negative
	b.pace.silence = minSilence
	b.pace.restart(startLead)
	return b
}

// Close frees the decoder.
func (b *Buffer) Close() { b.decoder.Close() }

// Hold stops all adaptation, for a modem signal that must keep its timing. If that
// signal has not begun, the delay is first lengthened, since it matters less than a loss.
func (b *Buffer) Hold(on bool) {
	if on && !b.hold && b.anchored && b.pace.silence == minSilence {
		b.owed = min(holdLead-b.pace.seen().least, holdLead-startLead)
	}
	b.hold = on
}

// Restart makes the next packet begin a new stream, to follow what is waiting.
func (b *Buffer) Restart() { b.anchored = false }

// Flush is Restart, but what is waiting is thrown away.
func (b *Buffer) Flush() {
	b.store.dropFrom(0)
	b.anchored, b.newest = false, 0
}

// Put takes the content of one packet: AMR or EVS frames that follow each other, or a
// single run of G.711 of any length. Only a packet that is the latest by its
// sequence number can show that the stream has jumped.
func (b *Buffer) Put(timestamp uint32, frames [][]byte, latest bool) {
	if !b.anchored {
		b.anchor(timestamp)
	}
	pos := b.refPos + int64(int32(timestamp-b.refStamp))
	lead := pos - b.playhead
	jumped := max(lead, -lead) > reach*b.frame
	switch {
	case !jumped && pos+b.store.length(frames) > b.playhead:
		b.astray = false
	case latest && b.lostTrack(jumped):
		b.stats.Resyncs++
		b.anchor(timestamp)
		pos = b.refPos
	case jumped:
		return
	}
	b.refStamp, b.refPos = timestamp, pos
	b.keep(pos, frames)
}

// lostTrack notes an unplayable packet and reports whether it is time to follow
// such packets. One stray is not enough, nor is the burst that ends a stall.
func (b *Buffer) lostTrack(jumped bool) bool {
	if !b.astray {
		b.astray, b.astraySince = true, b.playhead
	}
	waited := (b.playhead - b.astraySince) / b.frame
	return waited >= lateLimit || jumped && waited > 0
}

// anchor ties a timestamp to a position just ahead of the playhead.
func (b *Buffer) anchor(timestamp uint32) {
	now := b.playhead / b.frame
	lead := startLead
	if b.hold {
		lead = holdLead
	}
	start := min(max((b.newest+b.frame-1)/b.frame, now+int64(lead)), now+spliceLead)
	b.store.dropFrom(start)
	b.refStamp, b.refPos = timestamp, start*b.frame
	b.anchored, b.astray, b.newest = true, false, b.refPos
	b.owed = 0
	b.pace.restart(lead)
}

func (b *Buffer) keep(pos int64, frames [][]byte) {
	// Only what is new counts: a packet may repeat old frames for redundancy.
	firstNew, ok := b.store.put(pos, frames)
	if !ok {
		b.stats.Duplicates++
		return
	}
	lead := firstNew/b.frame - b.playhead/b.frame
	if lead < 0 {
		b.stats.Late++
	}
	b.pace.arrived(int(lead))
	b.newest = max(b.newest, pos+b.store.length(frames))
}

// Play fills pcm, which must be one frame long, with the next 20 ms.
func (b *Buffer) Play(pcm []int16) {
	if b.owed > 0 || !b.hold && b.pace.shouldInsert(b.store.has(b.playhead/b.frame)) {
		b.owed = max(0, b.owed-1)
		b.decoder.Conceal(pcm)
		b.pace.shift(+1)
		b.stats.Inserted++
		return
	}
	b.advance(pcm)
	// A frame is decoded before it is skipped, as it might have ended the silence.
	if !b.hold && b.pace.shouldSkip() {
		b.advance(pcm)
		b.pace.shift(-1)
		b.stats.Skipped++
	}
}

func (b *Buffer) advance(pcm []int16) {
	content := b.store.decode(b.playhead/b.frame, b.decoder, pcm)
	b.playhead += b.frame
	if content == contentLost {
		b.stats.Concealed++
	}
	b.pace.played(content == contentPause || isQuiet(pcm))
}
