package imscore

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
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
			c.locked(func() { c.receive(flow{local: local, remote: from, udp: udp}, bytes.Clone(buffer[:n])) })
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
	core   *Core
	conn   hal.Conn
	out    *queue
	closed bool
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
	reader := bufio.NewReader(s.conn)
	for {
		frame, err := sipmsg.ReadFrame(reader)
		s.core.locked(func() {
			if err == nil {
				s.core.receive(s.flow, frame)
				return
			}
			if !s.closed && len(bytes.TrimSpace(frame)) > 0 {
				s.core.observe(s.flow, true, frame, false)
				s.core.note("closing the connection from %s: %v", s.remote, err)
			}
			s.close()
		})
		if err != nil {
			return
		}
	}
}

func (s *stream) close() {
	s.closed = true
	s.core.streams = without(s.core.streams, s)
	s.out.close()
	if s.conn != nil {
		s.conn.Close()
	}
}
