package signals

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/hal"
)

const (
	// TickInterval is how often a Monitor needs Tick.
	TickInterval = 200 * time.Millisecond
	// Timeout is how long a value holds without a new frame.
	Timeout = 2 * time.Second
	// lateData is how long after the crash signal other messages still describe that crash.
	lateData = 5 * time.Second
	// seatsInterval is how often unchanged occupants are told again. The unit forgets
	// them with the ignition.
	seatsInterval = time.Second

	// UnknownOccupants is the MSD's number for that.
	UnknownOccupants = 255
)

// Listener is told what the frames mean.
type Listener interface {
	// Crash tells of a crash with its data. atStart says that the signal has not been
	// seen at rest, so the crash may be an old one.
	Crash(data api.Vehicle, atStart bool)
	// CrashReleased says that the signal has come to rest, or is first seen there.
	CrashReleased()
	// Data gives the occupants, or more data of the latest crash.
	Data(api.Vehicle)
	Ignition(on bool)
	// Speed is in metres a second, and is told at each Tick while it is known.
	Speed(float64)
}

// reading is the latest value of an input.
type reading struct {
	raw   int64
	at    time.Duration
	heard bool
	// repeated says that the frame before had the same value.
	repeated bool
}

func (r reading) isFresh(now time.Duration) bool { return r.heard && now-r.at < Timeout }

// Monitor follows one bus. Times are counted from its start.
type Monitor struct {
	cfg      Config
	roles    []Role
	listener Listener

	now      time.Duration
	readings map[*Input]reading
	inFrame  []*Input // those that the latest frame held

	crash     crashMessage
	data      crashData
	dataUntil time.Duration
	awake     time.Duration // when the ignition was last off

	ignition  *bool
	occupants *int
	seatsAt   time.Duration // when occupants were last told
}

// NewMonitor returns a Monitor that has heard nothing.
func NewMonitor(cfg Config, listener Listener) *Monitor {
	return &Monitor{cfg: cfg, roles: cfg.Roles(), listener: listener, readings: map[*Input]reading{}}
}

// Frame takes a frame from the bus.
func (m *Monitor) Frame(now time.Duration, frame hal.CANFrame) {
	m.now, m.inFrame = now, m.inFrame[:0]
	if m.cfg.Crash != nil && frame.ID == m.cfg.Crash.ID && !m.crash.believe(now, &m.cfg, frame.Data) {
		return
	}
	for _, role := range m.roles {
		if role.ID != frame.ID {
			continue
		}
		if raw, present := role.Raw(frame.Data); present {
			before := m.readings[role.Input]
			m.readings[role.Input] = reading{raw: raw, at: now, heard: true, repeated: before.heard && before.raw == raw}
			m.inFrame = append(m.inFrame, role.Input)
		}
	}
	m.followIgnition()
	m.followSeats()
	m.followCrash()
}

// Tick lets time pass. It returns the fault of the crash message, if it has one.
// A bus may sleep while the ignition is off, by its own signal or by the unit's pin.
func (m *Monitor) Tick(now time.Duration, ignitionOff bool) error {
	m.now = now
	if raw, known := m.fresh(m.cfg.Speed); known {
		m.listener.Speed(math.Abs(m.cfg.Speed.kmh(raw)) / metrePerSecond)
	}
	if m.cfg.Crash == nil {
		return nil
	}
	m.judgeCrash()
	if ignitionOff || m.ignition != nil && !*m.ignition {
		m.awake = now
	}
	return m.crash.fault(now, m.awake, &m.cfg)
}

// Heard reports whether a believed frame has held the input.
func (m *Monitor) Heard(in *Input) bool { return m.readings[in].heard }

// Describe gives an input's last believed value, and what the unit makes of it.
func (m *Monitor) Describe(role Role) string {
	if !m.Heard(role.Input) {
		return fmt.Sprintf("%s has not been heard (identifier %s)", role.Signal.Name, role.ID)
	}
	return role.Signal.Name + " = " + role.describe(m.readings[role.Input].raw)
}

