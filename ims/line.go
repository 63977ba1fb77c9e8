package ims

import (
	"net/netip"

	"github.com/ecall/ecall/ims/internal/message"
	"github.com/ecall/ecall/ims/internal/transaction"
	"github.com/ecall/ecall/ims/internal/transport"
)

const (
	mmtel    = "urn:urn-7:3gpp-service.ims.icsi.mmtel"
	mmtelTag = `+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mmtel"`
)

// line is the way to one P-CSCF, and who we are on it. A call keeps its line
// even if the registration behind it ends.
type line struct {
	agent      *Agent
	access     *access
	pcscf      netip.AddrPort
	port       *transport.Port // unprotected
	protection *protection     // nil without IPsec

	// What a registration has given; all empty on an anonymous line.
	identity     string // the public identity for requests
	domain       string
	gruu         string
	serviceRoute []string
	path         string // the URI of the last Path entry
}

func (l *line) registered() bool { return l.identity != "" }

// associations returns those that protect the line now, or nil.
func (l *line) associations() *associations {
	if l.protection == nil {
		return nil
	}
	return l.protection.current
}

// hop returns the way to the P-CSCF over a set of associations, or without.
func (l *line) hop(over *associations) transaction.Hop {
	if over == nil {
		return transaction.Hop{Port: l.port, Remote: l.pcscf, SentBy: l.port.Addr()}
	}
	return transaction.Hop{Port: over.port, Remote: over.Peer.Server, SentBy: over.own.Server, Protected: true}
}

func (l *line) nextHop() transaction.Hop { return l.hop(l.associations()) }

// carried reports whether a request came the way that this line's must.
func (l *line) carried(s *transaction.Server) bool { return s.Protected || l.associations() == nil }

// route returns the Route of a new dialog. That of an emergency call names the
// P-CSCF alone (TS 24.229 5.1.6.8).
func (l *line) route(bearer Bearer) []string {
	route := []string{"<sip:" + message.HostPort(l.nextHop().Remote) + ";lr>"}
	if bearer == Normal {
		route = append(route, l.serviceRoute...)
	}
	return route
}

// contact returns the Contact of a dialog. The IMEI is given away only in an
// emergency call (RFC 7255).
func (l *line) contact(bearer Bearer) string {
	contact := "<" + l.gruu + ">"
	if l.gruu == "" {
		contact = "<sip:" + message.HostPort(l.nextHop().SentBy) + ">"
	}
	if bearer == Emergency {
		contact += l.agent.instanceTag()
	}
	return contact + ";" + mmtelTag + ";audio"
}

func (a *Agent) instanceTag() string { return `;+sip.instance="<` + a.instance + `>"` }

// agreeSecurity adds the headers of RFC 3329 to a request.
func agreeSecurity(m *message.Message, verify string) {
	m.Add("Require", "sec-agree")
	m.Add("Proxy-Require", "sec-agree")
	m.Add("Security-Verify", verify)
}
