package media

import (
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/codec/evshelper"
	"github.com/ecall/ecall/internal/media/evs"
	"github.com/ecall/ecall/sim/evsstandin"
)

// evsRig is a rig whose ends have PCMA, and the EVS stand-in.
type evsRig struct {
	*rig
	helper evsstandin.Program // the car's
	faults atomic.Int32
}

func withEVS(t *testing.T, psap Config, test func(*testing.T, *evsRig)) {
	t.Helper()
	withRig(t, Config{}, func(t *testing.T, plain *rig) {
		r := &evsRig{rig: plain}
		car := Config{Codecs: []string{"PCMA"}, EVS: evshelper.Supervise(r.helper.Start, "stand-in", func(err error) {
			if err != nil {
				r.faults.Add(1)
			}
		})}
		psap.Codecs, psap.EVS = car.Codecs, evshelper.Supervise(new(evsstandin.Program).Start, "stand-in", func(error) {})
		t.Cleanup(car.EVS.Close)
		t.Cleanup(psap.EVS.Close)
		r.car, r.psap = open(t, r.network.Host(carAddr), carAddr, car), open(t, r.psapHost, psapAddr, psap)
		synctest.Wait()
		test(t, r)
	})
}

func (r *evsRig) connect() {
	r.exchange(r.car, r.psap)
	synctest.Wait()
}

// sentMode lets a few frames pass, and returns the mode of the last and the size of its payload.
func (r *evsRig) sentMode() string {
	synctest.Wait()
	r.talk(6, tone)
	mode, packets := codec.EVSModeOf(r.car.Stats().Mode), r.sentRTP()
	return fmt.Sprintf("%02x %s %d", mode.ToC, []string{"nb", "wb", "swb"}[mode.Bandwidth], len(packets[len(packets)-1].Payload))
}

func TestEVSBothWaysInEveryMode(t *testing.T) {
	for _, packetTime := range []time.Duration{20, 60} {
		withEVS(t, Config{PacketTime: packetTime * time.Millisecond}, func(t *testing.T, r *evsRig) {
			r.connect()
			for _, toc := range []codec.ToC{0, 1, 2, 3, 4, 5, 6, 0x30, 0x31, 0x32, 0x33, 0x34, 0x35, 0x36, 0x37, 0x38} {
				mode := codec.EVSMode{ToC: toc, Bandwidth: codec.Wideband}
				r.psap.RequestEVSMode(mode)
				r.talk(8, tone)
				car, psap := r.talk(8, tone)
				assert.Equal(t, []int{8, 8, mode.Int()}, []int{car, psap, r.car.Stats().Mode}, toc)
			}
			assert.Zero(t, r.psap.Stats().Playout)
			assert.Zero(t, r.faults.Load())
		})
	}
}

func TestEVSFollowsTheAnswer(t *testing.T) {
	for lines, want := range map[string]string{
		"":                                     "06 swb 61",
		"a=fmtp:110 br=5.9-13.2;bw=nb-swb":     "04 swb 33",
		"a=fmtp:110 BR=13.2; bw=wb":            "04 wb 33",
		"a=fmtp:110 br=5.9":                    "00 wb 7",
		"a=fmtp:110 br=9.6-128;bw=nb":          "06 nb 61",
		"a=fmtp:110 br-recv=7.2-8;br-send=9.6": "02 wb 20",
		"a=fmtp:110 bw-recv=nb-wb;bw-send=swb": "06 wb 61",
		"a=fmtp:110 hf-only=1":                 "06 swb 62",
		"a=fmtp:110 cmr=1":                     "06 swb 63",
		"a=fmtp:110 evs-mode-switch=1":         "38 wb 60",
		"b=AS:30":                              "04 swb 33",
		"b=AS:29":                              "03 swb 24",
		"b=AS:10\na=fmtp:110 bw=swb":           "03 swb 24",
		"a=ptime:40":                           "06 swb 124",

		"a=fmtp:110 evs-mode-switch=1;mode-set=0,1,2": "32 wb 32",
	} {
		withEVS(t, Config{}, func(t *testing.T, r *evsRig) {
			r.answerWith("110", "a=rtpmap:110 EVS/16000", lines)
			assert.Equal(t, want, r.sentMode(), lines)
		})
	}
}

