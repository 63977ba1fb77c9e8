package judge

import (
	"crypto/md5"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/ecall/ecall/internal/milenage"
	"github.com/ecall/ecall/sim/internal/sipmsg"
)

var authenticationChecks = []check{
	{Check{"aka.initial", "TS 24.229 5.1.1.2.2"}, step(stepInitial), func(s *subject) outcome {
		c := s.credentials()
		empty := c.Has("nonce") && c.Has("response") && c.Get("nonce")+c.Get("response") == ""
		return first(s.namesItself(), s.header("Authorization", empty, `nonce="" and response=""`))
	}},
	{Check{"aka.imsi", "TS 23.003 13.2, 13.3"}, all(step(stepInitial), derivedIdentity), func(s *subject) outcome {
		impi := s.credentials().Get("username")
		imsi, _, _ := strings.Cut(impi, "@")
		derived := func(mnc string) string { return fmt.Sprintf("%s@ims.mnc%s.mcc%s.3gppnetwork.org", imsi, mnc, imsi[:3]) }
		return want(impi == derived("0"+imsi[3:5]) || impi == derived(imsi[3:6]), "the IMSI's MNC and MCC in the domain", impi)
	}},
	{Check{"aka.echo", "TS 24.229 5.1.1.5.1; RFC 2617 3.2.2"}, step(stepAnswer, stepRefusal), checkEcho},
	{Check{"aka.response", "RFC 3310 3.3; RFC 2617 3.2.2"}, simSays(challengeGood), func(s *subject) outcome {
		result, _ := s.authenticate()
		return first(
			s.header("Authorization", !s.credentials().Has("auts"), "no auts"),
			s.digestOf(result.RES[:]))
	}},
	{Check{"aka.wrong-mac", "TS 24.229 5.1.1.5.3; TS 34.229-1 9.1"}, simSays(challengeForged), func(s *subject) outcome {
		c := s.credentials()
		return s.header("Authorization", c.Has("response") && c.Get("response") == "" && !c.Has("auts"), `response="" and no auts`)
	}},
	{Check{"aka.auts", "TS 24.229 5.1.1.5.3; RFC 3310 3.4; TS 34.229-1 9.2"}, simSays(challengeStale), checkAUTS},
	{Check{"aka.refresh", "TS 24.229 5.1.1.4.2"}, all(step(stepRefresh), usedAKA), checkRefreshCredentials},
}

func (s *subject) credentials() sipmsg.Params { return sipmsg.ParseDigest(s.Get("Authorization")) }

func (s *subject) challenge() sipmsg.Params {
	return sipmsg.ParseDigest(s.reg.response.Get("WWW-Authenticate"))
}

func usedAKA(s *subject) bool { return s.reg.accepted.Has("Authorization") }

var imsiIdentity = regexp.MustCompile(`^\d{6,15}@.*3gppnetwork\.org$`)

func derivedIdentity(s *subject) bool {
	return imsiIdentity.MatchString(s.credentials().Get("username"))
}

func (s *subject) namesItself() outcome {
	c, domain := s.credentials(), s.homeDomain()
	return first(
		s.header("Authorization", c.Get("username") != "", "Digest with the private identity as username"),
		s.header("Authorization", strings.EqualFold(c.Get("realm"), domain), "the realm "+domain),
		s.header("Authorization", sipmsg.SameURI(c.Get("uri"), "sip:"+domain), "the uri sip:"+domain))
}

func checkEcho(s *subject) outcome {
	c, challenge := s.credentials(), s.challenge()
	outcomes := []outcome{
		s.namesItself(),
		equal("the nonce", challenge.Get("nonce"), c.Get("nonce")),
		equal("the opaque value", challenge.Get("opaque"), c.Get("opaque")),
	}
	if c.Get("response") != "" {
		offered := strings.Split(strings.ReplaceAll(challenge.Get("qop"), " ", ""), ",")
		withQOP := c.Has("qop") && slices.Contains(offered, c.Get("qop")) && c.Get("cnonce") != "" && len(c.Get("nc")) == 8
		outcomes = append(outcomes,
			s.header("Authorization", strings.EqualFold(c.Get("algorithm"), "AKAv1-MD5"), "algorithm=AKAv1-MD5"),
			s.header("Authorization", withQOP == challenge.Has("qop"), "qop, cnonce and nc if, and only if, the challenge has qop"))
	}
	return first(outcomes...)
}

