package operator_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/internal/resample"
	"github.com/ecall/ecall/sim/internal/operator"
)

type outcome struct {
	msds, llacks int
	alacks       []uint8
}

// exchange joins an operator to a vehicle's modem for 20 s.
func exchange(t *testing.T, words string, push bool, rate int) (seen outcome) {
	behaviour, err := operator.ParseBehaviour(words)
	require.NoError(t, err)
	o := operator.New(operator.Config{Behaviour: behaviour, OnEvent: func(e operator.Event) {
		if e.Kind == inband.MSDReceived && assert.Equal(t, "abc\x00", string(e.MSD[:4])) {
			seen.msds++
		}
	}})
	vehicle := inband.NewIVS()
	require.NoError(t, vehicle.SetMSD([]byte("abc")))
	if push {
		vehicle.Push()
	}

	up, down := resample.New(inband.SampleRate, rate), resample.New(rate, inband.SampleRate)
	var frame inband.Frame
	for range 1000 {
		for _, e := range vehicle.Process(&frame, &frame) {
			switch e.Kind {
			case inband.LLAck:
				seen.llacks++
			case inband.HLAck:
				seen.alacks = append(seen.alacks, e.Value)
			}
		}
		down.Append(frame[:0], o.Process(up.Append(nil, frame[:])))
	}
	return seen
}

func TestInbandBehaviours(t *testing.T) {
	for _, c := range []struct {
		words string
		push  bool
		rate  int
		want  outcome
	}{
		{"wait", false, 8000, outcome{}},
		{"wait", true, 8000, outcome{1, 1, []uint8{0}}},
		{"echo", true, 8000, outcome{1, 1, []uint8{0}}},
		{"deaf pull", true, 8000, outcome{}},
		{"pull llack-only", false, 8000, outcome{1, 1, nil}},
		{"pull clear-down", false, 16000, outcome{1, 1, []uint8{2}}},
		{"pull alack=9 again=5s", false, 8000, outcome{2, 2, []uint8{9, 9}}},
	} {
		assert.Equal(t, c.want, exchange(t, c.words, c.push, c.rate), c.words)
	}
}

func TestSpeech(t *testing.T) {
	o := operator.New(operator.Config{Speech: []int16{1, 2, 3}})
	heard := make([]int16, inband.FrameSamples)
	heard[0] = 7
	assert.Equal(t, []int16{1, 2, 3, 1}, o.Process(heard)[:4])
	assert.Equal(t, []int16{2, 3}, o.Process(heard)[:2])

	o.SetBehaviour(operator.Behaviour{Echo: true, Deaf: true})
	assert.Equal(t, heard, o.Process(heard))
	assert.Error(t, o.Pull())
	assert.Equal(t, make([]int16, inband.FrameSamples), o.Process(nil))
}
