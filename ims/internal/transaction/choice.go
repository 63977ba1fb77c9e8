package transaction

import (
	"time"

	"github.com/ecall/ecall/ims/internal/message"
)

// This file chooses between UDP and TCP. A firewall or a failed node can swallow
// either without a sign, so a request that meets silence changes the way of the next:
//
//	TCP ──► a new connection ──► UDP ──► TCP ──► ...

const (
	// maxUDP is the largest request that goes by UDP for choice (RFC 3261 18.1.1).
	maxUDP = 1300
	// minSilence is how long a request must have waited for its silence to count.
	minSilence = T1 / 2
	// silenceMemory is how long it counts.
	silenceMemory = 5 * time.Minute
)

// silence is what unanswered requests have shown of the way to one host.
type silence struct {
	at          time.Time
	connections int // that have swallowed a request, in a row; 0 if UDP has
}

func (l *Layer) wantsTCP(request *message.Message, hop Hop, branch string) bool {
	s := l.silences[hop.Remote.Addr()]
	applies := time.Since(s.at) < silenceMemory && request.Tag("To") == "" // a dialog keeps its transport
	switch {
	case hop.TCP, applies && s.connections == 0:
		return true
	case applies && s.connections > 1:
		return false
	}
	return len(request.Body) > maxUDP || len(l.encode(request, hop, branch, false)) > maxUDP
}

// noteSilence is called when a request is given up, and does nothing if it had a response.
func (c *Client) noteSilence() {
	if c.status != 0 || c.silenceNoted || time.Since(c.sent) < minSilence {
		return
	}
	c.silenceNoted = true
	host := c.hop.Remote.Addr()
	s := c.layer.silences[host]
	switch {
	case !c.tcp:
		s.connections = 0
	case !c.conn.Distrust(c.sent.Add(minSilence), c.hop.Protected): // an earlier message may have crossed the request
		return
	case time.Since(s.at) < silenceMemory:
		s.connections++
	default:
		s.connections = 1
	}
	s.at = time.Now()
	c.layer.silences[host] = s
}
