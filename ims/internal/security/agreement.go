package security

import (
	"cmp"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/ims/internal/message"
)

const mechanism = "ipsec-3gpp"

// Why a Security-Server header is of no use.
var (
	ErrIncomplete  = errors.New("missing or incomplete Security-Server")
	ErrNoAlgorithm = errors.New("no acceptable algorithm in Security-Server")
)

type suite struct {
	integrity hal.Integrity
	cipher    hal.Cipher
}

// suites returns what is offered, best first.
func suites(withMD5 bool) []suite {
	offered := []suite{
		{hal.IntegrityNull, hal.CipherAESGCM},
		{hal.IntegrityHMACSHA1, hal.CipherAESCBC},
		{hal.IntegrityHMACSHA1, hal.CipherNull},
	}
	if withMD5 {
		offered = append(offered, suite{hal.IntegrityHMACMD5, hal.CipherAESCBC}, suite{hal.IntegrityHMACMD5, hal.CipherNull})
	}
	return offered
}

// End is one side's protected ports, with the SPIs on which it receives.
type End struct {
	Client, Server       netip.AddrPort
	ClientSPI, ServerSPI uint32
}

// NewEnd draws fresh SPIs for a pair of ports. They are clear of the reserved
// range and below 2³¹, which some P-CSCFs cannot exceed.
func NewEnd(client, server netip.AddrPort) End {
	var random [4]byte
	rand.Read(random[:])
	spi := binary.BigEndian.Uint32(random[:])>>3<<1 | 1<<30
	return End{Client: client, Server: server, ClientSPI: spi, ServerSPI: spi + 1}
}

// Offer returns the Security-Client header of the UE's end.
func (e End) Offer(withMD5 bool) string {
	var entries []string
	for _, s := range suites(withMD5) {
		entries = append(entries, fmt.Sprintf("%s;alg=%s;ealg=%s;spi-c=%d;spi-s=%d;port-c=%d;port-s=%d",
			mechanism, s.integrity, s.cipher, e.ClientSPI, e.ServerSPI, e.Client.Port(), e.Server.Port()))
	}
	return strings.Join(entries, ", ")
}

// Agreement is the outcome of a Security-Server header.
type Agreement struct {
	Peer   End
	Verify string // the Security-Verify header
	suite  suite
}

// Agree takes the entry of Security-Server that the P-CSCF likes best among
// those that were offered: by q, and then by order (TS 33.203 7.2).
func Agree(m *message.Message, pcscf netip.Addr, withMD5 bool) (Agreement, error) {
	entries := m.List("Security-Server")
	best, bestQ, err := Agreement{}, -1.0, ErrIncomplete
	for _, entry := range entries {
		name, params := message.CutParams(entry)
		peer, complete := parseEnd(params, pcscf)
		if !strings.EqualFold(name, mechanism) || !complete {
			continue
		}
		s, acceptable := parseSuite(params)
		q, _ := strconv.ParseFloat(params["q"], 64)
		if acceptable && slices.Contains(suites(withMD5), s) && q > bestQ {
			best, bestQ = Agreement{Peer: peer, Verify: strings.Join(entries, ", "), suite: s}, q
		}
		err = ErrNoAlgorithm
	}
	if best.Verify == "" {
		return best, err
	}
	return best, nil
}

func parseEnd(params message.Params, addr netip.Addr) (end End, complete bool) {
	complete = params["alg"] != ""
	number := func(name string, bits int) uint64 {
		n, err := strconv.ParseUint(params[name], 10, bits)
		complete = complete && err == nil && n != 0
		return n
	}
	end = End{
		Client:    netip.AddrPortFrom(addr, uint16(number("port-c", 16))),
		Server:    netip.AddrPortFrom(addr, uint16(number("port-s", 16))),
		ClientSPI: uint32(number("spi-c", 32)),
		ServerSPI: uint32(number("spi-s", 32)),
	}
	return end, complete
}

func parseSuite(params message.Params) (s suite, acceptable bool) {
	value := func(name, fallback string) string { return cmp.Or(strings.ToLower(params[name]), fallback) }
	s = suite{hal.Integrity(value("alg", "")), hal.Cipher(value("ealg", "null"))}
	return s, value("prot", "esp") == "esp" && value("mod", "trans") == "trans"
}

// Associations returns the four associations of TS 33.203 7.1, with the keys of
// its annex I.
func (a Agreement) Associations(own End, ck, ik [16]byte) []hal.SA {
	keyed := hal.SA{Integrity: a.suite.integrity, Cipher: a.suite.cipher}
	switch keyed.Integrity {
	case hal.IntegrityHMACSHA1:
		keyed.IntegrityKey = slices.Concat(ik[:], make([]byte, 4))
	case hal.IntegrityHMACMD5:
		keyed.IntegrityKey = ik[:]
	}
	switch keyed.Cipher {
	case hal.CipherAESCBC:
		keyed.CipherKey = ck[:]
	case hal.CipherAESGCM:
		keyed.CipherKey = slices.Concat(ck[:], gcmSalt(ck, ik))
	}
	sa := func(src, dst netip.AddrPort, spi uint32, inbound bool) hal.SA {
		keyed.Src, keyed.Dst, keyed.SPI, keyed.Inbound = src, dst, spi, inbound
		return keyed
	}
	return []hal.SA{
		sa(a.Peer.Server, own.Client, own.ClientSPI, true),
		sa(a.Peer.Client, own.Server, own.ServerSPI, true),
		sa(own.Client, a.Peer.Server, a.Peer.ServerSPI, false),
		sa(own.Server, a.Peer.Client, a.Peer.ClientSPI, false),
	}
}

// gcmSalt takes HMAC-SHA-256 as the key derivation function of TS 33.220. That
// has not been checked against a real P-CSCF.
func gcmSalt(ck, ik [16]byte) []byte {
	kdf := hmac.New(sha256.New, slices.Concat(ck[:], ik[:]))
	kdf.Write([]byte("\x59AES_GCM_SALT\x00\x0c"))
	return kdf.Sum(nil)[sha256.Size-4:]
}
