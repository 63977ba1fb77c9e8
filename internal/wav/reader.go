package wav

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
)

const (
	fileHeaderSize  = 12 // "RIFF", a length, "WAVE"
	chunkHeaderSize = 8  // a name and a length
	toTheEnd        = math.MaxInt64
)

// trailers begin what taggers append without correcting the file's length.
var trailers = []string{"LIST", "id3 ", "ID3", "TAG", "RIFF"}

// Reader streams a recording, in constant memory.
type Reader struct {
	src    *bufio.Reader
	format format
	frame  []byte
	left   int64 // bytes of samples still to come
	// dataIsLast: the header leaves no room for a chunk after the samples.
	dataIsLast bool
}

// NewReader reads src up to the first sample.
func NewReader(src io.Reader) (*Reader, error) {
	r := &Reader{src: bufio.NewReader(src)}
	err := r.readHeader()
	if isEnd(err) {
		return nil, errors.New("the WAV file ends before its samples begin")
	}
	if err != nil {
		return nil, err
	}
	r.frame = make([]byte, r.format.frameSize())
	return r, nil
}

// Rate returns the number of samples in a second.
func (r *Reader) Rate() int { return r.format.rate }

// Read fills samples with the mean of the channels. It fills fewer only with an
// error, which is io.EOF at the end of the recording.
func (r *Reader) Read(samples []int16) (int, error) {
	for i := range samples {
		frame, err := r.nextFrame()
		if err != nil {
			return i, err
		}
		sum := 0
		for c := range r.format.channels {
			sum += int(r.format.sample(frame, c))
		}
		samples[i] = int16(sum / r.format.channels)
	}
	return len(samples), nil
}

// Channels returns the number of channels.
func (r *Reader) Channels() int { return r.format.channels }

// ReadChannels is Read with a slice for each channel, all of one length.
func (r *Reader) ReadChannels(channels [][]int16) (int, error) {
	for i := range channels[0] {
		frame, err := r.nextFrame()
		if err != nil {
			return i, err
		}
		for c, samples := range channels {
			samples[i] = r.format.sample(frame, c)
		}
	}
	return len(channels[0]), nil
}

func (r *Reader) nextFrame() ([]byte, error) {
	size := int64(len(r.frame))
	if r.left < size {
		if !r.samplesGoOn() {
			return nil, io.EOF
		}
		r.left = toTheEnd
	}
	if _, err := io.ReadFull(r.src, r.frame); isEnd(err) {
		return nil, io.EOF
	} else if err != nil {
		return nil, err
	}
	r.left -= size
	return r.frame, nil
}

// samplesGoOn reports whether the stated length was too short, as a recorder
// leaves it that was stopped before it could correct its header.
func (r *Reader) samplesGoOn() bool {
	next, _ := r.src.Peek(chunkHeaderSize)
	if !r.dataIsLast || len(next) < chunkHeaderSize {
		return false
	}
	next = bytes.TrimPrefix(next, []byte{0}) // padding
	return !slices.ContainsFunc(trailers, func(name string) bool {
		return bytes.HasPrefix(next, []byte(name))
	})
}

func (r *Reader) readHeader() error {
	order, fileSize, err := r.readFileHeader()
	if err != nil {
		return err
	}
	for offset := int64(fileHeaderSize); ; {
		var header [chunkHeaderSize]byte
		if _, err := io.ReadFull(r.src, header[:]); err != nil {
			return err
		}
		name, size := string(header[:4]), int64(order.Uint32(header[4:]))
		offset += chunkHeaderSize + size
		if name == "data" {
			return r.beginSamples(size, fileSize-offset)
		}
		if offset > maxHeader {
			return fmt.Errorf("no samples in the first %d MB of the WAV file", maxHeader>>20)
		}
		if name == "fmt " {
			chunk, _ := r.src.Peek(int(min(size, extensibleFormatSize)))
			if r.format, err = parseFormat(chunk, order); err != nil {
				return err
			}
		}
		if err := r.skipChunk(int(size)); err != nil {
			return err
		}
	}
}

func (r *Reader) readFileHeader() (order binary.ByteOrder, fileSize int64, err error) {
	var header [fileHeaderSize]byte
	if _, err := io.ReadFull(r.src, header[:]); err != nil && !isEnd(err) {
		return nil, 0, err
	}
	switch string(header[:4]) + string(header[8:]) {
	case "RIFFWAVE", "RF64WAVE":
		order = binary.LittleEndian
	case "RIFXWAVE":
		order = binary.BigEndian
	default:
		return nil, 0, fmt.Errorf("%w: it does not begin with RIFF and WAVE", ErrNotWAV)
	}
	return order, chunkHeaderSize + int64(order.Uint32(header[4:])), nil
}

// beginSamples takes the stated size of the samples and of what follows them.
func (r *Reader) beginSamples(size, following int64) error {
	if r.format.decode == nil {
		return errors.New("the WAV file has no format chunk before its samples")
	}
	r.left = size
	r.dataIsLast = following < chunkHeaderSize || (size == 0 && following > maxHeader)
	return nil
}

// skipChunk also skips the padding after a chunk of odd size, unless the writer
// forgot it and the next chunk's name follows at once.
func (r *Reader) skipChunk(size int) error {
	if _, err := r.src.Discard(size); err != nil || size%2 == 0 {
		return err
	}
	next, err := r.src.ReadByte()
	if lower := next | 0x20; err == nil && 'a' <= lower && lower <= 'z' {
		return r.src.UnreadByte()
	}
	return err
}

func isEnd(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}
