package modem

import (
	"cmp"
	"errors"
	"strings"
	"time"

	"github.com/ecall/ecall/modem/internal/at"
	"github.com/ecall/ecall/modem/internal/reply"
	"github.com/ecall/ecall/modem/internal/uicc"
)

const (
	// A SIM is busy for some seconds after power-up.
	simRetry    = time.Second
	maxSIMTries = 15
	// Files that stay busy are done without, and tried again at each poll.
	maxFileTries = 4

	minIMSIDigits, maxIMSIDigits = 6, 15
)

// card is what this session knows of the SIM.
type card struct {
	settled     bool // it has been read, or cannot be
	read        bool
	pinAccepted bool // and the SIM has not been ready since
	changes     int  // times that it may have been swapped

	stateTries, fileTries int
	applications          uicc.Applications
	closeChannel          string // the command, while a logical channel is open
}

func (d *driver) readSIMState() {
	f, err := d.query("AT+CPIN?", "+CPIN")
	if d.halted() {
		return
	}
	state := simStateOf(f, err)
	if state == SIMUnknown {
		if d.card.stateTries++; d.card.stateTries < maxSIMTries {
			d.after(simRetry, taskSIMState)
			return
		}
		state = SIMDefective
	} else {
		d.card.stateTries = 0
	}
	if state == SIMNeedsPIN {
		state = d.unlock()
	}
	switch {
	case d.halted():
	case state == SIMUnknown:
		d.after(simRetry, taskSIMState)
	case state == SIMReady:
		d.card.pinAccepted = false
		if !d.card.read {
			d.soon(taskSIMFiles)
		}
	case state != d.status.SIM || !d.card.settled:
		d.noteUnusableSIM(state)
	}
}

// simStateOf gives SIMUnknown for an answer that may pass.
func simStateOf(f at.Fields, err error) SIMState {
	if refusal := refusalOf(err); refusal != nil {
		return map[int]SIMState{
			at.CMENoSIM: SIMAbsent, at.CMENeedsPIN: SIMNeedsPIN, at.CMENeedsPUK: SIMBlocked,
			at.CMESIMFailure: SIMDefective, at.CMEWrongSIM: SIMDefective,
		}[refusal.CME]
	}
	switch strings.ToUpper(f.Text(0)) {
	case "", "NOT READY":
		return SIMUnknown
	case "READY", "SIM PIN2", "SIM PUK2": // the second PIN guards nothing that is needed
		return SIMReady
	case "SIM PIN":
		return SIMNeedsPIN
	case "NOT INSERTED", "SIM REMOVED":
		return SIMAbsent
	}
	return SIMBlocked
}

// unlock enters the PIN, if that cannot block the SIM. It gives SIMUnknown
// while the outcome is open.
func (d *driver) unlock() SIMState {
	switch {
	case !validPIN(d.config.PIN), d.card.pinAccepted:
		return SIMNeedsPIN
	case d.pinSpent:
		return SIMWrongPIN
	case d.status.SIM == SIMLastTry && d.card.settled:
		return SIMLastTry
	}
	if tries := d.pinTries(); tries == 0 || tries == 1 {
		return SIMLastTry
	}
	if d.probing || d.mustYield() {
		return SIMNeedsPIN
	}
	d.pinSpent = true
	err := d.set(`AT+CPIN="` + d.config.PIN + `"`)
	switch refusal := refusalOf(err); {
	case err == nil:
		d.pinSpent, d.card.pinAccepted = false, true
	case refusal == nil:
	case refusal.CME == at.CMESIMBusy:
		d.pinSpent = false // the SIM never saw it
	default:
		return SIMWrongPIN
	}
	return SIMUnknown
}

// pinTries gives -1 if neither the modem nor the card will say.
func (d *driver) pinTries() int {
	f, _ := d.query(d.dialect.pinTries())
	for i := range f {
		if f.Int(i) >= 0 {
			return f.Int(i)
		}
	}
	return d.basicChannel().PINTries()
}

// noteUnusableSIM forgets the subscriber. A locked card still gives its
// emergency numbers.
func (d *driver) noteUnusableSIM(state SIMState) {
	var codes []uicc.EmergencyCode
	if state != SIMAbsent && state != SIMDefective {
		var trouble error
		codes = d.usimFiles(&trouble).EmergencyCodes()
	}
	if !d.halted() {
		d.card.read, d.card.fileTries = false, 0
		d.noteSIMContents(state, Subscriber{}, uicc.ECall{}, codes)
	}
}

