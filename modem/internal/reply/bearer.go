package reply

import (
	"math/bits"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/ecall/ecall/modem/internal/at"
)

// Context is what +CGCONTRDP says of a packet connection.
type Context struct {
	APN       string
	Addresses []netip.Prefix
	Gateways  []netip.Addr
	PCSCF     []netip.Addr
	MTU       int
}

// The MTUs that are believed.
const minMTU, maxMTU = 576, 9000

// ParseContext reads the reply to +CGCONTRDP. Dual stack has a line for each family, or
// one line with the second address in the first one's field or in a field of its own.
func ParseContext(lines []at.Line, cid int) Context {
	var c Context
	for _, line := range lines {
		f := line.Fields()
		if line.Name != "+CGCONTRDP" || f.Int(0) != cid {
			continue
		}
		c.APN = f.Text(2)
		own := parseAddresses(f.Text(3))
		// Each field too many shifts the rest by one.
		if mask := parseAddresses(f.Text(4)); len(own) == 1 && len(mask) == 1 && isIPv4Mask(mask[0].Addr()) {
			own[0], f = netip.PrefixFrom(own[0].Addr(), min(maskLength(mask[0].Addr().AsSlice()), own[0].Addr().BitLen())), f[1:]
		}
		if next := parseAddresses(f.Text(4)); len(own) == 1 && len(next) == 1 && next[0].Addr().Is4() != own[0].Addr().Is4() {
			own, f = append(own, next[0]), f[1:]
		}
		for _, prefix := range own {
			if !slices.Contains(c.Addresses, prefix) {
				c.Addresses = append(c.Addresses, prefix)
			}
		}
		c.Gateways = appendAddresses(c.Gateways, f.Text(4))
		c.PCSCF = appendAddresses(c.PCSCF, f.Text(7), f.Text(8))
		if mtu := f.Int(11); mtu >= minMTU && mtu <= maxMTU && (c.MTU == 0 || mtu < c.MTU) {
			c.MTU = mtu
		}
	}
	return c
}

func appendAddresses(list []netip.Addr, texts ...string) []netip.Addr {
	for _, text := range texts {
		for _, prefix := range parseAddresses(text) {
			if !slices.Contains(list, prefix.Addr()) {
				list = append(list, prefix.Addr())
			}
		}
	}
	return list
}

func isIPv4Mask(addr netip.Addr) bool { return addr.Is4() && addr.As4()[0] == 0xFF }

// parseAddresses reads a field that may hold an address of each family, with a space
// and perhaps quotes between them. After a space, "ffff:ffff::" is a mask.
func parseAddresses(field string) (list []netip.Prefix) {
	texts := strings.Fields(strings.ReplaceAll(field, `"`, " "))
	for i := 0; i < len(texts); i++ {
		text := texts[i]
		if i+1 < len(texts) && strings.HasPrefix(strings.ToLower(texts[i+1]), "ff") {
			i++
			text += " " + texts[i]
		}
		if addr, length := parseAddress(text); addr.IsValid() {
			list = append(list, netip.PrefixFrom(addr, length))
		}
	}
	return list
}

// parseAddress reads an address and the length of the mask that may follow it.
// Without a mask, IPv4 is a host address and IPv6 has the /64 of TS 23.401. An
// address of all zeros is not valid.
func parseAddress(text string) (netip.Addr, int) {
	addr, length := parseDotted(text)
	if strings.Contains(text, ":") {
		addr, length = parseColons(text)
	}
	switch {
	case !addr.IsValid() || addr.IsUnspecified():
		return netip.Addr{}, 0
	case length <= 0 || length > addr.BitLen():
		return addr, min(addr.BitLen(), 64)
	}
	return addr, length
}

func parseDotted(text string) (netip.Addr, int) {
	var octets []byte
	for part := range strings.SplitSeq(text, ".") {
		n, err := strconv.ParseUint(part, 10, 8)
		if err != nil {
			return netip.Addr{}, 0
		}
		octets = append(octets, byte(n))
	}
	size := len(octets)
	if size == 8 || size == 32 {
		size /= 2
	}
	addr, _ := netip.AddrFromSlice(octets[:size])
	return addr, maskLength(octets[size:])
}

// parseColons reads "fd00::9", "fd00::9/64" and "fd00::9 ffff:ffff::".
func parseColons(text string) (netip.Addr, int) {
	text, maskText, _ := strings.Cut(strings.Replace(text, "/", " ", 1), " ")
	addr, _ := netip.ParseAddr(text)
	length, _ := strconv.Atoi(maskText)
	if mask, err := netip.ParseAddr(maskText); err == nil {
		length = maskLength(mask.AsSlice())
	}
	return addr.WithZone(""), length
}

func maskLength(mask []byte) int {
	length := 0
	for _, b := range mask {
		length += bits.OnesCount8(b)
	}
	return length
}

// Definition is a stored context, as +CGDCONT? lists it.
type Definition struct {
	CID       int
	APN       string
	Emergency bool // by its request type
}

// ParseDefinitions reads the reply to +CGDCONT?.
func ParseDefinitions(lines []at.Line) (list []Definition) {
	for _, line := range lines {
		if f := line.Fields(); line.Name == "+CGDCONT" && f.Int(0) >= 0 {
			list = append(list, Definition{f.Int(0), f.Text(2), f.Int(7) == 1})
		}
	}
	return list
}

// IsActive reads the reply to +CGACT?.
func IsActive(lines []at.Line, cid int) bool {
	return slices.ContainsFunc(lines, func(line at.Line) bool {
		f := line.Fields()
		return line.Name == "+CGACT" && f.Int(0) == cid && f.Int(1) == 1
	})
}

// Deactivates reports whether a +CGEV line says that a connection has gone. The
// end of a dedicated bearer, "NW DEACT <parent>,<cid>,<event>", does not.
func Deactivates(line at.Line, cid int) bool {
	text := strings.ToUpper(line.Text)
	if strings.HasSuffix(text, " DETACH") {
		return true
	}
	origin, rest, _ := strings.Cut(text, " DEACT")
	f := at.Line{Text: strings.TrimSpace(rest)}.Fields()
	if strings.HasSuffix(origin, "PDN") {
		return f.Int(0) == cid
	}
	return f.Int(0) < 0 && f.Int(2) == cid // the older "<type>,<address>,<cid>"
}
