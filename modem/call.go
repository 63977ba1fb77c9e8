package modem

import (
	"errors"
	"slices"
	"time"

	"github.com/ecall/ecall/modem/internal/at"
	"github.com/ecall/ecall/modem/internal/reply"
)

const (
	setUpPoll = 250 * time.Millisecond // of a call that has not connected
	// listingDelay is how long a call may take to appear in +CLCC.
	listingDelay = 2 * time.Second
	clearPoll    = 100 * time.Millisecond
	clearPolls   = 10 // for each way of hanging up
)

// call is the one call that the caller knows by an ID.
type call struct {
	id        CallID
	request   Call
	answering bool

	begun  bool      // the modem may have the call
	placed time.Time // when it accepted the command
	listed bool      // it has been in +CLCC, under index
	index  int

	alerted, connected, hasAudio bool
	audioTries                   int
}

// line is what is known of the modem's calls.
type line struct {
	stranger *reply.Call // a call that has no ID
	clearing bool        // all calls are to be hung up
	// rejecting extends that to one that is ringing.
	rejecting bool

	// The unsolicited lines only prompt a look at +CLCC. On a modem that lacks
	// it, what they last said stands in for the list.
	listWorks  bool
	heard      reply.CallState
	heardCause int
}

func (d *driver) answer(id CallID) {
	stranger := d.line.stranger
	if stranger == nil || d.call != nil || d.line.clearing {
		d.emit(CallEnded{ID: id, Reason: Failed, Err: errors.New("no call is ringing")})
		return
	}
	d.call = &call{id: id, answering: true, begun: true, listed: true, index: stranger.Index}
	d.line.stranger = nil
	if stranger.State != reply.Ringing {
		d.call.placed = time.Now()
	}
	d.soon(taskCall, taskCallList)
}

func (d *driver) reject() {
	if s := d.line.stranger; s != nil && s.State == reply.Ringing && d.call == nil {
		d.clearStranger()
	}
}

func (d *driver) clearStranger() {
	if d.line.stranger != nil {
		d.line.clearing, d.line.rejecting = true, true
		d.soon(taskCall)
	}
}

func (d *driver) hangUp(id CallID) {
	if c := d.call; c != nil && c.id == id {
		if c.begun {
			d.line.clearing, d.line.rejecting = true, c.answering
		}
		d.endCall(CallEnded{Reason: HungUp})
		d.soon(taskCall)
	}
}

func (d *driver) endCall(e CallEnded) {
	e.ID, d.call = d.call.id, nil
	d.emit(e)
	d.soon(taskAudio)
}

func endedBy(cause int) CallEnded {
	reason := Failed
	switch cause {
	case reply.CauseNormal, reply.CauseUnspecified:
		reason = Cleared
	case reply.CauseBusy:
		reason = Busy
	case reply.CauseNoResponse, reply.CauseNoAnswer:
		reason = NoAnswer
	}
	return CallEnded{Reason: reason, Cause: cause}
}

// driveCall does what has been asked: it clears the line, then answers or dials.
func (d *driver) driveCall() {
	if c := d.call; c != nil && !c.begun && d.line.stranger != nil {
		d.line.clearing, d.line.rejecting = true, true
	}
	if d.line.clearing {
		d.clearLine()
	}
	switch c := d.call; {
	case c == nil || !c.placed.IsZero() || d.line.clearing:
	case d.dialAwaitsNumbers():
		d.soon(taskCall)
	case c.answering:
		d.pickUp(c)
	default:
		d.place(c)
	}
}

func (d *driver) pickUp(c *call) {
	d.prepareAudio()
	if d.call != c {
		return
	}
	if d.runCallCommand(c, at.Command{Text: "ATA", Dials: true}) == nil {
		d.line.heard = reply.Active
	} else if !d.halted() && d.call == c {
		if listed, _ := d.findListed(c); listed.State != reply.Active && d.call == c {
			d.endCall(CallEnded{Reason: Failed, Err: errors.New("the call could not be answered")})
		}
	}
	c.placed = time.Now()
	d.soon(taskCallList)
}

// clearLine hangs up, in one way after another until the calls have gone.
func (d *driver) clearLine() {
	remains := func(c reply.Call) bool { return d.line.rejecting || c.State != reply.Ringing }
	var left []reply.Call
	for _, text := range []string{"AT+CHUP", "ATH", "AT+CHLD=1"} {
		polls := 1
		if d.set(text) == nil {
			d.line.heard, polls = reply.NoCall, clearPolls
		}
		for i := range polls {
			if i > 0 {
				d.pause(clearPoll)
			}
			if left, _ = d.listCalls(); !slices.ContainsFunc(left, remains) {
				d.line.stranger, d.line.clearing, d.line.rejecting = nil, false, false
				d.soon(taskAudio)
				if len(left) > 0 {
					d.soon(taskCallList)
				}
				return
			}
		}
	}
	// The call is stuck. It is not news, and an emergency call may yet pre-empt it.
	d.line.stranger, d.line.clearing, d.line.rejecting = &left[0], false, false
	d.after(watchPoll, taskWatch)
}

