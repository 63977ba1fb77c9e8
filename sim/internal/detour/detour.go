// Package detour lets the simulated network decide what becomes of the datagrams that it sends.
package detour

import (
	"net/netip"

	"github.com/ecall/ecall/hal"
)

// Send takes a datagram in place of the socket, which it may pass it on to.
type Send func(socket hal.PacketConn, datagram []byte, to netip.AddrPort) error

// Sockets returns sockets whose datagrams all go to send.
func Sockets(inner hal.Sockets, send Send) hal.Sockets { return sockets{inner, send} }

type sockets struct {
	hal.Sockets
	send Send
}

func (s sockets) ListenUDP(local netip.AddrPort) (hal.PacketConn, error) {
	inner, err := s.Sockets.ListenUDP(local)
	if err != nil {
		return nil, err
	}
	return socket{inner, s.send}, nil
}

type socket struct {
	hal.PacketConn
	send Send
}

func (s socket) WriteTo(datagram []byte, to netip.AddrPort) error {
	return s.send(s.PacketConn, datagram, to)
}
