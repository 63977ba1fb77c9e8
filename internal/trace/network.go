package trace

import (
	"context"
	"net/netip"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/pcap"
)

// Network returns a network whose traffic is recorded. A bench attaches no bearer,
// so only the host's own sockets are.
func (t *Trace) Network(inner hal.Network) hal.Network {
	post := func(write func(*pcap.Writer)) { t.post(func() { write(t.packets) }) }
	return network{pcap.Tap{Sockets: inner, Post: post}, inner}
}

type network struct {
	hal.Sockets
	inner hal.Network
}

func (n network) Resolve(ctx context.Context, host string) ([]netip.Addr, error) {
	return n.inner.Resolve(ctx, host)
}

func (n network) Attach(link hal.Link) (hal.Attachment, error) { return n.inner.Attach(link) }
