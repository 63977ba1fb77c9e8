package imscore

import (
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ecall/ecall/internal/milenage"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// challenge is one that waits for its answer (RFC 3310).
type challenge struct {
	milenage.Vector
	centre  *milenage.Network
	genuine bool
	offered *agreement
}

func (ch *challenge) nonce() string {
	return base64.StdEncoding.EncodeToString(slices.Concat(ch.RAND[:], ch.AUTN[:]))
}

func credentials(r *request) sipmsg.Params { return sipmsg.ParseDigest(r.Get("Authorization")) }

// newChallenge makes the next challenge that the behaviour calls for.
func (b *binding) newChallenge(subscriber judge.Subscriber) *challenge {
	keys := milenage.Keys{K: subscriber.K, OPc: subscriber.OPc}
	if b.core.centres[subscriber] == nil {
		b.core.centres[subscriber] = milenage.NewNetwork(keys, 0)
	}
	ch := &challenge{centre: b.core.centres[subscriber], genuine: true}

	const amf = 0x8000
	for found := false; !found; found = !b.how.zeroRES || slices.Contains(ch.RES[:len(ch.RES)-1], 0) {
		var random [16]byte
		rand.Read(random[:])
		ch.Vector = milenage.NewVector(keys, random, 0, amf)
	}
	if b.how.stale && b.how.wrongMACs == 0 {
		b.how.stale = false // no SIM takes the sequence number 0 as fresh
		return ch
	}
	ch.Vector = ch.centre.Vector(ch.RAND)
	if b.how.wrongMACs > 0 {
		b.how.wrongMACs--
		ch.AUTN[len(ch.AUTN)-1] ^= 0xff
		ch.genuine = false
	}
	return ch
}

func (b *binding) sendChallenge(r *request) {
	c, impi := b.core, credentials(r).Get("username")
	subscriber, known := c.judge.Profile.Subscriber(impi)
	if !known {
		b.forbid(r, fmt.Sprintf("there are no keys for the subscriber %q", impi))
		return
	}
	ch, response := b.newChallenge(subscriber), r.response(401)
	if c.config.IPsec != nil && r.Has("Security-Client") {
		var err error
		if ch.offered, err = b.agree(r, ch.Result); err != nil {
			status := 500
			if errors.Is(err, errNoAlgorithm) {
				status = 494
			}
			c.note("no security agreement with %s: %v", b.identity, err)
			b.respond(r, r.response(status))
			return
		}
		response.Add("Security-Server", ch.offered.header())
	}
	qop := "auth"
	if b.how.authInt {
		qop = "auth-int"
	}
	response.Add("WWW-Authenticate",
		fmt.Sprintf(`Digest realm=%s,nonce="%s",algorithm=AKAv1-MD5,qop="%s"`, sipmsg.Quote(sipmsg.ParseURI(r.URI).Host), ch.nonce(), qop))
	b.respond(r, response)
	b.challenge = ch
}

// verify takes the answer to the open challenge.
func (b *binding) verify(r *request) {
	ch, answer := b.challenge, credentials(r)
	switch {
	case answer.Has("auts"):
		auts, _ := base64.StdEncoding.DecodeString(answer.Get("auts"))
		if len(auts) != 14 || ch.centre.Resynchronise(ch.RAND, [14]byte(auts)) != nil {
			b.forbid(r, "its auts was not made with the subscriber's keys")
			return
		}
		b.sendChallenge(r)
	case answer.Get("response") == "" && !ch.genuine:
		b.sendChallenge(r)
	case answer.Get("response") == "":
		b.forbid(r, "it calls a good challenge forged, so its SIM has other keys than the network")
	case !ch.genuine:
		b.forbid(r, "it answered a forged challenge")
	case !strings.EqualFold(answer.Get("response"), judge.DigestResponse(answer, ch.RES[:])):
		b.forbid(r, "its response to the challenge is wrong")
	case ch.offered != nil && r.agreement != ch.offered:
		b.forbid(r, "its response did not come under the security associations")
	case !b.turnAway(r):
		if b.agreement != ch.offered {
			b.agreement.retire()
		}
		b.agreement, ch.offered = ch.offered, nil
		b.grant(r)
	}
}
