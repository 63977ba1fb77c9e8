package modem

import (
	"errors"
	"strings"
	"time"

	"github.com/ecall/ecall/modem/internal/at"
	"github.com/ecall/ecall/modem/internal/reply"
)

const (
	// A modem that keeps its OK until the far end answers would drop the call on the next
	// character, so a dial is awaited for longer than a caller lets a call ring.
	dialTimeout = 30 * time.Minute
	// Some give +CECALL no result at all.
	resultTimeout = 2 * time.Second
	// pingTimeout is for the commands that stand before a dial, none of which it needs.
	pingTimeout = time.Second
)

// dialler places a call.
type dialler struct {
	port   *commandPort
	module *module
	radio  *radioControl
	list   *callList
	audio  *audioSwitch
	plan   *dialPlan

	awaitsAnswer bool // a dial is in progress, and its result may be waiting for the far end
}

// knowsNumbers reports whether the SIM's and the network's emergency numbers are in.
func (d *dialler) knowsNumbers() bool { return d.radio.sim.reading.settled && d.radio.network.read }

// prepare comes before dialling or answering.
func (d *dialler) prepare() {
	d.port.timeout = pingTimeout
	d.module.reconsider()
	d.audio.prepare()
	d.port.timeout = 0
}

// place tries each form in turn, until one is not refused. If none is left, it returns
// how the call has ended.
func (d *dialler) place(c *call, other *otherCall) (e CallEnded, failed bool) {
	// A hang or a restart shows here too, while the call can still be made.
	d.port.timeout = pingTimeout
	d.radio.switchOn()
	d.prepare()
	forms, err := d.plan.forms(c.request)
	cause, withdrawn := 0, func() bool { return d.port.halted() || c.ended }
	for _, form := range forms {
		if d.port.mustYield() || withdrawn() {
			return e, false
		}
		if err = d.send(c, form); withdrawn() {
			return e, false
		}
		if err == nil || d.isListed(c, other) { // the list outranks a result that may be another's
			c.placed = time.Now()
			d.port.soon(taskCallList)
			return e, false
		}
		if cause = d.causeOfRefusal(err); !mayBeTheForm(cause) {
			break
		}
	}
	if withdrawn() {
		return e, false
	}
	d.list.heard = reply.NoCall
	if mayBeTheForm(cause) {
		return CallEnded{Reason: Failed, Cause: cause, Err: err}, true
	}
	return endedBy(cause), true
}

func (d *dialler) send(c *call, form dialForm) error {
	d.list.expect()
	c.marked = form.category != 0
	if form.command == "" {
		c.begun, d.list.unlisted = time.Now(), d.plan.dialler
		return d.plan.dialler.dial(form.number, form.category)
	}
	// A dial with no result is ringing if the module says so, or if it is an ATD and the
	// module is not one that would say. Otherwise the list is asked after resultTimeout.
	news, silentATD := d.list.news, strings.HasPrefix(form.command, "ATD") && !d.module.reportsCalls
	defer func() { d.awaitsAnswer = false }()
	return d.run(c, at.Command{Text: form.command, Dials: true, Timeout: dialTimeout, IsLost: func() bool {
		settled := d.list.heard == reply.Active || d.list.heard == reply.NoCall
		d.awaitsAnswer = !settled && (silentATD || d.list.news != news)
		return !d.awaitsAnswer && time.Since(c.begun) >= resultTimeout
	}})
}

// run dials or answers, unless the call is withdrawn meanwhile.
func (d *dialler) run(c *call, command at.Command) error {
	command.GiveWay = func() bool { return c.ended }
	if d.port.conn.Settle(); c.ended || d.port.halted() {
		return at.ErrInterrupted
	}
	c.begun = time.Now()
	_, err := d.port.conn.Do(d.port.yielding(command))
	if errors.Is(err, at.ErrTimeout) && !d.list.works {
		return nil
	}
	return err
}

func (d *dialler) isListed(c *call, other *otherCall) bool {
	listed, _ := d.list.read()
	found, _ := other.split(listed, c)
	return d.list.works && found.State != reply.NoCall
}

// causeOfRefusal is 0 for a command that was refused before the network saw it.
func (d *dialler) causeOfRefusal(err error) int {
	refusal := refusalOf(err)
	if refusal == nil {
		return 0
	}
	result := at.ParseLine(refusal.Result)
	if !result.EndsCall() {
		return 0
	}
	d.list.heardCause = causeOfResult(result)
	if cause := d.list.cause(); endedBy(cause).Reason != Cleared {
		return cause
	}
	return 0 // left over from an earlier call: nobody has cleared this one
}
