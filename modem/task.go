package modem

import (
	"errors"
	"time"

	"github.com/ecall/ecall/modem/internal/at"
)

// task is a piece of work made of AT commands. The driver runs one at a time,
// the lowest that is due first. An urgent task that falls due interrupts any
// higher one, even in mid-command, and that one later starts afresh; so a task
// records its results only once it has them all.
type task uint8

const (
	taskCall task = iota // clear, answer, dial
	taskAudio
	taskCallList
	taskEmergencyBearer
	taskAuthenticate // the last of the urgent ones

	taskWatch // over a connected call and the emergency bearer
	taskCloseChannel
	taskReports
	taskSIMState
	taskNetwork
	taskIdentify
	taskSIMFiles
	taskPower
	taskMembership
	taskIMSBearer
	taskPoll

	taskCount
)

const (
	idlePoll  = 30 * time.Second
	watchPoll = 2 * time.Second
	// pollsPerReading is how many idle polls pass between two readings of a
	// network whose changes the modem reports by itself.
	pollsPerReading = 10
	// emergencySetup is how long an IMS emergency call may need the port: for AKA, or
	// to turn to a circuit-switched call.
	emergencySetup = 30 * time.Second
	// networkTimeout is for a command that waits for the network.
	networkTimeout = 60 * time.Second
)

type schedule struct {
	due         [taskCount]time.Time // zero if the task is not wanted
	started     [taskCount]time.Time
	running     task
	interrupted bool
}

// after makes a task due, unless it is due sooner already.
func (s *schedule) after(delay time.Duration, t task) {
	if when := time.Now().Add(delay); s.due[t].IsZero() || when.Before(s.due[t]) {
		s.due[t] = when
	}
}

func (s *schedule) soon(tasks ...task) {
	for _, t := range tasks {
		s.after(0, t)
	}
}

// prompt makes a task due for an unsolicited line. The task's own commands may
// bring that line again, so it leaves a gap for other work.
func (s *schedule) prompt(t task) {
	const gap = 250 * time.Millisecond
	s.after(gap-min(time.Since(s.started[t]), gap), t)
}

// serve runs tasks until the session ends.
func (d *driver) serve() error {
	d.config.Logger.Info("modem is ready", "dialect", string(d.status.Dialect))
	d.soon(taskCall, taskEmergencyBearer, taskAuthenticate, taskReports, taskSIMState, taskNetwork,
		taskIdentify, taskPower, taskMembership, taskIMSBearer)
	d.after(idlePoll, taskPoll)
	d.publish()
	for d.conn.Err() == nil {
		d.takeRequests()
		t, when := d.nextTask()
		if time.Now().Before(when) {
			d.publish()
			d.conn.Idle(when, d.requests.filled)
			continue
		}
		d.runTask(t)
		d.publish()
	}
	return d.conn.Err()
}

// nextTask returns the task to run now or, if there is none, the next to fall due.
func (d *driver) nextTask() (task, time.Time) {
	now := time.Now()
	next, soonest := taskCount, now.Add(idlePoll)
	for t := range taskCount {
		switch when := d.due[t]; {
		case when.IsZero() || d.heldBack(t):
		case !when.After(now):
			return t, when
		case when.Before(soonest):
			next, soonest = t, when
		}
	}
	return next, soonest
}

// heldBack keeps the port free while a call is being set up, and keeps commands
// that may take a minute away from all of a call.
func (d *driver) heldBack(t task) bool {
	emergency := d.bearers[EmergencyBearer]
	switch {
	case d.probing:
		return true
	case t == taskCall:
		return d.dialAwaitsNumbers() && !d.line.clearing
	case t == taskEmergencyBearer:
		return d.call != nil
	case t <= taskAuthenticate:
		return false
	case t == taskMembership:
		return d.call != nil || d.line.stranger != nil || d.membership == leaving && emergency.up
	case t == taskIMSBearer:
		// Not for the whole life of the emergency bearer: a call-back needs this one.
		return d.call != nil || emergency.up && time.Since(emergency.wanted) < emergencySetup
	}
	return d.call != nil && d.call.begun && !d.call.connected
}

