package codec

import "github.com/zaf/g711"

type g711Encoder struct {
	codec    Codec
	compress func(int16) uint8
}

func newG711Encoder(c Codec) *g711Encoder {
	if c == PCMA {
		return &g711Encoder{c, g711.EncodeAlawFrame}
	}
	return &g711Encoder{c, g711.EncodeUlawFrame}
}

func (e *g711Encoder) Encode(dst []byte, pcm []int16) []byte {
	e.codec.mustBeFrame(pcm)
	for _, sample := range pcm {
		dst = append(dst, e.compress(sample))
	}
	return dst
}

func (*g711Encoder) SetMode(int) {}
func (*g711Encoder) SetDTX(bool) {}
func (*g711Encoder) Close()      {}

type g711Decoder struct {
	expand func(uint8) int16
	concealer
}

func newG711Decoder(c Codec) *g711Decoder {
	if c == PCMA {
		return &g711Decoder{expand: g711.DecodeAlawFrame}
	}
	return &g711Decoder{expand: g711.DecodeUlawFrame}
}

func (d *g711Decoder) Decode(pcm []int16, frame []byte) {
	n := min(len(pcm), len(frame))
	for i, code := range frame[:n] {
		pcm[i] = d.expand(code)
	}
	d.heard(pcm[:n])
	d.Conceal(pcm[n:])
}

func (*g711Decoder) Close() {}
