//go:build amr && cgo

package media

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/media/amr"
	"github.com/ecall/ecall/test/testenv"
)

// sentTypes returns the type of each frame that the car has sent.
func (r *rig) sentTypes() (types []int) {
	var payload amr.Payload
	for _, p := range r.sentRTP() {
		require.NoError(r.t, payload.Unmarshal(r.car.format.Format, p.Payload))
		for _, frame := range payload.Frames {
			types = append(types, int(codec.Header(frame[0]).Type()))
		}
	}
	return types
}

func TestModeFollowsSDPAndRequests(t *testing.T) {
	withRig(t, Config{}, func(t *testing.T, r *rig) {
		peer := r.answerWith("104", "b=AS:37", "a=rtpmap:104 AMR-WB/16000",
			"a=fmtp:104 mode-set=0,2,5,8;mode-change-period=2;mode-change-neighbor=1")
		request := func(sequence uint16, mode int) []int {
			r.inject(peer, rtp.Header{PayloadType: 104, SequenceNumber: sequence},
				amr.Format{Codec: codec.AMRWB}.Append(nil, mode, [][]byte{{byte(codec.NewHeader(codec.NoData))}}))
			r.talk(6, tone)
			return r.sentTypes()
		}
		assert.Equal(t, []int{5, 5, 2, 2, 0, 0}, request(10, 0))
		assert.Equal(t, []int{0, 0, 0, 0, 0, 0}, request(11, 12), "no such mode")
		assert.Equal(t, []int{0, 0, 0, 0, 0, 0}, request(9, 5), "an old packet")
		assert.Equal(t, []int{0, 0, 2, 2, 5, 5}, request(12, amr.NoRequest))
		assert.Equal(t, []int{5, 5, 5, 5, 5, 5}, request(13, 8), "beyond b=AS")
	})
}

func TestASilentCabinIsSentAsSpeech(t *testing.T) {
	for _, c := range []codec.Codec{codec.AMR, codec.AMRWB} {
		withRig(t, Config{Codecs: []string{string(c)}}, func(t *testing.T, r *rig) {
			r.exchange(r.car, r.psap)
			r.talk(50, silence)
			assert.Equal(t, slices.Repeat([]int{c.Modes() - 1}, 50), r.sentTypes())
		})
	}
}

func TestAPeerInDTXIsNotDisplaced(t *testing.T) {
	withRig(t, Config{Codecs: []string{"AMR"}, DTX: true}, func(t *testing.T, r *rig) {
		r.exchange(r.car, r.psap)
		r.talk(30, silence)
		sameHost, otherHost := r.listen(r.psapHost, psapAddr), r.listen(r.stranger, otherAddr)
		for n := range uint16(150) {
			header := rtp.Header{PayloadType: 102, SSRC: 7, SequenceNumber: n, Timestamp: 160 * uint32(n)}
			payload := amr.Format{Codec: codec.AMR}.Append(nil, amr.NoRequest, [][]byte{coded(t, codec.AMR, int(n))})
			r.inject(sameHost, header, payload)
			r.inject(otherHost, header, payload)
			r.talk(1, silence)
		}
		assert.EqualValues(t, 300, r.car.Stats().Discarded)
	})
}

func TestDTXAndDataMode(t *testing.T) {
	for _, c := range []codec.Codec{codec.AMR, codec.AMRWB} {
		withRig(t, Config{Codecs: []string{string(c)}}, func(t *testing.T, r *rig) {
			r.car.dtx = true
			r.exchange(r.car, r.psap)
			r.talk(20, silence)
			first := r.sentRTP()[0]
			r.talk(80, silence)
			assert.Equal(t, slices.Repeat([]int{c.Modes()}, 10), r.sentTypes(), "one SID in eight frames")

			r.talk(10, tone)
			spurt := r.sentRTP()
			assert.Equal(t, []bool{true, false}, []bool{spurt[0].Marker, spurt[1].Marker})
			assert.EqualValues(t, 100*c.FrameSamples(), spurt[0].Timestamp-first.Timestamp)
			assert.Zero(t, r.psap.Stats().Playout, "a pause is not a loss")

			r.car.SetDataMode(true)
			r.exchange(r.psap, r.car)
			r.talk(50, silence)
			assert.Equal(t, slices.Repeat([]int{c.Modes() - 1}, 50), r.sentTypes())
		})
	}
}