// challengeKind is what the device's SIM should make of a challenge.
type challengeKind uint8

const (
	challengeUnknown challengeKind = iota
	challengeGood
	challengeForged
	challengeStale
)

func simSays(kind challengeKind) condition {
	return all(step(stepAnswer, stepRefusal), func(s *subject) bool {
		_, verdict := s.authenticate()
		return verdict == kind
	})
}

// authenticate plays the SIM. The real one's sequence number is not known, so
// the device may call any genuine challenge stale, and must if its number is 0.
func (s *subject) authenticate() (milenage.Result, challengeKind) {
	keys, known := s.keys()
	rand, autn, ok := splitNonce(s.challenge().Get("nonce"))
	if !known || !ok {
		return milenage.Result{}, challengeUnknown
	}
	result, err := milenage.NewSIM(keys, 0).Authenticate(rand, autn)
	switch {
	case errors.Is(err, milenage.ErrMAC):
		return result, challengeForged
	case err != nil || s.credentials().Has("auts"):
		return result, challengeStale
	}
	return result, challengeGood
}

func (s *subject) keys() (milenage.Keys, bool) {
	subscriber, known := s.profile.Subscriber(s.credentials().Get("username"))
	return milenage.Keys{K: subscriber.K, OPc: subscriber.OPc}, known
}

func splitNonce(nonce string) (rand, autn [16]byte, ok bool) {
	raw, err := base64.StdEncoding.DecodeString(nonce)
	if err != nil || len(raw) < 32 {
		return rand, autn, false
	}
	return [16]byte(raw), [16]byte(raw[16:]), true
}

func checkAUTS(s *subject) outcome {
	auts, err := base64.StdEncoding.DecodeString(s.credentials().Get("auts"))
	if err != nil || len(auts) != 14 {
		return s.header("Authorization", false, "auts with 14 bytes in base64")
	}
	keys, _ := s.keys()
	rand, _, _ := splitNonce(s.challenge().Get("nonce"))
	err = milenage.NewNetwork(keys, 0).Resynchronise(rand, [14]byte(auts))
	return first(s.header("Authorization", err == nil, "an auts made with the subscriber's keys"), s.digestOf(nil))
}

func (s *subject) digestOf(password []byte) outcome {
	return equal("the response", DigestResponse(s.credentials(), password), s.credentials().Get("response"))
}

// DigestResponse returns the response that a REGISTER with these credentials
// should hold. For AKA the password is RES as raw bytes (RFC 3310 3.3).
func DigestResponse(credentials sipmsg.Params, password []byte) string {
	hash := func(fields ...string) string {
		sum := md5.Sum([]byte(strings.Join(fields, ":")))
		return hex.EncodeToString(sum[:])
	}
	c := credentials
	ha1, ha2 := hash(c.Get("username"), c.Get("realm"), string(password)), hash("REGISTER", c.Get("uri"))
	if c.Get("qop") == "auth-int" {
		ha2 = hash("REGISTER", c.Get("uri"), hash("")) // a REGISTER has no body
	}
	if !c.Has("qop") {
		return hash(ha1, c.Get("nonce"), ha2)
	}
	return hash(ha1, c.Get("nonce"), c.Get("nc"), c.Get("cnonce"), c.Get("qop"), ha2)
}

func checkRefreshCredentials(s *subject) outcome {
	now, last := s.credentials(), sipmsg.ParseDigest(s.reg.accepted.Get("Authorization"))
	counted := now.Get("nc") != last.Get("nc") && now.Get("response") != "" // and so computed afresh
	return first(
		s.namesItself(),
		equal("the last nonce", last.Get("nonce"), now.Get("nonce")),
		want(counted || now.Get("response") == last.Get("response"), "the last response", now.Get("response")))
}
