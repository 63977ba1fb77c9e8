package imscore

import (
	"net/netip"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/media"
	"github.com/ecall/ecall/sim/internal/judge"
)

// Config sets up a Core.
type Config struct {
	Sockets hal.Sockets
	// Listen has the P-CSCF's unprotected addresses. Port 0 picks a free port.
	Listen []netip.AddrPort
	// NoTCP leaves out TCP, so that connections are refused.
	NoTCP bool
	// IPsec protects registrations. If it is nil, a device that requires a
	// security agreement gets 420 and may go on with GIBA.
	IPsec hal.IPsec
	// Profile is what the judge knows. The registrar knows its Subscribers.
	Profile judge.Profile
	// Commands are carried out before the first message is taken.
	Commands []Command

	// Media sets the codecs and ports of calls.
	Media media.Config
	// Speech, at 8 kHz, is what the operator plays.
	Speech []int16
	// Record, if set, is given every 20 ms heard in a call, at 8 kHz, on the
	// goroutine of OnEvent and in order with the events.
	Record func(call int, frame []int16)

	// OnEvent receives every event, one at a time and in order, on a goroutine of
	// its own. It may call any method but Close.
	OnEvent func(Event)
}
