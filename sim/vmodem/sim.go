package vmodem

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/ecall/ecall/internal/milenage"
)

const (
	pinAttempts = 3
	pukAttempts = 10
)

// SIM describes a card.
type SIM struct {
	IMSI      string
	MNCLength int // 2 if 0
	// PIN is asked for after every restart, unless it is empty. WrongPINs is how
	// many of the three attempts are already used up.
	PIN       string
	WrongPINs int
	// K and OPc are the keys of MILENAGE. Sequence numbers above SQN are fresh.
	K, OPc [16]byte
	SQN    uint64
	ISIM   *ISIM // nil for a card with a USIM alone

	EmergencyNumbers []EmergencyNumber // EF_ECC
	// ECallOnly puts the two numbers in EF_FDN and enables fixed dialling.
	// Otherwise they end EF_SDN. The modem registers either way: it is for the
	// host to keep it off the network.
	ECallOnly                         bool
	TestNumber, ReconfigurationNumber string
	// Deferred makes the card answer 61xx and wait for GET RESPONSE.
	Deferred bool
}

// ISIM holds the identities of the IMS application.
type ISIM struct {
	IMPI, Domain string
	IMPUs        []string
}

// card is a SIM in the slot. The methods that say so take a nil card for none.
type card struct {
	SIM
	aka          *milenage.SIM
	applications []*application // the master file, the USIM, and perhaps the ISIM
	unlocked     bool
	channels     [4]*channel
}

func newCard(sim *SIM) *card {
	if sim == nil {
		return nil
	}
	c := &card{SIM: *sim, aka: milenage.NewSIM(milenage.Keys{K: sim.K, OPc: sim.OPc}, sim.SQN)}
	c.MNCLength = cmp.Or(c.MNCLength, 2)
	c.applications = c.SIM.applications()
	return c
}

// powerUp takes a nil card.
func (c *card) powerUp() {
	if c != nil {
		c.unlocked = c.PIN == ""
		c.channels = [4]*channel{{application: c.applications[1]}}
	}
}

func (c *card) isHome(mcc, mnc string) bool {
	return len(mnc) == c.MNCLength && strings.HasPrefix(c.IMSI, mcc+mnc)
}

func (c *card) mayDial(number string) bool {
	return !c.ECallOnly || number == c.TestNumber || number == c.ReconfigurationNumber
}

// SetSIM changes the card, or takes it out if sim is nil.
func (m *Modem) SetSIM(sim *SIM) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.card = newCard(sim)
	m.card.powerUp()
	if m.running {
		m.announceCard()
		m.join()
	}
}

// PINAttempts is how many attempts the card has left; 0 if there is no card.
func (m *Modem) PINAttempts() int {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.card == nil {
		return 0
	}
	return m.card.attemptsLeft()
}

func (c *card) attemptsLeft() int { return max(0, pinAttempts-c.WrongPINs) }

// cardState is ok, or the error of a command that needs the SIM.
func (m *Modem) cardState() result {
	switch {
	case m.card == nil:
		return noSIM
	case m.radio.function == minimumFunction:
		return simFailure
	case m.card.unlocked:
		return ok
	case m.card.attemptsLeft() == 0:
		return pukNeeded
	}
	return pinNeeded
}

var pinStates = map[result]string{ok: "READY", pinNeeded: "SIM PIN", pukNeeded: "SIM PUK"}

func (m *Modem) announceCard() {
	if m.settings["+QSIMSTAT"] == 1 {
		m.announce(fmt.Sprintf("+QSIMSTAT: 1,%d", bit(m.card != nil)))
	}
	if m.config.Dialect != Generic {
		m.announce("+CPIN: " + cmp.Or(pinStates[m.cardState()], "NOT READY"))
	}
}

func pinState(m *Modem, _ command) result {
	if text, present := pinStates[m.cardState()]; present {
		return m.say("+CPIN: %s", text)
	}
	return m.cardState()
}

func enterPIN(m *Modem, c command) result {
	switch state := m.cardState(); {
	case state == ok:
		return notAllowed
	case state != pinNeeded:
		return state
	case c.text(0) != m.card.PIN:
		m.card.WrongPINs++
		return wrongPassword
	}
	m.card.unlocked, m.card.WrongPINs = true, 0
	m.announceCard()
	m.join()
	return ok
}

func pinRetries(m *Modem, c command) result {
	if m.card == nil {
		return noSIM
	}
	left := m.card.attemptsLeft()
	switch c.name {
	case "+QPINC":
		return m.say(`+QPINC: "SC",%d,%d`, left, pukAttempts)
	case "+SPIC":
		return m.say("+SPIC: %d,%d,%d,%d", left, pukAttempts, pinAttempts, pukAttempts)
	}
	return m.say("+CPINR: SIM PIN,%d,%d", left, pinAttempts)
}

func imsi(m *Modem, _ command) result {
	if state := m.cardState(); state != ok {
		return state
	}
	return m.say("%s", m.card.IMSI)
}

// reachable is ok if the card has power, locked or not.
func (m *Modem) reachable() result {
	if state := m.cardState(); state == noSIM || state == simFailure {
		return state
	}
	return ok
}

func restrictedAccess(m *Modem, c command) result {
	if state := m.reachable(); state != ok {
		return state
	}
	data, status := m.card.access(byte(c.number(0)), uint16(c.number(1)), byte(c.number(2)), byte(c.number(3)), byte(c.number(4)))
	return m.say(`+CRSM: %d,%d,"%X"`, status>>8, status&0xFF, data)
}

func genericAccess(m *Modem, c command) result { return m.transmit(c, 0, classChannel) }

func channelAccess(m *Modem, c command) result { return m.transmit(c, 1, c.number(0)) }

// classChannel stands for the logical channel that an APDU's class byte names.
const classChannel = -2

// transmit sends the APDU whose length is argument first.
func (m *Modem) transmit(c command, first, number int) result {
	if state := m.reachable(); state != ok {
		return state
	}
	apdu, err := hex.DecodeString(c.text(first + 1))
	if err != nil || len(apdu) < 4 || c.number(first) != 2*len(apdu) {
		return badParameters
	}
	if number == classChannel {
		number = int(apdu[0] & 3)
	}
	if !m.card.isOpen(number) {
		return notFound
	}
	data, status := m.card.exchange(m.card.channels[number], apdu)
	return m.say(`%s: %d,"%X%04X"`, c.name, 2*len(data)+4, data, status)
}

func (c *card) isOpen(number int) bool {
	return number >= 0 && number < len(c.channels) && c.channels[number] != nil
}

func openChannel(m *Modem, c command) result {
	if state := m.reachable(); state != ok {
		return state
	}
	aid, _ := hex.DecodeString(c.text(0)) // what is no hex names no application
	application := m.card.application(aid)
	if application == nil {
		return notFound
	}
	number := m.card.open(application)
	if number == 0 {
		return notAllowed
	}
	if m.config.Dialect == Generic {
		return m.say("%d", number)
	}
	return m.say("+CCHO: %d", number)
}

func closeChannel(m *Modem, c command) result {
	if state := m.reachable(); state != ok {
		return state
	}
	if number := c.number(0); number != 0 && m.card.isOpen(number) {
		m.card.channels[number] = nil
		return ok
	}
	return notFound
}
