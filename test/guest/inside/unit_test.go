//go:build linux

package inside

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/client"
)

const (
	configPath = "/etc/ivs/ivs.toml"
	stateDir   = "/var/lib/ivs"

	// benchConfig ends in the table [ims].
	benchConfig = `mode = "bench"
state_dir = "/var/lib/ivs"
control_socket = "/run/ivs/ivs.sock"

[vehicle]
vin = "ECALLEXAMPLE02020"

[ims]
pcscf = ["127.0.0.1:5060"]
imei = "004401521234563"
`
)

// service is the unit as systemd runs it.
type service struct {
	client.Client
	t *testing.T

	mu     sync.Mutex
	events []api.Event
	seen   int // the events that expect has gone past
}

// startService starts the service with no stored state, and stops it when the test
// ends. Its config is benchConfig and then the text given.
func startService(t *testing.T, config string) *service {
	configure(t, config)
	return startConfigured(t)
}

func configure(t *testing.T, config string) {
	installed(t)
	state, _ := filepath.Glob(filepath.Join(stateDir, "*"))
	for _, path := range state {
		require.NoError(t, os.RemoveAll(path))
	}
	writeFile(t, configPath, benchConfig+config)
}

// awaitRecord waits until an incident has been stored.
func awaitRecord(t *testing.T) {
	t.Helper()
	await(t, "the stored incident", func() bool {
		_, err := os.Stat(filepath.Join(stateDir, "incident"))
		return err == nil
	})
}

func startConfigured(t *testing.T) *service {
	t.Cleanup(func() { run(t, "systemctl", "stop", "ivs") })
	s := newService(t)
	run(t, "systemctl", "start", "ivs")
	s.watch()
	return s
}

// runningService returns the service that was started at boot.
func runningService(t *testing.T) *service {
	inGuest(t)
	s := newService(t)
	s.watch()
	return s
}

func newService(t *testing.T) *service {
	since := fmt.Sprint("@", time.Now().Add(-2*time.Second).Unix())
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(run(t, "journalctl", "--unit", "ivs", "--since", since, "--lines", "60", "--output", "short-monotonic"))
		}
	})
	return &service{Client: client.Client{Socket: "/run/ivs/ivs.sock"}, t: t}
}

// watch collects the events from now until the process ends.
func (s *service) watch() {
	var subscription *client.Subscription
	await(s.t, "the control socket", func() bool {
		var err error
		subscription, err = s.Watch(s.t.Context())
		return err == nil
	})
	s.t.Cleanup(func() { subscription.Close() })
	go func() {
		for event, err := subscription.Next(); err == nil; event, err = subscription.Next() {
			s.mu.Lock()
			s.events = append(s.events, event)
			s.mu.Unlock()
		}
	}()
}

// expect waits for events in this order, after those that it has gone past before
// and with any others between them. It returns the last.
func (s *service) expect(names ...api.EventName) (last api.Event) {
	s.t.Helper()
	for _, name := range names {
		await(s.t, "the event "+string(name), func() bool {
			s.mu.Lock()
			defer s.mu.Unlock()
			i := slices.IndexFunc(s.events[s.seen:], func(e api.Event) bool { return e.Event == name })
			if i >= 0 {
				last, s.seen = s.events[s.seen+i], s.seen+i+1
			}
			return i >= 0
		})
	}
	return last
}

func (s *service) status() api.Status {
	s.t.Helper()
	var status api.Status
	await(s.t, "the status", func() bool {
		var err error
		status, err = s.Status(s.t.Context())
		return err == nil
	})
	return status
}

func (s *service) awaitStatus(what string, met func(api.Status) bool) {
	s.t.Helper()
	await(s.t, what, func() bool { return met(s.status()) })
}

// awaitCall waits until the PSAP has the MSD, and is on the line.
func (s *service) awaitCall(kind api.Kind) {
	s.t.Helper()
	s.awaitStatus("a connected eCall", func(status api.Status) bool {
		return status.Kind == kind && status.State == api.StateConnected && status.MSDAcknowledged
	})
}

// fault returns what is wrong with an item, or "".
func (s *service) fault(item string) string {
	s.t.Helper()
	for _, fault := range s.status().Faults {
		if fault.Item == item {
			return fault.Message
		}
	}
	return ""
}

// awaitFault waits for a fault whose message has a text in it.
func (s *service) awaitFault(item, text string) {
	s.t.Helper()
	await(s.t, fmt.Sprintf("the fault %s with %q", item, text), func() bool {
		message := s.fault(item)
		return message != "" && strings.Contains(message, text)
	})
}

func (s *service) awaitNoFault(items ...string) {
	s.t.Helper()
	for _, item := range items {
		await(s.t, "the end of the fault "+item, func() bool { return s.fault(item) == "" })
	}
}

func (s *service) trigger(kind api.Kind) {
	s.t.Helper()
	_, err := s.Trigger(s.t.Context(), kind, api.Vehicle{})
	require.NoError(s.t, err)
}

// pid is zero while there is no process.
func (s *service) pid() int {
	pid, err := strconv.Atoi(s.property("MainPID"))
	require.NoError(s.t, err)
	return pid
}

func (s *service) property(name string) string {
	return run(s.t, "systemctl", "show", "--value", "--property", name, "ivs")
}

// signal returns the process that it was sent to.
func (s *service) signal(signal syscall.Signal) int {
	pid := s.pid()
	require.NotZero(s.t, pid)
	require.NoError(s.t, syscall.Kill(pid, signal))
	return pid
}

// awaitRestart waits for the process that follows one.
func (s *service) awaitRestart(old int) {
	s.t.Helper()
	await(s.t, "the end of the process", func() bool { return syscall.Kill(old, 0) != nil })
	s.watch()
}
