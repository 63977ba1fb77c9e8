package environment

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/ecall/ecall/sim/internal/timeline"
	"github.com/ecall/ecall/sim/internal/words"
	"github.com/ecall/ecall/sim/vmodem"
)

const (
	answerTime = 500 * time.Millisecond
	ringTime   = time.Minute // of a call-back
	psapNumber = "+12025550199"
)

// answer is how one circuit-switched call is treated.
type answer struct {
	cause              int // of a rejection
	silent, ringOnly   bool
	after, clear, drop time.Duration
}

// Plan is how the coming calls are treated. Its last answer stays.
type Plan struct{ answers []answer }

// ParsePlan reads words such as "reject 17, answer drop=5s".
func ParsePlan(text string) (Plan, error) {
	var plan Plan
	for text := range strings.SplitSeq(text, ",") {
		a := answer{after: answerTime}
		var reject bool
		err := words.Vocabulary{
			"answer": words.Set(&reject, false), "reject": words.Set(&reject, true), words.Number: words.Int(&a.cause, 1, 127),
			"ring": words.Set(&a.ringOnly, true), "silent": words.Set(&a.silent, true),
			"after": Time(&a.after), "clear": Time(&a.clear), "drop": Time(&a.drop),
		}.Read(text)
		if err == nil && (strings.TrimSpace(text) == "" || reject != (a.cause != 0)) {
			err = errors.New(`needs answer, ring, silent, or reject and a cause, as in "reject 17"`)
		}
		if err != nil {
			return Plan{}, err
		}
		plan.answers = append(plan.answers, a)
	}
	return plan, nil
}

// Desk is the PSAP's end of one call.
type Desk interface {
	// Talk is a vmodem.Talk.
	Talk(heard, reply []int16)
	// Leave is called once, when the call is over or could not be made.
	Leave()
}

// Exchange is a circuit-switched network with a PSAP behind it.
type Exchange struct {
	// NewDesk is asked for a desk as each call is set up.
	NewDesk func() Desk
	// Add is given the signalling.
	Add func(timeline.Entry)

	mu    sync.Mutex
	plan  Plan
	lines []line // the calls under way, the oldest first
}

type line struct {
	call *vmodem.Call
	desk Desk
}

func (l line) isAnswered() bool {
	select {
	case <-l.call.Connected():
		return true
	default:
		return false
	}
}

// SetPlan changes how the coming calls are treated. At first they are answered.
func (x *Exchange) SetPlan(plan Plan) { x.change(func() { x.plan = plan }) }

// Current returns the latest call and its desk, or nil. One that only rings does not
// take the place of one that has been answered.
func (x *Exchange) Current() (*vmodem.Call, Desk) {
	x.mu.Lock()
	defer x.mu.Unlock()
	var current line
	for _, l := range x.lines {
		if current.call == nil || l.isAnswered() || !current.isAnswered() {
			current = l
		}
	}
	return current.call, current.desk
}

func (x *Exchange) change(change func()) {
	x.mu.Lock()
	defer x.mu.Unlock()
	change()
}

func (x *Exchange) nextAnswer() answer {
	x.mu.Lock()
	defer x.mu.Unlock()
	if len(x.plan.answers) == 0 {
		return answer{after: answerTime}
	}
	next := x.plan.answers[0]
	if len(x.plan.answers) > 1 {
		x.plan.answers = x.plan.answers[1:]
	}
	return next
}

func (x *Exchange) signal(outward bool, text string, fields ...string) {
	entry := timeline.Entry{Kind: timeline.CS, From: timeline.PSAP, To: timeline.Modem, Text: text, Fields: timeline.NewFields(fields...)}
	if outward {
		entry.From, entry.To = entry.To, entry.From
	}
	x.Add(entry)
}

// Take is the far end of a call that the unit dials: a modem's OnCall.
func (x *Exchange) Take(call *vmodem.Call) {
	desk, answer := x.NewDesk(), x.nextAnswer()
	kind, category := "normal", ""
	if call.Emergency {
		kind, category = "emergency", strconv.Itoa(int(call.Category))
	}
	if eCall := map[uint8]string{vmodem.ManualECall: "manual", vmodem.AutomaticECall: "automatic"}[call.Category]; eCall != "" {
		kind = eCall
	}
	x.signal(true, "setup", "type", kind, "number", call.Number, "category", category)
	x.follow(call, desk, func() {
		if answer.cause == 0 && !answer.silent {
			x.signal(false, "alerting")
			call.Alert()
		}
		if answer.silent || answer.ringOnly || !lasts(call, answer.after) {
			return
		}
		if answer.cause != 0 {
			call.Clear(vmodem.Cause(answer.cause))
			return
		}
		x.signal(false, "connect")
		call.Answer(desk.Talk)
		if answer.drop != 0 && lasts(call, answer.drop) {
			call.Clear(vmodem.TemporaryFailure)
		} else if answer.clear != 0 && lasts(call, answer.clear) {
			call.Clear(vmodem.NormalClearing)
		}
	})
}

// lasts waits, and reports whether the call is still there.
func lasts(call *vmodem.Call, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-call.Done():
		return false
	}
}

// follow counts a call as under way until it ends.
func (x *Exchange) follow(call *vmodem.Call, desk Desk, conduct func()) {
	x.change(func() { x.lines = append(x.lines, line{call, desk}) })
	conduct()
	<-call.Done()
	x.change(func() { x.lines = slices.DeleteFunc(x.lines, func(l line) bool { return l.call == call }) })
	desk.Leave()
	cause, byUnit := call.Outcome()
	x.signal(byUnit, "release", "cause", strconv.Itoa(int(cause)))
}

// CallBack rings a modem, and does not wait for the answer.
func (x *Exchange) CallBack(modem *vmodem.Modem) error {
	desk := x.NewDesk()
	x.signal(false, "setup", "type", "normal", "number", psapNumber)
	call, err := modem.Ring(psapNumber, desk.Talk)
	if err != nil {
		desk.Leave()
		x.signal(true, "unreachable")
		return err
	}
	go x.follow(call, desk, func() {
		select {
		case <-call.Connected():
			x.signal(true, "connect")
		case <-call.Done():
		case <-time.After(ringTime):
			call.Clear(vmodem.NoAnswer)
		}
	})
	return nil
}
