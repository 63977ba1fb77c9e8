package runner

import (
	"bytes"
	"net/netip"
	"slices"
	"sync"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/codec/evshelper"
	"github.com/ecall/ecall/internal/media"
	"github.com/ecall/ecall/sim/evsstandin"
	"github.com/ecall/ecall/sim/internal/detour"
	"github.com/ecall/ecall/sim/internal/words"
)

// The last byte of the addresses that send RTP without being named in any SDP.
const otherGatewayHost, strangerHost = 20, 21

// rtpSource is where the network's RTP comes from.
type rtpSource int

const (
	namedGateway rtpSource = iota
	otherGateway
	namedAndStranger
	pausedAndStranger // the named gateway sends only comfort noise, and a stranger the operator's sound
)

// mediaPlane is the speech side of the simulated network, and the unit's EVS helper.
type mediaPlane struct {
	evsHelper       evsstandin.Program
	other, stranger hal.PacketConn

	mu     sync.Mutex
	source rtpSource
}

func mediaSteps() []stepKind {
	return []stepKind{
		{"rtp-source", "named|other|stranger|dtx", "the network's RTP comes from the host in its SDP, or from another; or a stranger sends " +
			"noise beside it; or it is only comfort noise, while a stranger hums", acts, oneOf(map[string]rtpSource{
			"named": namedGateway, "other": otherGateway, "stranger": namedAndStranger, "dtx": pausedAndStranger,
		}, (*world).setRTPSource)},
		{"evs-stand-in", "FAULT [once]", "the stand-in that runs as any `ims.evs_helper` is `ok`, `missing`, `slow` or `mute`, " +
			"or it `dies`, `hangs`, `refuses` or `garbles`", acts, parseStandIn},
	}
}

func (w *world) setRTPSource(source rtpSource) {
	if source == pausedAndStranger {
		w.speech.excuse()
	}
	w.media.mu.Lock()
	defer w.media.mu.Unlock()
	w.media.source = source
}

func parseStandIn(_ *parser, args string) (action, error) {
	faults := map[string]evsstandin.Fault{}
	for _, fault := range []evsstandin.Fault{
		evsstandin.NoFault, evsstandin.Missing, evsstandin.Dies, evsstandin.Hangs,
		evsstandin.Slow, evsstandin.Refuses, evsstandin.Garbles, evsstandin.Mute,
	} {
		faults[string(fault)] = fault
	}
	name, rest := cutWord(args)
	fault, err := choose(name, faults)
	if err != nil {
		return nil, err
	}
	var once bool
	return does(func(w *world) { w.media.evsHelper.Set(fault, once) }), words.Vocabulary{"once": words.Set(&once, true)}.Read(rest)
}

// networkCodecs puts G.711 first unless told otherwise, since AMR costs more than all the
// rest. If the unit has an EVS helper, the network has the stand-in too, and prefers it.
func (w *world) networkCodecs() (config media.Config) {
	names, available := []string{w.setup.codec, "PCMA", "PCMU", "AMR-WB", "AMR"}, codec.Available()
	if w.config.IMS.EVSHelper != "" {
		names, available = slices.Insert(names, 1, "EVS"), append(available, codec.EVS)
		config.EVS, _ = evshelper.SuperviseTested(new(evsstandin.Program).Start, "stand-in") // it has been given no fault
	}
	for _, name := range names {
		if slices.Contains(available, codec.Codec(name)) && !slices.Contains(config.Codecs, name) {
			config.Codecs = append(config.Codecs, name)
		}
	}
	return config
}

// withGateways makes the RTP that leaves the network's sockets follow the step rtp-source.
func (w *world) withGateways(sockets hal.Sockets) hal.Sockets {
	open := func(host int) hal.PacketConn {
		address := w.setup.address(host)
		w.link.carry(address, true)
		conn, _ := w.network.Host(address).ListenUDP(netip.AddrPortFrom(address, 0)) // a new host has every port free
		return conn
	}
	w.media.other, w.media.stranger = open(otherGatewayHost), open(strangerHost)
	return detour.Sockets(sockets, w.media.send)
}

// Places in an RTP packet.
const (
	rtpTypeAt, rtpSequenceEnd, rtpSSRCAt, rtpPayloadAt = 1, 3, 8, 12
	rtpFrameAt                                         = rtpPayloadAt + 2 // past the header of AMR
)

func (p *mediaPlane) send(named hal.PacketConn, packet []byte, to netip.AddrPort) error {
	p.mu.Lock()
	source := p.source
	p.mu.Unlock()
	switch isRTP := len(packet) > rtpFrameAt && packet[0]>>6 == 2 && to.Port()%2 == 0; {
	case !isRTP || source == namedGateway:
		return named.WriteTo(packet, to)
	case source == otherGateway:
		return p.other.WriteTo(packet, to)
	}
	strangers := bytes.Clone(packet)
	strangers[rtpSSRCAt]++
	if source == namedAndStranger {
		clear(strangers[rtpFrameAt:])
	} else {
		packet = comfortNoiseFor(packet)
	}
	if err := p.stranger.WriteTo(strangers, to); err != nil || packet == nil {
		return err
	}
	return named.WriteTo(packet, to)
}

// comfortNoiseFor returns a packet of RFC 3389 in place of every eighth, and nil for the rest.
func comfortNoiseFor(speech []byte) []byte {
	const payloadType, level = 13, 60 // -60 dBov
	if speech[rtpSequenceEnd]%8 != 0 {
		return nil
	}
	noise := append(bytes.Clone(speech[:rtpPayloadAt]), level)
	noise[rtpTypeAt] = payloadType
	return noise
}
