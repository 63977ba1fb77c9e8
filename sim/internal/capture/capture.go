// Package capture reads a pcap or pcapng file in constant memory, and finds the SIP
// messages and the other datagrams in it. It undoes tunnels, ESP without encryption,
// IP fragments and TCP segments, and says where it cannot see.
package capture

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

// ErrNoCapture is matched by the error for a file of another kind.
var ErrNoCapture = errors.New("not a pcap or pcapng file")

// Packet is a datagram, or one SIP message of a TCP connection.
type Packet struct {
	Frame     int // counted from 1, as in Wireshark; the last that it needed
	Time      time.Time
	Transport string // "UDP" or "TCP"
	Src, Dst  netip.AddrPort
	Protected bool   // by ESP
	Cut       bool   // the capture lacks the rest of Data
	Stalled   bool   // its connection carries no more of it, as far as can be seen
	Data      []byte // valid only during the call that it is given to
}

// Blindness is a reason why some traffic cannot be read.
type Blindness string

// The reasons, worded to follow a number.
const (
	ESP      Blindness = "encrypted ESP packets"
	TLS      Blindness = "packets of SIP over TLS"
	Segment  Blindness = "gaps in SIP over TCP"
	Fragment Blindness = "IP packets that lack a fragment"
)

// Sink is given what a capture holds, nearly in order: what waited for a missing
// piece comes late.
type Sink interface {
	SIP(Packet)
	Datagram(Packet)         // that is not SIP
	Blind(Blindness, Packet) // the packet has no data, and may have no ports
}

// Summary describes a capture as a whole.
type Summary struct {
	Frames       int
	End          time.Time
	Damage       error             // that ended the reading early
	UnknownLinks []layers.LinkType // whose frames were passed over
}

// Read gives sink all that is in a capture, which may be compressed with gzip.
func Read(file io.Reader, sink Sink) (Summary, error) {
	next, err := open(file)
	if err != nil {
		return Summary{}, fmt.Errorf("%w: %w", ErrNoCapture, err)
	}
	var summary Summary
	d := newDissector(sink)
	for {
		data, info, link, err := next()
		if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) && info.CaptureLength > 0 {
			err = errors.New("the file is cut short")
		}
		if err != nil {
			if !errors.Is(err, io.EOF) {
				summary.Damage = err
			}
			d.finish(summary.End)
			return summary, nil
		}
		if summary.Frames++; info.Timestamp.After(summary.End) {
			summary.End = info.Timestamp
		}
		known := d.frame(Packet{Frame: summary.Frames, Time: info.Timestamp, Data: data}, link)
		if !known && !slices.Contains(summary.UnknownLinks, link) {
			summary.UnknownLinks = append(summary.UnknownLinks, link)
		}
	}
}

type frameReader func() ([]byte, gopacket.CaptureInfo, layers.LinkType, error)

func open(file io.Reader) (frameReader, error) {
	const gzipMagic, pcapngMagic, bufferSize = "\x1f\x8b", "\n\r\r\n", 256 << 10
	buffered := bufio.NewReaderSize(file, bufferSize)
	if magic, _ := buffered.Peek(len(gzipMagic)); string(magic) == gzipMagic {
		unpacked, err := gzip.NewReader(buffered)
		if err != nil {
			return nil, err
		}
		buffered = bufio.NewReaderSize(unpacked, bufferSize)
	}

	if magic, _ := buffered.Peek(len(pcapngMagic)); string(magic) != pcapngMagic {
		r, err := pcapgo.NewReader(buffered)
		return func() ([]byte, gopacket.CaptureInfo, layers.LinkType, error) {
			data, info, err := r.ZeroCopyReadPacketData()
			return data, info, r.LinkType(), err
		}, err
	}
	r, err := pcapgo.NewNgReader(buffered, pcapgo.NgReaderOptions{WantMixedLinkType: true})
	return func() ([]byte, gopacket.CaptureInfo, layers.LinkType, error) {
		data, info, err := r.ZeroCopyReadPacketData()
		if err != nil {
			return nil, info, 0, err
		}
		source, err := r.Interface(info.InterfaceIndex)
		return data, info, source.LinkType, err
	}, err
}
