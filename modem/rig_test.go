package modem_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/modem"
	"github.com/ecall/ecall/sim/vmodem"
)

const port, qmiPort = "/dev/at", "/dev/cdc-wdm0"

var automaticECall = modem.Call{Kind: modem.EmergencyCall, Category: modem.AutomaticECall}

// rig is a Modem under test, with a record of its events and lines.
type rig struct {
	*modem.Modem
	t      *testing.T
	serial hal.Serial

	mu       sync.Mutex
	status   modem.Status
	events   []modem.Event // all but Status, since the last take
	commands []string
	lines    []string // in both directions
}

func (r *rig) open(config modem.Config) {
	config.Port = port
	config.Tap = func(direction modem.Direction, line string) {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.lines = append(r.lines, line)
		if direction == modem.ToModem {
			r.commands = append(r.commands, line)
		}
	}
	r.Modem = modem.Open(r.serial, config, func(e modem.Event) {
		r.mu.Lock()
		defer r.mu.Unlock()
		if s, ok := e.(modem.Status); ok {
			r.status = s
		} else {
			r.events = append(r.events, e)
		}
	})
	r.t.Cleanup(r.Close)
}

// after lets time pass, and returns the status.
func (r *rig) after(d time.Duration) modem.Status {
	time.Sleep(d)
	synctest.Wait()
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.status
}

// take lets time pass, and returns the events since it was last called.
func (r *rig) take(d time.Duration) []modem.Event {
	r.after(d)
	r.mu.Lock()
	defer r.mu.Unlock()
	events := r.events
	r.events = nil
	return events
}

func (r *rig) expect(d time.Duration, want ...modem.Event) {
	r.t.Helper()
	require.Equal(r.t, want, r.take(d), r.transcript())
}

// expectOne is for an event that holds an error.
func expectOne[E modem.Event](r *rig, d time.Duration) E {
	r.t.Helper()
	events := r.take(d)
	require.Len(r.t, events, 1, r.transcript())
	e, ok := events[0].(E)
	require.True(r.t, ok, "%#v", events[0])
	return e
}

func (r *rig) transcript() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return strings.Join(r.lines[max(len(r.lines)-40, 0):], "\n")
}

// sent returns the commands that begin in one of the given ways.
func (r *rig) sent(prefixes ...string) []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(r.commands), func(command string) bool {
		return !slices.ContainsFunc(prefixes, func(p string) bool { return strings.HasPrefix(command, p) })
	})
}

func (r *rig) dials() []string {
	return r.sent("ATD", "AT+CECALL=0", "AT+CECALL=1", "AT+CECALL=2", "AT+CECALL=3")
}

// connect places an eCall on a network that answers.
func (r *rig) connect(id modem.CallID) {
	r.t.Helper()
	r.Dial(id, automaticECall)
	require.Contains(r.t, r.take(5*time.Second), modem.Answered{ID: id}, r.transcript())
}

// virtual is a rig on a virtual modem, whose network rings for a second and answers.
type virtual struct {
	*rig
	device  *vmodem.Modem
	calls   chan *vmodem.Call
	ringFor time.Duration
	onAir   []vmodem.BearerEvent // under mu
}

var (
	address = netip.MustParsePrefix("10.0.0.2/24")
	pcscf   = netip.MustParseAddr("10.0.0.9")
)

func testSIM() *vmodem.SIM {
	return &vmodem.SIM{
		IMSI: "001010123456789", K: testKeys.K, OPc: testKeys.OPc,
		EmergencyNumbers: []vmodem.EmergencyNumber{{Number: "1122", Category: 2}},
		TestNumber:       "+4930123456", ReconfigurationNumber: "030654321",
	}
}

func fullCoverage() vmodem.Coverage {
	return vmodem.Coverage{
		CS: true, Packet: vmodem.LTE, EMS: true, VoIMS: true, Area: 0x1F00, Cell: 0x79D903,
		EmergencyNumbers: []vmodem.EmergencyNumber{{Number: "1100", Category: 1}},
	}
}

func plug(t *testing.T, dialect vmodem.Dialect) *virtual {
	serial := &mock.Serial{}
	v := &virtual{rig: &rig{t: t, serial: serial}, calls: make(chan *vmodem.Call, 16), ringFor: time.Second}
	bearer := vmodem.Bearer{Addresses: []netip.Prefix{address}, PCSCFs: []netip.Addr{pcscf}, Delay: 300 * time.Millisecond}
	v.device = vmodem.New(serial, vmodem.Config{
		Dialect: dialect, Ports: vmodem.Ports{AT: port, QMI: qmiPort}, SIM: testSIM(), Coverage: fullCoverage(),
		Normal: bearer, Emergency: bearer,
		OnBearer: func(e vmodem.BearerEvent) {
			v.mu.Lock()
			defer v.mu.Unlock()
			v.onAir = append(v.onAir, e)
		},
		OnCall: func(c *vmodem.Call) {
			v.calls <- c
			c.Alert()
			select {
			case <-time.After(v.ringFor):
				c.Answer(nil)
			case <-c.Done():
			}
		},
	})
	t.Cleanup(v.device.Close)
	return v
}

// start opens the modem and lets it settle.
func (v *virtual) start(config modem.Config) modem.Status {
	v.open(config)
	return v.after(10 * time.Second)
}

// inEachDialect runs a test in virtual time, on a modem that is not open yet.
func inEachDialect(t *testing.T, test func(*testing.T, *virtual)) {
	for _, dialect := range []vmodem.Dialect{vmodem.Generic, vmodem.Quectel, vmodem.SIMCom} {
		inDialect(t, dialect, test)
	}
}

func inDialect(t *testing.T, dialect vmodem.Dialect, test func(*testing.T, *virtual)) {
	t.Run(fmt.Sprint(dialect), func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) { test(t, plug(t, dialect)) })
	})
}
