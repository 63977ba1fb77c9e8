package commands

import (
	"cmp"
	"fmt"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/ecall/ecall/internal/cli"
)

const consoleAddress = "127.0.0.1:8112"

// serveConsole serves the page until stop is called.
func (s *session) serveConsole(do func(string) error) (stop func(), err error) {
	if strings.EqualFold(s.consoleAt, "off") {
		return func() {}, nil
	}
	addr, err := parseListenAddress(cmp.Or(s.consoleAt, consoleAddress), consoleAddress)
	if err != nil {
		return nil, cli.Usage(fmt.Errorf("--console: %w", err))
	}
	listener, err := net.Listen("tcp", addr.String())
	if err != nil && s.consoleAt == "" { // another bench has the usual port
		listener, err = net.Listen("tcp", net.JoinHostPort(addr.Addr().String(), "0"))
	}
	if err != nil {
		return nil, fmt.Errorf("--console: %w", err)
	}
	server := &http.Server{Handler: s.console.Handler(do, s.isRig), ReadHeaderTimeout: 10 * time.Second}
	go func() { _ = server.Serve(listener) }() // until it is closed
	s.say("The console is at http://%s/", listener.Addr())
	return func() { server.Close() }, nil
}
