package modem

import (
	"slices"
	"strconv"
	"time"

	"github.com/ecall/ecall/modem/internal/at"
	"github.com/ecall/ecall/modem/internal/reply"
)

const (
	clearPoll  = 100 * time.Millisecond
	clearPolls = 10 // for each way of hanging up
)

// callList is the modem's own view of its calls. Unsolicited lines only prompt a look
// at +CLCC. On a modem that lacks it, what they last said stands in for the list.
type callList struct {
	port   *commandPort
	module *module

	works      bool // +CLCC has been answered
	heard      reply.CallState
	heardCause int
	outgoing   bool // the call that was heard of was dialled
	news       int  // counts the lines about calls
	// unlisted is asked about the call that it placed, until +CLCC shows that call.
	unlisted categoryDialler
}

// expect prepares for a call that is about to be dialled.
func (l *callList) expect() {
	l.heard, l.heardCause, l.outgoing, l.unlisted = reply.Dialling, 0, true, nil
}

// read reports false if the modem gave no answer to go by.
func (l *callList) read() ([]reply.Call, bool) {
	return l.interpret(l.port.do(at.Command{Text: "AT+CLCC", Reply: "+CLCC"}))
}

func (l *callList) interpret(lines []at.Line, err error) ([]reply.Call, bool) {
	switch {
	case err == nil:
		l.works = true
		return l.withUnlisted(reply.ParseCalls(lines)), true
	case refusalOf(err) == nil || l.works:
		return nil, false
	case l.heard == reply.NoCall:
		return nil, true
	}
	return []reply.Call{{Outgoing: l.outgoing, State: l.heard}}, true
}

func (l *callList) withUnlisted(listed []reply.Call) []reply.Call {
	if l.unlisted == nil || slices.ContainsFunc(listed, func(c reply.Call) bool { return c.Outgoing }) {
		l.unlisted = nil
		return listed
	}
	state, cause := l.unlisted.progress()
	if state == reply.NoCall {
		l.heardCause, l.unlisted = cause, nil
		return listed
	}
	return append(listed, reply.Call{Outgoing: true, State: state})
}

// cause prefers what a result such as BUSY said, as +CEER may still hold an earlier
// call's cause.
func (l *callList) cause() int {
	if cause := l.heardCause; cause != 0 {
		l.heardCause = 0
		return cause
	}
	lines, _ := l.port.do(at.Command{Text: "AT+CEER", Reply: "+CEER"})
	if len(lines) == 0 {
		return 0
	}
	return l.module.dialect.cause(lines[0])
}

func causeOfResult(result at.Line) int {
	switch result.Name {
	case "BUSY":
		return reply.CauseBusy
	case "NO ANSWER":
		return reply.CauseNoAnswer
	}
	return 0
}

func (l *callList) note(line at.Line) bool {
	switch state, ok := l.module.dialect.callNews(line); {
	case ok && state == reply.Waiting, line.Name == "+CCWA", line.Name == "+CLCC":
	case ok:
		l.heard = state
	case line.EndsCall():
		l.heard, l.heardCause = reply.NoCall, causeOfResult(line)
	case line.Name == "RING" || line.Name == "+CRING":
		if l.heard == reply.NoCall || l.heard == reply.Ringing {
			l.heard, l.heardCause, l.outgoing = reply.Ringing, 0, false
		}
	default:
		return false
	}
	l.news++
	l.port.prompt(taskCallList)
	return true
}

// release hangs up, in one way after another until no call is left that doomed picks.
// With a call waiting, it first tries to release only the one at index, as +CHUP may
// end both. It returns the calls that are left.
func (l *callList) release(index int, waiting bool, doomed func(reply.Call) bool) (left []reply.Call) {
	commands := []string{"AT+CHUP", "ATH", "AT+CHLD=1"}
	if waiting {
		commands = []string{"AT+CHLD=1" + strconv.Itoa(index), "AT+CHLD=1", "AT+CHUP"}
	}
	if l.unlisted != nil {
		l.unlisted.hangUp()
	}
	for _, text := range commands {
		polls := 1
		if l.port.set(text) == nil {
			l.heard, polls = reply.NoCall, clearPolls
		}
		for i := range polls {
			if i > 0 {
				l.port.pause(clearPoll)
			}
			if left, _ = l.read(); !slices.ContainsFunc(left, doomed) {
				return left
			}
		}
	}
	return left
}