// fresh returns an input's value, unless it is too old or is no data.
func (m *Monitor) fresh(in *Input) (raw int64, known bool) {
	r := m.readings[in]
	return r.raw, r.isFresh(m.now) && in.isKnown(r.raw)
}

// current is fresh for an input of the latest frame.
func (m *Monitor) current(in *Input) (raw int64, known bool) {
	raw, known = m.fresh(in)
	return raw, known && m.holds(in)
}

// confirmed is current for a value that two crash frames in a row agree on. After the
// call has begun there is time for that, and a stray frame must not change its MSD.
func (m *Monitor) confirmed(in *Input) (raw int64, known bool) {
	raw, known = m.current(in)
	return raw, known && m.readings[in].repeated && m.crash.crashes >= framesInARow
}

func (m *Monitor) holds(in *Input) bool { return slices.Contains(m.inFrame, in) }

func (m *Monitor) followIgnition() {
	raw, known := m.current(m.cfg.Ignition)
	if !known {
		return
	}
	if on := m.cfg.Ignition.isYes(raw); m.ignition == nil || on != *m.ignition {
		m.ignition, m.seatsAt = &on, m.now-seatsInterval
		m.listener.Ignition(on)
	}
}

func (m *Monitor) followSeats() {
	if !slices.ContainsFunc(m.cfg.Seats, m.holds) {
		return
	}
	count := m.countSeats()
	switch {
	case m.occupants == nil && count == UnknownOccupants:
	case m.occupants == nil || count != *m.occupants || m.now-m.seatsAt >= seatsInterval:
		m.occupants, m.seatsAt = &count, m.now
		m.listener.Data(api.Vehicle{Occupants: &count})
	}
}

// countSeats gives no number while one seat is unknown, since rescuers would take
// it for everybody. A seat keeps its value however seldom it is sent.
func (m *Monitor) countSeats() int {
	sum := 0.0
	for _, seat := range m.cfg.Seats {
		raw := m.readings[seat].raw
		if !m.Heard(seat) || !seat.isKnown(raw) {
			return UnknownOccupants
		}
		sum += seat.people(raw)
	}
	return int(math.Min(math.Round(sum), UnknownOccupants))
}

func (m *Monitor) followCrash() {
	c, hasSignal := &m.crash, m.holds(m.cfg.Crash)
	if hasSignal {
		c.count(m.now, m.cfg.Crash, m.readings[m.cfg.Crash].raw)
	}
	if raw, known := m.fresh(m.cfg.Inhibit); known && m.cfg.Inhibit.isYes(raw) {
		c.crashes, c.pending = 0, false
	} else {
		c.armedAt = m.now
	}

	before := m.data
	switch {
	case hasSignal && c.crashes == 0:
	case hasSignal && c.crashes == 1 && !c.signalled && !c.pending:
		m.data, m.dataUntil = crashData{}, 0
		m.data.add(&m.cfg, m.fresh)
	case hasSignal && c.signalled:
		m.data.add(&m.cfg, m.confirmed)
	default:
		m.data.add(&m.cfg, m.current)
	}
	if m.data != before && (c.signalled || m.now < m.dataUntil) {
		m.listener.Data(m.data.vehicle())
	}
	m.judgeCrash()
}

func (m *Monitor) judgeCrash() {
	c := &m.crash
	awaitsInhibit := m.cfg.Inhibit != nil && !m.readings[m.cfg.Inhibit].isFresh(m.now) && m.now-c.since < inhibitWait
	c.pending = c.pending || c.crashes >= framesInARow && !c.signalled
	switch {
	case c.pending && awaitsInhibit:
	case c.pending:
		c.pending, c.signalled = false, true
		m.listener.Crash(m.data.vehicle(), !c.seenAtRest)
	case c.rests >= framesInARow && (c.signalled || !c.seenAtRest):
		if c.signalled {
			m.dataUntil = m.now + lateData
		}
		c.signalled, c.seenAtRest = false, true
		m.listener.CrashReleased()
	}
}
