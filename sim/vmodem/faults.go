package vmodem

import (
	"slices"
	"strings"
	"time"
)

// Hang says what it takes to revive a hung modem.
type Hang int

// The kinds of hang.
const (
	// UntilSoftReset hears nothing but AT+CFUN=1,1 and AT+CRESET.
	UntilSoftReset Hang = iota + 1
	// UntilHardReset hears nothing. Reset or SetPower revives it.
	UntilHardReset
)

// Quirks are bad habits of real modems. The zero value has none.
type Quirks struct {
	Echo      bool          // echo goes on after ATE0
	Noise     bool          // junk stands between lines
	DoubledCR bool          // lines are wrapped in CR CR LF
	Sloppy    bool          // registration lines lack quotes and have stray spaces
	Interrupt bool          // unsolicited lines stand inside every reply
	Split     bool          // every line arrives in two pieces
	Delay     time.Duration // before every reply
}

// Fault is what happens to command lines that contain Command, in any letter case. A
// Command that begins with QMI hits the control device instead: "QMI" all its requests,
// and "QMI:START" one kind. Any Reply stands for an error there.
type Fault struct {
	Command string        // such as "+CGACT" or "ATD112@"
	Reply   string        // given instead of carrying it out, such as "ERROR"
	Delay   time.Duration // before the reply
	Ignore  bool          // no reply at all
	Times   int           // how many lines it hits; 0 for all
	// Abortable lets any byte from the host end the Delay with ERROR (V.250 5.6.1).
	Abortable bool
}

// SetQuirks replaces the modem's quirks. They outlast a restart.
func (m *Modem) SetQuirks(quirks Quirks) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.quirks = quirks
}

// AddFault adds a fault, which outlasts a restart. Of several that fit a line, the
// oldest counts.
func (m *Modem) AddFault(fault Fault) {
	m.mu.Lock()
	defer m.mu.Unlock()
	fault.Command = strings.ToUpper(fault.Command)
	m.faults = append(m.faults, &fault)
}

// ClearFaults takes away what AddFault added.
func (m *Modem) ClearFaults() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.faults = nil
}

// Hang silences the AT port. Calls and bearers go on.
func (m *Modem) Hang(until Hang) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.hang = until
}

// Restart makes the modem's software start again at once while its ports stay. It
// loses its calls, bearers and settings, and only Quectel and SIMCom say "RDY".
func (m *Modem) Restart() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.running {
		m.halt()
		m.start()
	}
}

// Vanish takes the ports away for a while, as a USB fault does. The modem runs on.
func (m *Modem) Vanish(d time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.running {
		m.unplug()
		m.after(d, m.plug)
	}
}

// Reset is the reset pin: the ports vanish, and return when the modem has booted.
func (m *Modem) Reset() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.reboot()
}

// SetPower switches the supply.
func (m *Modem) SetPower(on bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if on != m.powered {
		m.powered = on
		m.reboot()
	}
}

// Announce writes an unsolicited line of the caller's own.
func (m *Modem) Announce(line string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.announce(line)
}

func (m *Modem) reboot() {
	m.halt()
	m.unplug()
	if m.powered {
		m.after(bootTime, m.start)
	}
}

// resetByCommand leaves time for its own OK to be read.
func resetByCommand(m *Modem, _ command) result {
	m.after(100*time.Millisecond, m.reboot)
	return ok
}

func (m *Modem) deafTo(commands []command) bool {
	isReset := func(c command) bool { return c.name == "+CRESET" || (c.name == "+CFUN" && c.number(1) == 1) }
	return m.hang == UntilHardReset || (m.hang == UntilSoftReset && !slices.ContainsFunc(commands, isReset))
}

func (m *Modem) faultFor(line string) Fault {
	for i, fault := range m.faults {
		if isForQMI(line) == isForQMI(fault.Command) && strings.Contains(strings.ToUpper(line), fault.Command) {
			if fault.Times == 1 {
				m.faults = slices.Delete(m.faults, i, i+1)
			}
			fault.Times = max(0, fault.Times-1)
			return *fault
		}
	}
	return Fault{}
}

var sloppy = strings.NewReplacer(`"`, "", ",", ", ")

func (q Quirks) respell(text string) string {
	if q.Sloppy && strings.Contains(text, "REG: ") {
		return sloppy.Replace(text)
	}
	return text
}

// frame returns the writes that carry a line.
func (q Quirks) frame(text string) []string {
	end := "\r\n"
	if q.DoubledCR {
		end = "\r\r\n"
	}
	framed := end + text + end
	if q.Noise {
		framed = end + "\x00\xff~\x1b\xfe#" + framed
	}
	if q.Split {
		return []string{framed[:len(framed)/2], framed[len(framed)/2:]}
	}
	return []string{framed}
}