func TestEVSObeysRequestsWithinTheAgreement(t *testing.T) {
	withEVS(t, Config{}, func(t *testing.T, r *evsRig) {
		peer := r.answerWith("110", "b=AS:34", "a=rtpmap:110 EVS/16000", "a=fmtp:110 br=7.2-24.4;bw=wb-swb;mode-set=0,2,8")
		for i, step := range []struct {
			request evs.Request
			want    string
		}{
			{0xff, "05 swb 41"},
			{0xa3, "03 wb 24"},
			{0xff, "03 wb 24"},
			{0xa0, "03 wb 24"}, // too slow
			{0xa7, "03 wb 24"}, // too fast
			{0x84, "03 wb 24"}, // too narrow
			{0xb1, "03 wb 24"}, // undefined
			{0x91, "03 wb 24"}, // not in the mode-set
			{0xe2, "04 swb 33"},
			{0x90, "30 wb 17"},
			{0x98, "32 wb 32"}, // beyond b=AS
			{0xb6, "05 swb 41"},
		} {
			r.inject(peer, rtp.Header{PayloadType: 110, SequenceNumber: uint16(i)}, []byte{byte(step.request), 0x0f})
			assert.Equal(t, step.want, r.sentMode(), "after %#x", step.request)
		}
	})
}

func TestEVSAnswers(t *testing.T) {
	for offered, want := range map[string]string{
		"":                                  "br=5.9-24.4;bw=nb-swb;max-red=0",
		"br=13.2;bw=swb;ch-aw-recv=2":       "br=13.2;bw=swb;mode-set=0,1,2;max-red=0",
		"br=9.6-128;bw=swb-fb;mode-set=2,8": "br=9.6-24.4;bw=swb;mode-set=2,8;max-red=0",
		"br-send=16.4;br-recv=8;bw-recv=wb": "br-send=8;br-recv=16.4;bw-send=wb;bw-recv=nb-swb;max-red=0",

		"hf-only=1;dtx=0;cmr=-1;evs-mode-switch=1": "br=5.9-24.4;bw=nb-swb;hf-only=1;evs-mode-switch=1;dtx=0;cmr=-1;max-red=0",

		"br=32-64": "", "bw=fb": "", "br=5.9-8;bw=swb": "", "br=12": "", "br=24.4-9.6": "", "ch-send=2": "",
	} {
		withEVS(t, Config{}, func(t *testing.T, r *evsRig) {
			answer, err := r.car.Answer([]byte("c=IN IP4 192.0.2.20\nm=audio 5000 RTP/AVP 96 8\na=rtpmap:96 evs/16000\na=fmtp:96 "+offered), nil)
			require.NoError(t, err)
			if want == "" {
				assert.Contains(t, string(answer), " RTP/AVP 8\r\n", offered)
			} else {
				assert.Contains(t, string(answer), "a=rtpmap:96 EVS/16000/1\r\na=fmtp:96 "+want+"\r\n")
			}
		})
	}
}

func TestEVSLeadsTheOffer(t *testing.T) {
	withEVS(t, Config{}, func(t *testing.T, r *evsRig) {
		alone := open(t, r.psapHost, psapAddr, Config{Codecs: []string{"EVS"}, EVS: r.car.evs.supervisor})
		for session, want := range map[*Session]string{r.car: "110 8 105 103\r\nb=AS:80", alone: "110 105\r\nb=AS:42"} {
			offer, err := session.Offer(nil)
			require.NoError(t, err)
			assert.Contains(t, string(offer), "RTP/AVP "+want+"\r\n")
			assert.Contains(t, string(offer), "a=rtpmap:110 EVS/16000/1\r\na=fmtp:110 br=5.9-24.4;bw=nb-swb;max-red=0\r\n")
		}

		r.helper.Set(evsstandin.Mute, false)
		r.car.evs.supervisor.Check()
		synctest.Wait()
		offer, err := r.car.Offer(nil)
		require.NoError(t, err)
		assert.NotContains(t, string(offer), "EVS")
	})
}

func TestEVSFromAPeerInDTX(t *testing.T) {
	withEVS(t, Config{DTX: true}, func(t *testing.T, r *evsRig) {
		r.connect()
		r.talk(80, silence)
		assert.Equal(t, []uint64{80, 10}, []uint64{r.car.Stats().PacketsSent, r.psap.Stats().PacketsSent})
		car, _ := r.talk(20, tone)
		assert.Equal(t, 18, car)
		assert.Zero(t, r.car.Stats().Playout.Concealed)
	})
}

