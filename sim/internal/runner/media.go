package runner

import (
	"sync"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/sim/evsstandin"
)

// The last byte of the addresses that send RTP without being named in any SDP.
const otherGatewayHost, strangerHost = 20, 21

// rtpSource is where the network's RTP comes from.
type rtpSource int

const (
	namedGateway rtpSource = iota
	otherGateway
	namedAndStranger
)

// mediaPlane is the speech side of the simulated network, and the unit's EVS helper.
type mediaPlane struct {
	evsHelper       evsstandin.Program
	other, stranger hal.PacketConn

	mu     sync.Mutex
	source rtpSource
}
