// Package hss is as much of an HSS as Kamailio's S-CSCF needs to register one
// subscriber: authentication vectors and a profile, over Diameter Cx (TS 29.229).
package hss

import (
	"crypto/rand"
	"fmt"
	"io"
	"slices"
	"sync/atomic"

	"github.com/ecall/ecall/internal/milenage"
)

// Commands and AVPs of RFC 6733 and TS 29.229.
const (
	capabilitiesExchange = 257
	serverAssignment     = 301
	multimediaAuth       = 303

	userName         = 1
	hostAddress      = 257
	authApplication  = 258
	vendorAndApp     = 260
	sessionID        = 263
	originHost       = 264
	vendorID         = 266
	resultCode       = 268
	productName      = 269
	authSessionState = 277
	originRealm      = 296
	publicIdentity   = 601
	userData         = 606
	authItemCount    = 607
	authScheme       = 608
	authenticate     = 609
	authorization    = 610
	authItem         = 612
	itemNumber       = 613
	cipherKey        = 625
	integrityKey     = 626

	cxApplication          = 16777216
	success, unableToServe = 2001, 5012
	noStateMaintained      = 1
)

const profile = `<?xml version="1.0" encoding="UTF-8"?><IMSSubscription><PrivateID>%[1]s</PrivateID><ServiceProfile>` +
	`<PublicIdentity><Identity>sip:%[1]s</Identity></PublicIdentity></ServiceProfile></IMSSubscription>`

// HSS knows one subscriber, whose public identity is the private one as a SIP URI.
type HSS struct {
	Host, Realm string
	Private     string // the IMPI
	AuC         *milenage.Network

	Peers, Vectors atomic.Int32 // how many it has met, and given out
}

// Serve answers one peer's requests until the connection fails.
func (h *HSS) Serve(conn io.ReadWriter) error {
	for {
		m, err := readMessage(conn)
		if err == nil {
			_, err = conn.Write(h.answer(m))
		}
		if err != nil {
			return err
		}
		if m.command() == capabilitiesExchange {
			h.Peers.Add(1)
		}
	}
}

func (h *HSS) answer(m message) []byte {
	origin := slices.Concat(avp(originHost, []byte(h.Host)), avp(originRealm, []byte(h.Realm)))
	cx := avp(vendorAndApp, avp(vendorID, number(vendor3GPP)), avp(authApplication, number(cxApplication)))
	ok := avp(resultCode, number(success))
	session := slices.Concat(avp(sessionID, find(m.avps, sessionID)), cx, avp(authSessionState, number(noStateMaintained)), origin)
	switch command, user := m.command(), find(m.avps, userName); {
	case command == capabilitiesExchange:
		loopback := []byte{0, 1, 127, 0, 0, 1}
		return m.answer(ok, origin, avp(hostAddress, loopback), avp(vendorID, number(0)), avp(productName, []byte("HSS stub")), cx)
	case command != multimediaAuth && command != serverAssignment: // a watchdog, or a goodbye
		return m.answer(ok, origin)
	case string(user) != h.Private:
		return m.answer(session, avp(resultCode, number(unableToServe)))
	case command == multimediaAuth:
		return m.answer(session, ok, avp(userName, user), avp(publicIdentity, find(m.avps, publicIdentity)), avp(authItemCount, number(1)), h.vector())
	default:
		return m.answer(session, ok, avp(userName, user), avp(userData, fmt.Appendf(nil, profile, user)))
	}
}

func (h *HSS) vector() []byte {
	var challenge [16]byte
	rand.Read(challenge[:])
	v := h.AuC.Vector(challenge)
	h.Vectors.Add(1)
	return avp(authItem,
		avp(itemNumber, number(1)), avp(authScheme, []byte("Digest-AKAv1-MD5")),
		avp(authenticate, challenge[:], v.AUTN[:]), avp(authorization, v.RES[:]),
		avp(cipherKey, v.CK[:]), avp(integrityKey, v.IK[:]))
}
