package inband_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/inband/internal/wave"
	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/sim/channel"
)

const (
	framesPerSecond = inband.SampleRate / inband.FrameSamples
	messageFrames   = 20
)

// timeline is the events of one end.
type timeline []timedEvent

type timedEvent struct {
	frame int
	inband.Event
}

func (l *timeline) add(frame int, events []inband.Event) {
	for _, e := range events {
		*l = append(*l, timedEvent{frame, e})
	}
}

func (l timeline) of(kind inband.EventKind) (found timeline) {
	for _, e := range l {
		if e.Kind == kind {
			found = append(found, e)
		}
	}
	return found
}

func (l timeline) frames(kind inband.EventKind) (frames []int) {
	for _, e := range l.of(kind) {
		frames = append(frames, e.frame)
	}
	return frames
}

// story names the events in order, without those of single messages and versions.
func (l timeline) story() string {
	var names []string
	for _, e := range l {
		if e.Kind != inband.MessageSent && e.Kind != inband.MessageHeard && e.Kind != inband.TxVersion {
			names = append(names, e.Kind.String())
		}
	}
	return strings.Join(names, " ")
}

// process is the Process method of either end.
type process = func(in, out *inband.Frame) []inband.Event

// play gives an end all the frames of some audio.
func play(end process, audio []int16) (log timeline) {
	var out inband.Frame
	for frame := range len(audio) / inband.FrameSamples {
		log.add(frame, end((*inband.Frame)(audio[frame*inband.FrameSamples:]), &out))
	}
	return log
}

func silence(frames int) []int16 { return make([]int16, frames*inband.FrameSamples) }

// messages returns copies of the control message whose frames write gives.
func messages(copies int, write func(out *inband.Frame, frame int)) []int16 {
	audio := silence(messageFrames)
	for frame := range messageFrames {
		write((*inband.Frame)(audio[frame*inband.FrameSamples:]), frame)
	}
	return slices.Repeat(audio, copies)
}

func words(word wave.Word, copies int) []int16 { return messages(copies, word.Frame) }

func hlacks(value uint8, copies int) []int16 {
	return messages(copies, func(out *inband.Frame, frame int) { wave.HLAckFrame(out, frame, value) })
}

func readyIVS(tb testing.TB) *inband.IVS {
	ivs, msd := inband.NewIVS(), randomMSD(0)
	require.NoError(tb, ivs.SetMSD(msd[:]))
	return ivs
}

func askingPSAP() *inband.PSAP {
	psap := inband.NewPSAP()
	psap.SetHLAck(0)
	psap.Pull()
	return psap
}

// call is both ends and a line between them.
type call struct {
	testing.TB
	ivs  *inband.IVS
	psap *inband.PSAP
	line *channel.Line
	msd  [inband.MSDBytes]byte

	frame               int
	fromPSAP            inband.Frame
	ivsLog, psapLog     timeline
	ivsHeard, psapHeard []int16
}

func randomMSD(seed uint64) (msd [inband.MSDBytes]byte) {
	random := rand.New(rand.NewPCG(seed, 0))
	for i := range msd {
		msd[i] = byte(random.Uint32())
	}
	return msd
}

// newCall joins the ends by the channels described. The seed picks the MSD, the
// erasures, and 100 to 110 ms of delay each way if the description gives none.
func newCall(tb testing.TB, up, down string, seed uint64) *call {
	tb.Helper()
	random := rand.New(rand.NewPCG(seed, 1))
	configure := func(description string) channel.Config {
		config, err := channel.Parse(description)
		require.NoError(tb, err)
		config.Seed = seed
		if config.Delay == 0 {
			config.Delay = 100*time.Millisecond + time.Duration(random.Int64N(int64(10*time.Millisecond)))
		}
		return config
	}
	line, err := channel.NewLine(configure(up), configure(down))
	if errors.Is(err, codec.ErrNotBuilt) {
		tb.Skip(err)
	}
	require.NoError(tb, err)
	tb.Cleanup(line.Close)

	c := &call{TB: tb, ivs: inband.NewIVS(), psap: inband.NewPSAP(), line: line, msd: randomMSD(seed)}
	require.NoError(tb, c.ivs.SetMSD(c.msd[:]))
	return c
}

// step runs one frame. The PSAP hears the IVS's frame of the same number, and
// the IVS the PSAP's frame before.
func (c *call) step() {
	var frame inband.Frame
	c.line.Down(&c.fromPSAP, &frame)
	c.ivsHeard = append(c.ivsHeard, frame[:]...)
	c.ivsLog.add(c.frame, c.ivs.Process(&frame, &frame))
	c.line.Up(&frame, &frame)
	c.psapHeard = append(c.psapHeard, frame[:]...)
	c.psapLog.add(c.frame, c.psap.Process(&frame, &c.fromPSAP))
	c.frame++
}

func (c *call) run(frames int) {
	for range frames {
		c.step()
	}
}

// until runs to the next event of a kind in a timeline, which must come within a minute.
func (c *call) until(log *timeline, kind inband.EventKind) timedEvent {
	c.Helper()
	for seen, deadline := len(*log), c.frame+60*framesPerSecond; c.frame < deadline; {
		c.step()
		if found := (*log)[seen:].of(kind); len(found) > 0 {
			return found[0]
		}
	}
	require.FailNow(c, "no "+kind.String(), "IVS: %v\nPSAP: %v", c.ivsLog, c.psapLog)
	return timedEvent{}
}

// transfer runs until the PSAP has the MSD, and returns the frames from the
// start of the first burst to the end of the frame that brought it.
func (c *call) transfer() int {
	c.Helper()
	received := c.until(&c.psapLog, inband.MSDReceived)
	require.Equal(c, c.msd, c.psap.MSD())
	return received.frame + 1 - c.ivsLog.of(inband.TxBegin)[0].frame
}
