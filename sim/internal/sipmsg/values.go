package sipmsg

import (
	"net/netip"
	"net/url"
	"regexp"
	"strconv"
	"strings"
)

// split cuts s at each separator that is outside quotes and angle brackets,
// and drops blanks round the pieces and empty pieces.
func split(s string, separator byte) []string {
	var pieces []string
	for s != "" {
		end := indexOutside(s, separator)
		if piece := strings.TrimSpace(s[:end]); piece != "" {
			pieces = append(pieces, piece)
		}
		s = s[min(end+1, len(s)):]
	}
	return pieces
}

// indexOutside finds c outside quotes and angle brackets, or returns len(s).
func indexOutside(s string, c byte) int {
	var closer byte
	for i := 0; i < len(s); i++ {
		switch {
		case closer == '"' && s[i] == '\\':
			i++
		case closer != 0:
			if s[i] == closer {
				closer = 0
			}
		case s[i] == c:
			return i
		case s[i] == '"':
			closer = '"'
		case s[i] == '<':
			closer = '>'
		}
	}
	return len(s)
}

var quotedPair = regexp.MustCompile(`\\(.)`)

func unquote(s string) string {
	if s = strings.TrimSpace(s); len(s) < 2 || s[0] != '"' || s[len(s)-1] != '"' {
		return s
	}
	return quotedPair.ReplaceAllString(s[1:len(s)-1], "$1")
}

var quoteEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// Quote returns s as a quoted string.
func Quote(s string) string { return `"` + quoteEscapes.Replace(s) + `"` }

// Params are parameters by lower-case name, with any quotes taken off.
type Params map[string]string

// Get returns a parameter's value, which is "" if it has none or is absent.
func (p Params) Get(name string) string { return p[name] }

// Has reports whether the parameter is present.
func (p Params) Has(name string) bool {
	_, ok := p[name]
	return ok
}

// ParseParams reads a list of name=value pairs.
func ParseParams(s string, separator byte) Params {
	params := Params{}
	for _, pair := range split(s, separator) {
		name, value, _ := strings.Cut(pair, "=")
		params[strings.ToLower(strings.TrimSpace(name))] = unquote(value)
	}
	return params
}

// CutParams parts a value from the parameters that follow its semicolon.
func CutParams(s string) (string, Params) {
	end := indexOutside(s, ';')
	return strings.TrimSpace(s[:end]), ParseParams(s[end:], ';')
}

// ParseDigest returns the parameters of a Digest challenge or its answer, and
// nil for any other scheme.
func ParseDigest(s string) Params {
	const scheme = "Digest"
	if len(s) < len(scheme) || !strings.EqualFold(s[:len(scheme)], scheme) {
		return nil
	}
	return ParseParams(s[len(scheme):], ',')
}

// Address is an entry of a header such as From, Contact or Route.
type Address struct {
	Display string
	URI     string
	Params  Params
}

// ParseAddress reads an address with or without angle brackets.
func ParseAddress(s string) Address {
	value, params := CutParams(s)
	open := indexOutside(value, '<')
	if open == len(value) {
		return Address{URI: value, Params: params}
	}
	return Address{Display: unquote(value[:open]), URI: strings.TrimSuffix(value[open+1:], ">"), Params: params}
}

// HostPort is a host, without brackets, and a port, which is 0 if left out.
type HostPort struct {
	Host string
	Port uint16
}

func parseHostPort(s string) HostPort {
	host, port := s, ""
	if i := strings.LastIndexByte(s, ':'); i > strings.LastIndexByte(s, ']') {
		host, port = s[:i], s[i+1:]
	}
	number, _ := strconv.ParseUint(port, 10, 16)
	return HostPort{strings.ToLower(strings.Trim(host, "[]")), uint16(number)}
}

// AddrPort returns the address, which is invalid for a host name, with SIP's
// default port if there is none.
func (h HostPort) AddrPort() netip.AddrPort {
	addr, _ := netip.ParseAddr(h.Host)
	if h.Port == 0 {
		h.Port = 5060
	}
	return netip.AddrPortFrom(addr, h.Port)
}

// URI is a SIP URI. Of any other kind, all before the parameters is the User.
type URI struct {
	Scheme, User string
	HostPort
	Params Params
}

// ParseURI reads a URI.
func ParseURI(s string) URI {
	scheme, rest, _ := strings.Cut(s, ":")
	uri := URI{Scheme: strings.ToLower(scheme)}
	if uri.Scheme != "sip" && uri.Scheme != "sips" {
		uri.User, uri.Params = CutParams(strings.ToLower(rest))
		return uri
	}
	if user, host, found := strings.Cut(rest, "@"); found {
		uri.User, rest = unescape(user), host
	}
	rest, _, _ = strings.Cut(rest, "?")
	rest, uri.Params = CutParams(rest)
	uri.HostPort = parseHostPort(rest)
	return uri
}

// SameURI reports whether two URIs are the same but for their parameters.
func SameURI(a, b string) bool {
	x, y := ParseURI(a), ParseURI(b)
	return x.Scheme == y.Scheme && x.User == y.User && x.HostPort == y.HostPort
}

func unescape(s string) string {
	if plain, err := url.PathUnescape(s); err == nil {
		return plain
	}
	return s
}

// Via is one entry of the Via header.
type Via struct {
	Transport string // in upper case
	HostPort
	Params Params
}

var viaSyntax = regexp.MustCompile(`(?i)^SIP\s*/\s*2\.0\s*/\s*(\w+)\s+(.+)$`)

// ParseVia reads a Via entry. A malformed one has no Transport.
func ParseVia(s string) Via {
	value, params := CutParams(s)
	match := viaSyntax.FindStringSubmatch(value)
	if match == nil {
		return Via{Params: params}
	}
	return Via{strings.ToUpper(match[1]), parseHostPort(strings.Join(strings.Fields(match[2]), "")), params}
}
