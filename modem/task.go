package modem

import (
	"cmp"
	"errors"
	"time"

	"github.com/ecall/ecall/modem/internal/at"
)

// task is a piece of work made of AT commands. One runs at a time, the lowest that
// is due first. An urgent task that falls due interrupts any higher one, even in
// mid-command, and that one later starts afresh; so a task records its results only
// once it has them all.
type task uint8

const (
	taskCall task = iota // clear, answer, dial
	taskAudio
	taskCallList
	taskAnnounceBearers
	taskEmergencyBearer
	taskAuthenticate // the last of the urgent ones

	taskWatchCalls
	taskWatchBearers
	taskCloseChannel
	taskReports
	taskSIMState
	taskNetwork
	taskIdentify
	taskSIMFiles
	taskPower
	taskGNSS
	taskTime
	taskMembership
	taskIMSBearer
	taskPoll

	taskCount
)

const (
	idlePoll  = 30 * time.Second
	watchPoll = 2 * time.Second
)

// commandPort shares the AT port among the tasks.
type commandPort struct {
	conn *at.Conn

	// These are the driver's part.
	takeRequests func()
	waiting      func() // called while the modem takes its time
	heldBack     func(task) bool

	due         [taskCount]time.Time // zero if the task is not wanted
	started     [taskCount]time.Time
	running     task
	interrupted bool
	timeout     time.Duration // for the running task's commands that name none; 0 for the default
}

// reset forgets the tasks of a session.
func (p *commandPort) reset() {
	*p = commandPort{takeRequests: p.takeRequests, waiting: p.waiting, heldBack: p.heldBack}
}

// after makes a task due, unless it is due sooner already.
func (p *commandPort) after(delay time.Duration, t task) {
	if when := time.Now().Add(delay); p.due[t].IsZero() || when.Before(p.due[t]) {
		p.due[t] = when
	}
}

func (p *commandPort) soon(tasks ...task) {
	for _, t := range tasks {
		p.after(0, t)
	}
}

// prompt makes a task due for an unsolicited line. The task's own commands may
// bring that line again, so it leaves a gap for other work.
func (p *commandPort) prompt(t task) {
	const gap = 250 * time.Millisecond
	p.after(gap-min(time.Since(p.started[t]), gap), t)
}

// next returns the task to run now or, if there is none, the next to fall due.
func (p *commandPort) next() (task, time.Time) {
	now := time.Now()
	next, soonest := taskCount, now.Add(idlePoll)
	for t := range taskCount {
		switch when := p.due[t]; {
		case when.IsZero() || p.heldBack(t):
		case !when.After(now):
			return t, when
		case when.Before(soonest):
			next, soonest = t, when
		}
	}
	return next, soonest
}

func (p *commandPort) run(t task, work func()) {
	p.due[t], p.started[t] = time.Time{}, time.Now()
	p.running, p.interrupted, p.timeout = t, false, 0
	work()
	if p.interrupted {
		p.soon(t)
	}
}

// halted reports whether the running task's commands are no longer being sent.
func (p *commandPort) halted() bool { return p.interrupted || p.conn.Err() != nil }

// mustYield takes in new requests, and reports whether the running task must stop.
func (p *commandPort) mustYield() bool {
	p.takeRequests()
	now := time.Now()
	for t := range min(p.running, taskAuthenticate+1) {
		if when := p.due[t]; !when.IsZero() && !when.After(now) && !p.heldBack(t) {
			p.interrupted = true
		}
	}
	return p.interrupted
}

// yielding makes a command give way to urgent tasks, as well as for its own reason.
func (p *commandPort) yielding(command at.Command) at.Command {
	unwanted := command.GiveWay
	command.Timeout = cmp.Or(command.Timeout, p.timeout)
	command.GiveWay = func() bool {
		p.waiting()
		p.interrupted = p.mustYield() || unwanted != nil && unwanted()
		return p.interrupted
	}
	return command
}

// do runs one command of the running task.
func (p *commandPort) do(command at.Command) ([]at.Line, error) {
	if p.mustYield() {
		return nil, at.ErrInterrupted
	}
	return p.conn.Do(p.yielding(command))
}

// query runs a command whose reply is one line of that name.
func (p *commandPort) query(text, name string) (at.Fields, error) {
	if p.mustYield() {
		return nil, at.ErrInterrupted
	}
	return p.conn.Query(p.yielding(at.Command{Text: text, Reply: name}))
}

// set runs a command that has no reply.
func (p *commandPort) set(text string) error {
	_, err := p.do(at.Command{Text: text})
	return err
}

// try runs commands that the modem is free to refuse.
func (p *commandPort) try(texts ...string) {
	for _, text := range texts {
		_ = p.set(text)
	}
}

// pause waits, and handles the lines that come meanwhile.
func (p *commandPort) pause(length time.Duration) {
	for end := time.Now().Add(length); time.Now().Before(end) && p.conn.Err() == nil; {
		p.conn.Idle(end, nil)
	}
}

func refusalOf(err error) *at.Refusal {
	refusal, _ := errors.AsType[*at.Refusal](err)
	return refusal
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}
