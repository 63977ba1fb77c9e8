// Package security works out what IMS access security puts into headers and
// into the kernel: AKAv1-MD5 (RFC 3310), the security agreement (RFC 3329) and
// the associations of TS 33.203.
package security

import (
	"crypto/md5"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ecall/ecall/ims/internal/message"
)

const algorithmAKA = "AKAv1-MD5"

var (
	errNoChallenge = errors.New("no " + algorithmAKA + " challenge")
	errNonce       = errors.New("the nonce holds no RAND and AUTN")
)

// Challenge is an AKA challenge.
type Challenge struct {
	RAND, AUTN [16]byte
	params     message.Params
}

// ParseChallenge finds the AKA challenge in a 401.
func ParseChallenge(m *message.Message) (Challenge, error) {
	for _, line := range m.Lines("WWW-Authenticate") {
		scheme, rest, _ := strings.Cut(strings.ReplaceAll(line, "\t", " "), " ")
		params := message.ParseParams(rest, ',')
		if !strings.EqualFold(scheme, "Digest") || !strings.EqualFold(params["algorithm"], algorithmAKA) {
			continue
		}
		nonce, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(params["nonce"], "="))
		if err != nil || len(nonce) < 32 {
			return Challenge{}, errNonce
		}
		return Challenge{RAND: [16]byte(nonce), AUTN: [16]byte(nonce[16:]), params: params}, nil
	}
	return Challenge{}, errNoChallenge
}

// User is who answers challenges, for REGISTER requests to a home domain.
type User struct{ Private, Domain string }

// Initial returns the Authorization of a REGISTER that answers no challenge.
func (u User) Initial() string { return u.header(u.Domain, "") + `,response=""` }

// Refuse returns the Authorization for a challenge with a wrong MAC.
func (u User) Refuse(c Challenge) string { return u.echo(c) + `,response=""` }

// Resynchronise returns the Authorization for a challenge that is not fresh. Its
// password is empty (RFC 3310 3.4).
func (u User) Resynchronise(c Challenge, auts []byte, cnonce string) string {
	return u.Answer(c, nil, cnonce) + ",auts=" + message.Quote(base64.StdEncoding.EncodeToString(auts))
}

// Answer returns the Authorization for a challenge. The password is RES as raw
// bytes, zeros included.
func (u User) Answer(c Challenge, res []byte, cnonce string) string {
	const count = "00000001"
	ha1 := hash(u.Private, c.params["realm"], string(res))
	offered := strings.FieldsFunc(strings.ToLower(c.params["qop"]), func(r rune) bool { return r == ',' || r == ' ' })
	qop, ha2 := "auth", hash("REGISTER", u.uri())
	switch {
	case slices.Contains(offered, "auth"):
	case slices.Contains(offered, "auth-int"):
		qop, ha2 = "auth-int", hash("REGISTER", u.uri(), hash("")) // a REGISTER has no body
	default:
		return fmt.Sprintf(`%s,response="%s"`, u.echo(c), hash(ha1, c.params["nonce"], ha2))
	}
	return fmt.Sprintf(`%s,qop=%s,nc=%s,cnonce="%s",response="%s"`,
		u.echo(c), qop, count, cnonce, hash(ha1, c.params["nonce"], count, cnonce, qop, ha2))
}

func (u User) uri() string { return "sip:" + u.Domain }

func (u User) header(realm, nonce string) string {
	return fmt.Sprintf("Digest username=%s,realm=%s,uri=%s,nonce=%s",
		message.Quote(u.Private), message.Quote(realm), message.Quote(u.uri()), message.Quote(nonce))
}

func (u User) echo(c Challenge) string {
	header := u.header(c.params["realm"], c.params["nonce"]) + ",algorithm=" + algorithmAKA
	if c.params.Has("opaque") {
		header += ",opaque=" + message.Quote(c.params["opaque"])
	}
	return header
}

func hash(fields ...string) string {
	return fmt.Sprintf("%x", md5.Sum([]byte(strings.Join(fields, ":"))))
}
