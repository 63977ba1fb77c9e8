package modem

import (
	"time"

	"github.com/ecall/ecall/modem/internal/at"
	"github.com/ecall/ecall/modem/internal/reply"
)

// domain is a part of the network that the modem registers with.
type domain uint8

const (
	domain5GS domain = iota
	domainEPS
	domainCS
	domainCount
)

var registrationNames = [domainCount]string{"+C5GREG", "+CEREG", "+CREG"}

// withLocation is the <n> that makes a registration report name the cell.
const withLocation = 2

// unknown stands for a flag that the modem has not given.
const unknown = -1

// network is what the modem has said of the network.
type network struct {
	read     bool // at least once in this session
	reported bool // the modem tells of changes by itself

	registrations [domainCount]reply.Registration
	reporting     [domainCount]bool // it has shown <n> as withLocation
	operator      reply.Operator
	signal        int // dBm, or 0 for none
	signalKnown   bool
	numbers       networkNumbers

	imsVoice, emergencyEPS, emergency5GS, fallback5GS int // or unknown
}

// indications are the LTE cell's flags, from a source other than AT commands. Each is
// 0, 1 or unknown.
type indications struct{ imsVoice, emergency int }

const (
	// networkTimeout is for a command that waits for the network.
	networkTimeout = 60 * time.Second
	// The longest time for +CFUN in Quectel's manuals, and the pause after it is refused.
	powerTimeout, powerRetry = 15 * time.Second, 2 * time.Second
)

// radioControl follows the network, and keeps the radio on and registered.
type radioControl struct {
	port   *commandPort
	module *module
	sim    *simCard
	emit   func(Event)

	network    network
	clock      networkClock
	indicated  *indications // nil without another source; it outranks +CNEM and +CIREP
	membership membership
}

func (r *radioControl) portLost() { r.network, r.clock = newNetwork(), networkClock{} }

// switchOn switches on a radio that is off. A module may start so, or fall so later.
func (r *radioControl) switchOn() {
	if f, err := r.port.query("AT+CFUN?", "+CFUN"); err != nil || f.Int(0) == 1 {
		return
	}
	if _, err := r.port.do(at.Command{Text: "AT+CFUN=1", Timeout: powerTimeout, HoldsPort: true}); err != nil {
		r.port.after(powerRetry, taskPower)
		return
	}
	r.port.soon(taskSIMState, taskNetwork)
}

// poll reads the network afresh if that is due, or if the modem reports no changes.
func (r *radioControl) poll(due bool) {
	if due || !r.network.reported {
		r.port.soon(taskNetwork)
	} else if !r.network.attached() {
		r.checkSignal()
	}
}

// isOnLTE asks, as a circuit-switched call may just have taken the modem elsewhere.
func (r *radioControl) isOnLTE() bool {
	r.readOperator()
	return domainOf(r.network.operator.Access) != domainCS
}

func newNetwork() network {
	n := network{
		operator: reply.Operator{Access: unknown},
		imsVoice: unknown, emergencyEPS: unknown, emergency5GS: unknown, fallback5GS: unknown,
	}
	for i := range n.registrations {
		n.registrations[i] = reply.Registration{State: reply.Unknown, Access: unknown}
	}
	return n
}

// enableReports asks the modem to tell of changes.
func (r *radioControl) enableReports() {
	r.network.reported = true
	for i, name := range registrationNames {
		if r.port.set("AT"+name+"=2") != nil && r.port.set("AT"+name+"=1") != nil && domain(i) != domain5GS {
			r.network.reported = false
		}
	}
	r.port.try("AT+CGEREP=2", "AT+CNEM=1", "AT+CIREP=1", "AT+CEN=1", "AT+COPS=3,2")
}

