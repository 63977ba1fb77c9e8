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
	// resultDelay is how long a dial may have no result before Proceeding is reported.
	resultDelay = time.Second

	// Without its AT port, a call is kept until it has had no sound for maxSilence. Ports
	// that vanish take the sound with them, so they get maxAbsence to come back.
	maxSilence = 15 * time.Second
	maxAbsence = time.Minute
)

// call is the one call that the caller knows by an ID.
type call struct {
	id        CallID
	request   Call
	answering bool

	begun  time.Time // from then on the modem may have the call
	placed time.Time // when it accepted the command
	marked bool      // it was dialled in a form that carries the category
	listed bool      // it has been in +CLCC, under index
	index  int

	proceeding, alerted, connected, hasAudio, ended bool
	audioTries                                      int
	// outage is why the port was lost, until the call has been seen again.
	outage error
}

func (c *call) hasBegun() bool { return c != nil && !c.begun.IsZero() }

// is tells c from a new incoming call that has taken over its index. Index 0 is a call
// that was known in some other way than by +CLCC.
func (c *call) is(listed reply.Call) bool {
	if listed.Outgoing == c.answering || listed.State.Rings() && c.connected {
		return false
	}
	return !c.listed || listed.Index == c.index || c.index == 0
}

// calls carries out the circuit-switched calls. The caller has one at a time.
type calls struct {
	port    *commandPort
	config  *Config
	emit    func(Event)
	list    *callList
	dialler *dialler
	audio   *audioSwitch

	current   *call
	other     *otherCall
	clearing  *clearing
	wantsWay  bool // an emergency bearer wants the other call cleared
	expecting bool // see Modem.ExpectCalls
}

func newCalls(m *module, radio *radioControl, status func() Status, emit func(Event)) *calls {
	list := &callList{port: m.port, module: m}
	audio := &audioSwitch{port: m.port, module: m, radio: radio, emit: emit}
	return &calls{
		port: m.port, config: m.config, emit: emit, list: list, audio: audio,
		dialler: &dialler{port: m.port, module: m, radio: radio, list: list, audio: audio, plan: &dialPlan{module: m, status: status}},
	}
}

func (k *calls) dial(id CallID, request Call) {
	if _, err := k.dialler.plan.forms(request); err != nil {
		k.emit(CallEnded{ID: id, Reason: Failed, Err: err})
		return
	}
	if k.current != nil {
		k.hangUp(k.current.id)
	}
	k.current = &call{id: id, request: request}
	k.port.soon(taskCall)
}

func (k *calls) hangUp(id CallID) {
	c := k.current
	if c == nil || c.id != id {
		return
	}
	if c.hasBegun() {
		k.clearing = &clearing{index: c.index, all: c.answering && k.other == nil, connected: c.connected}
	}
	k.end(CallEnded{Reason: HungUp})
	k.port.soon(taskCall)
}

