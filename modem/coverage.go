package modem

import (
	"cmp"
	"strings"

	"github.com/ecall/ecall/modem/internal/reply"
)

// describe adds the network to a status that has the subscriber.
func (r *radioControl) describe(s *Status, indication Indication) {
	n := &r.network
	s.NetworkNumbers = n.numbers.list
	s.CS = n.level(domainCS)
	packet := domainEPS
	if n.level(domain5GS) > n.level(domainEPS) || n.level(domain5GS) == Attached {
		packet = domain5GS
	}
	s.PS = n.level(packet)
	serving := packet
	if s.CS > s.PS {
		serving = domainCS
	}
	if s.CS == Unavailable && s.PS == Unavailable {
		return
	}
	s.Cell = n.cell(serving)
	if imsi := s.Subscriber.IMSI; imsi != "" && s.Cell.MCC != "" {
		s.Visited = !strings.HasPrefix(imsi, s.Cell.MCC+s.Cell.MNC) || len(s.Cell.MNC) != s.Subscriber.MNCLength
	} else {
		state := n.registrations[serving].State
		s.Visited = state == reply.Roaming || state == reply.NoCSFBRoaming
	}
	if s.PS != Unavailable {
		n.addFlags(s, packet, indication, r.indicated)
	}
}

func (n *network) addFlags(s *Status, packet domain, indication Indication, lte *indications) {
	voice, emergency := n.imsVoice, n.emergencyEPS
	if packet == domain5GS {
		emergency, s.ESFB = n.emergency5GS, n.fallback5GS > 0
	} else if lte != nil {
		voice, emergency = firstKnown(lte.imsVoice, voice), firstKnown(lte.emergency, emergency)
	}
	s.VoIMS = s.PS == Attached && voice != 0
	s.ECL = indication == IndicationOn || indication != IndicationOff && emergency != 0
	// The flag comes from the answer to an attach, and in limited service there
	// may have been none. So a 0 there puts IMS second, and does not rule it out.
	s.EMS = emergency != 0 || s.PS == Limited
}

func firstKnown(flag, otherwise int) int {
	if flag == unknown {
		return otherwise
	}
	return flag
}

func (n *network) attached() bool {
	return isAttached(n.registrations[domain5GS]) || isAttached(n.registrations[domainEPS]) || isAttached(n.registrations[domainCS])
}

func isAttached(r reply.Registration) bool {
	return r.State == reply.Home || r.State == reply.Roaming || r.State == reply.NoCSFBHome || r.State == reply.NoCSFBRoaming
}

func (n *network) level(where domain) Level {
	switch r := n.registrations[where]; {
	case isAttached(r):
		return Attached
	case r.State == reply.EmergencyOnly, r.State == reply.Denied:
		return Limited
	case (r.State == reply.NotRegistered || r.State == reply.Searching || r.State == reply.Restricted) && n.camped(where):
		return Limited
	}
	return Unavailable
}

// camped judges whether a modem that is not registered with a domain has a cell
// of it: one with no SIM, or an eCall-only one, shows no more than a signal.
func (n *network) camped(where domain) bool {
	if n.signalKnown && n.signal == 0 {
		return false
	}
	own := n.registrations[where]
	if own.Access != unknown {
		return domainOf(own.Access) == where
	}
	if own.Cell != 0 {
		return true
	}
	for other, r := range n.registrations {
		if r.Access != unknown {
			return domainOf(r.Access) == where
		}
		if domain(other) != where && (r.Cell != 0 || isAttached(r)) {
			return false
		}
	}
	if n.operator.Access != unknown {
		return domainOf(n.operator.Access) == where
	}
	return n.signalKnown && where != domain5GS
}

// domainOf returns the domain that is native to an <AcT>.
func domainOf(access int) domain {
	switch access {
	case 7, 9, 13:
		return domainEPS
	case 10, 11, 12:
		return domain5GS
	}
	return domainCS
}

func radioOf(access int) Radio {
	switch access {
	case 0, 1, 3, 8:
		return GSM
	case 2, 4, 5, 6:
		return UMTS
	case 7, 9, 10, 13:
		return LTE
	case 11, 12:
		return NR
	}
	return ""
}

func (n *network) cell(serving domain) Cell {
	r := n.registrations[serving]
	radio := cmp.Or(radioOf(r.Access), radioOf(n.operator.Access))
	if radio == "" && (r.Cell != 0 || isAttached(r)) {
		radio = [domainCount]Radio{NR, LTE, ""}[serving]
	}
	return Cell{radio, n.operator.MCC, n.operator.MNC, r.Area, r.Cell, serving == domain5GS}
}
