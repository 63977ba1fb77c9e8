package imscore

import (
	"errors"
	"slices"

	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/operator"
	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// maxCalls are remembered. If none of them has ended, a new one clears the oldest.
const maxCalls = 256

type callState uint8

const (
	ringing callState = iota
	connected
	ended
)

// call is one of either direction.
type call struct {
	core   *Core
	number int
	callID string
	state  callState
	dialog *dialog
	fork   *dialog // the branch that answers second
	mute   bool    // dropped in silence

	ordinary bool // the caller is no PSAP, and knows nothing of eCall
	referred bool // the network has sent a REFER

	incoming *incoming    // if the device called
	outgoing *transaction // the INVITE, if the network did
	hangUp   func()       // if the call is circuit-switched, and so has no dialog
	offering bool         // the network's re-INVITE is open

	msdPart  *sipmsg.Part // the latest
	clearing *timer
	session  *timer
	audio
}

func (c *Core) newCall(callID string) *call {
	if len(c.calls) >= maxCalls {
		i := max(0, slices.IndexFunc(c.calls, func(k *call) bool { return k.state == ended }))
		c.calls[i].clear()
		c.calls[i].dialog.close()
		c.calls[i].fork.close()
		c.calls = slices.Delete(c.calls, i, i+1)
	}
	c.numbered++
	k := &call{core: c, number: c.numbered, callID: callID}
	c.calls = append(c.calls, k)
	return k
}

func (c *Core) callByID(callID string) *call {
	return newest(c.calls, func(k *call) bool { return k.callID == callID && k.hangUp == nil })
}

func (c *Core) newestCall(state callState) *call {
	return newest(c.calls, func(k *call) bool { return k.state == state })
}

func (k *call) emit(e Event) {
	e.Call = k.number
	k.core.emit(e)
}

func (k *call) note(text string, err error) {
	k.emit(Event{Kind: Note, Text: text + ": " + err.Error()})
}

func (k *call) connect() {
	k.state = connected
	k.emit(Event{Kind: Connected, Text: k.media.Stats().Codec, Ordinary: k.ordinary})
	k.seatOperator()
	if k.ordinary {
		k.operator.SetBehaviour(operator.Behaviour{Deaf: true})
	}
	k.turns = newQueue()
	k.core.workers.Go(k.turns.run)
	k.switchAudio()
}

func (k *call) end(how string, status int) {
	if k.state == ended {
		return
	}
	k.state = ended
	k.clearing.stop()
	k.session.stop()
	if k.incoming != nil {
		k.incoming.waiting.stop()
	}
	if k.dialog != nil && k.dialog.binding != nil {
		k.dialog.binding.forgetLater()
	}
	k.closeAudio()
	k.emit(Event{Kind: Ended, Text: how, Status: status})
}

// ask sends a request within the call, and ends a call that the device has lost.
func (k *call) ask(m *sipmsg.Message, done func(final *sipmsg.Message)) *transaction {
	return k.dialog.ask(m, func(response *sipmsg.Message) {
		switch {
		case response.Status < 200:
		case k.state == connected && (response.Status == 408 || response.Status == 481):
			k.end("lost: "+m.Method+" got "+response.StartLine(), 0)
		case done != nil:
			done(response)
		}
	})
}

// clear ends the call from the network's side, in whatever state it is.
func (k *call) clear() {
	const how = "cleared by the network"
	switch {
	case k.state == connected && k.hangUp != nil:
		k.core.events.put(k.hangUp)
		k.end(how, 0)
	case k.state == connected:
		k.bye(how)
	case k.state == ringing && k.incoming != nil:
		k.incoming.invite.respond(480)
		k.end(how, 480)
	case k.state == ringing:
		k.core.startTransaction(k.outgoing.flow, k.outgoing.sibling("CANCEL", k.outgoing.Get("To")), ignore)
		k.end(how, 0)
	}
}

func (k *call) bye(how string, reason ...string) {
	m := k.dialog.request("BYE")
	m.Add("Reason", reason...)
	k.ask(m, nil)
	k.end(how, 0)
}

func (k *call) drop(forget, silent bool) {
	const how = "dropped by the network"
	if !forget && !silent {
		k.bye(how, `SIP;cause=503;text="Bearer lost"`)
		return
	}
	k.mute = silent
	k.end(how, 0)
}

func (k *call) serve(r *request) {
	switch {
	case r.Method == "NOTIFY" && k.referred:
		k.takeNotify(r)
	case k.state == ended:
		r.respond(481)
	case r.Method == "BYE":
		r.respond(200)
		if k.state == ringing && k.incoming != nil {
			k.incoming.invite.respond(487)
		}
		k.end("cleared by the device", 0)
	case r.Method == "INFO":
		k.takeInfo(r)
	case r.Method == "PRACK" && k.incoming != nil:
		k.incoming.takePrack(r)
	case r.Method == "INVITE" && (k.offering || k.state == ringing):
		r.respond(491)
	case r.Method == "INVITE" || r.Method == "UPDATE":
		k.takeChange(r)
	default:
		r.answerOther()
	}
}

// takeData reports the MSD and the location in a message.
func (k *call) takeData(m *sipmsg.Message, via string) {
	if part := m.Part(sipmsg.TypePIDF); part != nil {
		if location, err := judge.ReadLocation(part.Body); err == nil {
			k.emit(Event{Kind: Location, Location: location})
		}
	}
	if part := m.Part(sipmsg.TypeMSD); part != nil {
		k.msdPart = part
		k.emit(MSDEvent(via, part.Body))
	}
}

func (k *call) takeInfo(r *request) {
	if r.Has("Info-Package") && !r.Lists("Info-Package", sipmsg.MSDPackage) {
		response := r.response(469)
		response.Add("Recv-Info", sipmsg.MSDPackage)
		r.send(response)
		return
	}
	r.respond(200)
	k.takeData(r.Message, ViaInfo)
	if part := r.Part(sipmsg.TypeControl); part != nil && r.Part(sipmsg.TypeMSD) == nil {
		k.emit(Event{Kind: Refusal, Text: judge.ActionResults(part.Body)})
	}
}

func (k *call) sendControl(block string) {
	m := k.dialog.request("INFO")
	m.Add("Info-Package", sipmsg.MSDPackage)
	m.Add("Content-Disposition", "Info-Package")
	setControl(m, block)
	k.ask(m, nil)
}

// takeChange answers the device's re-INVITE or UPDATE.
func (k *call) takeChange(r *request) {
	k.takeData(r.Message, ViaInvite)
	var sdp []byte
	if r.Method == "INVITE" || sdpOf(r.Message) != nil {
		var err error
		if sdp, err = k.describe(r.Message, resourcesOf(r.Message)); err != nil {
			k.note("the new offer is refused", err)
			r.respond(488)
			return
		}
	}
	k.dialog.retarget(r.Message)
	response := k.dialog.response(r, 200)
	setSDP(response, sdp)
	if timer, ok := readSessionTimer(r.Message, true); ok {
		k.grantTimer(r, response, timer)
	}
	if r.Method == "INVITE" {
		k.accept(r, response, func() {})
		return
	}
	r.send(response)
	if k.incoming != nil {
		k.incoming.takeResources(r)
	}
}

// accept sends the 2xx for an INVITE, and calls confirmed when the ACK has come.
func (k *call) accept(invite *request, response *sipmsg.Message, confirmed func()) {
	invite.conclude(response, func(ack *sipmsg.Message) {
		switch {
		case k.state != connected:
		case ack == nil:
			k.bye("lost: the 200 got no ACK")
		default:
			if sdpOf(invite.Message) == nil {
				k.takeAnswer(ack)
			}
			confirmed()
		}
	})
}

func (k *call) reinvite(attributes []string, noOffer bool) error {
	if k.offering {
		return errors.New("the last re-INVITE is still open")
	}
	m := k.dialog.request("INVITE")
	if !noOffer {
		offer, err := k.media.Offer(attributes)
		if err != nil {
			return err
		}
		setSDP(m, offer)
	}

	k.offering = true
	var invite *transaction
	invite = k.ask(m, func(response *sipmsg.Message) {
		if k.offering = false; response.Status >= 300 {
			return
		}
		k.dialog.retarget(response)
		var sdp []byte
		var err error
		if !noOffer {
			k.takeAnswer(response)
		} else if sdp, err = k.media.Answer(sdpOf(response), attributes); err != nil {
			k.note("the device's offer is unusable", err)
		}
		k.dialog.confirm(invite, sdp)
	})
	return nil
}
