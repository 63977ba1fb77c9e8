package analysis

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"flag"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/sim/internal/capture"
	"github.com/ecall/ecall/sim/internal/judge"
)

var thorough = flag.Bool("thorough", false, "take every frame and codec, and the test of memory; make test-captures sets it")

const (
	up = "judge waive=sdp.amr; power on; wait 3s; "
	// wholeCall has both registrations, a second MSD and a call-back.
	wholeCall = "psap answer ring reliable; " + up + "crash; expect sip -> ACK; psap request; expect msd; wait 100ms; psap clear; wait 1s; " +
		"psap call-back; expect sip <- ACK; psap clear; wait 100ms"
	inbandCall    = "psap no-ack; " + up + "crash; expect event msd_acknowledged; psap clear; wait 100ms"
	anonymousCall = "sim none; network no-tcp; " + up + "crash; expect sip -> ACK; psap clear; wait 100ms"
)

func isRTP(data []byte) bool {
	p := parseIP(data)
	return p.protocol == layers.IPProtocolUDP && p.payload[8]>>6 == 2
}

// later adds a frame so late that all which the device owes is overdue.
func later(all frames) frames {
	return append(slices.Clip(all), frame{all[len(all)-1].time.Add(time.Minute), []byte{0}})
}

func TestEveryEncapsulationGivesTheLiveVerdicts(t *testing.T) {
	for _, network := range []string{"", "network ipv6; "} {
		live, all := record(t, network+wholeCall)
		all = all.without(isRTP)
		want := map[string]judge.Verdict{}
		for _, f := range live.Findings {
			want[f.Check] = f.Verdict
		}
		delete(want, "access.cell")         // a scenario's judge is told that the unit knows its cell
		delete(want, "bearer.request-type") // and sees the modem

		cooked := func(before, after int) func([]byte) []byte {
			return func(data []byte) []byte {
				return slices.Concat(make([]byte, before), binary.BigEndian.AppendUint16(nil, uint16(etherType(data))), make([]byte, after), data)
			}
		}
		twice := func(data []byte) [][]byte { return [][]byte{data, data} }
		for name, file := range map[string][]byte{
			"raw IP":          all.raw(),
			"two VLAN tags":   all.wrap(inVLANs).file(layers.LinkTypeEthernet),
			"cooked":          all.wrap(cooked(14, 0)).file(layers.LinkTypeLinuxSLL),
			"cooked 2, twice": all.each(inFragments(512)).each(twice).wrap(cooked(0, 18)).file(layers.LinkTypeLinuxSLL2),
			"BSD loopback":    all.wrap(func(data []byte) []byte { return append([]byte{2, 0, 0, 0}, data...) }).file(layers.LinkTypeNull),
			"fragments":       all.each(inFragments(64)).raw(),
			"single bytes":    all.each(inSegments(1, 0)).raw(),
			"shuffled TCP":    all.each(inSegments(100, 1)).raw(),
			"GTP-U":           all.wrap(inGTP).raw(),
			"ESP":             all.wrap(inESP(12, false)).raw(),
			"all in one":      all.each(inSegments(700, 2)).wrap(inESP(16, false)).each(inFragments(400)).wrap(inGTP).each(inFragments(296)).raw(),
			"pcapng, gzipped": gzipped(onTwoInterfaces(t, all)),
		} {
			result := analyse(t, file)
			assert.Equal(t, want, result.verdicts(), network+name)
			assert.Len(t, result.Calls, 2, network+name)
			assert.Equal(t, msdsOf(live.Timeline), result.msds(), network+name)
			assert.Empty(t, result.notes(), network+name)
		}
	}
}

func gzipped(file []byte) []byte {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write(file) // a Buffer takes all
	w.Close()
	return packed.Bytes()
}

func onTwoInterfaces(t *testing.T, all frames) []byte {
	var file bytes.Buffer
	w, err := pcapgo.NewNgWriter(&file, layers.LinkTypeRaw)
	require.NoError(t, err)
	_, err = w.AddInterface(pcapgo.NgInterface{LinkType: layers.LinkTypeEthernet})
	require.NoError(t, err)
	for i, f := range all {
		if i%2 == 1 {
			f.data = inVLANs(f.data)
		}
		require.NoError(t, w.WritePacket(gopacket.CaptureInfo{Timestamp: f.time, CaptureLength: len(f.data), Length: len(f.data), InterfaceIndex: i % 2}, f.data))
	}
	require.NoError(t, w.Flush())
	return file.Bytes()
}

func TestWhatTheCaptureLacksIsNotTheDevicesFault(t *testing.T) {
	for _, steps := range []string{wholeCall, "network no-tcp; " + wholeCall, anonymousCall, "registrar giba; emergency-registrar giba; " + wholeCall} {
		t.Run("", func(t *testing.T) {
			t.Parallel()
			_, all := record(t, steps)
			all = all.without(isRTP).each(inSegments(1200, 0)).each(inFragments(1240))
			stride := map[bool]int{false: 9, true: 1}[*thorough]
			for i := len(steps) % stride; i < len(all); i += stride {
				snapped := slices.Clone(all)
				snapped[i].data = snapped[i].data[:len(snapped[i].data)*2/3]
				for name, some := range map[string]frames{
					"lost": later(slices.Concat(all[:i], all[i+1:])), "first": later(all[i:]), "last": all[:i+1], "snapped": later(snapped),
				} {
					assert.Empty(t, analyse(t, some.raw()).failures(), "frame %d is %s", i+1, name)
				}
			}
		})
	}
}

