package vmodem

import (
	"net/netip"
	"time"
)

// Habits are ways in which real modules depart from what a host might hope for. Unlike
// Quirks, they change what the modem does, and not only how it spells it.
type Habits struct {
	// SkipsOddCharacters dials ATD112@64,#; as the ordinary number 11264#.
	SkipsOddCharacters bool
	// ECallFails, if not 0, is the cause that ends each call marked as an eCall, before it
	// reaches the far end. With ECallSticks such a call stays in dialling.
	ECallFails  Cause
	ECallSticks bool
	// LateOK gives ATD its result only at the answer. Any byte before that ends the call.
	LateOK bool
	// URCsElsewhere sends unsolicited lines to another port. Quectel's +QURCCFG mends it.
	URCsElsewhere bool
	// CauseClasses makes Quectel's +CEER give a failure of the network as class 5, cause 31.
	CauseClasses bool

	// NoCSRegistration shows none in +CREG on LTE or NR, though a dial still falls back.
	NoCSRegistration bool
	// NoIndications takes away +CNEM, +CIREP and +CEN.
	NoIndications bool
	// ExtendedNumbers gives the network's emergency numbers in +CEN4, and not in +CEN2.
	ExtendedNumbers bool
	// RadioOff starts with +CFUN at 0, and without the SIM.
	RadioOff bool

	// Contexts is what contexts 2 and 3 hold before the host has defined any.
	Contexts StoredContexts
	// OneLineDualStack gives both addresses on one line of +CGCONTRDP, which shifts the rest.
	OneLineDualStack bool
	// StandInPrefix, such as fe80:: or ::, is reported in place of each IPv6 address's own,
	// which the host must then learn from a router. The zero value is none.
	StandInPrefix netip.Addr
	// NoDataPath passes no packet of a bearer that was raised by +CGACT. A modem with a QMI
	// port always has this habit.
	NoDataPath bool

	// NoQMAP answers a request for QMAP with plain raw IP.
	NoQMAP bool
	// DropsFirstQMI gives no answer to the first QMI request after a boot.
	DropsFirstQMI bool
	// SlowSync fails every QMI request for a while after the response to Sync.
	SlowSync bool
	// HidesQMICalls leaves a call that was dialled by QMI out of +CLCC.
	HidesQMICalls bool

	// LateAudio is how long after the answer SIMCom refuses +CPCMREG=1.
	LateAudio time.Duration
	// WidebandVoLTE runs SIMCom's calls on LTE at 16 kHz, until +CPCMBANDWIDTH says otherwise.
	WidebandVoLTE bool
	// SmallBuffer makes Quectel ask for a pause after each block of serial sound.
	SmallBuffer bool
}

// StoredContexts names a set of contexts that a module comes with.
type StoredContexts string

// The sets. The zero value is none.
const (
	OwnContexts      StoredContexts = "own"      // the module's ims and sos
	OperatorContexts StoredContexts = "operator" // two data profiles
)

// HabitsOf returns the habits that a modem of the dialect starts with.
func HabitsOf(dialect Dialect) Habits {
	switch dialect {
	case Quectel:
		return Habits{SkipsOddCharacters: true, CauseClasses: true, NoIndications: true, Contexts: OwnContexts}
	case SIMCom:
		return Habits{
			SkipsOddCharacters: true, Contexts: OwnContexts, OneLineDualStack: true,
			LateAudio: 300 * time.Millisecond, WidebandVoLTE: true,
		}
	}
	return Habits{}
}

// Habits returns the modem's habits.
func (m *Modem) Habits() Habits {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.habits
}

// SetHabits replaces the modem's habits. They outlast a restart. RadioOff and Contexts
// take effect at once if they are new.
func (m *Modem) SetHabits(habits Habits) {
	m.mu.Lock()
	defer m.mu.Unlock()
	before := m.habits
	m.habits = habits
	if habits.Contexts != before.Contexts {
		m.dropBearers(Lost, func(*pdpContext) bool { return true })
		m.storeContexts()
	}
	if habits.RadioOff && !before.RadioOff {
		m.radio.function = minimumFunction
	}
	m.refresh()
}

// SwitchRadioOff puts the modem in flight mode, as a fault of its own or another program may.
func (m *Modem) SwitchRadioOff() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.radio.function = flightMode
	m.refresh()
}

func (m *Modem) storeContexts() {
	m.contexts = map[int]*pdpContext{}
	store := func(id int, apn string, requestType int) {
		m.contexts[id] = &pdpContext{id: id, kind: "IPV4V6", apn: apn, requestType: requestType, emergency: requestType == 1}
	}
	switch m.habits.Contexts {
	case OwnContexts:
		store(1, "internet", 0)
		store(2, "ims", 0)
		store(3, "SOS", 1)
	case OperatorContexts:
		store(1, "internet", 0)
		store(2, "admin", 0)
		store(3, "apps", 0)
	}
}

// routeURCs is Quectel's +QURCCFG. The host is on "usbat".
func routeURCs(m *Modem, c command) result {
	if c.text(0) != "urcport" {
		return failed
	}
	m.urcPort = c.text(1)
	return ok
}

func (m *Modem) urcsReachHost() bool {
	if m.urcPort == "" {
		return !m.habits.URCsElsewhere
	}
	return m.urcPort == "all" || m.urcPort == "usbat"
}
