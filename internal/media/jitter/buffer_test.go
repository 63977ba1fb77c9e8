package jitter_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/zaf/g711"

	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/media/jitter"
)

const (
	ms     = time.Millisecond
	sample = time.Second / 8000
	hush   = 0xd5 // silence in A-law
)

type packet struct {
	arrives   time.Duration
	timestamp uint32
	payload   []byte
	sequence  int // 0 for a stray that claims to be the latest
}

// talk returns A-law that is loud for so many frames and silent for so many, in
// turn. No loud stretch is like another, so each can be found in the output.
func talk(length time.Duration, loud, silent int) []byte {
	random := rand.New(rand.NewPCG(3, 4))
	sound := make([]byte, length/sample)
	for i := range sound {
		sound[i] = hush
		if i/160%(loud+silent) < loud {
			sound[i] = g711.EncodeAlawFrame(int16(4000 + random.IntN(20000)))
		}
	}
	return sound
}

// cut makes packets that arrive on time. Their timestamps wrap after a second.
func cut(sound []byte, packetTime time.Duration) []packet {
	var packets []packet
	at := 0
	for payload := range slices.Chunk(sound, int(packetTime/sample)) {
		packets = append(packets, packet{time.Duration(at) * sample, math.MaxUint32 - 8000 + uint32(at), payload, 1 + len(packets)})
		at += len(payload)
	}
	return packets
}

type result struct {
	heard []int16
	jitter.Stats
}

// play runs the buffer until a second after the last packet.
func play(tb testing.TB, packets []packet, hold bool) (r result) {
	tb.Helper()
	buffer, err := jitter.New(codec.PCMA, &r.Stats)
	require.NoError(tb, err)
	defer buffer.Close()
	buffer.Hold(hold)
	slices.SortStableFunc(packets, func(a, b packet) int { return cmp.Compare(a.arrives, b.arrives) })
	end, pcm, highest := packets[len(packets)-1].arrives+time.Second, make([]int16, 160), 0
	for now := 10 * ms; now < end; now += 20 * ms {
		for ; len(packets) > 0 && packets[0].arrives <= now; packets = packets[1:] {
			p := packets[0]
			buffer.Put(p.timestamp, [][]byte{p.payload}, p.sequence > highest || p.sequence == 0)
			highest = max(highest, p.sequence)
		}
		buffer.Play(pcm)
		r.heard = append(r.heard, pcm...)
	}
	return r
}

// delayOf returns how much later the sound between two times was heard, exactly
// as it was sent, or -1 if it never was. It allows for a blend at the start.
func (r result) delayOf(sound []byte, from, to time.Duration) time.Duration {
	var want []int16
	from += 5 * ms
	for _, code := range sound[from/sample : to/sample] {
		want = append(want, g711.DecodeAlawFrame(code))
	}
	for at := max(int((from-time.Second)/sample), 0); at+len(want) <= len(r.heard); at++ {
		if slices.Equal(r.heard[at:at+len(want)], want) {
			return time.Duration(at)*sample - from
		}
	}
	return -1
}

func TestAnyPacketTimeComesOutExactly(t *testing.T) {
	sound := talk(12*time.Second, 50, 25)
	for _, packetTime := range []time.Duration{5 * ms, 10 * ms, 20 * ms, 25 * ms, 30 * ms, 60 * ms, 240 * ms} {
		r := play(t, cut(sound, packetTime), false)
		// Packets that end within a frame need one more, which is added in the first pause.
		assert.InDelta(t, 30*ms, r.delayOf(sound, 0, time.Second), float64(10*ms), packetTime)
		assert.InDelta(t, 30*ms, r.delayOf(sound, 1500*ms, 12*time.Second), float64(10*ms), packetTime)
		assert.LessOrEqual(t, r.Inserted, uint64(1), packetTime)
		assert.Zero(t, r.Late+r.Skipped+r.Resyncs, packetTime)
	}
}