func (d *driver) runTask(t task) {
	d.due[t], d.started[t] = time.Time{}, time.Now()
	d.running, d.interrupted = t, false
	d.safely(func() {
		switch t {
		case taskCall:
			d.driveCall()
		case taskAudio:
			d.driveAudio()
		case taskCallList:
			d.followCalls()
		case taskEmergencyBearer:
			d.driveBearer(EmergencyBearer)
		case taskAuthenticate:
			d.authenticate()
		case taskWatch:
			d.watch()
		case taskCloseChannel:
			d.closeChannel()
		case taskReports:
			d.enableReports()
		case taskSIMState:
			d.readSIMState()
		case taskNetwork:
			d.readNetwork()
		case taskIdentify:
			d.identify()
		case taskSIMFiles:
			d.readSIMFiles()
		case taskPower:
			d.powerUp()
		case taskMembership:
			d.driveMembership()
		case taskIMSBearer:
			d.driveBearer(IMSBearer)
		case taskPoll:
			d.poll()
		}
	})
	if d.interrupted {
		d.soon(t)
	}
}

// halted reports whether the running task's commands are no longer being sent.
func (d *driver) halted() bool { return d.interrupted || d.conn.Err() != nil }

// mustYield takes in new requests, and reports whether the running task must stop.
func (d *driver) mustYield() bool {
	d.takeRequests()
	now := time.Now()
	for t := range min(d.running, taskAuthenticate+1) {
		if when := d.due[t]; !when.IsZero() && !when.After(now) && !d.heldBack(t) {
			d.interrupted = true
		}
	}
	return d.interrupted
}

// yielding makes a command give way to urgent tasks, as well as for its own reason.
func (d *driver) yielding(command at.Command) at.Command {
	unwanted := command.GiveWay
	command.GiveWay = func() bool {
		d.publish()
		d.interrupted = d.mustYield() || unwanted != nil && unwanted()
		return d.interrupted
	}
	return command
}

// do runs one command of the running task.
func (d *driver) do(command at.Command) ([]at.Line, error) {
	if d.mustYield() {
		return nil, at.ErrInterrupted
	}
	return d.conn.Do(d.yielding(command))
}

// query runs a command whose reply is one line of that name.
func (d *driver) query(text, name string) (at.Fields, error) {
	if d.mustYield() {
		return nil, at.ErrInterrupted
	}
	return d.conn.Query(d.yielding(at.Command{Text: text, Reply: name}))
}

// set runs a command that has no reply.
func (d *driver) set(text string) error {
	_, err := d.do(at.Command{Text: text})
	return err
}

// try runs commands that the modem is free to refuse.
func (d *driver) try(texts ...string) {
	for _, text := range texts {
		_ = d.set(text)
	}
}

// pause waits, and handles the lines that come meanwhile.
func (d *driver) pause(length time.Duration) {
	for end := time.Now().Add(length); time.Now().Before(end) && d.conn.Err() == nil; {
		d.conn.Idle(end, nil)
	}
}

func refusalOf(err error) *at.Refusal {
	var refusal *at.Refusal
	errors.As(err, &refusal)
	return refusal
}

// poll shows that the modem is alive, and catches what it did not report.
func (d *driver) poll() {
	d.after(idlePoll, taskPoll)
	d.polls++
	if d.call == nil {
		d.reconsiderDialect()
	}
	d.soon(taskSIMState)
	if d.polls%pollsPerReading == 0 || !d.network.reported {
		d.soon(taskNetwork)
	} else if !d.network.attached() {
		d.checkSignal()
	}
	d.checkBearers()
}

// watch is the closer poll of a call or an emergency bearer.
func (d *driver) watch() {
	if d.call != nil || d.line.stranger != nil {
		d.followCalls()
	}
	if d.bearers[EmergencyBearer].up {
		d.after(watchPoll, taskWatch)
		d.checkBearers()
	}
}