// listCalls reports false if the modem gave no answer to go by.
func (d *driver) listCalls() ([]reply.Call, bool) {
	lines, err := d.do(at.Command{Text: "AT+CLCC", Reply: "+CLCC"})
	switch {
	case err == nil:
		d.line.listWorks = true
		return reply.ParseCalls(lines), true
	case refusalOf(err) == nil || d.line.listWorks:
		return nil, false
	case d.line.heard == reply.NoCall:
		return nil, true
	}
	return []reply.Call{{Outgoing: d.call != nil && !d.call.answering, State: d.line.heard}}, true
}

// findListed looks for c in the modem's list. Its State is NoCall if it is not there.
func (d *driver) findListed(c *call) (reply.Call, bool) {
	calls, ok := d.listCalls()
	for _, listed := range calls {
		stuck := d.line.stranger != nil && *d.line.stranger == listed
		if listed.Outgoing != c.answering && !c.listed && !stuck || c.listed && c.is(listed) {
			return listed, true
		}
	}
	return reply.Call{}, ok
}

// is tells c from a new incoming call that has taken over its index.
func (c *call) is(listed reply.Call) bool {
	return listed.Index == c.index && (listed.State != reply.Ringing || c.answering && !c.connected)
}

func (d *driver) isListed(c *call) bool {
	listed, _ := d.findListed(c)
	return d.line.listWorks && listed.State != reply.NoCall
}

// findCall looks for a call from before this session. Call audio may be left
// over from then too.
func (d *driver) findCall() {
	if lines, err := d.conn.Do(at.Command{Text: "AT+CLCC", Reply: "+CLCC", Timeout: setUpTimeout}); err == nil {
		d.line.listWorks = true
		d.noteStranger(reply.ParseCalls(lines))
	}
	d.audio.touched = d.line.stranger != nil || len(d.audioPlan().restore) > 0
	d.soon(taskAudio)
}

// followCalls brings what is known of the calls up to date.
func (d *driver) followCalls() {
	switch c := d.call; {
	case c == nil:
		if calls, ok := d.listCalls(); d.call == nil && !d.line.clearing && ok {
			d.noteStranger(calls)
		} else if d.line.stranger != nil {
			d.after(watchPoll, taskWatch)
		}
	case !c.placed.IsZero():
		d.follow(c)
	}
}

func (d *driver) noteStranger(calls []reply.Call) {
	known := d.line.stranger
	if len(calls) == 0 {
		d.line.stranger = nil
		d.soon(taskAudio)
		return
	}
	found := calls[0]
	ringing := found.State == reply.Ringing || found.State == reply.Waiting
	if ringing {
		found.State = reply.Ringing
	}
	isNew := known == nil || known.Index != found.Index || ringing && known.State != reply.Ringing
	d.line.stranger = &found
	if ringing && isNew || found.State == reply.Active && (isNew || known.State == reply.Dialling || known.State == reply.Alerting) {
		d.emit(Incoming{Connected: !ringing})
	}
	d.after(watchPoll, taskWatch)
}

func (d *driver) follow(c *call) {
	listed, ok := d.findListed(c)
	if ok && listed.State == reply.NoCall && d.conn.Sync(at.Patience) == nil {
		// An empty list is a bare OK, which may have been late for another command.
		listed, ok = d.findListed(c)
	}
	if d.call != c {
		return
	}
	awaited := !c.listed && d.line.heard != reply.NoCall && time.Since(c.placed) < listingDelay
	switch {
	case !ok && d.line.heard != reply.NoCall || !ok && d.halted():
	case listed.State != reply.NoCall:
		c.listed, c.index, d.line.heard = true, listed.Index, listed.State
		d.advance(c, listed.State)
	case !awaited:
		if cause := d.readCause(); d.call == c && !d.halted() {
			d.noteFormOutcome(c, cause)
			d.line.heard = reply.NoCall
			d.endCall(endedBy(cause))
			d.soon(taskCallList, taskNetwork)
		}
		return
	}
	if c.connected {
		d.after(watchPoll, taskWatch)
	} else {
		d.after(setUpPoll, taskCallList)
	}
}

func (d *driver) advance(c *call, state reply.CallState) {
	if state == reply.Alerting && !c.alerted && !c.connected {
		c.alerted = true
		d.emit(Alerting{c.id})
	}
	if state == reply.Active && !c.connected {
		c.connected = true
		d.emit(Answered{c.id})
		d.after(d.audioPlan().settle, taskAudio)
	}
}

// readCause prefers what a result such as BUSY said, as +CEER may still hold an
// earlier call's cause.
func (d *driver) readCause() int {
	if cause := d.line.heardCause; cause != 0 {
		d.line.heardCause = 0
		return cause
	}
	lines, _ := d.do(at.Command{Text: "AT+CEER", Reply: "+CEER"})
	if len(lines) == 0 {
		return 0
	}
	return reply.ParseCause(lines[0])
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

func (d *driver) noteCall(line at.Line) bool {
	switch state, ok := d.dialect.callNews(line); {
	case ok:
		d.line.heard = state
	case line.EndsCall():
		d.line.heard, d.line.heardCause = reply.NoCall, causeOfResult(line)
	case line.Name == "RING" || line.Name == "+CRING":
		if d.call == nil {
			d.line.heard, d.line.heardCause = reply.Ringing, 0
		}
	case line.Name != "+CLCC":
		return false
	}
	d.prompt(taskCallList)
	return true
}