func (d *driver) noteSIMContents(state SIMState, subscriber Subscriber, eCall uicc.ECall, codes []uicc.EmergencyCode) {
	s := &d.status
	if state != s.SIM {
		d.config.Logger.Info("SIM", "state", string(state))
	}
	s.SIM, s.Subscriber, s.ECallOnly = state, subscriber, eCall.Only
	s.TestNumber, s.ReconfigurationNumber = eCall.Numbers[0], eCall.Numbers[1]
	s.TestURI, s.ReconfigurationURI = eCall.URIs[0], eCall.URIs[1]
	numbers := make([]EmergencyNumber, len(codes))
	for i, code := range codes {
		numbers[i] = EmergencyNumber{code.Number, Category(code.Category)}
	}
	s.SIMNumbers = NewNumberList(numbers...)
	d.card.settled = true
	d.soon(taskAuthenticate)
}

func (d *driver) readSIMFiles() {
	changes := d.card.changes
	lines, _ := d.do(at.Command{Text: "AT+CIMI", Reply: "+CIMI"})
	subscriber := Subscriber{IMSI: reply.Digits(lines, minIMSIDigits, maxIMSIDigits)}
	if subscriber.IMSI == "" {
		if !d.halted() && !d.retryFiles(maxSIMTries) {
			d.noteSIMContents(SIMDefective, Subscriber{}, uicc.ECall{}, nil)
		}
		return
	}
	var trouble error
	files := d.usimFiles(&trouble)
	subscriber.MNCLength = cmp.Or(files.MNCLength(), usualMNCLength(subscriber.IMSI))
	codes, eCall, applications := files.EmergencyCodes(), files.ECall(), files.Applications()
	if trouble == nil && applications.ISIM != nil {
		subscriber.ISIM = d.readISIM(applications.ISIM, &trouble)
	}
	if d.halted() || changes != d.card.changes || trouble != nil && d.retryFiles(maxFileTries) {
		return
	}
	d.card.read, d.card.applications = trouble == nil, applications
	if trouble != nil && subscriber.IMSI == d.status.Subscriber.IMSI {
		d.card.settled = true
		return // an earlier reading of this card is no worse
	}
	d.noteSIMContents(SIMReady, subscriber, eCall, codes)
	d.soon(taskMembership)
}

// retryFiles reports false once the tries are used up.
func (d *driver) retryFiles(limit int) bool {
	if d.card.fileTries++; d.card.fileTries >= limit {
		return false
	}
	d.after(simRetry, taskSIMFiles)
	return true
}

func (d *driver) readISIM(aid []byte, trouble *error) ISIM {
	defer d.closeChannel()
	channel, err := d.openChannel(aid)
	if err != nil {
		if mayPass(err) {
			*trouble = err
		}
		return ISIM{}
	}
	return ISIM(stopAtTrouble(channel.Files(), trouble).Identity())
}

// usualMNCLength is for a SIM that does not say. Three digits are usual in the Americas.
func usualMNCLength(imsi string) int {
	if mcc := imsi[:3]; mcc >= "302" && mcc <= "366" || mcc == "722" || mcc == "732" {
		return 3
	}
	return 2
}

// mayPass reports whether a command on the SIM is worth repeating.
func mayPass(err error) bool {
	refusal := refusalOf(err)
	return errors.Is(err, at.ErrTimeout) || refusal != nil && refusal.CME == at.CMESIMBusy
}

// stopAtTrouble notes the first error that may pass, and reads nothing after it.
func stopAtTrouble(files uicc.Files, trouble *error) uicc.Files {
	return func(instruction byte, file uint16, p1, p2, p3 byte) (uicc.Response, error) {
		if *trouble != nil {
			return uicc.Response{}, *trouble
		}
		r, err := files(instruction, file, p1, p2, p3)
		if mayPass(err) {
			*trouble = err
		}
		return r, err
	}
}

// noteSIM takes the lines that say the card has come, gone or finished starting.
func (d *driver) noteSIM(line at.Line) bool {
	switch line.Name {
	case "+CPIN", "+QUSIM", "+QSIMSTAT", "+SIMCARD":
		d.card.read, d.card.fileTries = false, 0
		d.card.changes++
		d.prompt(taskSIMState)
	case "PB DONE", "SMS DONE":
	default:
		return false
	}
	return true
}