func TestWhatCannotBeSeenIsSaid(t *testing.T) {
	_, all := record(t, wholeCall)
	all = all.without(isRTP)
	invite := slices.IndexFunc(all, func(f frame) bool { return holds("INVITE urn")(f.data) })
	whole := all.raw()
	for note, file := range map[string][]byte{
		"there are encrypted ESP packets":           slices.Concat(all[:invite], all[invite:].wrap(inESP(12, true))).raw(),
		"gaps in SIP over TCP":                      all.each(inSegments(500, 0)).without(holds("a=ptime")).raw(),
		"IP packets that lack a fragment":           all.each(inFragments(512)).without(holds("a=ptime")).raw(),
		"lacks the device's registration: security": all[invite:].raw(),
		"lacks what came before frame 1":            all[invite+3:].raw(),
		"the file is cut short":                     whole[:len(whole)-10],
		"link type 105":                             all.file(layers.LinkTypeIEEE802_11),
	} {
		result := analyse(t, file)
		assert.Contains(t, result.notes(), note)
		assert.Empty(t, result.failures(), note)
	}
}

func replace(old, text string) func([]byte) []byte {
	return func(data []byte) []byte { return bytes.ReplaceAll(data, []byte(old), []byte(text)) }
}

func TestMistakesAreFoundDespiteGaps(t *testing.T) {
	_, all := record(t, anonymousCall)
	all = all.without(isRTP)
	assert.Equal(t, []string{"ecall.recv-info in INVITE, frame 3"}, analyse(t, all.wrap(replace("Recv-Info", "Xecv-Info")).without(holds("SIP/2.0 200")).raw()).failures()[:1])
	for check, change := range map[string]func([]byte) []byte{
		"invite.anonymous": replace(`"Anonymous"`, `"Somebody "`), "ack.cseq": replace("1 ACK", "2 ACK"), "sip.headers": replace("\nFrom:", "\nXrom:"),
	} {
		assert.Equal(t, judge.Failed, analyse(t, all.wrap(change).raw()).verdicts()[check], check)
	}

	// The network's repeats show that the ACK did not reach it either.
	noACK := all.without(holds("ACK sip")).without(holds(" BYE\r"))
	answer := noACK[len(noACK)-1]
	assert.Contains(t, analyse(t, noACK.raw()).notes(), "ends before that is overdue: ack.sent")
	assert.Contains(t, analyse(t, later(noACK).raw()).notes(), "did not repeat")
	assert.Equal(t, judge.Failed, analyse(t, later(append(noACK, frame{answer.time.Add(2 * time.Second), answer.data})).raw()).verdicts()["ack.sent"])
}

func TestAnInbandMSDIsHeard(t *testing.T) {
	for _, name := range codec.Available() {
		if !*thorough && name != codec.PCMA && name != codec.AMR {
			continue
		}
		t.Run(string(name), func(t *testing.T) {
			t.Parallel()
			live, all := record(t, fmt.Sprintf("network codec=%s; %s", name, inbandCall))
			want := msdsOf(live.Timeline)
			require.Len(t, want, 2, "%v", len(want))
			assert.Equal(t, want, analyse(t, all.raw()).msds())

			// Packets in reverse order, each twice, and one lost.
			first := slices.IndexFunc(all, func(f frame) bool { return isRTP(f.data) })
			data := slices.IndexFunc(all, func(f frame) bool { return f.time.Sub(all[first].time) > 3*time.Second })
			slices.Reverse(all[data : data+40])
			rough := slices.Delete(slices.Clone(all), first+20, first+23).each(func(data []byte) [][]byte { return [][]byte{data, data} })
			result := analyse(t, rough.raw())
			assert.Equal(t, want, result.msds())
			assert.Contains(t, result.notes(), "of the device's RTP packets")

			if !name.IsAMR() {
				assert.Equal(t, want[1:], analyse(t, all[first+20:].raw()).msds(), "without the SDP")
			}
		})
	}
}

func FuzzRead(f *testing.F) {
	const sip = "INVITE urn:service:sos SIP/2.0\r\nv: SIP/2.0/TCP h\r\nf: <sip:a@h>\r\nt: <urn:service:sos>\r\ni: 1\r\nCSeq: 1 INVITE\r\n" +
		"c: application/sdp\r\nl: 46\r\n\r\nc=IN IP4 198.51.100.1\r\nm=audio 2 RTP/AVP 8 0\r\n"
	all := frames{
		{time.Unix(1, 0), tunnel.with(layers.IPProtocolTCP, serialise([]byte(sip), &layers.TCP{}))},
		{time.Unix(2, 0), tunnel.with(layers.IPProtocolUDP, serialise([]byte("\x80\x08 0123456789 sound"), &layers.UDP{SrcPort: 2}))},
	}
	f.Add(all.raw())
	f.Add(all.each(inSegments(90, 1)).wrap(inESP(12, false)).each(inFragments(64)).wrap(inGTP).wrap(inVLANs).file(layers.LinkTypeEthernet))
	f.Fuzz(func(t *testing.T, file []byte) {
		if _, err := Read(bytes.NewReader(file), Options{Profile: judge.Profile{Patience: time.Second}}); err != nil {
			require.ErrorIs(t, err, capture.ErrNoCapture)
		}
	})
}
