package modem

import (
	"errors"
	"slices"
	"time"

	"github.com/ecall/ecall/modem/internal/at"
	"github.com/ecall/ecall/modem/internal/reply"
)

// This file has the calls that the caller has not named: one that rings, one that was
// found up, and one that is being cleared.

// replyTime is how long a dial or an emergency bearer waits for the reply to Incoming.
const replyTime = time.Second

var errCallUnderWay = errors.New("a circuit-switched emergency call is under way")

// otherCall is a call in the modem's list that has no ID.
type otherCall struct {
	reply.Call
	offered time.Time // when Incoming was sent; zero once the caller has replied
	stuck   bool      // it has outlasted every way of hanging up
}

// clearing is a wish to hang up.
type clearing struct {
	index     int
	all       bool // a call that rings goes too
	connected bool
	// waitingOnly turns away the call that waits, and leaves the one that is up.
	waitingOnly bool
}

// split finds c in the modem's list, and returns the other calls too. The State is
// NoCall if c is not there. o and c may be nil.
func (o *otherCall) split(listed []reply.Call, c *call) (found reply.Call, others []reply.Call) {
	for _, entry := range listed {
		if found.State == reply.NoCall && c.hasBegun() && c.is(entry) && (c.listed || o == nil || o.Call != entry) {
			found = entry
		} else {
			others = append(others, entry)
		}
	}
	return found, others
}

func (o *otherCall) rings() bool { return o != nil && o.State.Rings() }

// findAtStart looks for calls from before this session, ahead of any dial.
func (k *calls) findAtStart() {
	listed, ok := k.list.interpret(k.port.conn.Do(at.Command{Text: "AT+CLCC", Reply: "+CLCC", Timeout: setUpTimeout}))
	c := k.current
	if c.hasBegun() && c.placed.IsZero() {
		c.placed = time.Now() // the port went in mid-command, and the list tells the outcome
	}
	if k.clearing != nil && ok && !slices.ContainsFunc(listed, k.clearing.stillWanted) {
		k.clearing = nil
	}
	if _, others := k.other.split(listed, c); ok && k.clearing == nil {
		k.noteOthers(others)
	}
	if k.audio.restart(len(listed) > 0); c.hasBegun() || !ok || k.expecting {
		k.port.soon(taskCallList)
	}
	k.watch()
}

// stillWanted judges a call that could not be cleared for lack of a port. One that was
// given up for want of an answer may have been answered meanwhile.
func (c *clearing) stillWanted(listed reply.Call) bool {
	return !listed.State.Rings() && (c.connected || listed.State != reply.Active)
}

// noteOthers offers the caller a call that has begun to ring, or is found connected.
func (k *calls) noteOthers(others []reply.Call) {
	known := k.other
	if len(others) == 0 {
		if k.other = nil; known != nil {
			k.port.soon(taskAudio)
		}
		return
	}
	found := others[max(slices.IndexFunc(others, func(c reply.Call) bool { return c.State.Rings() }), 0)]
	if known == nil || known.Index != found.Index || found.State.Rings() && !known.rings() {
		k.other = &otherCall{}
	}
	before, o := k.other.State, k.other
	o.Call = found
	connected := found.State == reply.Active && before != reply.Active && !before.Rings() && !k.current.hasBegun()
	if connected || o.rings() && before == reply.NoCall {
		o.offered = time.Now()
		k.emit(Incoming{Connected: connected})
		k.port.after(replyTime, taskWatchCalls)
	}
}

func (k *calls) awaitsReply() bool { return k.other != nil && time.Since(k.other.offered) < replyTime }

// answer gives the other call an ID, in place of the call in hand.
func (k *calls) answer(id CallID) {
	o := k.other
	if o == nil || o.stuck || k.clearing != nil && (k.clearing.all || k.clearing.waitingOnly) {
		k.emit(CallEnded{ID: id, Reason: Failed, Err: errors.New("no call is ringing")})
		return
	}
	if k.current != nil {
		k.hangUp(k.current.id)
	}
	k.adopt(&call{id: id})
}

func (k *calls) adopt(c *call) {
	o := k.other
	c.answering, c.begun, c.listed, c.index = !o.Outgoing, time.Now(), true, o.Index
	if !o.rings() {
		c.placed = time.Now()
	}
	k.current, k.other, k.wantsWay = c, nil, false
	k.port.soon(taskCall, taskCallList)
}

func (k *calls) reject() {
	if k.other == nil {
		return
	}
	k.other.offered = time.Time{}
	switch {
	case !k.other.rings():
	case k.clearing != nil:
		k.clearing.all = true
	case k.current.hasBegun() || k.other.State == reply.Waiting:
		k.clearing = &clearing{waitingOnly: true}
	default:
		k.clearing = &clearing{all: true}
	}
	k.port.soon(taskCall)
}

// expect turns the polling for incoming calls on or off.
func (k *calls) expect(on bool) {
	if k.expecting = on; !on {
		k.dialler.plan.forgive()
	}
	k.watch()
}

// makeWay has the other call cleared for an emergency bearer, or takes that back.
func (k *calls) makeWay(on bool) {
	if k.wantsWay = on; on {
		k.port.soon(taskCall)
	}
}

// ringsOut reports whether the other call was dialled before this session, and is not
// answered yet.
func (k *calls) ringsOut() bool {
	o := k.other
	return o != nil && !o.stuck && o.Outgoing && o.State != reply.Active
}

// emergencyRingsOut takes a call with no number for an emergency call, which has none
// on the air.
func (k *calls) emergencyRingsOut() bool {
	return k.ringsOut() && (k.other.Number == "" || k.dialler.plan.status().Classify(k.other.Number).Emergency)
}

// displaceOther clears the other call for a dial or an emergency bearer. A dial that
// would only repeat that call takes it over, and keeps its place in the PSAP's queue.
func (k *calls) displaceOther() {
	c := k.current
	dials := c != nil && !c.hasBegun()
	switch {
	case k.awaitsReply():
		k.port.soon(taskCall)
		return
	case k.other == nil:
	case dials && k.clearing == nil && c.request.Kind == EmergencyCall && k.emergencyRingsOut():
		k.adopt(c)
	case dials || k.wantsWay && c == nil:
		k.clearing = &clearing{all: true}
	}
	k.wantsWay = false
}

// clear carries out the wish to hang up.
func (k *calls) clear() {
	wish := k.clearing
	if wish.waitingOnly {
		// If this is refused, the call rings on: any other way could end the one that is up.
		if k.port.try("AT+CHLD=0"); k.clearing == wish && !k.port.halted() {
			k.clearing = nil
		}
		k.port.soon(taskCallList)
		return
	}
	answering := func() bool { return k.current != nil && k.current.answering }
	doomed := func(c reply.Call) bool {
		return wish.all || !c.State.Rings() && (!answering() || !k.current.is(c))
	}
	left := k.list.release(wish.index, !wish.all && (k.other.rings() || answering()), doomed)
	if k.clearing != wish || k.port.halted() {
		return
	}
	k.clearing = nil
	if i := slices.IndexFunc(left, doomed); i >= 0 {
		// The call is not news, and an emergency call may yet pre-empt it.
		k.other = &otherCall{Call: left[i], stuck: true}
	} else if wish.all || len(left) == 0 {
		k.other = nil
	}
	if k.port.soon(taskAudio); len(left) > 0 {
		k.port.soon(taskCallList)
	}
}
