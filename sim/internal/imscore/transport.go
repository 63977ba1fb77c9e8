package imscore

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"slices"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// A device has two or three connections and reads them at once. Beyond these
// limits the oldest connection, or the one that is not read, is closed.
const (
	maxStreams = 256
	maxBacklog = 1024
)

const (
	// maxStall is how long the rest of a message may keep a connection waiting.
	maxStall = 10 * time.Second
	// closeDelay lets a 400 arrive before the reset that closing may cause.
	closeDelay = 500 * time.Millisecond
)

// flow is a way to and from a device: a UDP socket or a TCP connection.
type flow struct {
	local, remote netip.AddrPort
	udp           hal.PacketConn
	tcp           *stream
}

func (f flow) transport() string {
	if f.tcp != nil {
		return "TCP"
	}
	return "UDP"
}

func (f flow) packet(fromDevice bool, data []byte) judge.Packet {
	return judge.Packet{
		Time: time.Now(), FromDevice: fromDevice, Transport: f.transport(), Device: f.remote, Network: f.local, Bytes: data,
	}
}

func (c *Core) send(f flow, data []byte, repeat bool) {
	c.observe(f, false, data, repeat)
	c.write(f, data)
}

func (c *Core) write(f flow, data []byte) {
	if f.tcp != nil {
		f.tcp.write(data)
	} else if err := f.udp.WriteTo(data, f.remote); err != nil {
		c.note("cannot send to %s: %v", f.remote, err)
	}
}

// port is a UDP socket, and perhaps a TCP listener of the same number.
type port struct {
	udp hal.PacketConn
	tcp hal.Listener
}

func (c *Core) openPort(addr netip.AddrPort, withTCP bool) (*port, error) {
	p, err := bindPort(c.config.Sockets, addr, withTCP)
	for tries := 0; err != nil && addr.Port() == 0 && tries < 10; tries++ {
		p, err = bindPort(c.config.Sockets, addr, withTCP) // the number was free for UDP only
	}
	if err != nil {
		return nil, fmt.Errorf("cannot listen on %s: %w", addr, err)
	}
	c.ports = append(c.ports, p)
	c.workers.Go(func() { c.readDatagrams(p.udp) })
	if withTCP {
		c.workers.Go(func() { c.accept(p.tcp) })
	}
	return p, nil
}

func bindPort(sockets hal.Sockets, addr netip.AddrPort, withTCP bool) (*port, error) {
	udp, err := sockets.ListenUDP(addr)
	if err != nil || !withTCP {
		return &port{udp: udp}, err
	}
	tcp, err := sockets.ListenTCP(udp.LocalAddr())
	if err != nil {
		udp.Close()
	}
	return &port{udp, tcp}, err
}

func (c *Core) closePort(p *port) {
	c.ports = without(c.ports, p)
	p.udp.Close()
	if p.tcp != nil {
		p.tcp.Close()
	}
}

func (c *Core) readDatagrams(udp hal.PacketConn) {
	buffer := make([]byte, 64<<10)
	for {
		n, from, err := udp.ReadFrom(buffer)
		if errors.Is(err, fs.ErrClosed) {
			return
		}
		local := udp.LocalAddr()
		if err == nil && local.Addr().IsUnspecified() {
			var addr netip.Addr
			addr, err = c.config.Sockets.SourceAddr(from.Addr())
			local = netip.AddrPortFrom(addr, local.Port())
		}
		if err == nil {
			c.locked(func() { c.admit(flow{local: local, remote: from, udp: udp}, bytes.Clone(buffer[:n])) })
		}
	}
}

func (c *Core) accept(listener hal.Listener) {
	for {
		conn, err := listener.Accept()
		if errors.Is(err, fs.ErrClosed) {
			return
		}
		if err != nil {
			time.Sleep(100 * time.Millisecond) // out of descriptors, most likely
			continue
		}
		c.adopt(conn, func() *stream { return c.newStream(conn.LocalAddr(), conn.RemoteAddr()) })
	}
}

// stream is a TCP connection, which may still be being made.
type stream struct {
	flow
	core    *Core
	conn    hal.Conn
	out     *queue
	in      sipmsg.Stream
	stalled *timer
	broken  bool // nothing more is read
	closed  bool
}

func (c *Core) newStream(local, remote netip.AddrPort) *stream {
	if len(c.streams) >= maxStreams {
		c.streams[0].close()
	}
	s := &stream{core: c, out: newQueue()}
	s.flow = flow{local: local, remote: remote, tcp: s}
	c.streams = append(c.streams, s)
	c.workers.Go(s.out.run)
	return s
}

