package jitter

import "github.com/ecall/ecall/internal/codec"

// content is what a played frame turned out to be.
type content int

const (
	contentSound content = iota
	contentLost          // sound that did not come in time
	contentPause         // the sender has stopped, or sends only SID frames
)

// pauseAfter is the number of missing frames after which the sender is taken to
// have paused. Concealment has faded out by then.
const pauseAfter = 8

// g711Samples is the number of samples, and of bytes, in a frame of G.711.
const g711Samples = 160

// slot holds the coded form of one frame. G.711 may fill it piece by piece, as
// its packets need not be 20 ms long.
type slot struct {
	number int64
	data   [codec.MaxFrameBytes]byte
	filled [g711Samples]bool
}

// runEnd returns where the filled or empty run that begins at start ends.
func (s *slot) runEnd(start int) int {
	end := start
	for end < len(s.filled) && s.filled[end] == s.filled[start] {
		end++
	}
	return end
}

// store is a ring of coded frames. Played ones stay, so that duplicates are known.
type store struct {
	codec codec.Codec
	slots [2*reach + maxPacket + 2]slot
	due   int // frames for which more sound is still expected
}

// slot returns the slot of a frame, emptied if it held another.
func (s *store) slot(number int64) *slot {
	sl := &s.slots[number%int64(len(s.slots))]
	if sl.number != number {
		*sl = slot{number: number}
	}
	return sl
}

func (s *store) has(number int64) bool { return s.slot(number).filled[0] }

func (s *store) dropFrom(number int64) {
	for i := range s.slots {
		if s.slots[i].number >= number {
			s.slots[i].number = -1
		}
	}
}

// length is the number of samples in a packet.
func (s *store) length(frames [][]byte) int64 {
	if s.codec.IsFramed() {
		return int64(min(len(frames), maxPacket) * s.codec.FrameSamples())
	}
	return int64(min(len(frames[0]), maxPacket*s.codec.FrameSamples()))
}

// put stores a packet and returns the position of the first thing new in it.
func (s *store) put(pos int64, frames [][]byte) (firstNew int64, ok bool) {
	if s.codec.IsFramed() {
		return s.putFrames(pos, frames[:min(len(frames), maxPacket)])
	}
	return s.putSamples(pos, frames[0][:s.length(frames)])
}

func (s *store) putFrames(pos int64, frames [][]byte) (firstNew int64, ok bool) {
	size := int64(s.codec.FrameSamples())
	first := (pos + size/2) / size // some senders leave the 20 ms grid after a pause
	for i, frame := range frames {
		sl, content := s.slot(first+int64(i)), s.codec.ContentOf(frame)
		if sl.filled[0] || content == codec.Empty || content == codec.Damaged {
			continue
		}
		copy(sl.data[:], frame)
		sl.filled[0] = true
		if !ok {
			firstNew, ok = sl.number*size, true
		}
	}
	return firstNew, ok
}

func (s *store) putSamples(pos int64, samples []byte) (firstNew int64, ok bool) {
	size := int64(s.codec.FrameSamples())
	for len(samples) > 0 {
		sl := s.slot(pos / size)
		for i := pos % size; i < size && len(samples) > 0; i++ {
			if !ok && !sl.filled[i] {
				firstNew, ok = pos, true
			}
			sl.data[i], sl.filled[i] = samples[0], true
			pos, samples = pos+1, samples[1:]
		}
	}
	return firstNew, ok
}

// decode fills pcm with a frame, concealing whatever is missing of it.
func (s *store) decode(number int64, decoder codec.Decoder, pcm []int16) content {
	sl := s.slot(number)
	var whole, some bool
	if s.codec.IsFramed() {
		whole = decodeFrame(sl, decoder, pcm)
		if whole && s.codec.ContentOf(sl.data[:]) == codec.SID {
			s.due = 0
			return contentPause
		}
	} else {
		whole, some = decodeSamples(sl, decoder, pcm)
	}
	switch {
	case whole:
		s.due = pauseAfter
		return contentSound
	case some:
		s.due = pauseAfter
		return contentLost
	case s.due > 0:
		s.due--
		return contentLost
	default:
		return contentPause
	}
}

func decodeFrame(sl *slot, decoder codec.Decoder, pcm []int16) (found bool) {
	if sl.filled[0] {
		decoder.Decode(pcm, sl.data[:])
	} else {
		decoder.Conceal(pcm)
	}
	return sl.filled[0]
}

func decodeSamples(sl *slot, decoder codec.Decoder, pcm []int16) (whole, some bool) {
	whole = true
	for start := 0; start < len(pcm); {
		end := sl.runEnd(start)
		if sl.filled[start] {
			decoder.Decode(pcm[start:end], sl.data[start:end])
			some = true
		} else {
			decoder.Conceal(pcm[start:end])
			whole = false
		}
		start = end
	}
	return whole, some
}
