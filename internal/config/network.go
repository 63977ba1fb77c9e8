package config

import (
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"strconv"
	"strings"

	"github.com/ecall/ecall/modem"
)

// This file reads addresses, ports and telephone numbers.

// Server is a host, by address or by name, and a port; 0 if none was given.
type Server struct {
	Addr netip.Addr
	Name string
	Port uint16
}

func server(text string) (Server, error) {
	text = strings.TrimPrefix(strings.ToLower(strings.ReplaceAll(text, " ", "")), "sip:")
	if addrPort, err := netip.ParseAddrPort(text); err == nil {
		return Server{Addr: addrPort.Addr().Unmap(), Port: addrPort.Port()}, nil
	}
	if addr, err := netip.ParseAddr(strings.Trim(text, "[]")); err == nil {
		return Server{Addr: addr.Unmap()}, nil
	}
	name, portText, hasPort := strings.Cut(text, ":")
	port, err := strconv.ParseUint(portText, 10, 16)
	isName := strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789.-") == "" && strings.Trim(name, "0123456789.") != ""
	if !isName || (hasPort && err != nil) {
		return Server{}, fmt.Errorf(`%q is not a host and port such as "192.0.2.1:5060" or "[2001:db8::1]:5060"`, text)
	}
	return Server{Name: name, Port: uint16(port)}, nil
}

// localAddress gives no IP address for any of the ways to write "every one".
func localAddress(text string) (netip.AddrPort, error) {
	if port, err := strconv.ParseUint(strings.TrimPrefix(text, ":"), 10, 16); err == nil {
		return netip.AddrPortFrom(netip.Addr{}, uint16(port)), nil
	}
	local, err := server(text)
	switch {
	case local.Name == "localhost":
		local.Addr = netip.AddrFrom4([4]byte{127, 0, 0, 1})
	case err != nil || local.Name != "":
		return netip.AddrPort{}, fmt.Errorf(`%q is not an address and port such as "127.0.0.1:5062" or ":5062"`, text)
	case local.Addr.IsUnspecified():
		local.Addr = netip.Addr{}
	}
	return netip.AddrPortFrom(local.Addr, local.Port), nil
}

// PortRange is a range of ports, both ends included.
type PortRange struct{ Min, Max uint16 }

// portRange reads "16384-32767" or [16384, 32767].
func portRange(field *PortRange) setter {
	return func(v value) error {
		low, high, _ := strings.Cut(strings.ReplaceAll(strings.Join(v.items, "-"), " ", ""), "-")
		port := between[uint16](2, 65535)
		first, firstErr := port(low)
		last, lastErr := port(high)
		if firstErr != nil || lastErr != nil || int(first)+int(first%2) >= int(last) {
			return errors.New(`must be a range such as "16384-32767", with an even port and the one after it`)
		}
		*field = PortRange{first, last}
		return nil
	}
}

func interfaceName(text string) (string, error) {
	const longest = 15 // IFNAMSIZ
	if len(text) > longest || strings.ContainsAny(text, "/ \t") {
		return "", fmt.Errorf(`%q is not the name of a network interface, such as "wwan0"`, text)
	}
	return text, nil
}

// ordinaryNumber refuses every number that might reach an emergency service.
func ordinaryNumber(text string) (string, error) {
	number, err := modem.CleanNumber(strings.TrimPrefix(strings.ToLower(text), "tel:"))
	if err == nil && (modem.Status{}).BenchRefuses(number) {
		return "", fmt.Errorf("%s could be an emergency number; give an ordinary one of four digits or more", number)
	}
	return number, err
}

// headerText is the value of a SIP header.
func headerText(text string) (string, error) {
	const longest = 200
	if len(text) > longest || strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' }) {
		return "", fmt.Errorf("must be at most %d printable ASCII characters", longest)
	}
	return text, nil
}

// testURN is the URN of a test service (RFC 6881 15), such as that of RFC 8147.
var testURN = regexp.MustCompile(`^urn:service:test(\.[a-z0-9-]+)+$`)

// ordinaryTarget is an ordinary number, a SIP URI or a test URN.
func ordinaryTarget(text string) (string, error) {
	scheme, rest, _ := strings.Cut(text, ":")
	switch lower := strings.ToLower(text); {
	case testURN.MatchString(lower):
		return lower, nil
	case strings.EqualFold(scheme, "urn"):
		return "", fmt.Errorf(`%q could reach an emergency service; give a test URN such as "urn:service:test.sos.ecall"`, text)
	case !strings.EqualFold(scheme, "sip"):
		return ordinaryNumber(text)
	}
	if rest == "" || strings.ContainsFunc(rest, func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`<>"`, r) }) {
		return "", fmt.Errorf("%q is not a SIP URI", text)
	}
	user, _, _ := strings.Cut(strings.ReplaceAll(rest, ";", "@"), "@")
	if _, err := ordinaryNumber(user); err != nil && !errors.Is(err, modem.ErrNumber) {
		return "", err
	}
	return "sip:" + rest, nil
}
