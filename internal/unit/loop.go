package unit

import (
	"time"

	"github.com/ecall/ecall/ecallsm"
)

// posting turns a handler that belongs to the loop into a device's callback.
func posting[T any](u *Unit, handle func(T)) func(T) {
	return func(news T) { u.mail.post(func() { handle(news) }) }
}

// after runs a job on the loop when d has passed.
func (u *Unit) after(d time.Duration, job func()) *time.Timer {
	return time.AfterFunc(d, func() { u.mail.post(job) })
}

// call runs a job on the loop, and waits for it unless the unit has stopped.
func (u *Unit) call(job func()) {
	finished := make(chan struct{})
	u.mail.post(func() {
		job()
		close(finished)
	})
	select {
	case <-finished:
	case <-u.mail.done:
	}
}

// feed gives the machine an event and carries out what follows.
func (u *Unit) feed(event ecallsm.Event) {
	u.performAll(u.machine.Step(u.now(), event))
}

// reply queues the outcome of an action, for when the rest have been performed.
func (u *Unit) reply(event ecallsm.Event) { u.replies = append(u.replies, event) }

func (u *Unit) performAll(actions []ecallsm.Action) {
	for _, action := range actions {
		u.perform(action)
	}
	if len(u.replies) > 0 {
		next := u.replies[0]
		u.replies = u.replies[1:]
		u.feed(next)
	}
	u.showPhase()
}

// settle follows each job with what need not hold up a call.
func (u *Unit) settle() {
	if u.ims != nil {
		u.ims.tend()
		u.updateCoverage()
	}
	if u.atRest() {
		u.dialled = ""
	}
	u.saveIncident()
	if at, running := u.machine.Deadline(); running {
		u.deadline.Reset(at - u.now())
	} else {
		u.deadline.Stop()
	}
}

// feedWatchdog runs on the loop, so the supervisor hears only of a loop that turns.
func (u *Unit) feedWatchdog() {
	if timeout := u.hw.Watchdog.Timeout(); timeout > 0 {
		u.hw.Watchdog.Feed()
		u.after(timeout/3, u.feedWatchdog)
	}
}

func (u *Unit) atRest() bool {
	phase := u.machine.Status().Phase
	return phase == ecallsm.Idle || phase == ecallsm.Standby
}
