package ims

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/ecall/ecall/ims/internal/body"
	"github.com/ecall/ecall/ims/internal/message"
	"github.com/ecall/ecall/ims/internal/transaction"
	"github.com/ecall/ecall/ims/internal/transport"
)

const (
	allowedMethods = "INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, INFO, OPTIONS, NOTIFY, REFER"
	acceptedTypes  = body.TypeSDP + ", " + body.Type3GPP
	acceptedECall  = acceptedTypes + ", " + body.TypeControl
)

var knownExtensions = []string{"100rel", "precondition", "timer", "sec-agree", "gruu", "path"}

// receive takes a message from an unprotected port.
func (x *access) receive(m *message.Message, from transport.Origin) {
	if s := x.agent.transactions.Receive(m, from, false); s != nil {
		x.agent.serve(s, x.openPath(from))
	}
}

// openPath returns the path on which an unprotected request may start something
// new, or nil: where IPsec is in use, and on the emergency bearer, it may not
// (TS 33.203 7.1, TS 24.229 5.1.6.8.2).
func (x *access) openPath(from transport.Origin) *path {
	a := x.agent
	if a.accesses[Normal] != x {
		return nil
	}
	if r := a.registrations[Normal]; r != nil {
		switch p := r.path(); {
		case p != nil && p.protection == nil:
			return p
		case a.config.IPsec != nil:
			return nil
		}
	}
	known := slices.IndexFunc(x.PCSCF, func(p netip.AddrPort) bool { return p.Addr() == from.Remote.Addr() })
	return &path{agent: a, access: x, port: from.Port, pcscf: x.PCSCF[max(known, 0)]}
}

// serve handles a request. One that belongs to no dialog can touch none, and is
// refused without keeping any state unless it is a call on the open path.
func (a *Agent) serve(s *transaction.Server, open *path) {
	m := s.Request
	switch {
	case m.Tag("To") != "":
		a.serveInDialog(s)
	case m.Method == "ACK":
	case slices.Contains([]string{"BYE", "PRACK", "UPDATE", "INFO", "NOTIFY", "REFER"}, m.Method):
		s.RespondOnce(s.Response(481))
	case open == nil, m.Method == "INVITE" && s.Remote().Addr() != open.pcscf.Addr():
		s.RespondOnce(s.Response(403))
	case m.Method == "OPTIONS":
		s.RespondOnce(describe(s.Response(200)))
	case m.Method != "INVITE":
		s.RespondOnce(describe(s.Response(405)))
	case !refuseExtensions(s):
		a.ring(s, open)
	}
}

func (a *Agent) serveInDialog(s *transaction.Server) {
	for _, c := range a.callsInOrder() {
		if session := c.find(s); session != nil {
			session.serve(s)
			return
		}
	}
	if r := a.registrations[Normal]; r != nil && r.subscription != nil && r.subscription.owns(s) {
		r.subscription.notified(s)
	} else if s.Request.Method != "ACK" {
		s.RespondOnce(s.Response(481))
	}
}

// describe adds our capabilities to a response.
func describe(m *message.Message) *message.Message {
	m.Add("Allow", allowedMethods)
	m.Add("Accept", acceptedECall)
	m.Add("Supported", "100rel, precondition, timer")
	return m
}

// refuseExtensions turns a request away if it requires what we lack.
func refuseExtensions(s *transaction.Server) (refused bool) {
	unknown := slices.DeleteFunc(s.Request.List("Require"), func(tag string) bool {
		return slices.Contains(knownExtensions, strings.ToLower(tag))
	})
	if len(unknown) == 0 {
		return false
	}
	response := s.Response(420)
	response.Add("Unsupported", strings.Join(unknown, ", "))
	s.RespondOnce(response)
	return true
}
