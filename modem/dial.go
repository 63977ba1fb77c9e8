package modem

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ecall/ecall/modem/internal/at"
	"github.com/ecall/ecall/modem/internal/reply"
)

const (
	defaultEmergencyNumber = "112"

	// A modem that keeps its OK until the far end answers would drop the call on
	// the next character, so ATD gets long. Some give +CECALL no result at all.
	dialTimeout  = 60 * time.Second
	eCallTimeout = 3 * time.Second
	pingTimeout  = time.Second

	// After so many emergency calls that came to nothing with no cause from the
	// network, one is dialled as a plain 112: a modem may take a form that it
	// does not understand for an ordinary number.
	maxFormDoubts = 2
)

func (d *driver) dial(id CallID, request Call) {
	if _, err := d.dialForms(request); err != nil {
		d.emit(CallEnded{ID: id, Reason: Failed, Err: err})
		return
	}
	if d.call != nil {
		d.hangUp(d.call.id)
	}
	d.call = &call{id: id, request: request}
	d.soon(taskCall)
}

// dialForms lists the commands that may place a call, best first.
func (d *driver) dialForms(request Call) ([]string, error) {
	if request.Kind == EmergencyCall {
		if d.config.Bench {
			return nil, ErrBench
		}
		return d.emergencyForms(request), nil
	}
	number, fallback := request.Number, []string(nil)
	if number == "" && !d.config.Bench {
		switch request.Kind {
		case TestCall:
			number, fallback = d.status.TestNumber, []string{"AT+CECALL=0"}
		case ReconfigurationCall:
			number, fallback = d.status.ReconfigurationNumber, []string{"AT+CECALL=1"}
		}
		if number == "" && fallback != nil {
			return fallback, nil // the modem may read the SIM better than we do
		}
	}
	number, err := CleanNumber(number)
	if err != nil {
		return nil, err
	}
	command := dialPlain(number)
	return append([]string{command}, fallback...), d.guard(command)
}

func (d *driver) emergencyForms(request Call) []string {
	number, _ := CleanNumber(request.Number)
	if !d.snapshot().Classify(number).Emergency {
		number = defaultEmergencyNumber // any other would make an ordinary call
	}
	var forms []string
	switch category := request.Category; {
	case d.formDoubts >= maxFormDoubts:
	case category&(ManualECall|AutomaticECall) != 0:
		forms = d.dialect.eCallForms(cmp.Or(category&AutomaticECall, ManualECall))
	case category&services != 0:
		forms = []string{dialWithCategory(number, category&services), dialPlain(number)}
	default:
		forms = []string{dialPlain(number)}
	}
	return slices.Compact(append(forms, dialPlain(defaultEmergencyNumber)))
}

func dialPlain(number string) string { return "ATD" + number + ";" }

// dialWithCategory is a vendors' extension, and not in TS 27.007.
func dialWithCategory(number string, category Category) string {
	return fmt.Sprintf("ATD%s@%d,#;", number, category)
}

func eCallCommand(category Category) string {
	if category == AutomaticECall {
		return "AT+CECALL=3"
	}
	return "AT+CECALL=2"
}

// place dials each form in turn, until one is not refused.
func (d *driver) place(c *call) {
	// A hang or a restart shows here, while the call can still be made.
	_, _ = d.do(at.Command{Text: "AT", Timeout: pingTimeout})
	d.prepareAudio()
	forms, err := d.dialForms(c.request)
	cause := 0
	for _, form := range forms {
		if d.mustYield() || d.halted() || d.call != c {
			return
		}
		command := at.Command{Text: form, Dials: true, Timeout: eCallTimeout}
		if strings.HasPrefix(form, "ATD") {
			command.Timeout = dialTimeout
		}
		d.line.heard, d.line.heardCause = reply.Dialling, 0
		err = d.runCallCommand(c, command)
		if d.halted() || d.call != c {
			return
		}
		if err == nil || d.isListed(c) { // the list outranks a result that may be another's
			c.placed = time.Now()
			d.soon(taskCallList)
			return
		}
		if cause = d.causeOfRefusal(err); !mayBeTheForm(cause) {
			break
		}
	}
	if d.halted() || d.call != c {
		return
	}
	d.line.heard = reply.NoCall
	if mayBeTheForm(cause) {
		d.endCall(CallEnded{Reason: Failed, Cause: cause, Err: err})
	} else {
		d.endCall(endedBy(cause))
	}
}

// runCallCommand dials or answers, unless the call is withdrawn meanwhile.
func (d *driver) runCallCommand(c *call, command at.Command) error {
	command.GiveWay = func() bool { return d.call != c }
	c.begun = true
	_, err := d.conn.Do(d.yielding(command))
	if errors.Is(err, at.ErrTimeout) && !d.line.listWorks {
		return nil
	}
	return err
}

// causeOfRefusal is 0 for a command that was refused before the network saw it.
func (d *driver) causeOfRefusal(err error) int {
	refusal := refusalOf(err)
	if refusal == nil {
		return 0
	}
	result := at.ParseLine(refusal.Result)
	if !result.EndsCall() {
		return 0
	}
	d.line.heardCause = causeOfResult(result)
	if cause := d.readCause(); endedBy(cause).Reason != Cleared {
		return cause
	}
	return 0 // left over from an earlier call: nobody has cleared this one
}

// mayBeTheForm reports whether a cause leaves open that the way of dialling was at fault.
func mayBeTheForm(cause int) bool {
	return cause == 0 || cause == reply.CauseUnassigned || cause == reply.CauseBadNumber
}

// noteFormOutcome counts the emergency calls that cast doubt on their form.
func (d *driver) noteFormOutcome(c *call, cause int) {
	switch {
	case c.request.Kind != EmergencyCall:
	case c.alerted || c.connected || d.formDoubts >= maxFormDoubts:
		d.formDoubts = 0
	case mayBeTheForm(cause) && d.network.signal != 0:
		d.formDoubts++
	}
}