func TestReorderingAndDuplicatesDoNoHarm(t *testing.T) {
	sound := talk(4*time.Second, 1, 0)
	packets := cut(sound, 20*ms)
	for i := 5; i < 195; i += 5 {
		packets[i].arrives += 25 * ms
		twin := packets[i+1]
		twin.arrives += time.Duration(i) * 2 * ms // some come long after they were played
		packets = append(packets, twin)
	}
	r := play(t, packets, false)
	assert.Equal(t, 20*ms, r.delayOf(sound, 0, 4*time.Second))
	assert.EqualValues(t, 38, r.Duplicates)
	assert.Zero(t, r.Late)
}

func TestLossIsConcealedInPlace(t *testing.T) {
	sound := talk(2*time.Second, 1, 0)
	r := play(t, slices.Delete(cut(sound, 30*ms), 20, 21), false)
	assert.Equal(t, 20*ms, r.delayOf(sound, 0, 600*ms))
	assert.Equal(t, 20*ms, r.delayOf(sound, 630*ms, 2*time.Second))
	assert.NotContains(t, r.heard[620*ms/sample:650*ms/sample], int16(0))
}

func withJitter(packets []packet, from, to, spread time.Duration) []packet {
	random := rand.New(rand.NewPCG(5, 6))
	for i, p := range packets {
		if p.arrives > from && p.arrives < to {
			packets[i].arrives += time.Duration(random.Int64N(int64(spread)))
		}
	}
	return packets
}

func TestDelayFollowsJitterUpAndDown(t *testing.T) {
	sound := talk(45*time.Second, 50, 25)
	r := play(t, withJitter(cut(sound, 20*ms), 0, 20*time.Second, 200*ms), false)
	for start := 3 * time.Second; start < 44*time.Second; start += 1500 * ms {
		assert.Positive(t, r.delayOf(sound, start, start+time.Second), "the talkspurt at %v is not whole", start)
	}
	assert.InDelta(t, 220*ms, r.delayOf(sound, 15*time.Second, 16*time.Second), float64(20*ms))
	assert.Equal(t, 20*ms, r.delayOf(sound, 42*time.Second, 43*time.Second))
}

func TestClockDriftIsAbsorbedInSilence(t *testing.T) {
	sound := talk(2*time.Minute, 50, 25)
	for _, drift := range []float64{-0.002, 0.002} {
		packets := cut(sound, 20*ms)
		for i := range packets {
			packets[i].arrives = time.Duration(float64(packets[i].arrives) * (1 + drift))
		}
		r := play(t, packets, false)
		assert.Zero(t, r.Late+r.Resyncs)
		assert.InDelta(t, drift*6000, int(r.Inserted)-int(r.Skipped), 2.5)
		for start := time.Duration(0); start < 119*time.Second; start += 1500 * ms {
			require.NotEqual(t, time.Duration(-1), r.delayOf(sound, start, start+time.Second))
		}
	}
}

// The longest gap inside an in-band signal is four frames.
func TestShortGapsAreNotSilence(t *testing.T) {
	sound := talk(20*time.Second, 13, 4)
	packets := cut(sound, 20*ms)
	for i := range packets[1:] {
		packets[i+1].arrives -= min(packets[i+1].arrives, 100*ms) // the buffer would like to shrink
	}
	assert.Equal(t, 20*ms, play(t, packets, false).delayOf(sound, 0, 20*time.Second))
}

func TestUnbrokenSoundGetsItsDelayInTheEnd(t *testing.T) {
	sound := talk(20*time.Second, 1, 0)
	r := play(t, withJitter(cut(sound, 20*ms), 0, time.Hour, 150*ms), false)
	assert.Equal(t, 20*ms, r.delayOf(sound, 0, 20*ms))
	assert.Positive(t, r.delayOf(sound, 8*time.Second, 20*time.Second))
}