func (k *calls) end(e CallEnded) {
	c := k.current
	k.dialler.plan.noteOutcome(c, e)
	e.ID, c.ended, k.current = c.id, true, nil
	k.emit(e)
	k.port.soon(taskAudio, taskWatchCalls)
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

// mustWait reports whether drive has nothing to do until the caller has replied to
// Incoming or, in bench mode, until the guard has the emergency numbers.
func (k *calls) mustWait() bool {
	dials := k.current != nil && !k.current.hasBegun()
	return k.clearing == nil && (k.awaitsReply() || dials && k.config.Bench && !k.dialler.knowsNumbers())
}

// drive does what has been asked: it clears what is in the way, then answers or dials.
func (k *calls) drive() {
	k.displaceOther()
	if k.clearing != nil {
		k.clear()
	}
	switch c := k.current; {
	case c == nil || !c.placed.IsZero() || k.clearing != nil:
	case c.answering:
		k.pickUp(c)
	case k.mustWait():
		k.port.soon(taskCall)
	default:
		if failure, failed := k.dialler.place(c, k.other); failed {
			k.end(failure)
		}
	}
}

func (k *calls) pickUp(c *call) {
	k.dialler.prepare()
	if c.ended {
		return
	}
	if k.dialler.run(c, at.Command{Text: "ATA", Dials: true, Timeout: at.DefaultTimeout}) == nil {
		k.list.heard = reply.Active
	} else if !k.port.halted() && !c.ended {
		listed, _ := k.list.read()
		if found, _ := k.other.split(listed, c); found.State != reply.Active && !c.ended {
			k.end(CallEnded{Reason: Failed, Err: errors.New("the call could not be answered")})
		}
	}
	c.placed = time.Now()
	k.port.soon(taskCallList)
}

// reportDelay tells the caller of a dial that the modem is slow to take or to confirm.
func (k *calls) reportDelay() {
	c := k.current
	if c == nil || c.answering || c.proceeding || !c.placed.IsZero() {
		return
	}
	if k.port.conn.IsHeld() || k.dialler.awaitsAnswer && time.Since(c.begun) >= resultDelay {
		c.proceeding = true
		k.emit(Proceeding{c.id})
	}
}

// follow brings what is known of the calls up to date.
func (k *calls) follow() {
	defer k.watch()
	c := k.current
	if c.hasBegun() && c.placed.IsZero() {
		return
	}
	listed, ok := k.list.read()
	if ok && c.hasBegun() && !slices.ContainsFunc(listed, c.is) && k.port.conn.Sync(at.Patience) == nil {
		// An empty list is a bare OK, which may have been late for another command.
		listed, ok = k.list.read()
	}
	if k.current != c || k.clearing != nil {
		return
	}
	found, others := k.other.split(listed, c)
	if c.hasBegun() && (ok || k.list.heard == reply.NoCall && !k.port.halted()) {
		k.update(c, found)
	}
	if ok && !k.port.halted() && k.clearing == nil {
		k.noteOthers(others)
	}
}

// watch sets the time of the next look at the calls.
func (k *calls) watch() {
	switch c := k.current; {
	case c.hasBegun() && !c.connected:
		k.port.after(setUpPoll, taskCallList)
	case c != nil || k.other != nil || k.expecting:
		k.port.after(watchPoll, taskWatchCalls)
	}
}

func (k *calls) update(c *call, listed reply.Call) {
	if listed.State == reply.NoCall {
		if c.listed || k.list.heard == reply.NoCall || time.Since(c.placed) >= listingDelay {
			k.finish(c)
		}
		return
	}
	c.listed, c.index, c.outage, k.list.heard = true, listed.Index, nil, listed.State
	if listed.State == reply.Alerting && !c.alerted && !c.connected {
		c.alerted = true
		k.emit(Alerting{c.id})
	}
	if listed.State == reply.Active && !c.connected {
		c.connected = true
		k.emit(Answered{c.id})
		k.port.after(k.audio.plan().settle, taskAudio)
	}
}

// finish reports a call that has left the modem's list.
func (k *calls) finish(c *call) {
	cause := k.list.cause()
	if c.ended || k.port.halted() {
		return
	}
	e := endedBy(cause)
	if cause == 0 {
		e.Err = c.outage
	}
	k.list.heard = reply.NoCall
	k.end(e)
	k.port.soon(taskCallList, taskNetwork)
}

// driveAudio switches the route on for a connected call, and off after it.
func (k *calls) driveAudio() {
	switch c := k.current; {
	case c != nil && c.connected:
		k.audio.connect(c)
	case c == nil && k.other == nil:
		k.audio.disconnect()
	}
}

func (k *calls) note(line at.Line) bool { return k.list.note(line) || k.audio.note(line, k.current) }

// portLost keeps a call that may still work, for the next session to find.
func (k *calls) portLost(health Health, err error, outage time.Duration) {
	k.other, k.wantsWay = nil, k.wantsWay && health == Starting
	if health == Starting {
		k.list.heard = reply.NoCall
	}
	c := k.current
	switch {
	case c == nil, !c.hasBegun() && health == Starting:
	case c.connected && health == Silent && c.outage != nil && k.list.heard == reply.NoCall:
		k.end(CallEnded{Reason: Failed}) // the mute port has said that the far end is gone
	case c.hasBegun() && k.mayWork(c, health, outage):
		c.outage = err
	default:
		k.end(CallEnded{Reason: Failed, Err: err})
	}
}

func (k *calls) mayWork(c *call, health Health, outage time.Duration) bool {
	heard := c.hasAudio && k.config.Silence != nil && k.config.Silence() < maxSilence
	if health == Silent {
		return heard || c.hasAudio && k.config.Silence == nil
	}
	return heard || outage < maxAbsence
}
