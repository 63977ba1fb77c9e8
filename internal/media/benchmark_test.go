package media

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/codec"
)

// loop returns the work of 20 ms, both ways, with the socket left out: what a
// session sends is handed straight back to it.
func loop(tb testing.TB, c codec.Codec) (s *Session, frame func()) {
	tb.Helper()
	s = open(tb, mock.NewNetwork().Host(carAddr), carAddr, Config{Codecs: []string{string(c)}, NoRTCP: true})
	offer, err := s.Offer(nil)
	require.NoError(tb, err)
	require.NoError(tb, s.AcceptAnswer(offer))
	outbox := make(chan datagram, 1)
	s.sender.outbox = outbox
	s.SetDataMode(true)
	pcm, handle := tone(c.FrameSamples(), 0), s.handleRTP
	var d datagram
	return s, func() {
		s.Receive()
		s.Send(pcm)
		d = <-outbox
		s.dispatch(handle, d.data[:d.size], carAddr)
	}
}

func TestSteadyStateAllocatesNothing(t *testing.T) {
	for _, c := range codec.Available() {
		s, frame := loop(t, c)
		assert.Zero(t, testing.AllocsPerRun(50, frame), c)
		assert.EqualValues(t, 51, s.Stats().PacketsReceived)

		junk, handle := []byte("OPTIONS sip:x SIP/2.0"), s.handleRTP
		assert.Zero(t, testing.AllocsPerRun(10, func() {
			s.dispatch(handle, junk, carAddr)
			s.dispatch(handle, junk, otherAddr)
		}))
	}
}

func BenchmarkFrame(b *testing.B) {
	for _, c := range codec.Available() {
		b.Run(string(c), func(b *testing.B) {
			_, frame := loop(b, c)
			b.ReportAllocs()
			for b.Loop() {
				frame()
			}
		})
	}
}

// BenchmarkFirstOffer is the work between a crash and its INVITE, and Close.
func BenchmarkFirstOffer(b *testing.B) {
	host := mock.NewNetwork().Host(carAddr)
	b.ReportAllocs()
	for b.Loop() {
		s, err := New(host, carAddr, Config{})
		require.NoError(b, err)
		_, err = s.Offer(nil)
		require.NoError(b, err)
		require.NoError(b, s.Close())
	}
}

// FuzzPacket calls the handlers without the guard that would hide a panic.
func FuzzPacket(f *testing.F) {
	f.Add([]byte("\x80\x08\x00\x01\x00\x00\x00\xa0\x00\x00\x00\x01speech"))
	f.Add([]byte("\x80\x66\x00\x01\x00\x00\x00\xa0\x00\x00\x00\x01\x24\x40\x00\x00\x00\x00\x00"))
	f.Add([]byte("\x80\x6a\x00\x01\x00\x00\x00\xa0\x00\x00\x00\x01\x20\x4cnoise"))
	f.Add(append([]byte("\x81\xc8\x00\x0c"), make([]byte, 48)...))
	f.Add(append([]byte("\x81\xc9\x00\x07"), make([]byte, 28)...))
	f.Fuzz(func(t *testing.T, packet []byte) {
		s := open(t, mock.NewNetwork().Host(carAddr), carAddr, Config{})
		offer, err := s.Offer(nil)
		require.NoError(t, err)
		require.NoError(t, s.AcceptAnswer(offer))
		s.mu.Lock()
		s.handleRTP(packet, carAddr, time.Now())
		s.handleRTCP(packet, carAddr, time.Now())
		s.mu.Unlock()
		for range 5 {
			require.Contains(t, []int{160, 320}, len(s.Receive()))
		}
	})
}
