package analysis

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/sim/internal/environment"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/report"
	"github.com/ecall/ecall/sim/internal/runner"
	"github.com/ecall/ecall/sim/internal/timeline"
)

// The traffic here is the firmware's, in a scenario. gopacket, which the reader under
// test does not use for that, puts the headers round it.

// frame is an IP packet, until a link's header is put before it.
type frame struct {
	time time.Time
	data []byte
}

type frames []frame

// record plays a scenario whose steps are set apart by semicolons.
func record(t *testing.T, steps string) (*runner.Result, frames) {
	t.Helper()
	scenario, err := runner.Parse("f", []byte(strings.ReplaceAll(steps, "; ", "\n")))
	require.NoError(t, err)
	result := scenario.Run(t, runner.Options{Packets: true})
	require.Empty(t, result.Failures)
	var file bytes.Buffer
	report.Capture(&file).Add(result)
	reader, err := pcapgo.NewReader(&file)
	require.NoError(t, err)
	return result, readFrames(reader)
}

func readFrames(reader *pcapgo.Reader) (all frames) {
	for data, info, err := reader.ReadPacketData(); err == nil; data, info, err = reader.ReadPacketData() {
		all = append(all, frame{info.Timestamp, data})
	}
	return all
}

func (all frames) file(link layers.LinkType) []byte {
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	_ = w.WriteFileHeader(1<<18, link) // a Buffer takes all
	for _, f := range all {
		_ = w.WritePacket(gopacket.CaptureInfo{Timestamp: f.time, CaptureLength: len(f.data), Length: len(f.data)}, f.data)
	}
	return file.Bytes()
}

func (all frames) raw() []byte { return all.file(layers.LinkTypeRaw) }

// each puts any number of frames in the place of each.
func (all frames) each(change func(data []byte) [][]byte) (changed frames) {
	for _, f := range all {
		for _, data := range change(f.data) {
			changed = append(changed, frame{f.time, data})
		}
	}
	return changed
}

func (all frames) wrap(wrap func(data []byte) []byte) frames {
	return all.each(func(data []byte) [][]byte { return [][]byte{wrap(data)} })
}

func (all frames) without(drop func(data []byte) bool) frames {
	return slices.DeleteFunc(slices.Clone(all), func(f frame) bool { return drop(f.data) })
}

func holds(text string) func([]byte) bool {
	return func(data []byte) bool { return bytes.Contains(data, []byte(text)) }
}

func serialise(payload []byte, headers ...gopacket.SerializableLayer) []byte {
	buffer := gopacket.NewSerializeBuffer()
	if err := gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true}, append(headers, gopacket.Payload(payload))...); err != nil {
		panic(err)
	}
	return buffer.Bytes()
}

// ipPacket is one taken apart.
type ipPacket struct {
	src, dst []byte
	protocol layers.IPProtocol
	payload  []byte
}

func parseIP(data []byte) ipPacket {
	if data[0]>>4 == 4 {
		return ipPacket{data[12:16], data[16:20], layers.IPProtocol(data[9]), data[20:]}
	}
	return ipPacket{data[8:24], data[24:40], layers.IPProtocol(data[6]), data[40:]}
}

func (p ipPacket) with(protocol layers.IPProtocol, payload []byte) []byte {
	if len(p.src) == 4 {
		return serialise(payload, &layers.IPv4{Version: 4, Protocol: protocol, SrcIP: p.src, DstIP: p.dst})
	}
	return serialise(payload, &layers.IPv6{Version: 6, NextHeader: protocol, SrcIP: p.src, DstIP: p.dst})
}

func etherType(data []byte) layers.EthernetType {
	if data[0]>>4 == 4 {
		return layers.EthernetTypeIPv4
	}
	return layers.EthernetTypeIPv6
}

func inVLANs(data []byte) []byte {
	mac := make([]byte, 6)
	return append(serialise(data, &layers.Ethernet{SrcMAC: mac, DstMAC: mac, EthernetType: layers.EthernetTypeQinQ},
		&layers.Dot1Q{Type: layers.EthernetTypeDot1Q}, &layers.Dot1Q{Type: etherType(data)}), "FCS."...)
}

var tunnel = ipPacket{src: []byte{198, 51, 100, 1}, dst: []byte{198, 51, 100, 2}}

func inGTP(data []byte) []byte {
	// As on 5G, with a PDU session container.
	header := []byte{0x34, 0xFF, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0x85, 1, 0x10, 9, 0}
	binary.BigEndian.PutUint16(header[2:], uint16(len(data)+8))
	return tunnel.with(layers.IPProtocolUDP, serialise(append(header, data...), &layers.UDP{SrcPort: 2152, DstPort: 2152}))
}

