package media

import (
	"bytes"
	"fmt"
	"io/fs"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/hal/sockets"
	"github.com/ecall/ecall/internal/codec"
)

var onlyPCMA = Config{Codecs: []string{"PCMA"}}

func coded(t *testing.T, c codec.Codec, n int) []byte {
	t.Helper()
	encoder, err := c.NewEncoder()
	require.NoError(t, err)
	defer encoder.Close()
	return encoder.Encode(nil, tone(c.FrameSamples(), n))
}

func TestSpeechBothWays(t *testing.T) {
	for _, c := range codec.Available() {
		for packing, ms := range map[Packing]time.Duration{EitherPacking: 20, BandwidthEfficient: 10, OctetAligned: 70} {
			config := Config{Codecs: []string{string(c)}, Packing: packing, PacketTime: ms * time.Millisecond}
			t.Run(fmt.Sprint(c, "/", config.PacketTime), func(t *testing.T) {
				withRig(t, config, func(t *testing.T, r *rig) {
					r.car.sender.sequence, r.car.sender.timestamp = math.MaxUint16-20, math.MaxUint32-8000
					r.exchange(r.car, r.psap)
					r.talk(15, tone)
					car, psap := r.talk(60, tone)
					assert.Equal(t, []int{60, 60}, []int{car, psap})
					assert.Len(t, r.car.Receive(), c.FrameSamples())

					stats := r.psap.Stats()
					assert.Equal(t, string(c), stats.Codec)
					assert.Equal(t, c.IsAMR() && packing == OctetAligned, stats.OctetAligned)
					assert.Zero(t, stats.PacketsLost)
					assert.Zero(t, stats.Playout)
				})
			})
		}
	}
}

func TestBeforeNegotiationAndAfterClose(t *testing.T) {
	withRig(t, Config{}, func(t *testing.T, r *rig) {
		require.ErrorContains(t, r.car.AcceptAnswer([]byte("c=IN IP4 192.0.2.20\nm=audio 2 RTP/AVP 8")), "no offer")
		r.car.SetDataMode(true)
		r.talk(300, tone)
		assert.Equal(t, make([]int16, 160), r.car.Receive())
		assert.Empty(t, r.packets)

		r.exchange(r.car, r.psap)
		r.talk(10, tone)
		require.NoError(t, r.car.Close())
		r.sentRTP()
		r.talk(10, tone)
		assert.Equal(t, make([]int16, 160), r.car.Receive())
		assert.Empty(t, r.sentRTP())
		_, err := r.car.Offer(nil)
		assert.ErrorIs(t, err, fs.ErrClosed)
	})
}

func TestPorts(t *testing.T) {
	host := mock.NewNetwork().Host(carAddr)
	taken, err := host.ListenUDP(netip.AddrPortFrom(carAddr, 4003))
	require.NoError(t, err)
	defer taken.Close()
	config := Config{MinPort: 4001, MaxPort: 4006}

	s := open(t, host, carAddr, config)
	assert.EqualValues(t, 4004, s.rtp.LocalAddr().Port())
	assert.EqualValues(t, 4005, s.rtcp.LocalAddr().Port())
	_, err = New(host, carAddr, config)
	require.ErrorContains(t, err, "no pair of RTP ports")
	require.NoError(t, s.Close())
	open(t, host, carAddr, config)
}

func TestBadConfig(t *testing.T) {
	for want, config := range map[string]Config{
		"EVS needs a helper": {Codecs: []string{"PCMA", "EVS"}},
		"no even port":       {MinPort: 4001, MaxPort: 4002},
		"no mode 9":          {ModeSet: []int{9}},
		"packet time":        {PacketTime: 20},
		"negative":           {Bandwidth: -1},
	} {
		assert.ErrorContains(t, config.Validate(), want)
	}
	_, err := New(mock.NewNetwork().Host(carAddr), netip.IPv4Unspecified(), Config{})
	assert.ErrorContains(t, err, "local address")
}