func (r *radioControl) read() {
	// These replies go the way of unsolicited lines, which keeps the two in order.
	for _, name := range registrationNames {
		r.port.try("AT" + name + "?")
	}
	r.readOperator()
	r.readSignal()
	r.port.try("AT+CNEM?", "AT+CIREP?")
	if lines, err := r.port.do(at.Command{Text: "AT+CEN?", Reply: "+CEN"}); err == nil {
		r.network.numbers.takeReply(lines)
	}
	r.network.read = r.network.read || !r.port.halted()
	switch {
	case !r.network.attached():
		r.port.soon(taskPower)
	case !r.clock.reported:
		r.port.soon(taskTime)
	}
}

func (r *radioControl) readOperator() {
	f, err := r.port.query("AT+COPS?", "+COPS")
	if reply.ParseOperator(f).Named && r.port.set("AT+COPS=3,2") == nil {
		f, err = r.port.query("AT+COPS?", "+COPS")
	}
	if err == nil || refusalOf(err) != nil {
		r.network.operator = reply.ParseOperator(f)
	}
}

func (r *radioControl) readSignal() {
	if f, err := r.port.query("AT+CSQ", "+CSQ"); err == nil {
		r.network.signal, r.network.signalKnown = reply.ParseSignal(f), true
	}
}

// checkSignal notices the coming and going of a cell that the modem is not
// registered on, of which it says nothing by itself.
func (r *radioControl) checkSignal() {
	had := r.network.signal != 0
	if r.readSignal(); had != (r.network.signal != 0) {
		r.port.soon(taskNetwork)
	}
}

func (r *radioControl) note(line at.Line) bool {
	n := &r.network
	for i, name := range registrationNames {
		if line.Name == name {
			r.noteRegistration(domain(i), line)
			return true
		}
	}
	switch f := line.Fields(); line.Name {
	case "+CNEM":
		n.emergencyEPS, n.emergency5GS, n.fallback5GS = f.Int(2), f.Int(3), f.Int(4)
	case "+CNEMS1":
		n.emergencyEPS = f.Int(0)
	case "+CNEM5G":
		n.emergency5GS, n.fallback5GS = f.Int(0), f.Int(1)
	case "+CIREP":
		n.imsVoice = f.Int(1)
	case "+CIREPI":
		n.imsVoice = f.Int(0)
	case "+CEN1", "+CEN2", "+CEN3", "+CEN4":
		n.numbers.add(line)
		n.numbers.announced = true
		r.port.prompt(taskNetwork)
	default:
		return r.noteTime(line)
	}
	return true
}

func (r *radioControl) noteRegistration(where domain, line at.Line) {
	now, ok := reply.ParseRegistration(line)
	if !ok {
		return
	}
	n := &r.network
	switch old := n.registrations[where]; {
	case now.Reporting == withLocation:
		n.reporting[where] = true
	case now.Reporting == 0 && n.reporting[where]:
		r.port.conn.End(at.ErrRestarted) // only a restart makes it forget
	case now.Reporting == unknown && (now.State != old.State || now.Area != old.Area || now.Access != old.Access):
		r.port.prompt(taskNetwork) // the operator and its flags may have changed too
	}
	n.registrations[where] = now
}

// membership is what the caller has asked for an eCall-only unit.
type membership uint8

const (
	unasked membership = iota
	joining
	leaving
)

func (r *radioControl) setMembership(m membership) {
	r.membership = m
	r.port.soon(taskMembership)
}

func (r *radioControl) driveMembership() {
	r.readOperator()
	asked, out := r.membership, r.network.operator.Deregistered
	var text string
	switch {
	case asked == leaving && !out:
		text = "AT+COPS=2"
	case asked == joining && (out || !r.network.attached()),
		// Some modems keep +COPS=2 from a time with another SIM.
		asked == unasked && out && r.sim.state == SIMReady && !r.sim.eCall.Only:
		text = "AT+COPS=0"
	default:
		return
	}
	_, err := r.port.do(at.Command{Text: text, Timeout: networkTimeout, HoldsPort: true, GiveWay: func() bool { return r.membership != asked }})
	if err != nil && (out || asked == leaving) {
		r.port.after(idlePoll, taskMembership)
	}
	r.port.soon(taskNetwork)
}