func inESP(icv int, encrypted bool) func([]byte) []byte {
	noise := rand.NewChaCha8([32]byte{})
	return func(data []byte) []byte {
		p := parseIP(data)
		body, padding := slices.Concat([]byte{0, 0, 1, 0, 0, 0, 0, 1}, p.payload), (6-len(p.payload)%4)%4
		body = slices.Concat(body, []byte{1, 2, 3}[:padding], []byte{byte(padding), byte(p.protocol)}, make([]byte, icv))
		if _, _ = noise.Read(body[len(body)-icv:]); encrypted {
			_, _ = noise.Read(body[8:])
		}
		return p.with(layers.IPProtocolESP, body)
	}
}

// inFragments gives them last first.
func inFragments(size int) func([]byte) [][]byte {
	var id uint16
	return func(data []byte) (pieces [][]byte) {
		p := parseIP(data)
		id++
		for at := 0; at < len(p.payload); at += size {
			piece, more := p.payload[at:min(at+size, len(p.payload))], at+size < len(p.payload)
			if len(p.src) == 4 {
				header := &layers.IPv4{Version: 4, Protocol: p.protocol, SrcIP: p.src, DstIP: p.dst, Id: id, FragOffset: uint16(at / 8)}
				if more {
					header.Flags = layers.IPv4MoreFragments
				}
				pieces = append(pieces, serialise(piece, header))
				continue
			}
			header := &layers.IPv6Fragment{NextHeader: p.protocol, FragmentOffset: uint16(at / 8), MoreFragments: more, Identification: uint32(id)}
			pieces = append(pieces, p.with(layers.IPProtocolIPv6Fragment, serialise(piece, header)))
		}
		slices.Reverse(pieces)
		return pieces
	}
}

// inSegments cuts TCP up anew. With a seed the segments overlap, repeat and are shuffled.
// Sequence numbers wrap within the first message.
func inSegments(size int, seed uint64) func([]byte) [][]byte {
	random, shifts := rand.New(rand.NewPCG(seed, 0)), map[[2]layers.TCPPort]uint32{}
	return func(data []byte) (pieces [][]byte) {
		p := parseIP(data)
		var tcp layers.TCP
		if p.protocol != layers.IPProtocolTCP || tcp.DecodeFromBytes(p.payload, gopacket.NilDecodeFeedback) != nil {
			return [][]byte{data}
		}
		if tcp.SYN {
			shifts[[2]layers.TCPPort{tcp.SrcPort, tcp.DstPort}] = -tcp.Seq - 100
		}
		seq, payload := tcp.Seq+shifts[[2]layers.TCPPort{tcp.SrcPort, tcp.DstPort}], tcp.Payload
		tcp.Ack += shifts[[2]layers.TCPPort{tcp.DstPort, tcp.SrcPort}]
		cut := func(from, to int) {
			tcp.Seq = seq + uint32(from)
			pieces = append(pieces, p.with(p.protocol, serialise(payload[from:min(to, len(payload))], &tcp)))
		}
		for at := 0; at == 0 || at < len(payload); at += size {
			if cut(at, at+size); seed != 0 && len(payload) > 0 && random.IntN(3) == 0 {
				cut(max(0, at-size/2), at+2*size)
			}
		}
		if seed != 0 {
			random.Shuffle(len(pieces), func(i, j int) { pieces[i], pieces[j] = pieces[j], pieces[i] })
		}
		return pieces
	}
}

func analyse(t testing.TB, file []byte) Result {
	t.Helper()
	profile := judge.Profile{Patience: 10 * time.Second, Subscribers: environment.Subscribers(), Waived: []string{"sdp.amr"}}
	result, err := Read(bytes.NewReader(file), Options{Profile: profile})
	require.NoError(t, err)
	return result
}

// verdicts has the worst of each check, over all calls.
func (r Result) verdicts() map[string]judge.Verdict {
	all := map[string]judge.Verdict{}
	for _, call := range r.Calls {
		for _, check := range call.Checks() {
			if all[check.Check] != judge.Failed {
				all[check.Check] = check.Verdict
			}
		}
	}
	return all
}

func (r Result) failures() (all []string) {
	for _, call := range r.Calls {
		for _, d := range call.Departures() {
			all = append(all, d.Check+" in "+d.Where)
		}
	}
	return all
}

func (r Result) notes() string {
	all := r.Notes
	for _, call := range r.Calls {
		all = append(all, call.Notes...)
	}
	return strings.Join(all, "\n")
}

func (r Result) msds() (all [][]byte) {
	for _, call := range r.Calls {
		all = append(all, msdsOf(call.Timeline)...)
	}
	return all
}

func msdsOf(entries []timeline.Entry) (all [][]byte) {
	for _, e := range entries {
		if e.Kind == timeline.MSD {
			all = append(all, e.Bytes)
		}
	}
	return all
}
