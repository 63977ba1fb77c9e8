package evshelper

import (
	"context"
	"fmt"
	"math"

	"github.com/ecall/ecall/internal/codec"
)

// A real codec delays the tone and changes its shape. So it is judged by frequency and
// level alone, and only once the codec has settled.
const (
	toneHertz, toneLevel       = 500, 8000
	settleFrames, judgedFrames = 15, 10
	minToneShare               = 0.5 // of the power
	maxLevelError              = 6   // dB
)

// SelfTest starts the program, and checks that a tone comes back from being encoded
// and decoded.
func SelfTest(ctx context.Context, start Starter, path string) error {
	h, err := launch(ctx, start, path)
	if err == nil {
		err = h.close(h.passTone())
	}
	return describe(path, err)
}

func describe(path string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("the EVS helper %s: %w", path, err)
}

func (h *helper) passTone() error {
	if _, err := h.ask(OpReset, nil); err != nil {
		return err
	}
	var tone, heard [FrameSamples]int16
	for i := range tone {
		tone[i] = int16(toneLevel * math.Sin(phaseAt(i)))
	}
	var atTone, total float64
	for n := range settleFrames + judgedFrames {
		frame, err := h.encode(tone[:], codec.EVSMode{ToC: codec.EVS24k4, Bandwidth: codec.Wideband}, false)
		if err == nil {
			err = h.decode(heard[:], frame)
		}
		if err != nil {
			return err
		}
		if n >= settleFrames {
			a, t := power(heard[:])
			atTone, total = atTone+a/judgedFrames, total+t/judgedFrames
		}
	}
	return judgeTone(atTone, total)
}

func judgeTone(atTone, total float64) error {
	switch level := 10 * math.Log10(atTone/(toneLevel*toneLevel/2)); {
	case total < 1:
		return fmt.Errorf("a tone of %d Hz comes back as silence", toneHertz)
	case atTone < minToneShare*total:
		return fmt.Errorf("a tone of %d Hz comes back as another sound", toneHertz)
	case math.Abs(level) > maxLevelError:
		return fmt.Errorf("a tone of %d Hz comes back changed by %+.0f dB", toneHertz, level)
	}
	return nil
}

func phaseAt(sample int) float64 {
	return 2 * math.Pi * toneHertz * float64(sample) / float64(codec.EVS.Rate())
}

// power returns a frame's mean power at the tone's frequency, and in all.
func power(pcm []int16) (atTone, total float64) {
	var re, im float64
	for i, sample := range pcm {
		x := float64(sample)
		sin, cos := math.Sincos(phaseAt(i))
		re, im, total = re+x*cos, im+x*sin, total+x*x
	}
	n := float64(len(pcm))
	return 2 * (re*re + im*im) / (n * n), total / n
}
