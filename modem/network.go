package modem

import (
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
	numbers       NumberList

	imsVoice, emergencyEPS, emergency5GS, fallback5GS int // or unknown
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
func (d *driver) enableReports() {
	d.network.reported = true
	for i, name := range registrationNames {
		if d.set("AT"+name+"=2") != nil && d.set("AT"+name+"=1") != nil && domain(i) != domain5GS {
			d.network.reported = false
		}
	}
	d.try("AT+CGEREP=2", "AT+CNEM=1", "AT+CIREP=1", "AT+CEN=1", "AT+COPS=3,2")
	d.try(d.dialect.callReports()...)
}

func (d *driver) readNetwork() {
	// These replies go the way of unsolicited lines, which keeps the two in order.
	for _, name := range registrationNames {
		d.try("AT" + name + "?")
	}
	d.readOperator()
	d.readSignal()
	d.try("AT+CNEM?", "AT+CIREP?")
	if lines, err := d.do(at.Command{Text: "AT+CEN?", Reply: "+CEN"}); err == nil {
		d.network.numbers = parseNetworkNumbers(lines)
	}
	d.network.read = d.network.read || !d.halted()
}

func (d *driver) readOperator() {
	f, err := d.query("AT+COPS?", "+COPS")
	if reply.ParseOperator(f).Named && d.set("AT+COPS=3,2") == nil {
		f, err = d.query("AT+COPS?", "+COPS")
	}
	if err == nil || refusalOf(err) != nil {
		d.network.operator = reply.ParseOperator(f)
	}
}

func (d *driver) readSignal() {
	if f, err := d.query("AT+CSQ", "+CSQ"); err == nil {
		d.network.signal, d.network.signalKnown = reply.ParseSignal(f), true
	}
}

// checkSignal notices the coming and going of a cell that the modem is not
// registered on, of which it says nothing by itself.
func (d *driver) checkSignal() {
	had := d.network.signal != 0
	if d.readSignal(); had != (d.network.signal != 0) {
		d.soon(taskNetwork)
	}
}

// parseNetworkNumbers reads the last list among the lines. +CEN1 begins one.
func parseNetworkNumbers(lines []at.Line) NumberList {
	var numbers []EmergencyNumber
	for _, line := range lines {
		switch f := line.Fields(); line.Name {
		case "+CEN1":
			numbers = nil
		case "+CEN2":
			numbers = append(numbers, EmergencyNumber{f.Text(1), Category(max(f.Int(0), 0))})
		}
	}
	return NewNumberList(numbers...)
}

func (d *driver) noteNetwork(line at.Line) bool {
	n := &d.network
	for i, name := range registrationNames {
		if line.Name == name {
			d.noteRegistration(domain(i), line)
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
	case "+CEN1":
		d.prompt(taskNetwork)
	default:
		return false
	}
	return true
}

func (d *driver) noteRegistration(where domain, line at.Line) {
	r, ok := reply.ParseRegistration(line)
	if !ok {
		return
	}
	n := &d.network
	switch old := n.registrations[where]; {
	case r.Reporting == withLocation:
		n.reporting[where] = true
	case r.Reporting == 0 && n.reporting[where]:
		d.conn.End(at.ErrRestarted) // only a restart makes it forget
	case r.Reporting == unknown && (r.State != old.State || r.Area != old.Area || r.Access != old.Access):
		d.prompt(taskNetwork) // the operator and its flags may have changed too
	}
	n.registrations[where] = r
}

// membership is what the caller has asked for an eCall-only unit.
type membership uint8

const (
	unasked membership = iota
	joining
	leaving
)

func (d *driver) setMembership(m membership) {
	d.membership = m
	d.soon(taskMembership)
}

func (d *driver) driveMembership() {
	d.readOperator()
	asked, out := d.membership, d.network.operator.Deregistered
	var text string
	switch {
	case asked == leaving && !out:
		text = "AT+COPS=2"
	case asked == joining && (out || !d.network.attached()),
		// Some modems keep +COPS=2 from a time with another SIM.
		asked == unasked && out && d.status.SIM == SIMReady && !d.status.ECallOnly:
		text = "AT+COPS=0"
	default:
		return
	}
	_, err := d.do(at.Command{Text: text, Timeout: networkTimeout, GiveWay: func() bool { return d.membership != asked }})
	if err != nil && (out || asked == leaving) {
		d.after(idlePoll, taskMembership)
	}
	d.soon(taskNetwork)
}
