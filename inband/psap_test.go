package inband_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/inband/internal/wave"
)

func TestPSAPAnswersTheSecondSEND(t *testing.T) {
	for sends, want := range map[int]bool{1: false, 2: true} {
		psap := inband.NewPSAP()
		log := play(psap.Process, append(words(wave.Send, sends), silence(5)...))
		assert.Equal(t, want, psap.Sending())
		assert.Empty(t, log.story())
	}
}

func TestPSAPDoesNotTakeABrokenSENDForData(t *testing.T) {
	burst := words(wave.Send, 1)[:wave.BurstLen]
	assert.Empty(t, play(askingPSAP().Process, slices.Concat(burst, silence(50))).story())
}

func TestPSAPGivesUpAfter500STARTs(t *testing.T) {
	psap := askingPSAP()
	log := play(psap.Process, silence(502*messageFrames))
	assert.Len(t, log.of(inband.MessageSent), 500)
	assert.Equal(t, "finished", log.story())
	assert.False(t, psap.Sending())
}

func TestPSAPAsksAgainWhenATransmissionIsLost(t *testing.T) {
	log := play(askingPSAP().Process, slices.Concat(transmission(t, []byte{1}, inband.Fast, 40), silence(150)))
	assert.Equal(t, "rx_begin rx_failed", log.story())
	assert.Equal(t, inband.MessageStart, log[len(log)-1].Message)
}

func TestFalseBurstsCannotKeepThePSAPFromAsking(t *testing.T) {
	log := play(askingPSAP().Process, slices.Repeat(transmission(t, []byte{1}, inband.Robust, 25), 20))
	var sent string
	for _, e := range log.of(inband.MessageSent) {
		sent += e.Message.String() + " "
	}
	assert.Regexp(t, "^(START )*(NACK ){1,2}(START ){20,}$", sent)
}

func TestPSAPFollowsARestartInMidFrame(t *testing.T) {
	psap := askingPSAP()
	log := play(psap.Process, slices.Concat(
		transmission(t, []byte{1}, inband.Fast, 45), make([]int16, 77), transmission(t, []byte{2}, inband.Robust, 130)))
	assert.Len(t, log.of(inband.MSDReceived), 1)
	assert.Equal(t, [inband.MSDBytes]byte{2}, psap.MSD())
}

func TestPSAPOmitsHLACKWhenTold(t *testing.T) {
	c := newCall(t, "clean", "clean", 1)
	c.psap.SetHLAck(2)
	c.psap.Pull()
	c.transfer()
	c.psap.OmitHLAck()
	c.until(&c.psapLog, inband.Finished)
	c.run(60)
	assert.Equal(t, "signal_found requested tx_begin llack signal_lost", c.ivsLog.story())
}

func TestEachRequestBringsTheLatestMSD(t *testing.T) {
	c := newCall(t, "alaw", "alaw", 1)
	c.psap.SetHLAck(0)
	c.psap.Pull()
	for i, pause := range []int{0, 0, 170, 207, 333, 1000} {
		c.run(pause)
		c.psap.Pull()
		c.until(&c.ivsLog, inband.Requested)
		c.run(12) // as long as it may take
		c.msd = randomMSD(uint64(10 + i))
		assert.NoError(t, c.ivs.SetMSD(c.msd[:]))
		c.transfer()
	}
	c.until(&c.psapLog, inband.Finished)
	for _, kind := range []inband.EventKind{inband.TxBegin, inband.LLAck, inband.HLAck} {
		assert.Len(t, c.ivsLog.of(kind), 6, kind)
	}
}
