// Package vmodem is a virtual cellular modem. It speaks AT commands, QMI and call
// audio on serial ports, in the dialects of plain TS 27.007, Quectel and SIMCom, and
// hands the far end of its calls and bearers to the caller.
//
// It runs on hal/mock in a testing/synctest bubble, where an idle modem costs
// nothing, and on the pseudo-terminals of sim/pty. It follows published command
// syntax and has not been compared with a real module.
package vmodem

import (
	"cmp"
	"sync"
	"time"

	"github.com/ecall/ecall/hal"
)

// Dialect is the command set of a family of modules.
type Dialect string

// The dialects.
const (
	// Generic is TS 27.007 with +CECALL. Its audio port is live during any call.
	Generic Dialect = "generic"
	// Quectel is the EC25 and EG25. +QPCMV routes call audio to the NMEA port or
	// to the sound card.
	Quectel Dialect = "quectel"
	// SIMCom is the SIM7600. +CPCMREG starts call audio on the audio port.
	SIMCom Dialect = "simcom"
)

// How long the modem and its network take.
const (
	bootTime   = 8 * time.Second
	attachTime = 500 * time.Millisecond
	setUpTime  = 100 * time.Millisecond // until a call reaches the far end
)

// DefaultIMEI is the identity of a modem whose Config gives none.
const DefaultIMEI = "004401521234563"

// Rack is where a modem's ports appear. *mock.Serial and *pty.Rack are racks.
type Rack interface {
	Plug(name string, serve func(device hal.Port))
	Unplug(name string)
}

// Ports names a modem's serial ports. One with no name is left out.
type Ports struct {
	AT, NMEA, Audio string
	QMI             string // the control device, as a stream of QMUX frames
}

// Config describes a modem and what surrounds it.
type Config struct {
	Dialect  Dialect // Generic if empty
	IMEI     string  // DefaultIMEI if empty
	Ports    Ports
	SIM      *SIM // nil for an empty slot
	Coverage Coverage
	// Normal and Emergency are what the network gives to each kind of bearer.
	Normal, Emergency Bearer

	// OnCall is given the far end of each call that the host dials, in a goroutine
	// of its own. Without it, calls are cleared as unreachable.
	OnCall func(*Call)
	// OnBearer and Tap are told of each change to a bearer and of each line on the
	// AT port, in order. They must neither block nor use the modem.
	OnBearer func(BearerEvent)
	Tap      func(Line)
}

// Line is one line on the AT port, without its ending.
type Line struct {
	FromHost    bool
	Unsolicited bool
	Text        string
}

// Modem is a virtual modem. Its methods may be called from any goroutine.
type Modem struct {
	rack Rack

	mu                       sync.Mutex
	config                   Config
	at, nmea, audio, control *port // nil unless the host has it open
	card                     *card // nil for an empty slot
	quirks                   Quirks
	habits                   Habits
	contexts                 map[int]*pdpContext
	ownIMS                   bool             // the module's own IMS stack is on; it only shows in the settings
	networkTime              func() time.Time // nil if the network tells none
	faults                   []*Fault
	timers                   map[*time.Timer]struct{}
	plugged                  bool
	powered                  bool
	closed                   bool
	lastCall                 int
	volatile
}

// volatile is everything that a restart loses.
type volatile struct {
	running  bool
	hang     Hang
	commands interpreter
	radio    radio
	qmi      qmiState
	urcPort  string // as given to +QURCCFG
	timeTold bool
	calls    []*Call
	cause    Cause // of the last call, for +CEER
	pcm      pcm
	gnssOn   bool
	gnssPort bool // sentences go to the NMEA port
	// settings holds the number last given to each command that only stores one.
	settings map[string]int
}

// New plugs a modem into the rack. It has booted, has registered if it can, and has
// the HabitsOf its dialect.
func New(rack Rack, config Config) *Modem {
	config.Dialect = cmp.Or(config.Dialect, Generic)
	config.IMEI = cmp.Or(config.IMEI, DefaultIMEI)
	m := &Modem{rack: rack, config: config, powered: true, timers: map[*time.Timer]struct{}{}}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.card, m.habits, m.ownIMS = newCard(config.SIM), HabitsOf(config.Dialect), true
	m.storeContexts()
	m.boot()
	m.radio.joining = false
	m.refresh()
	m.plug()
	return m
}

// Close clears all calls, unplugs the ports and ends every goroutine.
func (m *Modem) Close() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.closed = true
	m.halt()
	m.unplug()
}

// WriteNMEA is the modem's own receiver speaking. The bytes reach the NMEA port
// only while the host has switched GNSS on and call audio has not taken the port.
func (m *Modem) WriteNMEA(sentences []byte) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.gnssOn && m.gnssPort && m.pcm.route != overNMEAPort {
		m.nmea.send(sentences)
	}
}

func (m *Modem) boot() {
	m.volatile = volatile{
		running:  true,
		radio:    radio{function: fullFunction, joining: true},
		gnssOn:   m.config.Dialect == Generic, // TS 27.007 has no switch
		gnssPort: true,
		settings: map[string]int{"E": 1},
	}
	if m.config.Dialect == Generic {
		m.pcm.route = overAudioPort
	}
	if m.habits.RadioOff {
		m.radio.function = minimumFunction
	}
	m.card.powerUp()
}

// halt stops the modem's software, without a word to the host.
func (m *Modem) halt() {
	m.running = false
	m.clearCalls(TemporaryFailure)
	m.dropBearers(Lost, func(*pdpContext) bool { return true })
	for timer := range m.timers {
		timer.Stop()
	}
	clear(m.timers)
	m.volatile = volatile{}
}

// start boots a halted modem and has it announce itself.
func (m *Modem) start() {
	m.boot()
	m.plug()
	if m.config.Dialect != Generic {
		m.announce("RDY")
		m.announceCard()
	}
	if m.config.Dialect == Quectel { // the others leave it to the next request to tell
		m.indicate(&qmiClient{service: serviceCTL}, 0x27, nil)
	}
	m.join()
}

// after runs f later, with the lock held, unless the modem halts first.
func (m *Modem) after(d time.Duration, f func()) {
	if m.closed {
		return
	}
	var timer *time.Timer
	timer = time.AfterFunc(d, func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		if _, wanted := m.timers[timer]; wanted {
			delete(m.timers, timer)
			f()
		}
	})
	m.timers[timer] = struct{}{}
}
