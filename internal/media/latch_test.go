package media

import (
	"net/netip"
	"testing"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/codec"
)

// gateway sends PCMA to the car.
type gateway struct {
	conn   hal.PacketConn
	header rtp.Header
	sound  func(samples, n int) []int16
	step   uint16 // of the sequence number
}

func (r *rig) gateway(host string, sound func(samples, n int) []int16) *gateway {
	addr := netip.MustParseAddr(host)
	header := rtp.Header{PayloadType: 8, SSRC: uint32(addr.As4()[3]), Timestamp: 1e6 * uint32(addr.As4()[3])}
	return &gateway{conn: r.listen(r.network.Host(addr), addr), header: header, sound: sound, step: 1}
}

// play has the gateways send at once, and counts the frames in which the car heard the tone.
func (r *rig) play(frames int, gateways ...*gateway) (heard int) {
	encoder, err := codec.PCMA.NewEncoder()
	require.NoError(r.t, err)
	defer encoder.Close()
	for range frames {
		for _, g := range gateways {
			r.inject(g.conn, g.header, encoder.Encode(nil, g.sound(160, r.frame)))
			g.header.SequenceNumber, g.header.Timestamp = g.header.SequenceNumber+g.step, g.header.Timestamp+160
		}
		car, _ := r.talk(1, silence)
		heard += car
	}
	return heard
}

// withNamedHost gives the test the host that the SDP names.
func withNamedHost(t *testing.T, sound func(samples, n int) []int16, test func(*testing.T, *rig, *gateway)) {
	withRig(t, Config{}, func(t *testing.T, r *rig) {
		test(t, r, &gateway{conn: r.answerWith("8"), header: rtp.Header{PayloadType: 8}, sound: sound, step: 1})
	})
}

func TestSpeechFromAnotherHostIsHeardButNotAnswered(t *testing.T) {
	withNamedHost(t, silence, func(t *testing.T, r *rig, _ *gateway) {
		assert.InDelta(t, 94, r.play(100, r.gateway("192.0.2.41", tone)), 1)
		assert.EqualValues(t, 96, r.car.Heard())
		for _, p := range r.packets {
			assert.Contains(t, []netip.Addr{carAddr, psapAddr}, p.Dst.Addr())
		}
	})
}

func TestSourceMovesTwice(t *testing.T) {
	withNamedHost(t, silence, func(t *testing.T, r *rig, named *gateway) {
		r.play(50, named)
		assert.InDelta(t, 43, r.play(100, r.gateway("192.0.2.41", tone)), 2, "after a second of silence")
		r.play(20)
		assert.InDelta(t, 63, r.play(100, r.gateway("192.0.2.42", tone)), 2)
	})
}

func TestALiveStreamIsNotDisplaced(t *testing.T) {
	withNamedHost(t, silence, func(t *testing.T, r *rig, named *gateway) {
		stranger := r.gateway("192.0.2.41", tone)
		assert.Zero(t, r.play(150, named, stranger), "the host in the SDP")
		r.play(100)
		assert.Zero(t, r.play(50, stranger, named), "after a gap in both")

		latched := r.gateway("192.0.2.42", silence)
		r.play(70, latched)
		assert.Zero(t, r.play(150, stranger, latched), "a host that was latched on to")
	})
}

func TestComfortNoiseIsNotSilence(t *testing.T) {
	withNamedHost(t, silence, func(t *testing.T, r *rig, named *gateway) {
		stranger := r.gateway("192.0.2.41", tone)
		for n := range uint16(2) {
			r.inject(named.conn, rtp.Header{PayloadType: comfortNoise, SequenceNumber: n}, []byte{60})
			assert.Zero(t, r.play(200, stranger))
		}
		assert.EqualValues(t, 2, r.car.Heard())
	})
}

func TestTheNamedHostDisplacesAStrangerWhoWasFirst(t *testing.T) {
	withNamedHost(t, tone, func(t *testing.T, r *rig, named *gateway) {
		stranger := r.gateway("192.0.2.41", silence)
		r.play(50, stranger)
		assert.Zero(t, r.play(1, named, stranger)+r.play(60, stranger), "one packet is no stream")
		assert.InDelta(t, 94, r.play(100, named, stranger), 1)
	})
}

func TestJunkFromTheNamedHostCannotShutItsSpeechOut(t *testing.T) {
	withNamedHost(t, tone, func(t *testing.T, r *rig, named *gateway) {
		junk := *named
		junk.header.SSRC, junk.step = named.header.SSRC+1, 5000
		r.play(1, &junk)
		assert.Greater(t, r.play(100, named, &junk), 90)
	})
}

func TestOnlyASteadyStreamIsLatchedOnTo(t *testing.T) {
	withNamedHost(t, silence, func(t *testing.T, r *rig, _ *gateway) {
		jumps, repeats, otherCodec := r.gateway("192.0.2.41", tone), r.gateway("192.0.2.42", tone), r.gateway("192.0.2.43", tone)
		jumps.step, repeats.step, otherCodec.header.PayloadType = 100, 0, 0
		r.play(50, jumps, repeats, otherCodec)
		assert.Zero(t, r.car.Heard())
		assert.InDelta(t, 44, r.play(50, jumps, repeats, otherCodec, r.gateway("192.0.2.44", tone)), 1)
	})
}

// markedSockets notes the DSCP of each socket.
type markedSockets struct {
	hal.Sockets
	marks *[]uint8
}

type markedConn struct {
	hal.PacketConn
	marks *[]uint8
}

func (s markedSockets) ListenUDP(local netip.AddrPort) (hal.PacketConn, error) {
	conn, err := s.Sockets.ListenUDP(local)
	return markedConn{conn, s.marks}, err
}

func (c markedConn) SetDSCP(dscp uint8) error {
	*c.marks = append(*c.marks, dscp)
	return nil
}

func TestSpeechIsMarkedEF(t *testing.T) {
	var marks []uint8
	open(t, markedSockets{mock.NewNetwork().Host(carAddr), &marks}, carAddr, Config{})
	assert.Equal(t, []uint8{46, 46}, marks)
}
