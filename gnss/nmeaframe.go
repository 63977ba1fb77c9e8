package gnss

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
)

// maxSentence bounds what follows a sentence's "$". The standard allows 82 bytes
// in all, and receivers are known to send 204.
const maxSentence = 256

// checksumSize is that of "*" and two hex digits.
const checksumSize = 3

// nmeaFramer finds sentences. It starts afresh at every "$" and ends at the
// checksum, so line ends and whatever else a terminal adds do not matter.
type nmeaFramer struct {
	open bool // a sentence began in earlier data
	size int
	used int // of buf, by the last sentence that was pieced together
	buf  [maxSentence]byte
}

// next reads data up to the end of a sentence. It returns what lay between "$"
// and "*" if the checksum is good, and the data that it has not read.
func (f *nmeaFramer) next(data []byte) (sentence, rest []byte) {
	if !f.open {
		_, data, f.open = bytes.Cut(data, []byte("$"))
	}
	text, rest := data, data[len(data):]
	if end := bytes.IndexByte(data, '$'); end >= 0 {
		text, rest = data[:end], data[end:]
	}
	text = text[:min(len(text), maxSentence-f.size)]
	if f.size > 0 {
		f.size += copy(f.buf[f.size:], text)
		text = f.buf[:f.size]
	}

	star := bytes.IndexByte(text, '*')
	whole := star >= 0 && star+checksumSize <= len(text)
	if f.open && !whole && len(rest) == 0 && len(text) < maxSentence {
		f.size = copy(f.buf[:], text)
		return nil, nil
	}
	f.open, f.used, f.size = false, f.size, 0
	if !whole || !checksumHolds(text[:star], text[star+1:star+checksumSize]) {
		return nil, rest
	}
	return text[:star], rest
}

// forget wipes the last sentence, so that no position lingers.
func (f *nmeaFramer) forget() {
	clear(f.buf[:f.used])
	f.used = 0
}

func checksumHolds(sentence, digits []byte) bool {
	const shortestName = 4
	var want [1]byte
	if _, err := hex.Decode(want[:], digits); err != nil || len(sentence) < shortestName {
		return false
	}
	var sum uint64
	for ; len(sentence) >= 8; sentence = sentence[8:] {
		sum ^= binary.LittleEndian.Uint64(sentence)
	}
	for _, b := range sentence {
		sum ^= uint64(b)
	}
	sum ^= sum >> 32
	sum ^= sum >> 16
	sum ^= sum >> 8
	return byte(sum) == want[0]
}