func TestRefreshAndFailureLeaveSpeechAlone(t *testing.T) {
	withRig(t, Config{}, func(t *testing.T, r *rig) {
		r.exchange(r.car, r.psap)
		r.talk(15, tone)
		r.exchange(r.psap, r.car)
		r.exchange(r.car, r.psap)
		const bad = "c=IN IP4 192.0.2.30\nm=audio 5000 RTP/AVP 18\na=inactive"
		require.Error(t, r.car.AcceptAnswer([]byte(bad)))
		_, err := r.car.Answer([]byte(bad), nil)
		require.Error(t, err)
		car, psap := r.talk(30, tone)
		assert.Equal(t, []int{30, 30}, []int{car, psap})
	})
}

func TestHoldAndResume(t *testing.T) {
	for _, held := range []int{10, 500} {
		withRig(t, onlyPCMA, func(t *testing.T, r *rig) {
			r.exchange(r.car, r.psap)
			r.talk(15, tone)
			before := r.sentRTP()[14]

			r.exchange(r.psap, r.car, "sendonly")
			car, _ := r.talk(held, tone)
			assert.Equal(t, held, car)
			assert.Equal(t, []bool{true, true}, []bool{r.car.Held(), r.psap.Held()})
			assert.Empty(t, r.sentRTP())

			r.exchange(r.psap, r.car)
			_, psap := r.talk(20, tone)
			assert.Equal(t, 18, psap)
			assert.False(t, r.car.Held())
			after := r.sentRTP()[0]
			assert.True(t, after.Marker)
			assert.Equal(t, before.SequenceNumber+1, after.SequenceNumber)
			assert.EqualValues(t, (held+1)*160, after.Timestamp-before.Timestamp)
		})
	}
}

func TestAnotherForkWithAnotherCodec(t *testing.T) {
	withRig(t, Config{NoRTCP: true}, func(t *testing.T, r *rig) { // a report, at its random time, would be discarded too
		r.exchange(r.car, r.psap)
		r.talk(15, tone)
		offer, err := r.car.Offer(nil)
		require.NoError(t, err)
		first := r.psap
		r.psap = open(t, r.stranger, otherAddr, Config{Codecs: []string{"PCMU"}})
		answer, err := r.psap.Answer(offer, nil)
		require.NoError(t, err)
		require.NoError(t, r.car.AcceptAnswer(answer))

		r.sentRTP()
		r.car.Send(tone(320, 0))
		assert.Empty(t, r.sentRTP(), "a frame of the old length")
		first.Send(tone(len(first.Receive()), 0))
		car, psap := r.talk(30, tone)
		assert.Equal(t, []int{28, 28}, []int{car, psap})
		assert.EqualValues(t, 1, r.car.Stats().Discarded, "the first fork")
	})
}

func TestHostNameInSDP(t *testing.T) {
	withRig(t, Config{}, func(t *testing.T, r *rig) {
		r.network.SetName("mgw.example", netip.MustParseAddr("2001:db8::1"), psapAddr)
		_, err := r.car.Answer([]byte("c=IN IP4 nowhere.example\nm=audio 5000 RTP/AVP 8"), nil)
		require.ErrorContains(t, err, "resolves")
		_, err = r.car.Answer([]byte("c=IN IP4 mgw.example\nm=audio 5000 RTP/AVP 8"), nil)
		require.NoError(t, err)
		r.talk(1, tone)
		assert.Equal(t, netip.AddrPortFrom(psapAddr, 5000), r.packets[0].Dst)
	})
}

