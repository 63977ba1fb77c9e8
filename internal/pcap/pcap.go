// Package pcap writes what passed through sockets as a capture that Wireshark
// opens. It makes up the IP, UDP and TCP headers, which a socket does not show.
package pcap

import (
	"encoding/binary"
	"io"
	"net/netip"
	"slices"
	"time"
)

// Flags are those of a TCP segment.
type Flags uint8

// The kinds of segment.
const (
	Open   = syn
	Accept = syn | ack
	Data   = push | ack
	Close  = fin | ack
	Reset  = reset | ack
)

const (
	fin Flags = 1 << iota
	syn
	reset
	push
	ack
)

const (
	linkTypeRawIP = 101
	protocolTCP   = 6
	protocolUDP   = 17
	hopLimit      = 64
	maxSegment    = 32 << 10 // keeps a packet within IP's 64 KiB
)

var wire = binary.BigEndian

type flow struct{ src, dst netip.AddrPort }

// Writer writes one capture. It is for one goroutine at a time.
type Writer struct {
	out    io.Writer
	err    error
	next   map[flow]uint32 // sequence numbers
	opened uint32
}

// NewWriter begins a capture.
func NewWriter(out io.Writer) *Writer {
	w := &Writer{out: out, next: map[flow]uint32{}}
	const magic, version, snapLength = 0xa1b2c3d4, 2<<16 | 4, 1 << 18
	w.write(words(magic, version, 0, 0, snapLength, linkTypeRawIP))
	return w
}

// Err returns the first failure to write. Nothing is written after it.
func (w *Writer) Err() error { return w.err }

// UDP writes a datagram.
func (w *Writer) UDP(at time.Time, src, dst netip.AddrPort, payload []byte) {
	const headerLength, checksumAt = 8, 6
	header := words(ports(src, dst), uint32(headerLength+len(payload))<<16)
	w.packet(at, src.Addr(), dst.Addr(), protocolUDP, append(header, payload...), checksumAt)
}

// TCP writes a segment, which acknowledges all that the other end has sent.
func (w *Writer) TCP(at time.Time, src, dst netip.AddrPort, flags Flags, payload []byte) {
	for len(payload) > maxSegment {
		w.TCP(at, src, dst, flags, payload[:maxSegment])
		payload = payload[maxSegment:]
	}
	const headerWords, window, checksumAt = 5, 0xffff, 16
	this, back := flow{src, dst}, flow{dst, src}
	if flags&syn != 0 {
		w.opened++ // Wireshark tells connections on the same ports apart by their first number
		w.next[this] = w.opened << 20
	}
	var acknowledged uint32
	if flags&ack != 0 {
		acknowledged = w.next[back]
	}
	header := words(ports(src, dst), w.next[this], acknowledged, headerWords<<28|uint32(flags)<<16|window, 0)
	w.packet(at, src.Addr(), dst.Addr(), protocolTCP, append(header, payload...), checksumAt)
	if w.next[this] += uint32(len(payload)); flags&(syn|fin) != 0 {
		w.next[this]++
	}
}

func (w *Writer) packet(at time.Time, src, dst netip.Addr, protocol uint32, segment []byte, checksumAt int) {
	from, to, length := src.Unmap().AsSlice(), dst.Unmap().AsSlice(), uint32(len(segment))
	if len(from) != len(to) { // a socket bound to no address
		from, to = new(src.As16())[:], new(dst.As16())[:]
	}
	wire.PutUint16(segment[checksumAt:], checksum(slices.Concat(from, to, words(protocol, length), segment)))

	header := slices.Concat(words(6<<28, length<<16|protocol<<8|hopLimit), from, to)
	if len(from) == 4 {
		const headerLength, dontFragment, checksumAt = 20, 0x4000, 10
		header = slices.Concat(words(0x45<<24|(headerLength+length), dontFragment, hopLimit<<24|protocol<<16), from, to)
		wire.PutUint16(header[checksumAt:], checksum(header))
	}
	size := uint32(len(header)) + length
	w.write(slices.Concat(words(uint32(at.Unix()), uint32(at.Nanosecond()/1000), size, size), header, segment))
}

func (w *Writer) write(data []byte) {
	if w.err == nil {
		_, w.err = w.out.Write(data)
	}
}

func ports(src, dst netip.AddrPort) uint32 { return uint32(src.Port())<<16 | uint32(dst.Port()) }

func words(values ...uint32) (data []byte) {
	for _, value := range values {
		data = wire.AppendUint32(data, value)
	}
	return data
}

// checksum is that of RFC 1071. It is never 0, which to UDP would mean none.
func checksum(data []byte) uint16 {
	var sum uint64
	for i, b := range data {
		sum += uint64(b) << (8 * (1 - i%2))
	}
	return uint16(0xffff - sum%0xffff)
}
