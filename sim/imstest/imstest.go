// Package imstest gives a Go test an IMS network with a PSAP behind it, on sockets
// of the test's choice. It is the network of "ivsim psap", and takes its commands.
package imstest

import (
	"net/netip"
	"sync"
	"testing"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/media"
	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/judge"
)

// Config sets up a Network.
type Config struct {
	Sockets hal.Sockets
	Listen  []netip.AddrPort // the P-CSCF's addresses
	Codecs  []string         // best first; nil is all that the build has

	// With an IMSI, the registrar knows that subscriber.
	IMSI   string
	K, OPc [16]byte
	// IPsec, if set, must protect every registration.
	IPsec hal.IPsec
}

// Seen is what a Network has seen so far.
type Seen struct {
	MSDs []msd.Message
	// Protected has "normal" or "emergency" for each registration under IPsec.
	Protected        []string
	Connected, Ended int // calls
	// Failures are the checks that the device failed, and what the network could not do.
	Failures []string
}

// Network is a running IMS core and PSAP. Its methods are safe for concurrent use.
type Network struct {
	tb   testing.TB
	core *imscore.Core

	mu   sync.Mutex
	seen Seen
}

// Start runs a Network until the test ends.
func Start(tb testing.TB, cfg Config) *Network {
	tb.Helper()
	n, profile := &Network{tb: tb}, judge.Profile{IPsec: cfg.IPsec != nil}
	if cfg.IMSI != "" {
		profile.Subscribers = []judge.Subscriber{{ID: cfg.IMSI, K: cfg.K, OPc: cfg.OPc}}
	}
	var err error
	n.core, err = imscore.New(imscore.Config{
		Sockets: cfg.Sockets, Listen: cfg.Listen, IPsec: cfg.IPsec,
		Profile: profile, Media: media.Config{Codecs: cfg.Codecs}, OnEvent: n.record,
	})
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(n.core.Close)
	return n
}

// Do carries out a command such as "psap reject 486" or "request". The test fails
// if it cannot be done.
func (n *Network) Do(line string) {
	n.tb.Helper()
	command, err := imscore.ParseCommand(line)
	if err == nil {
		err = n.core.Do(command)
	}
	if err != nil {
		n.tb.Fatalf("%s: %v", line, err)
	}
}

// Seen returns what has happened until now. Its slices must not be changed.
func (n *Network) Seen() Seen {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.seen
}

func (n *Network) record(event imscore.Event) {
	n.mu.Lock()
	defer n.mu.Unlock()
	seen := &n.seen
	switch {
	case event.Kind == imscore.MSD:
		seen.MSDs = append(seen.MSDs, event.Decoded)
	case event.Kind == imscore.Registered && event.Protected && event.Emergency:
		seen.Protected = append(seen.Protected, "emergency")
	case event.Kind == imscore.Registered && event.Protected:
		seen.Protected = append(seen.Protected, "normal")
	case event.Kind == imscore.Connected:
		seen.Connected++
	case event.Kind == imscore.Ended:
		seen.Ended++
	case event.Kind == imscore.Note:
		seen.Failures = append(seen.Failures, event.Text)
	}
	for _, finding := range event.Findings {
		if finding.Verdict == judge.Failed {
			seen.Failures = append(seen.Failures, finding.String())
		}
	}
}