func TestJunkDoesNoHarm(t *testing.T) {
	withRig(t, onlyPCMA, func(t *testing.T, r *rig) {
		r.exchange(r.car, r.psap)
		r.talk(10, tone)
		near, far := r.listen(r.psapHost, psapAddr), r.listen(r.stranger, otherAddr)
		random, noise := rand.NewChaCha8([32]byte{}), make([]byte, 5000)
		for i := range uint16(100) {
			_, _ = random.Read(noise)
			next := rtp.Header{PayloadType: 8, SSRC: r.psap.sender.ssrc, SequenceNumber: r.psap.sender.sequence, Timestamp: r.psap.sender.timestamp}
			r.inject(far, next, noise[:160])
			r.inject(near, next, nil)
			r.inject(near, next, noise)
			r.inject(near, rtp.Header{PayloadType: 8, SSRC: 7, SequenceNumber: i}, noise[:160])
			require.NoError(t, near.WriteTo(noise[:i], r.car.rtp.LocalAddr()))
			require.NoError(t, near.WriteTo(noise[:i%8], r.car.rtcp.LocalAddr()))
			car, _ := r.talk(1, tone)
			require.Equal(t, 1, car)
		}
		stats := r.car.Stats()
		assert.EqualValues(t, 600, stats.Discarded)
		assert.Zero(t, stats.Playout)
		assert.Zero(t, stats.Panics)
	})
}

func TestPanicCostsOnePacket(t *testing.T) {
	s, frame := loop(t, codec.PCMA)
	s.dispatch(func([]byte, netip.Addr, time.Time) bool { panic("bad packet") }, nil, carAddr)
	frame()
	assert.EqualValues(t, 1, s.Stats().Panics)
	assert.EqualValues(t, 1, s.Stats().PacketsReceived)
}

func TestPeerChangesItsStream(t *testing.T) {
	for name, test := range map[string]struct {
		change func(*rtp.Header)
		missed int
	}{
		"SSRC":            {func(h *rtp.Header) { h.SSRC++; h.Timestamp += 1e9; h.SequenceNumber += 7 }, 1},
		"sequence number": {func(h *rtp.Header) { h.SequenceNumber += 30000 }, 1},
		"timestamp":       {func(h *rtp.Header) { h.Timestamp -= 1e6 }, 1},
		"codec":           {func(h *rtp.Header) { h.PayloadType = 0 }, 3},
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, Config{}, func(t *testing.T, r *rig) {
				peer, header, heard := r.answerWith("8 0"), rtp.Header{PayloadType: 8}, 0
				for n := range 60 {
					if n == 30 {
						test.change(&header)
					}
					r.inject(peer, header, coded(t, map[uint8]codec.Codec{8: codec.PCMA, 0: codec.PCMU}[header.PayloadType], n))
					header.SequenceNumber, header.Timestamp = header.SequenceNumber+1, header.Timestamp+160
					car, _ := r.talk(1, tone)
					heard += car
				}
				assert.GreaterOrEqual(t, heard, 56-test.missed)
				assert.Equal(t, header.PayloadType, r.sentRTP()[59].PayloadType)
			})
		})
	}
}

func TestTelephoneEventsAreNeitherHeardNorLost(t *testing.T) {
	withRig(t, Config{}, func(t *testing.T, r *rig) {
		peer := r.answerWith("8 103", "a=rtpmap:103 telephone-event/8000")
		for n := range uint16(20) {
			r.inject(peer, rtp.Header{PayloadType: 8, SequenceNumber: 2 * n, Timestamp: 160 * uint32(n)}, bytes.Repeat([]byte{0xd5}, 160))
			r.inject(peer, rtp.Header{PayloadType: 103, SequenceNumber: 2*n + 1, Timestamp: 160 * uint32(n)}, []byte{1, 10, 0, 160})
			r.talk(1, silence)
		}
		assert.Equal(t, slices.Repeat([]int16{8}, 160), r.car.Receive())
		assert.EqualValues(t, 40, r.car.Stats().PacketsReceived)
		assert.Zero(t, r.car.Stats().PacketsLost)
	})
}