var helperFaults = []evsstandin.Fault{evsstandin.Dies, evsstandin.Hangs, evsstandin.Refuses, evsstandin.Garbles}

func TestAHelperThatFailsOnceIsRestarted(t *testing.T) {
	for _, fault := range helperFaults {
		withEVS(t, Config{}, func(t *testing.T, r *evsRig) {
			r.car.OnOfferNeeded(func() { t.Error("an offer after", fault) })
			r.connect()
			r.talk(10, tone)
			r.helper.Set(fault, true)
			r.talk(40, tone)
			r.exchange(r.psap, r.car)
			car, psap := r.talk(20, tone)
			assert.Equal(t, []int{20, 20, 1}, []int{car, psap, int(r.faults.Load())}, fault)
			assert.Equal(t, "EVS", r.car.Stats().Codec)
		})
	}
}

func TestAHelperThatKeepsFailingIsLeftForAnotherCodec(t *testing.T) {
	for _, fault := range append(helperFaults, evsstandin.Slow) {
		withEVS(t, Config{}, func(t *testing.T, r *evsRig) {
			var offers atomic.Int32
			r.car.OnOfferNeeded(func() { offers.Add(1) })
			r.exchange(r.psap, r.car)
			r.helper.Set(fault, false)
			r.talk(130, tone)
			require.EqualValues(t, 1, offers.Load(), fault)

			r.helper.Set(evsstandin.NoFault, false)
			time.Sleep(3 * time.Second)
			r.talk(10, tone)
			car, _ := r.talk(10, tone)
			assert.Equal(t, 10, car, "had the offer been refused")

			r.exchange(r.car, r.psap)
			r.exchange(r.psap, r.car)
			r.talk(10, tone)
			car, psap := r.talk(20, tone)
			assert.Equal(t, []int{20, 20}, []int{car, psap})
			assert.Equal(t, "PCMA", r.car.Stats().Codec)
		})
	}
}

func TestTsharkReadsOurEVS(t *testing.T) {
	var packets [][]byte
	var want []string
	send := func(fmtp, info string, before func(*evsRig)) {
		withEVS(t, Config{}, func(_ *testing.T, r *evsRig) {
			r.answerWith("110", "a=rtpmap:110 EVS/16000", "a=fmtp:110 "+fmtp)
			before(r)
			synctest.Wait()
			r.talk(2, tone)
			packets, want = append(packets, r.sent(r.car.rtp)[0]), append(want, info)
		})
	}
	asking := func(toc codec.ToC) func(*evsRig) {
		return func(r *evsRig) { r.car.RequestEVSMode(codec.EVSMode{ToC: toc, Bandwidth: codec.Wideband}) }
	}
	for _, rate := range []string{"7.2", "8.0", "9.6", "13.2", "16.4", "24.4"} {
		send("br="+rate, "Compact|Primary "+rate, func(*evsRig) {})
		send("br="+rate, "Header-full|WB 9.6|Primary "+rate, asking(codec.EVS9k6))
	}
	for mode, rate := range []string{"6.6", "8.85", "12.65", "14.2", "15.85", "18.25", "19.85", "23.05", "23.85"} {
		fmtp := fmt.Sprint("evs-mode-switch=1;mode-set=", mode)
		send(fmtp, "Compact|AMR-WB IO "+rate+"|CMR: AMR-WB IO 15.85", asking(codec.IOToC(4)))
		send(fmtp, "Header-full|WB 13.2|IO "+rate, asking(codec.EVS13k2))
	}
	send("br=9.6\na=ptime:40", "Header-full|TOC # 2|Primary 9.6", func(*evsRig) {})

	trees := strings.Split(tshark(t, packets, "-d", "rtp.pt==110,evs", "-O", "evs"), "Enhanced Voice Services\n")[1:]
	require.Len(t, trees, len(want))
	for i, tree := range trees {
		for part := range strings.SplitSeq(want[i], "|") {
			assert.Contains(t, tree, part)
		}
		assert.NotContains(t, tree, "Malformed")
	}
}
