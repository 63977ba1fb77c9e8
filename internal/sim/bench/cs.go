package bench

import (
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/internal/sim/core"
	"github.com/ecall/ecall/internal/sim/operator"
	"github.com/ecall/ecall/internal/sim/timeline"
	"github.com/ecall/ecall/sim/channel"
	"github.com/ecall/ecall/sim/vmodem"
)

const (
	answerTime = 500 * time.Millisecond
	psapNumber = "+12025550199"
)

// csAnswer is how one circuit-switched call is treated.
type csAnswer struct {
	cause              int // of a rejection
	silent, ringOnly   bool
	after, clear, drop time.Duration
}

// csNetwork is the circuit-switched network and the PSAP behind it.
type csNetwork struct {
	mu        sync.Mutex
	plan      []csAnswer // the last one stays
	channel   channel.Config
	behaviour operator.Behaviour
	call      *csCall // the one under way
	calls     int
}

// csCall is a call with its operator, who is there from the start.
type csCall struct {
	*vmodem.Call
	operator *operator.Operator

	mu   sync.Mutex
	line *channel.Line // nil once the call has ended
	name string
}

func (n *csNetwork) change(change func(*csNetwork)) {
	n.mu.Lock()
	defer n.mu.Unlock()
	change(n)
}

func (n *csNetwork) current() (call *csCall) {
	n.change(func(n *csNetwork) { call = n.call })
	return call
}

func (n *csNetwork) instruct(behaviour operator.Behaviour) {
	n.change(func(n *csNetwork) { n.behaviour = behaviour })
	if call := n.current(); call != nil {
		call.operator.SetBehaviour(behaviour)
	}
}

func (n *csNetwork) nextAnswer() csAnswer {
	n.mu.Lock()
	defer n.mu.Unlock()
	if len(n.plan) == 0 {
		return csAnswer{after: answerTime}
	}
	next := n.plan[0]
	if len(n.plan) > 1 {
		n.plan = n.plan[1:]
	}
	return next
}

func (w *world) newCSCall() *csCall {
	n := &w.cs
	n.mu.Lock()
	defer n.mu.Unlock()
	n.calls++
	call := &csCall{name: fmt.Sprint("cs ", n.calls)}
	call.line, _ = channel.NewLine(n.channel, n.channel) // it was tried when the file was read
	call.operator = operator.New(operator.Config{
		Behaviour: n.behaviour, Speech: operatorHum.cycle(narrowRate),
		OnEvent: func(e operator.Event) {
			if w.onInband(e.Event); e.Kind == inband.MSDReceived {
				w.onMSD(core.MSDEvent(core.ViaInband, e.MSD))
			}
		},
	})
	return call
}

func (w *world) talk(call *csCall) vmodem.Talk {
	return func(heard, reply []int16) {
		call.mu.Lock()
		defer call.mu.Unlock()
		if call.line == nil {
			return
		}
		frame := (*channel.Frame)(heard)
		call.line.Up(frame, frame)
		said := call.operator.Process(heard)
		w.atPSAP(call.name, heard, said)
		call.line.Down((*channel.Frame)(said), (*channel.Frame)(reply))
	}
}

func (c *csCall) closeLine() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.line.Close()
	c.line = nil
}

func (w *world) signal(outward bool, text string, fields ...string) {
	entry := timeline.Entry{Kind: timeline.CS, From: timeline.PSAP, To: timeline.Modem, Text: text, Fields: timeline.NewFields(fields...)}
	if outward {
		entry.From, entry.To = entry.To, entry.From
	}
	w.add(entry)
}

// takeCall is the far end of a call that the unit dials.
func (w *world) takeCall(dialled *vmodem.Call) {
	call, answer := w.newCSCall(), w.cs.nextAnswer()
	call.Call = dialled
	kind, category := "normal", ""
	if dialled.Emergency {
		kind, category = "emergency", strconv.Itoa(int(dialled.Category))
	}
	if eCall := map[uint8]string{vmodem.ManualECall: "manual", vmodem.AutomaticECall: "automatic"}[dialled.Category]; eCall != "" {
		kind = eCall
	}
	w.signal(true, "setup", "type", kind, "number", dialled.Number, "category", category)
	w.follow(call, func() {
		if answer.cause == 0 && !answer.silent {
			w.signal(false, "alerting")
			call.Alert()
		}
		if answer.silent || answer.ringOnly || !call.lasts(answer.after) {
			return
		}
		if answer.cause != 0 {
			call.Clear(vmodem.Cause(answer.cause))
			return
		}
		w.signal(false, "connect")
		call.Answer(w.talk(call))
		if answer.drop != 0 && call.lasts(answer.drop) {
			call.Clear(vmodem.TemporaryFailure)
		} else if answer.clear != 0 && call.lasts(answer.clear) {
			call.Clear(vmodem.NormalClearing)
		}
	})
}

// lasts waits, and reports whether the call is still there.
func (c *csCall) lasts(d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-c.Done():
		return false
	}
}

// follow makes a call the current one until it ends.
func (w *world) follow(call *csCall, conduct func()) {
	w.cs.change(func(n *csNetwork) { n.call = call })
	conduct()
	<-call.Done()
	w.cs.change(func(n *csNetwork) {
		if n.call == call {
			n.call = nil
		}
	})
	call.closeLine()
	cause, byUnit := call.Outcome()
	w.signal(byUnit, "release", "cause", strconv.Itoa(int(cause)))
}

func (w *world) callBackOverCS() error {
	call := w.newCSCall()
	var err error
	w.signal(false, "setup", "type", "normal", "number", psapNumber)
	if call.Call, err = w.modem.Ring(psapNumber, w.talk(call)); err != nil {
		call.closeLine()
		w.signal(true, "unreachable")
		return nil
	}
	go w.follow(call, func() {
		select {
		case <-call.Connected():
			w.signal(true, "connect")
		case <-call.Done():
		case <-time.After(time.Minute):
			call.Clear(vmodem.NoAnswer)
		}
	})
	return nil
}
