package sipmsg

import (
	"cmp"
	"strconv"
	"strings"
)

// Mechanism is an ipsec-3gpp entry of Security-Client, Security-Server or
// Security-Verify (TS 33.203 annex H). A number that is absent or malformed is 0.
type Mechanism struct {
	Integrity, Cipher string
	SPIC, SPIS        uint32
	PortC, PortS      uint16
}

// Mechanisms returns the ipsec-3gpp entries of a header.
func (h Header) Mechanisms(name string) []Mechanism {
	var mechanisms []Mechanism
	for _, entry := range h.List(name) {
		kind, params := CutParams(strings.ToLower(entry))
		if kind != "ipsec-3gpp" {
			continue
		}
		number := func(name string, bits int) uint64 {
			n, err := strconv.ParseUint(params.Get(name), 10, bits)
			if err != nil {
				return 0
			}
			return n
		}
		mechanisms = append(mechanisms, Mechanism{
			Integrity: params.Get("alg"), Cipher: cmp.Or(params.Get("ealg"), "null"),
			SPIC: uint32(number("spi-c", 32)), SPIS: uint32(number("spi-s", 32)),
			PortC: uint16(number("port-c", 16)), PortS: uint16(number("port-s", 16)),
		})
	}
	return mechanisms
}
