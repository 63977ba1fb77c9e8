package ims

import (
	"strconv"

	"github.com/ecall/ecall/ims/internal/body"
	"github.com/ecall/ecall/ims/internal/message"
)

// usesPreconditions is true of a registered ordinary call alone: an emergency
// call must not wait for resources, and a bench has none to reserve.
func (g *leg) usesPreconditions() bool { return g.call.bearer == Normal && g.path.registered() }

// invite sends the INVITE of TS 24.229 5.1.3, 5.1.6.8 and 5.1.6.11.
func (g *leg) invite() {
	c := g.call
	m := g.request("INVITE")
	m.Add("Contact", g.path.contact(c.bearer))
	m.Add("Allow", allowedMethods)
	m.Add("P-Early-Media", "supported")
	if g.path.registered() {
		m.Add("P-Preferred-Identity", "<"+g.path.identity+">")
	}
	if g.usesPreconditions() {
		m.Add("Supported", "100rel, precondition, timer")
		m.Add("Accept-Contact", "*;"+mmtelTag)
		m.Add("P-Preferred-Service", mmtel)
	} else {
		m.Add("Supported", "100rel, timer")
	}
	if c.replaces != nil {
		m.Headers = append(m.Headers, c.replaces.headers...)
	}
	if g.minSE != 0 {
		interval := strconv.FormatUint(uint64(g.minSE), 10)
		m.Add("Session-Expires", interval)
		m.Add("Min-SE", interval)
	}

	parts := []body.Part{{Type: body.TypeSDP, Data: g.offer}}
	if g.location != nil {
		parts = append(parts, locationPart(m, g.location))
	}
	if g.msdID != "" {
		m.Add("Accept", acceptedECall)
		m.Add("Recv-Info", infoPackage)
		parts = append(parts, refer(m, infoPackage, body.Part{
			Type: body.TypeMSD, ID: g.msdID, Disposition: "by-reference;handling=optional", Data: c.MSD,
		}))
	} else {
		m.Add("Accept", acceptedTypes)
	}
	body.Attach(m, parts...)

	hop := g.path.nextHop()
	hop.Keep = !g.path.registered()
	hop.TCP = g.tx != nil && g.tx.TCP() // a second INVITE must not overtake the ACK of the first
	g.tx = c.agent.transactions.Send(m, hop, g.receive)
}

// locationPart returns a PIDF-LO part, and refers to it in m (RFC 6442).
func locationPart(m *message.Message, l *Location) body.Part {
	id := body.NewID()
	m.Add("Geolocation", "<cid:"+id+">")
	m.Add("Geolocation-Routing", "yes")
	return body.Part{
		Type: body.TypePIDF, ID: id, Disposition: "render;handling=optional",
		Data: body.PIDF(l.Latitude, l.Longitude, l.Radius, l.Time),
	}
}

// refer names a part in the Call-Info of m (RFC 8147 6).
func refer(m *message.Message, purpose string, part body.Part) body.Part {
	m.Add("Call-Info", "<cid:"+part.ID+">;purpose="+purpose)
	return part
}
