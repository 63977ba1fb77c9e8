package ims_test

import (
	"context"
	"crypto/md5"
	"encoding/base64"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/ims"
	"github.com/ecall/ecall/internal/milenage"
)

const (
	domain   = "ims.mnc001.mcc001.3gppnetwork.org"
	impi     = "001010123456789@" + domain
	publicID = "sip:+15550100@" + domain
	gruu     = publicID + ";gr=urn:uuid:1"
)

var keys = milenage.Keys{K: [16]byte{1}, OPc: [16]byte{2}}

// slowSIM takes a second, as a card behind a modem may.
type slowSIM struct{ *milenage.SIM }

func (s slowSIM) Authenticate(ctx context.Context, rand, autn [16]byte) (ims.AKAResult, error) {
	select {
	case <-time.After(time.Second):
	case <-ctx.Done():
		return ims.AKAResult{}, ctx.Err()
	}
	result, err := s.SIM.Authenticate(rand, autn)
	if stale, ok := errors.AsType[*milenage.SyncError](err); ok {
		return ims.AKAResult{AUTS: stale.AUTS[:]}, nil
	}
	return ims.AKAResult{RES: result.RES[:], CK: result.CK, IK: result.IK, WrongMAC: err != nil}, nil
}

// registrar adds the network's side of AKA and IPsec to a testbed.
type registrar struct {
	*testbed
	subscriber ims.Subscriber
	centre     *milenage.Network
	vector     milenage.Vector
	plain      hal.PacketConn
	clientPort uint16 // the P-CSCF's, which changes with each challenge
	verify     string
}

const protectedPort = 6000

func newRegistrar(b *testbed) *registrar {
	b.listenUDP(protectedPort)
	b.listenTCP(protectedPort)
	return &registrar{
		testbed: b, centre: milenage.NewNetwork(keys, 100), plain: b.udp, clientPort: protectedPort,
		subscriber: ims.Subscriber{IMSI: "001010123456789", MNCLength: 2, AKA: slowSIM{milenage.NewSIM(keys, 100)}},
	}
}

func (r *registrar) start(bearer ims.Bearer) *packet {
	r.udp = r.plain
	r.agent.Register(bearer, r.subscriber)
	return r.expect("REGISTER sip:")
}

func nonce(v milenage.Vector) string {
	return base64.StdEncoding.EncodeToString(slices.Concat(v.RAND[:], v.AUTN[:]))
}

func challenge(v milenage.Vector) string {
	return `WWW-Authenticate: Digest realm="` + domain + `", nonce="` + nonce(v) + `", algorithm=AKAv1-MD5, qop="auth"`
}

func offered(m *packet, name string) uint32 {
	n, _ := strconv.ParseUint(match(m.Get("Security-Client"), name+`=(\d+)`), 10, 32)
	return uint32(n)
}

// authenticate challenges a REGISTER and returns the one that answers.
func (r *registrar) authenticate(first *packet) *packet {
	r.t.Helper()
	r.vector = r.centre.Vector([16]byte{byte(r.clientPort)})
	if first.Get("Security-Client") == "" {
		first.reply(401, challenge(r.vector))
	} else {
		r.protect(first)
	}
	second := r.expect("REGISTER")
	hash := func(text string) string { return fmt.Sprintf("%x", md5.Sum([]byte(text))) }
	credentials := second.Get("Authorization")
	want := hash(strings.Join([]string{
		hash(match(credentials, `username="(.*?)"`) + ":" + domain + ":" + string(r.vector.RES[:])), nonce(r.vector),
		"00000001", match(credentials, `cnonce="(\w+)"`), "auth", hash("REGISTER:" + strings.Fields(second.start)[1]),
	}, ":"))
	require.Contains(r.t, credentials, `response="`+want+`"`)
	assert.Equal(r.t, first.Get("Call-ID"), second.Get("Call-ID"))
	assert.Equal(r.t, first.Get("Security-Client"), second.Get("Security-Client"))
	assert.Equal(r.t, r.verify, second.Get("Security-Verify"))
	assert.Equal(r.t, networkInfo, second.Get("P-Access-Network-Info"))
	return second
}

// protect sends a 401 and installs the P-CSCF's associations, which the network enforces.
func (r *registrar) protect(first *packet) {
	r.clientPort++
	spi := uint32(r.clientPort) * 2
	r.verify = fmt.Sprintf("ipsec-3gpp;q=0.9;alg=hmac-sha-1-96;ealg=aes-cbc;spi-c=%d;spi-s=%d;port-c=%d;port-s=%d",
		spi, spi+1, r.clientPort, protectedPort)
	first.reply(401, challenge(r.vector), "Security-Server: "+r.verify)
	ue := func(name string) netip.AddrPort { return netip.AddrPortFrom(unit.Addr(), uint16(offered(first, name))) }
	client, server := netip.AddrPortFrom(r.addr.Addr(), r.clientPort), netip.AddrPortFrom(r.addr.Addr(), protectedPort)
	for _, sa := range []hal.SA{
		{Src: ue("port-c"), Dst: server, SPI: spi + 1, Inbound: true},
		{Src: ue("port-s"), Dst: client, SPI: spi, Inbound: true},
		{Src: server, Dst: ue("port-c"), SPI: offered(first, "spi-c")},
		{Src: client, Dst: ue("port-s"), SPI: offered(first, "spi-s")},
	} {
		sa.Integrity, sa.IntegrityKey = hal.IntegrityHMACSHA1, append(r.vector.IK[:], 0, 0, 0, 0)
		sa.Cipher, sa.CipherKey = hal.CipherAESCBC, slices.Clone(r.vector.CK[:])
		require.NoError(r.t, r.host.Install(sa))
	}
	r.udp = r.listenUDP(r.clientPort)
}

func grant(register *packet, seconds int) {
	register.reply(200,
		"Contact: <sip:someone@else>;expires=5, "+register.Get("Contact")+fmt.Sprintf(`;pub-gruu="%s";expires=%d`, gruu, seconds),
		"P-Associated-URI: <"+publicID+">, <tel:+15550100>",
		"Path: <sip:far.example;lr>, <sip:pcscf.example;lr>",
		"Service-Route: <sip:orig@scscf.example;lr>")
}

// register returns the accepted REGISTER and, on the normal bearer, the SUBSCRIBE.
func (r *registrar) register(bearer ims.Bearer, seconds int) (register, subscribe *packet) {
	r.t.Helper()
	register = r.authenticate(r.start(bearer))
	grant(register, seconds)
	require.Equal(r.t, bearer, next[ims.Registered](r.testbed).Bearer)
	if bearer == ims.Normal {
		subscribe = r.expect("SUBSCRIBE " + publicID + " ")
		subscribe.reply(200, "Expires: 600000", psapContact)
	}
	return register, subscribe
}

func notify(register, subscribe *packet, attributes string) {
	subscribe.ask("NOTIFY", "Event: reg", "Subscription-State: active", "Content-Type: application/reginfo+xml",
		"\n"+`<reginfo xmlns="urn:ietf:params:xml:ns:reginfo"><registration aor="`+publicID+`">`+
			`<contact state="terminated" event="rejected"><uri>sip:someone@else</uri></contact>`+
			`<contact `+attributes+`><uri>`+match(register.Get("Contact"), `<(.*?)>`)+`</uri></contact></registration></reginfo>`)
	subscribe.peer.expect("200")
}