// Each packet repeats the frames of the eleven before it, and most are lost.
func TestRedundantFrames(t *testing.T) {
	withRig(t, Config{}, func(t *testing.T, r *rig) {
		peer := r.answerWith("102", "a=rtpmap:102 AMR/8000")
		encoder, err := codec.AMR.NewEncoder()
		require.NoError(t, err)
		defer encoder.Close()
		var frames [][]byte
		for n := range 100 {
			frames = append(frames, encoder.Encode(nil, tone(160, n)))
			if oldest := max(n-11, 0); n%3 == 0 {
				r.inject(peer, rtp.Header{PayloadType: 102, SequenceNumber: uint16(n), Timestamp: uint32(160 * oldest)},
					amr.Format{Codec: codec.AMR}.Append(nil, amr.NoRequest, frames[oldest:]))
			}
			car, _ := r.talk(1, silence)
			require.True(t, car == 1 || n < 10, "frame %d", n)
		}
		assert.LessOrEqual(t, r.car.Stats().Playout.Concealed, uint64(1), "before the delay has grown")
		assert.Zero(t, r.car.Stats().Playout.Duplicates+r.car.Stats().Playout.Resyncs)
	})
}

// dissect returns a line of fields for each packet.
func dissect(t *testing.T, packets [][]byte, args ...string) []string {
	t.Helper()
	return strings.Split(strings.TrimSuffix(tshark(t, packets, append(args, "-T", "fields")...), "\n"), "\n")
}

// tshark reads the headers of both packings. For the bandwidth-efficient one it
// also checks the length, against a table of its own, and the padding.
func TestTsharkReadsOurPayloads(t *testing.T) {
	for _, test := range []struct {
		codec               codec.Codec
		packing             Packing
		band, mode, version string
	}{
		{codec.AMR, BandwidthEfficient, "nb", "Narrowband AMR", "RFC 3267 BW-efficient"},
		{codec.AMR, OctetAligned, "nb", "Narrowband AMR", "RFC 3267 octet aligned"},
		{codec.AMRWB, BandwidthEfficient, "wb", "Wideband AMR", "RFC 3267 BW-efficient"},
		{codec.AMRWB, OctetAligned, "wb", "Wideband AMR", "RFC 3267 octet aligned"},
	} {
		t.Run(fmt.Sprint(test.codec, " ", test.version), func(t *testing.T) {
			var packets [][]byte
			var want []string
			config := Config{Codecs: []string{string(test.codec)}, Packing: test.packing, ModeSet: []int{0, 1, 2, 3, 4, 5, 6, 7, 8}}
			withRig(t, config, func(_ *testing.T, r *rig) {
				r.car.dtx = true
				r.exchange(r.car, r.psap)
				r.car.RequestMode(2)
				for mode := range test.codec.Modes() {
					r.psap.RequestMode(mode)
					r.talk(2, tone)
					packets = append(packets, r.sent(r.car.rtp)[1])
					want = append(want, fmt.Sprintf("2\t%d\t1\t", mode))
				}
				r.talk(60, silence)
				pause := r.sent(r.car.rtp)
				packets = append(packets, pause[len(pause)-1])
				want = append(want, fmt.Sprintf("2\t%d\t1\t", test.codec.Modes()))
			})
			cut := packets[0][:len(packets[0])-2]
			got := dissect(t, append(packets, cut), "-d", fmt.Sprintf("rtp.pt==%d,amr", cut[1]&0x7f),
				"-o", "amr.mode:"+test.mode, "-o", "amr.encoding.version:"+test.version,
				"-e", "amr."+test.band+".cmr", "-e", "amr."+test.band+".toc.ft", "-e", "amr.toc.q", "-e", "_ws.expert.severity")
			assert.Equal(t, want, got[:len(want)])
			if test.packing == BandwidthEfficient {
				assert.NotEqual(t, want[0], got[len(want)], "tshark takes a packet that is cut short")
			}
		})
	}
}

// After its first byte, an octet-aligned payload of one frame is in the file
// format (RFC 4867 5.3).
func TestSoxPlaysOurAlignedPayloads(t *testing.T) {
	sox := testenv.Program(t, "sox")
	for c, soxType := range map[codec.Codec]string{codec.AMR: "amr-nb", codec.AMRWB: "amr-wb"} {
		file := bytes.NewBufferString("#!" + string(c) + "\n")
		withRig(t, Config{Codecs: []string{string(c)}, Packing: OctetAligned}, func(_ *testing.T, r *rig) {
			r.exchange(r.car, r.psap)
			r.talk(20, tone)
			for _, p := range r.sentRTP() {
				file.Write(p.Payload[1:])
			}
		})
		play := exec.Command(sox, "-t", soxType, "-", "-t", "s16", "-L", "-")
		play.Stdin = file
		output, err := play.Output()
		require.NoError(t, err)
		require.Len(t, output, 2*20*c.FrameSamples())
		pcm := make([]int16, 20*c.FrameSamples())
		_, err = binary.Decode(output, binary.LittleEndian, pcm)
		require.NoError(t, err)
		assert.True(t, isTone(pcm[19*c.FrameSamples():]), c)
	}
}
