package ims

import (
	"crypto/rand"
	"time"

	"github.com/ecall/ecall/ims/internal/loop"
	"github.com/ecall/ecall/ims/internal/message"
)

// The keep-alive intervals when the P-CSCF leaves them to us (RFC 5626 4.4).
const (
	defaultKeepUDP = 29 * time.Second
	defaultKeepTCP = 120 * time.Second
)

// keepAlive holds a NAT binding open for a call (RFC 6223).
type keepAlive struct{ timer loop.Timer }

// follow starts keep-alives if the Via of a response asks for them.
func (k *keepAlive) follow(p *path, response *message.Message, tcp bool) {
	asked, ok := message.ParseNumber(response.Via().Params["keep"])
	if !ok || k.timer.Running() {
		return
	}
	interval := seconds(asked)
	if asked == 0 {
		interval = defaultKeepUDP
		if tcp {
			interval = defaultKeepTCP
		}
	}
	k.schedule(p, interval, tcp)
}

func (k *keepAlive) schedule(p *path, interval time.Duration, tcp bool) {
	k.timer.Start(p.agent.loop, between(interval/5*4, interval), func() {
		if hop := p.nextHop(); tcp {
			hop.Port.Connect(hop.Remote).Ping()
		} else {
			_ = hop.Port.SendUDP(stunBindingRequest(), hop.Remote) // the next one may fare better
		}
		k.schedule(p, interval, tcp)
	})
}

func (k *keepAlive) stop() { k.timer.Stop() }

// stunBindingRequest is a type, a zero length, the magic cookie and a
// transaction ID (RFC 5389 6).
func stunBindingRequest() []byte {
	request := [20]byte{0x00, 0x01, 0x00, 0x00, 0x21, 0x12, 0xa4, 0x42}
	rand.Read(request[8:])
	return request[:]
}
