package imscore_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/ims"
	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/internal/media"
	"github.com/ecall/ecall/internal/resample"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/judge"
)

func TestAnMSDIsPulledOverRTPAndJudged(t *testing.T) {
	inBubble(t, setup{}, func(b *testbed) {
		b.do("psap no-ack")
		b.connectECall()
		assert.ErrorContains(b, b.try("pull"), "switched off")
		b.do("rtp on")
		b.do("pull")

		session := latest[ims.Answered](b).Media.(*media.Session)
		session.SetDataMode(true)
		rate := len(session.Receive()) * 50
		up, down := resample.New(inband.SampleRate, rate), resample.New(rate, inband.SampleRate)
		vehicle := inband.NewIVS()
		require.NoError(b, vehicle.SetMSD(encodedMSD(7)))
		var frame inband.Frame
		for i := 0; i < 500 && len(b.seen(imscore.MSD)) < 2; i++ {
			down.Append(frame[:0], session.Receive())
			vehicle.Process(&frame, &frame)
			session.Send(up.Append(nil, frame[:]))
			b.wait(20 * time.Millisecond)
		}

		assert.Equal(b, imscore.ViaInband, b.last(imscore.MSD).Via)
		assert.EqualValues(b, 7, b.last(imscore.MSD).Decoded.Identifier)
		require.Len(b, b.findings(judge.Failed), 1)
		assert.Contains(b, b.findings(judge.Failed)[0], "msd.identifier")
		b.act("clear", cleared)
		assert.Greater(b, len(b.heard), inband.SampleRate)
	})
}