func TestNoBacklogWhileNobodyListens(t *testing.T) {
	withRig(t, onlyPCMA, func(t *testing.T, r *rig) {
		r.exchange(r.car, r.psap)
		for range 40 {
			r.psap.Send(silence(160, 0))
			time.Sleep(codec.FrameTime)
		}
		car, _ := r.talk(10, tone)
		assert.Equal(t, 8, car)
	})
}

func TestRTCP(t *testing.T) {
	withRig(t, onlyPCMA, func(t *testing.T, r *rig) {
		r.network.SetFilter(func(p mock.Packet) mock.Fate {
			return mock.Fate{Drop: p.Src == r.psap.rtp.LocalAddr() && p.Payload[3]%8 == 4}
		})
		r.psap.sender.sequence = 0
		r.exchange(r.car, r.psap)
		var last []rtcp.Packet
		for range 4 {
			r.talk(250, tone)
			reports := r.sent(r.car.rtcp)
			require.NotEmpty(t, reports, "a report every 5 s")
			var err error
			last, err = rtcp.Unmarshal(reports[len(reports)-1])
			require.NoError(t, err)
			require.NoError(t, rtcp.CompoundPacket(last).Validate())
		}
		report, ok := last[0].(*rtcp.SenderReport)
		require.True(t, ok)
		assert.Equal(t, 160*report.PacketCount, report.OctetCount)
		assert.InDelta(t, 256/8, report.Reports[0].FractionLost, 3)
		assert.InDelta(t, report.Reports[0].LastSequenceNumber/8, report.Reports[0].TotalLost, 1)

		assert.EqualValues(t, 125, r.car.Stats().PacketsLost)
		assert.Greater(t, r.psap.Stats().PeerLost, int64(90))
		assert.InDelta(t, 30*time.Millisecond, r.car.Stats().RoundTrip, float64(time.Millisecond))

		time.Sleep(15 * time.Second)
		r.sent(r.car.rtcp)
		require.NoError(t, r.car.Close())
		last, err := rtcp.Unmarshal(r.sent(r.car.rtcp)[0])
		require.NoError(t, err)
		assert.IsType(t, &rtcp.ReceiverReport{}, last[0], "we have stopped sending")
		assert.Equal(t, &rtcp.Goodbye{Sources: []uint32{report.SSRC}}, last[2])
	})
}

func TestNoRTCPWithoutBandwidth(t *testing.T) {
	withRig(t, Config{Codecs: onlyPCMA.Codecs, NoRTCP: true}, func(t *testing.T, r *rig) {
		r.exchange(r.car, r.psap)
		r.talk(500, tone)
		require.NoError(t, r.car.Close())
		assert.Empty(t, r.sent(r.car.rtcp))
		assert.Empty(t, r.sent(r.psap.rtcp))
	})
}

// Under the race detector this also shows that the methods are safe together.
func TestOnRealSockets(t *testing.T) {
	before := goleak.IgnoreCurrent()
	t.Cleanup(func() { goleak.VerifyNone(t, before) })
	local := netip.MustParseAddr("127.0.0.1")
	car, psap := open(t, sockets.Host{}, local, Config{}), open(t, sockets.Host{}, local, Config{})
	stop := make(chan struct{})
	var voices sync.WaitGroup
	defer voices.Wait()
	defer close(stop)
	for _, s := range []*Session{car, psap} {
		voices.Go(func() {
			for n := 0; ; n++ {
				s.Send(tone(len(s.Receive()), n))
				s.SetDataMode(n%2 == 0)
				select {
				case <-stop:
					return
				case <-time.After(time.Millisecond):
				}
			}
		})
	}
	r := rig{t: t}
	for deadline := time.Now().Add(20 * time.Second); car.Stats().PacketsReceived < 20; time.Sleep(time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "no speech came")
		r.exchange(car, psap)
		r.exchange(psap, car)
	}
	require.NoError(t, car.Close())
}