// adopt starts to read conn as the stream that owner returns, or closes it.
func (c *Core) adopt(conn hal.Conn, owner func() *stream) {
	adopted := false
	c.locked(func() {
		if s := owner(); !s.closed {
			s.conn, adopted = conn, true
			c.workers.Go(s.read)
		}
	})
	if !adopted {
		conn.Close()
	}
}

// connect returns the connection between two ports, which it opens if need be.
func (c *Core) connect(local, remote netip.AddrPort) flow {
	if s := newest(c.streams, func(s *stream) bool { return s.local == local && s.remote == remote }); s != nil {
		return s.flow
	}
	s := c.newStream(local, remote)
	s.out.put(func() {
		conn, err := c.config.Sockets.DialTCP(c.ctx, local, remote)
		if err == nil {
			c.adopt(conn, func() *stream { return s })
			return
		}
		c.locked(func() {
			c.note("cannot connect to %s: %v", remote, err)
			s.close()
		})
	})
	return s.flow
}

func (s *stream) write(data []byte) {
	if s.closed {
		return
	}
	waiting := s.out.put(func() {
		if s.conn != nil {
			_, _ = s.conn.Write(data) // the reader meets the same error
		}
	})
	if waiting > maxBacklog {
		s.close()
	}
}

func (s *stream) read() {
	buffer := make([]byte, 4<<10)
	for {
		n, err := s.conn.Read(buffer)
		s.core.locked(func() {
			s.take(buffer[:n])
			switch {
			case err == nil || s.broken:
			case s.in.Waiting() && !s.closed:
				s.refuse(s.in.GiveUp())
			default:
				s.drain()
			}
		})
		if err != nil {
			return
		}
	}
}

func (s *stream) take(data []byte) {
	if s.broken || s.closed {
		return
	}
	s.stalled.stop()
	s.in.Add(data)
	frame, err := s.in.Next()
	for ; frame != nil && err == nil; frame, err = s.in.Next() {
		s.core.admit(s.flow, frame)
	}
	if err != nil {
		s.refuse(frame, err)
	} else if s.in.Waiting() {
		s.stalled = s.core.after(maxStall, func() { s.refuse(s.in.GiveUp()) })
	}
}

// refuse ends a connection on which the next message cannot be found.
func (s *stream) refuse(frame []byte, cause error) {
	s.broken = true
	s.stalled.stop()
	s.core.refuse(s.flow, frame, cause)
	s.core.note("closing the connection from %s", s.remote)
	s.core.after(closeDelay, s.close)
}

// drain closes a connection that the device has ended, once the responses are written.
func (s *stream) drain() {
	if s.closed {
		return
	}
	conn := s.conn
	stop := context.AfterFunc(s.core.ctx, func() { conn.Close() })
	s.out.put(func() { stop(); conn.Close() })
	s.detach()
}

func (s *stream) close() {
	if s.closed {
		return
	}
	if s.detach(); s.conn != nil {
		s.conn.Close()
	}
}

func (s *stream) detach() {
	s.closed = true
	s.stalled.stop()
	s.core.streams = without(s.core.streams, s)
	s.out.close()
}

// admit passes a message on, unless it is a request that is too malformed to serve.
func (c *Core) admit(f flow, data []byte) {
	if cause := sipmsg.Unusable(data); cause != nil && sipmsg.Salvage(data).Method != "" {
		c.refuse(f, data, cause)
		return
	}
	c.receive(f, data)
}

// refuse answers a malformed request with 400 (RFC 3261 8.2, 18.3), and names the cause.
func (c *Core) refuse(f flow, data []byte, cause error) {
	c.observe(f, true, data, false)
	c.note("a malformed message from %s: %v", f.remote, cause)
	m := sipmsg.Salvage(data)
	if m.Method == "" || m.Method == "ACK" {
		return
	}
	r := &request{Message: m, core: c, arrived: f, agreement: c.agreementOf(f), tag: newToken()}
	response := r.response(400)
	response.Header = slices.DeleteFunc(response.Header, func(field sipmsg.Field) bool { return m.Get(field.Name) == "" })
	response.Add("Warning", "399 ivsim "+sipmsg.Quote(cause.Error()))
	if f.tcp == nil && m.Via().Transport != "" {
		f = r.back()
	}
	c.send(f, response.Bytes(), false)
}
