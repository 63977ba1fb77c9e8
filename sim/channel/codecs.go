package channel

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/resample"
)

// transcoder is an encoder and the decoder at the far end.
type transcoder interface {
	transcode(frame *Frame, erased bool)
	close()
}

// gsmFullRate is known only here: the unit itself never codes it.
const gsmFullRate codec.Codec = "GSM"

// families are the codecs by name, with the bit rate of each mode.
var families = []struct {
	name  string
	codec codec.Codec
	rates []string
}{
	{"alaw", codec.PCMA, nil},
	{"ulaw", codec.PCMU, nil},
	{"gsm-fr", gsmFullRate, nil},
	{"amr", codec.AMR, strings.Fields("4.75 5.15 5.9 6.7 7.4 7.95 10.2 12.2")},
	{"amr-wb", codec.AMRWB, strings.Fields("6.6 8.85 12.65 14.25 15.85 18.25 19.85 23.05 23.85")},
}

type codecMode struct {
	codec codec.Codec
	mode  int
}

func findCodec(name string) (codecMode, error) {
	var known []string
	for _, f := range families {
		if name == f.name {
			return codecMode{f.codec, len(f.rates) - 1}, nil
		}
		if mode := slices.IndexFunc(f.rates, func(rate string) bool { return name == f.name+"-"+rate }); mode >= 0 {
			return codecMode{f.codec, mode}, nil
		}
		known = append(known, f.name)
		if f.rates != nil {
			known = append(known, f.name+"-{"+strings.Join(f.rates, ",")+"}")
		}
	}
	return codecMode{}, fmt.Errorf("channel: unknown word %q: use clean, dtx, invert, a setting, or one of the codecs %s",
		name, strings.Join(known, ", "))
}

// rtpCodec is one of the unit's own codecs, with resampling if it is wideband.
type rtpCodec struct {
	encoder  codec.Encoder
	decoder  codec.Decoder
	conceals bool
	up, down *resample.Resampler
	pcm      [codec.MaxFrameSamples]int16
	coded    [codec.MaxFrameBytes]byte
}

func newTranscoder(name string, dtx bool) (transcoder, error) {
	c, err := findCodec(name)
	if err != nil {
		return nil, err
	}
	if c.codec == gsmFullRate {
		return newGSM()
	}
	encoder, err := c.codec.NewEncoder()
	if err != nil {
		return nil, err
	}
	decoder, err := c.codec.NewDecoder()
	if err != nil {
		encoder.Close()
		return nil, err
	}
	encoder.SetMode(c.mode)
	encoder.SetDTX(dtx)
	return &rtpCodec{
		encoder: encoder, decoder: decoder, conceals: c.codec.IsAMR(),
		up: resample.New(sampleRate, c.codec.Rate()), down: resample.New(c.codec.Rate(), sampleRate),
	}, nil
}

func (r *rtpCodec) transcode(frame *Frame, erased bool) {
	pcm := r.up.Append(r.pcm[:0], frame[:])
	coded := r.encoder.Encode(r.coded[:0], pcm)
	switch {
	case !erased:
		r.decoder.Decode(pcm, coded)
	case r.conceals:
		r.decoder.Conceal(pcm)
	default:
		clear(pcm)
	}
	r.down.Append(frame[:0], pcm)
}

func (r *rtpCodec) close() {
	r.encoder.Close()
	r.decoder.Close()
}
