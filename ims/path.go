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

// path is the way to one P-CSCF, and who we are on it. A call keeps its path
// even if the registration behind it ends.
type path struct {
	agent      *Agent
	access     *access
	pcscf      netip.AddrPort
	port       *transport.Port // unprotected
	protection *protection     // nil without IPsec

	// What a registration has given; all empty on an anonymous path.
	identity     string // the public identity for requests
	domain       string
	gruu         string
	serviceRoute []string
	pcscfURI     string // the URI of the last Path entry
}

func (p *path) registered() bool { return p.identity != "" }

// associations returns those that protect the path now, or nil.
func (p *path) associations() *associations {
	if p.protection == nil {
		return nil
	}
	return p.protection.current
}

// hop returns the way to the P-CSCF over a set of associations, or without.
func (p *path) hop(over *associations) transaction.Hop {
	if over == nil {
		return transaction.Hop{Port: p.port, Remote: p.pcscf, SentBy: p.port.Addr()}
	}
	return transaction.Hop{Port: over.port, Remote: over.Peer.Server, SentBy: over.own.Server, Protected: true}
}

func (p *path) nextHop() transaction.Hop { return p.hop(p.associations()) }

// carried reports whether a request came the way that this path's must.
func (p *path) carried(s *transaction.Server) bool { return s.Protected || p.associations() == nil }

// route returns the Route of a new dialog. That of an emergency call names the
// P-CSCF alone (TS 24.229 5.1.6.8).
func (p *path) route(bearer Bearer) []string {
	route := []string{"<sip:" + message.HostPort(p.nextHop().Remote) + ";lr>"}
	if bearer == Normal {
		route = append(route, p.serviceRoute...)
	}
	return route
}

// contact returns the Contact of a dialog. The IMEI is given away only in an
// emergency call (RFC 7255).
func (p *path) contact(bearer Bearer) string {
	contact := "<" + p.gruu + ">"
	if p.gruu == "" {
		contact = "<sip:" + message.HostPort(p.nextHop().SentBy) + ">"
	}
	if bearer == Emergency {
		contact += p.agent.instanceTag()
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
