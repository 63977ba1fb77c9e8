// Package gpsd opens a connection to gpsd as if it were a receiver's serial port.
package gpsd

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/ecall/ecall/hal"
)

const (
	scheme      = "gpsd:"
	defaultPort = 2947
	dialTimeout = 3 * time.Second
	watch       = `?WATCH={"enable":true,"json":true};` + "\n"
)

// ErrUnreachable is matched by the error for a gpsd that takes no connection.
var ErrUnreachable = errors.New("gpsd cannot be reached")

// IsAddress reports whether a port's name is meant as the address of a gpsd.
func IsAddress(name string) bool { return strings.HasPrefix(strings.ToLower(name), scheme) }

// Parse reads gpsd://HOST or gpsd://HOST:PORT.
func Parse(name string) (host string, port uint16, err error) {
	wrong := errors.New("needs the form gpsd://HOST:PORT, such as gpsd://127.0.0.1:2947")
	address, err := url.Parse(name)
	if err != nil || address.Hostname() == "" || strings.Trim(address.Path, "/") != "" || address.User != nil {
		return "", 0, wrong
	}
	if address.Port() == "" {
		return address.Hostname(), defaultPort, nil
	}
	number, err := strconv.ParseUint(address.Port(), 10, 16)
	if err != nil || number == 0 {
		return "", 0, wrong
	}
	return address.Hostname(), uint16(number), nil
}

// Serial opens the address of a gpsd on Network, and any other name on Ports.
type Serial struct {
	Ports   hal.Serial
	Network hal.Network // nil in a build without one
}

// Open implements hal.Serial. A gpsd has been asked for its reports.
func (s Serial) Open(name string, baud int) (hal.Port, error) {
	if !IsAddress(name) {
		return s.Ports.Open(name, baud)
	}
	conn, err := s.connect(name)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnreachable, err)
	}
	if _, err := io.WriteString(conn, watch); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return conn, nil
}

func (s Serial) connect(name string) (hal.Conn, error) {
	host, port, err := Parse(name)
	if err != nil {
		return nil, err
	}
	if s.Network == nil {
		return nil, errors.New("this build has no network")
	}
	ctx, cancel := context.WithTimeout(context.Background(), dialTimeout)
	defer cancel()
	addr, err := netip.ParseAddr(host)
	addrs := []netip.Addr{addr}
	if err != nil {
		addrs, err = s.Network.Resolve(ctx, host)
	}
	for _, addr := range addrs { // localhost has two, and gpsd may listen on either
		var conn hal.Conn
		if conn, err = s.dial(ctx, netip.AddrPortFrom(addr, port)); err == nil {
			return conn, nil
		}
	}
	return nil, err
}

func (s Serial) dial(ctx context.Context, remote netip.AddrPort) (hal.Conn, error) {
	local, err := s.Network.SourceAddr(remote.Addr())
	if err != nil {
		return nil, err
	}
	return s.Network.DialTCP(ctx, netip.AddrPortFrom(local, 0), remote)
}
