package message

import (
	"math"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
)

// Params holds parameters by their lower-case names, with quoting removed.
type Params map[string]string

// Has reports whether a parameter is present, with or without a value.
func (p Params) Has(name string) bool {
	_, ok := p[name]
	return ok
}

// CutParams parts a value such as "1800;refresher=uac" from its parameters.
func CutParams(text string) (string, Params) {
	value, params, _ := strings.Cut(text, ";")
	return strings.TrimSpace(value), ParseParams(params, ';')
}

// ParseParams reads name=value pairs. Of two with one name the first counts.
func ParseParams(text string, separator byte) Params {
	params := Params{}
	for _, pair := range split(text, separator) {
		name, value, _ := strings.Cut(pair, "=")
		if name = strings.ToLower(strings.TrimSpace(name)); !params.Has(name) {
			params[name] = unquote(strings.TrimSpace(value))
		}
	}
	return params
}

// ParseNumber reads the digits at the start of text. Too large a number becomes
// the largest (RFC 3261 20.19).
func ParseNumber(text string) (uint32, bool) {
	digits := text[:len(text)-len(strings.TrimLeft(text, "0123456789"))]
	n, _ := strconv.ParseUint(digits, 10, 64)
	return uint32(min(n, math.MaxUint32)), digits != ""
}

// split cuts text at each separator outside quotes and angle brackets, and
// returns the pieces that are not blank.
func split(text string, separator byte) []string {
	var pieces []string
	for text != "" {
		end := index(text, separator)
		if piece := strings.TrimSpace(text[:end]); piece != "" {
			pieces = append(pieces, piece)
		}
		text = text[min(end+1, len(text)):]
	}
	return pieces
}

// index finds c outside quotes and angle brackets, or returns len(text).
func index(text string, c byte) int {
	var closer byte
	for i := 0; i < len(text); i++ {
		switch {
		case closer == '"' && text[i] == '\\':
			i++
		case closer != 0:
			if text[i] == closer {
				closer = 0
			}
		case text[i] == c:
			return i
		case text[i] == '"':
			closer = '"'
		case text[i] == '<':
			closer = '>'
		}
	}
	return len(text)
}

var escape = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// Quote returns text as a quoted string.
func Quote(text string) string { return `"` + escape.Replace(text) + `"` }

func unquote(text string) string {
	if len(text) < 2 || text[0] != '"' || text[len(text)-1] != '"' {
		return text
	}
	plain := make([]byte, 0, len(text))
	for i := 1; i < len(text)-1; i++ {
		if text[i] == '\\' {
			i++
		}
		plain = append(plain, text[i])
	}
	return string(plain)
}

// Address is an entry of From, To, Contact, Route and their like.
type Address struct {
	URI    string
	Params Params // of the header, not of the URI
}

// ParseAddress reads an address with or without a display name and brackets.
func ParseAddress(text string) Address {
	open := index(text, '<')
	if open >= index(text, ';') {
		uri, params := CutParams(text)
		return Address{uri, params}
	}
	uri, params, _ := strings.Cut(text[open+1:], ">")
	return Address{strings.TrimSpace(uri), ParseParams(params, ';')}
}

// URI is a URI taken apart for comparing and routing. Of a scheme other than
// sip and sips, all before the parameters is in User.
type URI struct {
	Scheme string // in lower case
	User   string // unescaped, without parameters of its own
	Host   string // in lower case; an IP address in its usual form, without brackets
	Port   uint16 // 0 if there is none
	Params Params
}

// ParseURI takes a URI apart as far as it can.
func ParseURI(text string) URI {
	scheme, rest, _ := strings.Cut(text, ":")
	u := URI{Scheme: strings.ToLower(scheme)}
	if u.Scheme != "sip" && u.Scheme != "sips" {
		u.User, u.Params = CutParams(rest)
		return u
	}
	if user, host, ok := strings.Cut(rest, "@"); ok {
		u.User, _, _ = strings.Cut(user, ";")
		if plain, err := url.PathUnescape(u.User); err == nil {
			u.User = plain
		}
		rest = host
	}
	rest, _, _ = strings.Cut(rest, "?")
	rest, u.Params = CutParams(rest)
	u.Host, u.Port = cutPort(rest)
	return u
}

// Equal reports whether two URIs agree in all but their parameters.
func (u URI) Equal(v URI) bool {
	return u.Scheme == v.Scheme && u.User == v.User && u.Host == v.Host && u.Port == v.Port
}

func cutPort(text string) (string, uint16) {
	var port uint64
	if colon := strings.LastIndexByte(text, ':'); colon > strings.LastIndexByte(text, ']') {
		port, _ = strconv.ParseUint(text[colon+1:], 10, 16)
		text = text[:colon]
	}
	host := strings.ToLower(strings.Trim(text, "[]"))
	if addr, err := netip.ParseAddr(host); err == nil {
		host = addr.String()
	}
	return host, uint16(port)
}

// Host writes an address as the host of a URI or a Via, which knows no zone.
func Host(addr netip.Addr) string { return addr.WithZone("").String() }

// HostPort writes an address and port for a URI or a Via.
func HostPort(addr netip.AddrPort) string {
	return netip.AddrPortFrom(addr.Addr().WithZone(""), addr.Port()).String()
}

// Via is an entry of the Via header.
type Via struct {
	Host   string
	Port   uint16 // 0 if there is none
	Params Params
}

// parseVia allows white space around each slash and colon (RFC 3261 25.1).
func parseVia(text string) Via {
	value, params := CutParams(text)
	via := Via{Params: params}
	if words := strings.Fields(value[strings.LastIndexByte(value, '/')+1:]); len(words) > 1 {
		via.Host, via.Port = cutPort(strings.Join(words[1:], ""))
	}
	return via
}
