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

// simCard reads the SIM, unlocks it and runs AKA on it.
type simCard struct {
	port   *commandPort
	config *Config
	module *module

	state      SIMState
	subscriber Subscriber
	eCall      uicc.ECall
	numbers    NumberList
	pinSpent   bool // the PIN was entered, and not accepted
	challenges []*challenge
	reading    simReading
}

// simReading is how far this session has come with the SIM.
type simReading struct {
	settled     bool // it has been read, or cannot be
	read        bool
	pinAccepted bool // and the SIM has not been ready since
	changes     int  // times that it may have been swapped

	stateTries, fileTries int
	applications          uicc.Applications
	closeChannel          string // the command, while a logical channel is open
}

func (s *simCard) describe(status *Status) {
	status.SIM, status.Subscriber, status.SIMNumbers, status.ECallOnly = s.state, s.subscriber, s.numbers, s.eCall.Only
	status.TestNumber, status.ReconfigurationNumber = s.eCall.Numbers[0], s.eCall.Numbers[1]
	status.TestURI, status.ReconfigurationURI = s.eCall.URIs[0], s.eCall.URIs[1]
}

// portLost keeps what was read, and has the next session read it again.
func (s *simCard) portLost(health Health, err error) {
	s.reading = simReading{}
	for len(s.challenges) > 0 && health != Starting {
		s.finishChallenge(AKAResult{}, err)
	}
}

func (s *simCard) readState() {
	f, err := s.port.query("AT+CPIN?", "+CPIN")
	if s.port.halted() {
		return
	}
	state := simStateOf(f, err)
	if state == SIMUnknown {
		if s.reading.stateTries++; s.reading.stateTries < maxSIMTries {
			s.port.after(simRetry, taskSIMState)
			return
		}
		state = SIMDefective
	} else {
		s.reading.stateTries = 0
	}
	if state == SIMNeedsPIN {
		state = s.unlock()
	}
	switch {
	case s.port.halted():
	case state == SIMUnknown:
		s.port.after(simRetry, taskSIMState)
	case state == SIMReady:
		s.reading.pinAccepted = false
		if !s.reading.read {
			s.port.soon(taskSIMFiles)
		}
	case state != s.state || !s.reading.settled:
		s.noteUnusable(state)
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
func (s *simCard) unlock() SIMState {
	switch {
	case !validPIN(s.config.PIN), s.reading.pinAccepted:
		return SIMNeedsPIN
	case s.pinSpent:
		return SIMWrongPIN
	case s.state == SIMLastTry && s.reading.settled:
		return SIMLastTry
	}
	if tries := s.pinTries(); tries == 0 || tries == 1 {
		return SIMLastTry
	}
	if s.config.probing || s.port.mustYield() {
		return SIMNeedsPIN
	}
	s.pinSpent = true
	err := s.port.set(`AT+CPIN="` + s.config.PIN + `"`)
	switch refusal := refusalOf(err); {
	case err == nil:
		s.pinSpent, s.reading.pinAccepted = false, true
	case refusal == nil:
	case refusal.CME == at.CMESIMBusy:
		s.pinSpent = false // the SIM never saw it
	default:
		return SIMWrongPIN
	}
	return SIMUnknown
}

// pinTries gives -1 if neither the modem nor the card will say.
func (s *simCard) pinTries() int {
	f, _ := s.port.query(s.module.dialect.pinTries())
	for i := range f {
		if f.Int(i) >= 0 {
			return f.Int(i)
		}
	}
	return s.basicChannel().PINTries()
}

// noteUnusable forgets the subscriber. A locked card still gives its
// emergency numbers.
func (s *simCard) noteUnusable(state SIMState) {
	var codes []uicc.EmergencyCode
	if state != SIMAbsent && state != SIMDefective {
		var trouble error
		codes = s.usimFiles(&trouble).EmergencyCodes()
	}
	if !s.port.halted() {
		s.reading.read, s.reading.fileTries = false, 0
		s.noteContents(state, Subscriber{}, uicc.ECall{}, codes)
	}
}

func (s *simCard) noteContents(state SIMState, subscriber Subscriber, eCall uicc.ECall, codes []uicc.EmergencyCode) {
	if state != s.state {
		s.config.Logger.Info("SIM", "state", string(state))
	}
	s.state, s.subscriber, s.eCall = state, subscriber, eCall
	numbers := make([]EmergencyNumber, len(codes))
	for i, code := range codes {
		numbers[i] = EmergencyNumber{code.Number, Category(code.Category)}
	}
	s.numbers = NewNumberList(numbers...)
	s.reading.settled = true
	s.port.soon(taskAuthenticate)
}

func (s *simCard) readFiles() {
	changes := s.reading.changes
	lines, _ := s.port.do(at.Command{Text: "AT+CIMI", Reply: "+CIMI"})
	subscriber := Subscriber{IMSI: reply.Digits(lines, minIMSIDigits, maxIMSIDigits)}
	if subscriber.IMSI == "" {
		if !s.port.halted() && !s.retryFiles(maxSIMTries) {
			s.noteContents(SIMDefective, Subscriber{}, uicc.ECall{}, nil)
		}
		return
	}
	var trouble error
	files := s.usimFiles(&trouble)
	subscriber.MNCLength = cmp.Or(files.MNCLength(), usualMNCLength(subscriber.IMSI))
	codes, eCall, applications := files.EmergencyCodes(), files.ECall(), files.Applications()
	if trouble == nil && applications.ISIM != nil {
		subscriber.ISIM = s.readISIM(applications.ISIM, &trouble)
	}
	if s.port.halted() || changes != s.reading.changes || trouble != nil && s.retryFiles(maxFileTries) {
		return
	}
	s.reading.read, s.reading.applications = trouble == nil, applications
	if trouble != nil && subscriber.IMSI == s.subscriber.IMSI {
		s.reading.settled = true
		return // an earlier reading of this card is no worse
	}
	s.noteContents(SIMReady, subscriber, eCall, codes)
	s.port.soon(taskMembership)
}

// retryFiles reports false once the tries are used up.
func (s *simCard) retryFiles(limit int) bool {
	if s.reading.fileTries++; s.reading.fileTries >= limit {
		return false
	}
	s.port.after(simRetry, taskSIMFiles)
	return true
}

func (s *simCard) readISIM(aid []byte, trouble *error) ISIM {
	defer s.closeChannel()
	channel, err := s.openChannel(aid)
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

// note takes the lines that say the card has come, gone or finished starting.
func (s *simCard) note(line at.Line) bool {
	switch line.Name {
	case "+CPIN", "+QUSIM", "+QSIMSTAT", "+SIMCARD":
		s.reading.read, s.reading.fileTries = false, 0
		s.reading.changes++
		s.port.prompt(taskSIMState)
	case "PB DONE", "SMS DONE":
	default:
		return false
	}
	return true
}
