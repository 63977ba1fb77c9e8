package modem

import (
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/modem/internal/at"
)

// This file opens the AT port, and recovers from its loss. A session lasts while the
// port is open and the modem answers.

const (
	// A modem that is out of order is tried every quickRetry, and after quickRetryFor
	// every slowRetry.
	quickRetry    = 200 * time.Millisecond
	quickRetryFor = 2 * time.Minute
	slowRetry     = 2 * time.Second
	// bootTime is how long a modem may take to appear before it is reset. The gap
	// between resets doubles from there.
	bootTime     = 30 * time.Second
	maxResetGap  = 10 * time.Minute
	setUpTimeout = 2 * time.Second
)

// run keeps a session going until the Modem is closed.
func (d *driver) run() {
	d.publish()
	outage := newOutage(bootTime)
	for {
		err := d.connect(at.Patience)
		if err == nil {
			err = d.serve()
			outage = newOutage(d.firstReset(err))
		}
		if isClosed(d.stop) {
			d.disconnect()
			return
		}
		d.fail(d.healthAfter(err), err, outage)
		reset := (d.health == Silent || d.health == NoPort) && !d.carriesCall() && outage.resetIsDue()
		if reset && d.config.Reset == nil && d.port.conn != nil && d.module.known {
			d.port.conn.SendBlind("AT+CFUN=1,1")
		}
		d.disconnect()
		if reset && d.config.Reset != nil {
			d.config.Logger.Warn("resetting the modem")
			safely(d.config.Logger, d.config.Reset)
		}
		if !d.awaitRetry(outage.retryGap()) {
			return
		}
	}
}

// carriesCall reports whether a reset could end a call that works.
func (d *driver) carriesCall() bool { return d.calls.current != nil || d.bearers.inCall }

// firstReset is how long to wait before resetting a modem whose session has ended.
func (d *driver) firstReset(cause error) time.Duration {
	switch {
	case !errors.Is(cause, at.ErrSilent):
		return bootTime
	case d.config.Reset == nil:
		// A modem that is only busy would obey the command just as it came free.
		return at.Patience + d.port.conn.Busy()
	}
	return at.Patience
}

// awaitRetry waits for the gap or a request. It reports false on Close.
func (d *driver) awaitRetry(gap time.Duration) bool {
	timer := time.NewTimer(gap)
	defer timer.Stop()
	select {
	case <-d.stop:
		return false
	case <-d.requests.Filled():
	case <-timer.C:
	}
	return true
}

// outage paces the retries and resets of a modem that is out of order.
type outage struct {
	began, nextReset time.Time
	resetGap         time.Duration
}

func newOutage(firstReset time.Duration) *outage {
	now := time.Now()
	return &outage{began: now, nextReset: now.Add(firstReset), resetGap: bootTime}
}

// resetIsDue also notes that the reset is being made.
func (o *outage) resetIsDue() bool {
	if time.Now().Before(o.nextReset) {
		return false
	}
	o.resetGap = min(2*o.resetGap, maxResetGap)
	o.nextReset = time.Now().Add(o.resetGap)
	return true
}

func (o *outage) retryGap() time.Duration {
	if time.Since(o.began) < quickRetryFor {
		return quickRetry
	}
	return slowRetry
}

// connect opens the port, and does the little that must come before a dial.
func (d *driver) connect(patience time.Duration) error {
	d.port.reset()
	d.heardNMEA, d.polls = false, 0
	port, err := d.serial.Open(d.config.Port, d.config.Baud)
	if err != nil {
		return err
	}
	conn := at.New(port, d.stop, at.Hooks{
		Guard: d.guard, Unsolicited: d.unsolicited, Tap: d.tap(),
		Waiting: func() { d.takeRequests(); d.waiting() },
	})
	d.port.conn = conn
	if err := conn.Sync(patience); err != nil {
		return err
	}
	// With +COLP=1, a dial would hold the port until the call was answered.
	for _, text := range []string{"ATE0", "AT+CMEE=1", "AT+COLP=0"} {
		_, _ = conn.Do(at.Command{Text: text, Timeout: setUpTimeout})
	}
	safely(d.config.Logger, func() {
		d.module.learn(conn.Do)
		d.calls.findAtStart()
		d.spareFoundCall()
	})
	if err := conn.Err(); err != nil {
		return err
	}
	if d.takeRequests(); d.qmi == QMINoDevice {
		d.qmi = QMIUnknown // it comes with the AT port, and its next try will tell
	}
	d.health, d.module.known = Healthy, true
	return nil
}

func (d *driver) tap() func(outgoing bool, line string) {
	if d.config.Tap == nil {
		return nil
	}
	return func(outgoing bool, line string) {
		direction := FromModem
		if outgoing {
			direction = ToModem
		}
		safely(d.config.Logger, func() { d.config.Tap(direction, line) })
	}
}

func (d *driver) disconnect() {
	if d.port.conn != nil {
		d.port.conn.Close()
	}
}

// healthAfter names the state that an error of the port or the session leaves.
func (d *driver) healthAfter(err error) Health {
	switch {
	case errors.Is(err, at.ErrRestarted):
		return Starting
	case d.heardNMEA && errors.Is(err, at.ErrSilent):
		return WrongPort
	case errors.Is(err, at.ErrSilent), errors.Is(err, at.ErrStopped):
		return Silent
	case errors.Is(err, fs.ErrNotExist), d.port.conn != nil:
		return NoPort
	case errors.Is(err, fs.ErrPermission):
		return Forbidden
	case errors.Is(err, hal.ErrPortBusy):
		return PortBusy
	}
	return PortFailed
}

// fail reports the end of a session, and of all that hung on it. After a mere
// restart, requests that had not begun wait for the next session.
func (d *driver) fail(health Health, cause error, o *outage) {
	if health != d.health {
		d.config.Logger.Warn("modem is not available", "health", string(health), "cause", cause.Error())
	}
	d.health = health
	d.radio.portLost()
	d.publish()
	d.takeRequests()

	err := fmt.Errorf("%w: %w", ErrUnavailable, cause)
	d.calls.portLost(health, err, time.Since(o.began))
	d.contexts.portLost(health, err)
	d.sim.portLost(health, err)
	if health != Starting {
		d.bearers.announce()
	}
}
