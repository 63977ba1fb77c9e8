package vmodem

import (
	"fmt"
	"strings"
	"time"
)

const (
	maxLineLength = 1024
	maxWaiting    = 16 // lines that the host wrote without waiting for a result
)

// result is the last line of a reply: a word, or a CME error's number.
type result string

const (
	ok        result = "OK"
	failed    result = "ERROR"
	noCarrier result = "NO CARRIER"
	deferred  result = "" // the result comes later

	notAllowed    result = "3"
	notSupported  result = "4"
	noSIM         result = "10"
	pinNeeded     result = "11"
	pukNeeded     result = "12"
	simFailure    result = "13"
	wrongPassword result = "16"
	notFound      result = "22"
	noNetwork     result = "30"
	emergencyOnly result = "32"
	badParameters result = "50"
	fixedDialling result = "56"
	notSubscribed result = "133"
	packetError   result = "148"
)

var errorTexts = map[result]string{
	notAllowed: "operation not allowed", notSupported: "operation not supported",
	noSIM: "SIM not inserted", pinNeeded: "SIM PIN required", pukNeeded: "SIM PUK required",
	simFailure: "SIM failure", wrongPassword: "incorrect password", notFound: "not found",
	noNetwork: "no network service", emergencyOnly: "network not allowed - emergency calls only",
	badParameters: "incorrect parameters", fixedDialling: "fixed dial number only allowed",
	notSubscribed: "requested service option not subscribed", packetError: "unspecified GPRS error",
}

// interpreter works through the host's lines, one at a time.
type interpreter struct {
	partial   []byte
	waiting   []string
	busy      *wait // nil unless a command is taking its time
	executing bool
	held      []string // unsolicited lines that wait for the result
}

// wait is the time that one slow command takes.
type wait struct {
	abortable bool
	dial      *Call // the call whose answer or end will bring the result
}

// hear takes bytes from the AT port.
func (m *Modem) hear(data []byte) {
	if !m.running {
		return
	}
	in := &m.commands
	if m.hang == 0 && (m.settings["E"] == 1 || m.quirks.Echo) {
		m.at.send(data)
	}
	if in.busy != nil && in.busy.abortable && m.hang == 0 {
		if in.busy.dial != nil {
			m.end(in.busy.dial, NormalClearing, byHost)
		} else {
			in.busy = nil
			m.finish(failed)
		}
	}
	for _, char := range data {
		switch {
		case char == '\r':
			line := strings.TrimSpace(string(in.partial))
			in.partial = in.partial[:0]
			// A modem hunts for the prefix, and ignores what stands before it.
			if i := indexOfPrefix(line); i >= 0 && len(in.waiting) < maxWaiting {
				m.tap(Line{FromHost: true, Text: line[i:]})
				in.waiting = append(in.waiting, line[i:])
			}
		case len(in.partial) < maxLineLength:
			in.partial = append(in.partial, char)
		}
	}
	m.work()
}

func indexOfPrefix(line string) int {
	for i := 0; i+1 < len(line); i++ {
		if strings.EqualFold(line[i:i+2], "AT") {
			return i
		}
	}
	return -1
}

func (m *Modem) work() {
	in := &m.commands
	for in.busy == nil && len(in.waiting) > 0 {
		line := in.waiting[0]
		in.waiting = in.waiting[1:]
		commands, valid := parseLine(line[len("AT"):])
		fault := m.faultFor(line)
		if fault.Ignore || m.deafTo(commands) {
			continue
		}
		answer := func() {
			switch {
			case fault.Reply != "":
				m.write(Line{Text: fault.Reply})
			case !valid:
				m.finish(failed)
			default:
				m.execute(commands)
			}
		}
		delay := fault.Delay + m.quirks.Delay + m.networkDelay(commands)
		if delay == 0 {
			answer()
			continue
		}
		this := &wait{abortable: fault.Abortable}
		in.busy = this
		m.after(delay, func() {
			if in.busy != this {
				return
			}
			if in.busy = nil; !m.deafTo(commands) {
				answer()
			}
			m.work()
		})
	}
}

func (m *Modem) networkDelay(commands []command) (total time.Duration) {
	for _, c := range commands {
		if c.name == "+CGACT" && c.form == set && c.number(0) == 1 {
			total += m.activationTime(c.number(1))
		}
	}
	return total
}

func (m *Modem) execute(commands []command) {
	if m.quirks.Interrupt {
		m.write(Line{Unsolicited: true, Text: m.registrationLine("+CREG", false)})
	}
	m.commands.executing = true
	outcome := ok
	for _, c := range commands {
		if outcome = m.dispatch(c); outcome != ok {
			break
		}
	}
	m.commands.executing = false
	if m.quirks.Interrupt {
		m.announce(fmt.Sprintf("+CIREPI: %d", bit(m.voiceOverIMS())))
		m.release()
	}
	m.finish(outcome)
	m.release()
}

func (m *Modem) release() {
	for _, text := range m.commands.held {
		m.announce(text)
	}
	m.commands.held = nil
}

func (m *Modem) finish(outcome result) {
	if outcome == deferred {
		return
	}
	text := string(outcome)
	if words, isCME := errorTexts[outcome]; isCME {
		text = [...]string{string(failed), "+CME ERROR: " + text, "+CME ERROR: " + words}[m.settings["+CMEE"]]
	}
	m.write(Line{Text: text})
}

// finishDial gives the result that a dial of the call has kept back, and reports whether
// there was one.
func (m *Modem) finishDial(call *Call, outcome result) bool {
	if busy := m.commands.busy; busy == nil || busy.dial != call || !m.running {
		return false
	}
	if m.commands.busy = nil; m.hang == 0 {
		m.finish(outcome)
	}
	return true
}

// say writes a line of a reply.
func (m *Modem) say(format string, args ...any) result {
	m.write(Line{Text: fmt.Sprintf(format, args...)})
	return ok
}

// announce writes an unsolicited line.
func (m *Modem) announce(text string) {
	if m.commands.executing {
		m.commands.held = append(m.commands.held, text)
	} else if m.running && m.hang == 0 && m.urcsReachHost() {
		m.write(Line{Unsolicited: true, Text: text})
	}
}

func (m *Modem) write(line Line) {
	if m.at == nil {
		return
	}
	line.Text = m.quirks.respell(line.Text)
	m.tap(line)
	for _, piece := range m.quirks.frame(line.Text) {
		m.at.send([]byte(piece))
	}
}

func (m *Modem) tap(line Line) {
	if m.config.Tap != nil {
		m.config.Tap(line)
	}
}

func bit(on bool) int {
	if on {
		return 1
	}
	return 0
}
