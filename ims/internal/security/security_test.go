package security

import (
	"encoding/hex"
	"net/netip"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/ims/internal/message"
)

// The values follow from a MILENAGE test set of TS 35.207.
const (
	domain    = "ims.mnc001.mcc001.3gppnetwork.org"
	challenge = `Digest realm="` + domain + `", nonce="I1U8vpY3qJ0hiuZNrke/NVXzKLQ1d7m5Sp/6w1Tfr7M=", algorithm=AKAv1-MD5`
	ports     = ";spi-c=1;spi-s=4294967295;port-c=3;port-s=4"
)

var (
	user  = User{Private: "001010123456789@" + domain, Domain: domain}
	res   = unhex("a54211d5e3ba50bf")
	ck    = [16]byte(unhex("b40ba9a3c58b2a05bbf0d987b21bf8cb"))
	ik    = [16]byte(unhex("f769bcd751044604127672711c6d3441"))
	pcscf = netip.MustParseAddr("192.0.2.1")
)

func unhex(text string) []byte {
	data, _ := hex.DecodeString(text)
	return data
}

func with(name string, lines ...string) *message.Message {
	m := &message.Message{}
	m.Add(name, lines...)
	return m
}

func TestDigest(t *testing.T) {
	plain, err := ParseChallenge(with("WWW-Authenticate", `Digest nonce="x",algorithm=MD5`, challenge))
	require.NoError(t, err)
	assert.Equal(t, unhex("23553cbe9637a89d218ae64dae47bf35"), plain.RAND[:])
	assert.Equal(t, unhex("55f328b43577b9b94a9ffac354dfafb3"), plain.AUTN[:])
	assert.Contains(t, user.Answer(plain, res, ""), `response="486f3ee163ac4a424493c7ee626d3794"`)
	assert.NotEqual(t, user.Answer(plain, []byte{0, 1}, ""), user.Answer(plain, []byte{0, 2}, ""), "RES goes on after a zero")

	qop, err := ParseChallenge(with("WWW-Authenticate", challenge+`,qop="auth-int, auth",opaque="a\"b"`))
	require.NoError(t, err)
	assert.Contains(t, user.Answer(qop, res, "5f3a9c01"),
		`opaque="a\"b",qop=auth,nc=00000001,cnonce="5f3a9c01",response="224bb492a8c59c8406e210a1798dc331"`)
	assert.Contains(t, user.Resynchronise(qop, unhex("ba853f3c121b1d42e794305f81bd"), "5f3a9c01"),
		`response="d88afcef261f690ba000295471f52240",auts="uoU/PBIbHULnlDBfgb0="`)

	integrity, err := ParseChallenge(with("WWW-Authenticate", challenge+`,qop="auth-int"`))
	require.NoError(t, err)
	assert.Contains(t, user.Answer(integrity, res, "5f3a9c01"), `qop=auth-int,nc=00000001,cnonce="5f3a9c01",response="f25aa54201db5d17e79b674a8c51f842"`)

	_, err = ParseChallenge(with("WWW-Authenticate", `Digest nonce="c2hvcnQ=",algorithm=AKAv1-MD5`))
	assert.ErrorIs(t, err, errNonce)
}

func TestAgreeTakesTheBestThatWeHave(t *testing.T) {
	entries := []string{
		"tls;q=1",
		"ipsec-3gpp;q=0.9;alg=hmac-md5-96" + ports,
		"ipsec-3gpp;q=0.8;alg=hmac-sha-1-96;mod=UDP-enc-tun" + ports,
		"ipsec-3gpp;q=0.1;alg=hmac-sha-1-96" + ports,
		"IPSEC-3GPP; q=0.5; alg=null; ealg=AES-GCM" + ports,
	}
	agreement, err := Agree(with("Security-Server", entries...), pcscf, false)
	require.NoError(t, err)
	assert.Equal(t, strings.Join(entries, ", "), agreement.Verify)
	for _, sa := range agreement.Associations(End{}, ck, ik) {
		assert.Equal(t, hal.CipherAESGCM, sa.Cipher)
		assert.Equal(t, append(ck[:], unhex("89273db6")...), sa.CipherKey)
		assert.Empty(t, sa.IntegrityKey)
	}

	agreement, err = Agree(with("Security-Server", entries[:4]...), pcscf, false)
	require.NoError(t, err)
	assert.Equal(t, hal.CipherNull, agreement.Associations(End{}, ck, ik)[0].Cipher)

	_, err = Agree(with("Security-Server", entries[:3]...), pcscf, false)
	require.ErrorIs(t, err, ErrNoAlgorithm)
	_, err = Agree(with("Security-Server", "ipsec-3gpp;alg=hmac-sha-1-96;spi-c=1;spi-s=2;port-c=3;port-s=65536"), pcscf, false)
	assert.ErrorIs(t, err, ErrIncomplete)
}

func TestMD5IsTakenOnlyIfOffered(t *testing.T) {
	server := with("Security-Server", "ipsec-3gpp;alg=hmac-md5-96"+ports)
	_, err := Agree(server, pcscf, false)
	require.ErrorIs(t, err, ErrNoAlgorithm)
	assert.NotContains(t, End{}.Offer(false), "md5")

	agreement, err := Agree(server, pcscf, true)
	require.NoError(t, err)
	assert.Equal(t, ik[:], agreement.Associations(End{}, ck, ik)[0].IntegrityKey)
	assert.Regexp(t, `sha-1.*md5[^,]*$`, End{}.Offer(true))
}

func FuzzChallenge(f *testing.F) {
	f.Add(challenge, "ipsec-3gpp;alg=hmac-sha-1-96"+ports)
	f.Fuzz(func(t *testing.T, authenticate, server string) {
		if c, err := ParseChallenge(with("WWW-Authenticate", authenticate)); err == nil {
			params := message.ParseParams(user.Answer(c, res, "c"), ',')
			assert.Equal(t, c.params["realm"], params["realm"])
		}
		if agreement, err := Agree(with("Security-Server", server), pcscf, false); err == nil {
			assert.Len(t, agreement.Associations(End{}, ck, ik), 4)
		}
	})
}
