package wav

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/zaf/g711"
)

// Format tags (RFC 2361).
const (
	tagInteger    = 0x0001
	tagFloat      = 0x0003
	tagALaw       = 0x0006
	tagMuLaw      = 0x0007
	tagExtensible = 0xFFFE
)

// Sizes of the "fmt " chunk.
const (
	plainFormatSize      = 16
	extensibleFormatSize = 40
)

// format is what the "fmt " chunk says about the samples.
type format struct {
	rate, channels int
	width          int // bytes in one sample
	decode         func(sample []byte) int16
}

func parseFormat(chunk []byte, order binary.ByteOrder) (format, error) {
	if len(chunk) < plainFormatSize {
		return format{}, fmt.Errorf("the format chunk has %d bytes and needs %d", len(chunk), plainFormatSize)
	}
	tag, channels := order.Uint16(chunk), int(order.Uint16(chunk[2:]))
	rate, bits := order.Uint32(chunk[4:]), int(order.Uint16(chunk[14:]))
	if tag == tagExtensible && len(chunk) >= extensibleFormatSize {
		tag = order.Uint16(chunk[24:]) // the sub-format's GUID begins with the tag
	}
	if channels < 1 || channels > MaxChannels {
		return format{}, fmt.Errorf("%d channels: the limit is 1 to %d", channels, MaxChannels)
	}
	if rate < MinRate || rate > MaxRate {
		return format{}, fmt.Errorf("a rate of %d Hz: the limit is %d to %d", rate, MinRate, MaxRate)
	}
	width := (bits + 7) / 8
	decode := decoder(tag, width, order)
	if decode == nil {
		return format{}, fmt.Errorf("encoding 0x%04X with %d bits is not supported: save the file as 16-bit PCM", tag, bits)
	}
	return format{rate: int(rate), channels: channels, width: width, decode: decode}, nil
}

// frameSize is the number of bytes in one sample of every channel.
func (f format) frameSize() int { return f.channels * f.width }

func (f format) sample(frame []byte, channel int) int16 {
	return f.decode(frame[channel*f.width:])
}

// decoder returns nil for an encoding that it does not know.
func decoder(tag uint16, width int, order binary.ByteOrder) func([]byte) int16 {
	switch {
	case tag == tagInteger && width == 1:
		return func(b []byte) int16 { return (int16(b[0]) - 128) << 8 }
	case tag == tagInteger && width >= 2 && width <= 4:
		top := width - 2 // where the 16 most significant bits lie
		if order == binary.BigEndian {
			top = 0
		}
		return func(b []byte) int16 { return int16(order.Uint16(b[top:])) }
	case tag == tagFloat && width == 4:
		return func(b []byte) int16 { return fromFloat(float64(math.Float32frombits(order.Uint32(b)))) }
	case tag == tagFloat && width == 8:
		return func(b []byte) int16 { return fromFloat(math.Float64frombits(order.Uint64(b))) }
	case tag == tagALaw && width == 1:
		return func(b []byte) int16 { return g711.DecodeAlawFrame(b[0]) }
	case tag == tagMuLaw && width == 1:
		return func(b []byte) int16 { return g711.DecodeUlawFrame(b[0]) }
	}
	return nil
}

func fromFloat(v float64) int16 {
	if math.IsNaN(v) {
		return 0
	}
	return int16(math.Min(math.Max(math.Round(v*32768), math.MinInt16), math.MaxInt16))
}
