package inband_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/inband/internal/wave"
)

func TestIVSAnswersAScriptedPSAP(t *testing.T) {
	const begun = "signal_found requested tx_begin"
	request, gap := words(wave.Start, 3), silence(messageFrames)
	for name, c := range map[string]struct {
		hears [][]int16
		story string
	}{
		"two STARTs are too few":     {[][]int16{words(wave.Start, 2), silence(60)}, "signal_found signal_lost"},
		"STARTs out of rhythm":       {[][]int16{slices.Repeat(append(words(wave.Start, 1), silence(7)...), 5)}, "signal_found"},
		"a START goes missing":       {[][]int16{words(wave.Start, 2), gap, words(wave.Start, 1)}, begun},
		"acknowledgements unasked":   {[][]int16{words(wave.Ack, 5), hlacks(2, 5)}, "signal_found"},
		"STARTs for a round trip":    {[][]int16{request, words(wave.Start, 3), words(wave.Nack, 2)}, begun},
		"the burst was missed":       {[][]int16{request, words(wave.Start, 4)}, begun + " tx_begin"},
		"STARTs after a NACK":        {[][]int16{request, words(wave.Nack, 1), request}, begun + " tx_begin"},
		"one ACK is not enough":      {[][]int16{request, words(wave.Ack, 1), words(wave.Nack, 1), words(wave.Ack, 1)}, begun},
		"ACK and HLACK come once":    {[][]int16{request, words(wave.Ack, 6), hlacks(0, 5)}, begun + " llack hlack"},
		"HLACK without ACK":          {[][]int16{request, hlacks(2, 2)}, begun + " hlack"},
		"HLACKs that disagree":       {[][]int16{request, hlacks(2, 1), hlacks(0, 1), hlacks(2, 1)}, begun},
		"a new request after ACK":    {[][]int16{request, words(wave.Ack, 2), request}, begun + " llack requested tx_begin"},
		"the PSAP falls silent":      {[][]int16{request, silence(130)}, begun + " signal_lost tx_abandoned"},
		"and comes back soon enough": {[][]int16{request, gap, gap, gap, words(wave.Ack, 2)}, begun + " signal_lost signal_found llack"},
	} {
		assert.Equal(t, c.story, play(readyIVS(t).Process, append(slices.Concat(c.hears...), silence(2)...)).story(), name)
	}
}

func TestIVSTurnsRobustAfterTenNACKs(t *testing.T) {
	for nacks, want := range map[int]inband.Mode{9: inband.Fast, 10: inband.Robust} {
		request := words(wave.Start, 3)
		heard := slices.Concat(request, words(wave.Nack, nacks), request, words(wave.Ack, 2), request)
		begins := play(readyIVS(t).Process, heard).of(inband.TxBegin)
		require.Len(t, begins, 3)
		assert.Equal(t, want, begins[1].Mode)
		assert.Equal(t, inband.Fast, begins[2].Mode, "a new MSD starts afresh")
	}
}

func TestIVSPushesFiveTimesDespiteItsEcho(t *testing.T) {
	ivs := readyIVS(t)
	ivs.Push()
	log := play(ivs.Process, slices.Concat(silence(3), words(wave.Send, 5), silence(50)))
	assert.Equal(t, []int{0, 20, 40, 60, 80}, log.frames(inband.MessageSent))
	assert.Equal(t, []int{100}, log.frames(inband.PushEnded))
	assert.Empty(t, log.of(inband.Requested))
	assert.False(t, ivs.Sending())
}

func TestIVSStopsWhenTold(t *testing.T) {
	ivs := readyIVS(t)
	sendingAfter := func(audio []int16) bool { play(ivs.Process, audio); return ivs.Sending() }
	ivs.Push()
	assert.True(t, sendingAfter(silence(1)))
	ivs.StopPush()
	assert.False(t, sendingAfter(silence(1)))

	assert.True(t, sendingAfter(words(wave.Start, 3)))
	assert.True(t, ivs.Hearing())
	ivs.StopPush()
	assert.True(t, sendingAfter(words(wave.Nack, 1)))
	ivs.Abort()
	assert.False(t, sendingAfter(words(wave.Start, 2)))
	assert.True(t, sendingAfter(words(wave.Start, 1)))
}

func TestIVSWithoutAnMSDGivesUpAfterTheBurst(t *testing.T) {
	log := play(inband.NewIVS().Process, slices.Concat(words(wave.Start, 3), words(wave.Ack, 2)))
	assert.Equal(t, "signal_found requested tx_begin tx_abandoned", log.story())
}

func TestSetMSDRefusesWhatDoesNotFit(t *testing.T) {
	require.ErrorContains(t, inband.NewIVS().SetMSD(nil), "1 to 140 bytes, not 0")
	require.ErrorContains(t, inband.NewIVS().SetMSD(make([]byte, 141)), "not 141")
}
