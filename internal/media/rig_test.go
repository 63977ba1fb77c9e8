package media

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math"
	"net/netip"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/test/testenv"
)

var (
	carAddr   = netip.MustParseAddr("192.0.2.10")
	psapAddr  = netip.MustParseAddr("192.0.2.20")
	otherAddr = netip.MustParseAddr("192.0.2.30")
)

func open(tb testing.TB, sockets hal.Sockets, local netip.Addr, config Config) *Session {
	tb.Helper()
	s, err := New(sockets, local, config)
	require.NoError(tb, err)
	tb.Cleanup(func() { require.NoError(tb, s.Close()) })
	return s
}

// tone returns frame n of two notes, whose beat keeps DTX from taking them for noise.
func tone(samples, n int) []int16 {
	pcm := make([]int16, samples)
	for i := range pcm {
		seconds := (float64(n) + float64(i)/float64(samples)) / 50
		pcm[i] = int16(6000*math.Sin(2*math.Pi*500*seconds) + 2000*math.Sin(2*math.Pi*503*seconds))
	}
	return pcm
}

func silence(samples, _ int) []int16 { return make([]int16, samples) }

// isTone reports whether a frame is loud, with most of its power at 500 Hz.
func isTone(pcm []int16) bool {
	var re, im, power float64
	for i, s := range pcm {
		sin, cos := math.Sincos(2 * math.Pi * 10 * float64(i) / float64(len(pcm)))
		re, im, power = re+cos*float64(s), im+sin*float64(s), power+float64(s)*float64(s)
	}
	n := float64(len(pcm))
	return power/n > 1e6 && 2*(re*re+im*im)/n > 0.7*power
}

// rig is a car and a PSAP on a network in virtual time.
type rig struct {
	t                  *testing.T
	network            *mock.Network
	psapHost, stranger *mock.Host
	car, psap          *Session
	frame              int

	mu      sync.Mutex
	packets []mock.Packet
}

func withRig(t *testing.T, psapConfig Config, test func(*testing.T, *rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t, network: mock.NewNetwork()}
		r.network.SetLatency(15 * time.Millisecond)
		r.network.Tap(func(p mock.Packet, _ mock.Fate) {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.packets = append(r.packets, p)
		})
		r.psapHost, r.stranger = r.network.Host(psapAddr), r.network.Host(otherAddr)
		r.car = open(t, r.network.Host(carAddr), carAddr, Config{})
		r.psap = open(t, r.psapHost, psapAddr, psapConfig)
		test(t, r)
	})
}

func (r *rig) exchange(offerer, answerer *Session, attributes ...string) {
	r.t.Helper()
	offer, err := offerer.Offer(attributes)
	require.NoError(r.t, err)
	answer, err := answerer.Answer(offer, nil)
	require.NoError(r.t, err)
	require.NoError(r.t, offerer.AcceptAnswer(answer))
}

// answerWith gives the car an answer from port 5000 of the PSAP's host, where a
// test plays the PSAP itself.
func (r *rig) answerWith(formats string, lines ...string) hal.PacketConn {
	r.t.Helper()
	answer := fmt.Sprintf("c=IN IP4 %s\nm=audio 5000 RTP/AVP %s\n", psapAddr, formats)
	for _, line := range lines {
		answer += line + "\n"
	}
	_, err := r.car.Offer(nil)
	require.NoError(r.t, err)
	require.NoError(r.t, r.car.AcceptAnswer([]byte(answer)))
	return r.listen(r.psapHost, psapAddr)
}

func (r *rig) listen(host *mock.Host, addr netip.Addr) hal.PacketConn {
	conn, err := host.ListenUDP(netip.AddrPortFrom(addr, 5000))
	require.NoError(r.t, err)
	r.t.Cleanup(func() { conn.Close() })
	return conn
}

func (r *rig) inject(from hal.PacketConn, header rtp.Header, payload []byte) {
	header.Version = 2
	packet, err := rtp.Packet{Header: header, Payload: payload}.Marshal()
	require.NoError(r.t, err)
	require.NoError(r.t, from.WriteTo(packet, r.car.rtp.LocalAddr()))
}

// talk has both ends say something, and counts the frames in which each heard the tone.
func (r *rig) talk(frames int, sound func(samples, n int) []int16) (car, psap int) {
	var heard [2]int
	for range frames {
		for i, s := range []*Session{r.car, r.psap} {
			pcm := s.Receive()
			if isTone(pcm) {
				heard[i]++
			}
			s.Send(sound(len(pcm), r.frame))
		}
		r.frame++
		time.Sleep(codec.FrameTime)
		synctest.Wait()
	}
	return heard[0], heard[1]
}

// sent returns what has left a socket since the last call.
func (r *rig) sent(conn hal.PacketConn) (payloads [][]byte) {
	synctest.Wait()
	r.mu.Lock()
	defer r.mu.Unlock()
	r.packets = slices.DeleteFunc(r.packets, func(p mock.Packet) bool {
		if p.Src == conn.LocalAddr() {
			payloads = append(payloads, p.Payload)
		}
		return p.Src == conn.LocalAddr()
	})
	return payloads
}

func (r *rig) sentRTP() (packets []rtp.Packet) {
	for _, data := range r.sent(r.car.rtp) {
		var p rtp.Packet
		require.NoError(r.t, p.Unmarshal(data))
		packets = append(packets, p)
	}
	return packets
}

// tshark returns what that program makes of RTP packets.
func tshark(t *testing.T, packets [][]byte, args ...string) string {
	t.Helper()
	var dump bytes.Buffer
	for _, p := range packets {
		dump.WriteString(hex.Dump(p))
	}
	capture := filepath.Join(t.TempDir(), "speech.pcap")
	convert := exec.Command(testenv.Program(t, "text2pcap"), "-a", "-u", "5000,5000", "-", capture)
	convert.Stdin = &dump
	require.NoError(t, convert.Run())
	args = append([]string{"-n", "-r", capture, "-d", "udp.port==5000,rtp"}, args...)
	output, err := exec.Command(testenv.Program(t, "tshark"), args...).Output()
	require.NoError(t, err)
	return string(output)
}