func TestTheFirstLatePacketsLengthenTheDelayAtOnce(t *testing.T) {
	sound := talk(3*time.Second, 1, 0)
	r := play(t, withJitter(cut(sound, 20*ms), 0, time.Hour, 70*ms), false)
	assert.Equal(t, 60*ms, r.delayOf(sound, time.Second, 3*time.Second))
}

func TestHoldAddsAMarginOnlyBeforeASignal(t *testing.T) {
	for loud, want := range map[int]uint64{0: 2, 1: 0} {
		var stats jitter.Stats
		buffer, err := jitter.New(codec.PCMA, &stats)
		require.NoError(t, err)
		for i, p := range cut(talk(time.Second, loud, 1-loud), 20*ms) {
			buffer.Hold(i > 20)
			buffer.Put(p.timestamp, [][]byte{p.payload}, true)
			buffer.Play(make([]int16, 160))
		}
		buffer.Close()
		assert.Equal(t, want, stats.Inserted)
	}
}

func TestHoldKeepsTheDelay(t *testing.T) {
	sound := talk(30*time.Second, 50, 25)
	packets := withJitter(cut(sound, 20*ms), time.Second, 10*time.Second, 100*ms)
	for i := 600; i < 675; i++ {
		packets[i].arrives = 13500 * ms // a stall, and then a burst
	}
	r := play(t, packets, true)
	assert.Positive(t, r.Late)
	assert.Zero(t, r.Inserted+r.Skipped+r.Resyncs)
	assert.Equal(t, 60*ms, r.delayOf(sound, 15*time.Second, 30*time.Second))
}

func TestJumpsAreFollowed(t *testing.T) {
	sound := talk(4*time.Second, 1, 0)
	for _, test := range []struct {
		samples int64
		delay   time.Duration
		loses   time.Duration
	}{
		{samples: 1 << 30, loses: 20 * ms},
		{samples: 1 << 31, loses: 20 * ms},
		{samples: -80001, loses: 20 * ms},
		{samples: -4000, loses: 200 * ms},
		{delay: 300 * ms, loses: 200 * ms},
	} {
		t.Run(fmt.Sprint(test), func(t *testing.T) {
			packets := cut(sound, 20*ms)
			for i := 100; i < len(packets); i++ {
				packets[i].timestamp += uint32(test.samples)
				packets[i].arrives += test.delay
			}
			r := play(t, packets, true)
			assert.EqualValues(t, 1, r.Resyncs)
			assert.Equal(t, 60*ms, r.delayOf(sound, 0, 2*time.Second))
			assert.Equal(t, 60*ms+test.delay, r.delayOf(sound, 2*time.Second+test.loses, 4*time.Second))
		})
	}
}

func TestStrayTimestampsAreIgnored(t *testing.T) {
	sound := talk(2*time.Second, 1, 0)
	packets := cut(sound, 20*ms)
	for i := range 90 {
		packets = append(packets, packet{time.Duration(i)*20*ms + ms, 1 << 30, sound[:160], 0})
	}
	assert.Equal(t, 20*ms, play(t, packets, false).delayOf(sound, 0, 2*time.Second))
}

// FuzzBuffer checks that nothing a peer sends can leave the buffer deaf.
func FuzzBuffer(f *testing.F) {
	f.Add([]byte{0, 1, 8, 1, 200, 8, 0, 128, 255, 40, 3, 1})
	sound := talk(4*time.Second, 1, 0)
	f.Fuzz(func(t *testing.T, script []byte) {
		packets := cut(sound, 20*ms)
		for step := range slices.Chunk(script[:len(script)/3*3], 3) {
			timestamp := packets[0].timestamp + uint32(int8(step[1]))*99
			packets = append(packets, packet{time.Duration(step[0]) * 4 * ms, timestamp, sound[:1+int(step[2])*30], 0})
		}
		require.NotEqual(t, time.Duration(-1), play(t, packets, false).delayOf(sound, 3500*ms, 4*time.Second))
	})
}
