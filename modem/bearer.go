package modem

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/ecall/ecall/modem/internal/at"
	"github.com/ecall/ecall/modem/internal/reply"
)

// Context 1 is left to the modem's own attach. Operators' profiles commonly use
// these two for the same purposes.
const (
	imsCID       = 2
	emergencyCID = 3
	emergencyAPN = "sos"
)

type bearerState struct {
	asked   bool // an answer is owed
	up      bool
	touched bool // the modem may have it up
	release bool
	wanted  time.Time // when it was last asked for
}

func (b Bearer) cid() int {
	if b == EmergencyBearer {
		return emergencyCID
	}
	return imsCID
}

func (b Bearer) task() task {
	if b == EmergencyBearer {
		return taskEmergencyBearer
	}
	return taskIMSBearer
}

func (d *driver) apn(b Bearer) string {
	if b == EmergencyBearer {
		return emergencyAPN
	}
	return d.config.IMSAPN
}

// hasAPN allows for the operator's part, as in "ims.mnc001.mcc001.gprs".
func hasAPN(whole, network string) bool {
	return strings.HasPrefix(strings.ToLower(whole)+".", strings.ToLower(network)+".")
}

// definitions lists the commands that may define a bearer, best first. The last
// four values are IPv4 allocation, request type, P-CSCF discovery by NAS, and
// IMS signalling; some firmware refuses them.
func (d *driver) definitions(b Bearer) []string {
	define := func(apn, rest string) string {
		return fmt.Sprintf(`AT+CGDCONT=%d,"IPV4V6","%s"%s`, b.cid(), apn, rest)
	}
	apn := d.apn(b)
	if b == EmergencyBearer {
		return []string{define("", ",,0,0,0,1,1,1"), define(apn, ",,0,0,0,1,1,1"), define(apn, ",,0,0,0,1"), define(apn, "")}
	}
	return []string{define(apn, ",,0,0,0,0,1,1"), define(apn, "")}
}

func (d *driver) openBearer(b Bearer) {
	state := &d.bearers[b]
	state.asked, state.wanted = true, time.Now()
	if !validAPN(d.apn(b)) {
		d.failBearer(b, fmt.Errorf("%q is not an APN", d.apn(b)))
	} else if err := d.guard(d.definitions(b)[0]); err != nil {
		d.failBearer(b, err)
	} else {
		if b == EmergencyBearer && d.call == nil {
			d.clearStranger()
		}
		d.soon(b.task())
	}
}

func (d *driver) closeBearer(b Bearer) {
	touched := d.bearers[b].touched
	d.bearers[b] = bearerState{touched: touched, release: touched}
	if touched {
		d.soon(b.task())
	}
}

func (d *driver) failBearer(b Bearer, err error) {
	if d.bearers[b].asked {
		d.bearers[b].asked = false
		d.emit(BearerFailed{b, err})
	}
}

func (d *driver) loseBearer(b Bearer) {
	if d.bearers[b].up {
		d.bearers[b].up = false
		d.emit(BearerLost{b})
	}
}

func (d *driver) driveBearer(b Bearer) {
	state := &d.bearers[b]
	if state.release {
		d.deactivate(b)
		if d.halted() {
			return
		}
		state.release, state.touched = false, false
	}
	if !state.asked {
		return
	}
	context, err := d.establish(b)
	if err == nil {
		d.readForSIP()
	}
	switch {
	case d.halted() || !state.asked || state.release:
	case err != nil:
		d.loseBearer(b)
		d.failBearer(b, err)
	default:
		state.asked, state.up, state.touched = false, true, true
		d.emit(BearerUp{b, context.Addresses, context.Gateways, context.MTU, context.PCSCF})
		d.after(watchPoll, taskWatch)
	}
}

// readForSIP reads what a REGISTER or an INVITE needs and is still unknown. The bearer
// may have gone ahead of the start-up's queries, and in limited service the network
// has a name only from the emergency attach on.
func (d *driver) readForSIP() {
	if d.status.IMEI == "" {
		d.identify()
	}
	if !d.network.read {
		d.readNetwork()
	} else if d.snapshot().Cell.MCC == "" {
		d.readOperator()
	}
	d.publish()
}

func (d *driver) deactivate(b Bearer) {
	_, _ = d.do(at.Command{Text: fmt.Sprintf("AT+CGACT=0,%d", b.cid())})
}

// establish takes over the bearer if it is up, as after a restart of the unit,
// and otherwise defines and activates it.
func (d *driver) establish(b Bearer) (reply.Context, error) {
	state := &d.bearers[b]
	if lines, _ := d.do(at.Command{Text: "AT+CGACT?", Reply: "+CGACT"}); reply.IsActive(lines, b.cid()) {
		if context, err := d.readContext(b); err == nil && (state.touched || hasAPN(context.APN, d.apn(b))) {
			return context, nil
		}
		d.deactivate(b)
	}
	var err error
	for _, definition := range d.definitions(b) {
		if err = d.set(definition); refusalOf(err) == nil {
			break
		}
	}
	if err != nil {
		return reply.Context{}, fmt.Errorf("defining the bearer: %w", err)
	}
	if d.mustYield() || !state.asked {
		return reply.Context{}, at.ErrInterrupted
	}
	d.loseBearer(b)
	state.touched = true
	_, err = d.do(at.Command{
		Text: fmt.Sprintf("AT+CGACT=1,%d", b.cid()), Timeout: networkTimeout,
		GiveWay: func() bool { return state.release },
	})
	if err != nil {
		return reply.Context{}, fmt.Errorf("activating the bearer: %w", err)
	}
	return d.readContext(b)
}

func (d *driver) readContext(b Bearer) (reply.Context, error) {
	lines, err := d.do(at.Command{Text: fmt.Sprintf("AT+CGCONTRDP=%d", b.cid()), Reply: "+CGCONTRDP"})
	context := reply.ParseContext(lines, b.cid())
	switch {
	case err != nil:
		return context, fmt.Errorf("reading the bearer's addresses: %w", err)
	case len(context.Addresses) == 0:
		return context, errors.New("the bearer has no address")
	}
	return context, nil
}

// checkBearers finds the losses that the modem did not report.
func (d *driver) checkBearers() {
	// An empty list is a bare OK, which may have been late for another command,
	// so a loss must show twice.
	for confirming := false; d.bearers[EmergencyBearer].up || d.bearers[IMSBearer].up; confirming = true {
		lines, err := d.do(at.Command{Text: "AT+CGACT?", Reply: "+CGACT"})
		missing := false
		for b := range Bearer(len(d.bearers)) {
			if err == nil && d.bearers[b].up && !reply.IsActive(lines, b.cid()) {
				missing = true
				if confirming {
					d.loseBearer(b)
				}
			}
		}
		if !missing || confirming || d.conn.Sync(at.Patience) != nil {
			return
		}
	}
}

func (d *driver) noteBearer(line at.Line) bool {
	if line.Name != "+CGEV" {
		return false
	}
	for b := range Bearer(len(d.bearers)) {
		if reply.Deactivates(line, b.cid()) {
			d.loseBearer(b)
		}
	}
	return true
}
