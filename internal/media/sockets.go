package media

import (
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/ecall/ecall/hal"
)

const (
	maxPortTries = 256  // pairs of ports tried before giving up
	maxReceived  = 4096 // bytes; 240 ms of G.711 is half of it
	maxSent      = 1024 // bytes; 120 ms of G.711 and a header
	outboxSize   = 32   // packets that may wait for a slow socket
	readPause    = 5 * time.Millisecond
	speechDSCP   = 46 // EF, the usual class of telephony
)

// datagram is an RTP packet on its way to the socket. It travels by value, so
// that sending allocates nothing.
type datagram struct {
	to   netip.AddrPort
	size int
	data [maxSent]byte
}

// listenPair starts at a random place in the range, so that a new call does not
// hear the late packets of the one before.
func listenPair(sockets hal.Sockets, local netip.Addr, config Config) (rtp, rtcp hal.PacketConn, err error) {
	first, pairs := config.portPairs()
	start := rand.N(pairs)
	for i := range min(pairs, maxPortTries) {
		port := uint16(first + 2*((start+i)%pairs))
		if rtp, err = sockets.ListenUDP(netip.AddrPortFrom(local, port)); err != nil {
			continue
		}
		if rtcp, err = sockets.ListenUDP(netip.AddrPortFrom(local, port+1)); err == nil {
			markAsSpeech(rtp)
			markAsSpeech(rtcp)
			return rtp, rtcp, nil
		}
		_ = rtp.Close()
	}
	return nil, nil, fmt.Errorf("no pair of RTP ports can be opened from %d to %d: %w", first, first+2*pairs-1, err)
}

// markAsSpeech asks routers for expedited forwarding, where the socket can.
func markAsSpeech(conn hal.PacketConn) {
	if marker, ok := conn.(interface{ SetDSCP(dscp uint8) error }); ok {
		_ = marker.SetDSCP(speechDSCP) // unmarked speech is still speech
	}
}

// packetHandler is called with the lock held, and reports whether the packet was of use.
type packetHandler func(packet []byte, from netip.Addr, now time.Time) bool

func (s *Session) read(conn hal.PacketConn, handle packetHandler) {
	buf := make([]byte, maxReceived+1) // the spare byte shows a packet that was cut short
	for {
		n, from, err := conn.ReadFrom(buf)
		if errors.Is(err, fs.ErrClosed) {
			return
		}
		if err == nil {
			s.dispatch(handle, buf[:n], from.Addr().Unmap().WithZone(""))
			continue
		}
		select {
		case <-s.done:
			return
		case <-time.After(readPause): // an error that lasts must not spin
		}
	}
}

// dispatch sees to it that a panic in a parser costs one packet.
func (s *Session) dispatch(handle packetHandler, packet []byte, from netip.Addr) {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer func() {
		if recover() != nil {
			s.stats.Panics++
		}
	}()
	if len(packet) > maxReceived || s.format.Codec == "" || !handle(packet, from, time.Now()) {
		s.stats.Discarded++
	}
}

// write does the sending, so that the voice path never waits for a socket.
func (s *Session) write() {
	var d datagram
	for {
		select {
		case <-s.done:
			return
		case <-s.reportTimer.C:
			s.writeRTCP(s.nextReport())
		case d = <-s.outbox:
			s.noteWrite(s.rtp.WriteTo(d.data[:d.size], d.to))
		}
	}
}

func (s *Session) writeRTCP(packet []byte, to netip.AddrPort) {
	if packet != nil {
		s.noteWrite(s.rtcp.WriteTo(packet, to))
	}
}

// noteWrite counts a failure and logs the first. The call goes on: the bearer
// may come back.
func (s *Session) noteWrite(err error) {
	if err == nil || errors.Is(err, fs.ErrClosed) {
		return
	}
	s.mu.Lock()
	s.stats.SendFailures++
	first := s.stats.SendFailures == 1
	s.mu.Unlock()
	if first {
		s.log.Warn("media cannot be sent", "error", err)
	}
}
