package modem

import (
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/modem/internal/at"
)

const (
	restartPause = 200 * time.Millisecond
	// A modem that is out of order is tried every quickRetry, and after
	// quickRetryFor every idlePoll.
	quickRetry    = time.Second
	quickRetryFor = 2 * time.Minute
	// bootTime is how long a modem may take to appear before it is reset. The gap
	// between resets doubles from there.
	bootTime     = 30 * time.Second
	maxResetGap  = 10 * time.Minute
	setUpTimeout = 2 * time.Second
)

// driver holds all that is known and all that is wanted. One goroutine owns it.
type driver struct {
	serial   hal.Serial
	config   Config
	stop     <-chan struct{}
	emit     func(Event)
	requests *queue[func(*driver)]
	probing  bool // only the tasks that Probe names are run, and no PIN is entered

	status     Status // but for what snapshot derives
	published  Status
	maker      string
	dialect    dialect
	pinSpent   bool // the PIN was entered, and not accepted
	membership membership
	call       *call
	formDoubts int // emergency calls in a row that came to nothing, perhaps for their dial form
	bearers    [2]bearerState
	challenges []*challenge

	session
}

// session is what lasts only while the port is open and the modem stays up.
type session struct {
	conn      *at.Conn
	heardNMEA bool
	schedule
	network network
	card    card
	line    line
	audio   audioState
	polls   int
}

func newDriver(serial hal.Serial, config Config, stop <-chan struct{}, emit func(Event)) *driver {
	return &driver{
		serial: serial, config: config.withDefaults(), stop: stop, emit: emit,
		requests: newQueue[func(*driver)](),
		status:   Status{Health: Starting},
		dialect:  standard{},
	}
}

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
		health := d.healthAfter(err)
		reset := (health == Silent || health == NoPort) && outage.resetIsDue()
		if reset && d.config.Reset == nil && d.conn != nil && d.status.Dialect != "" {
			d.conn.SendBlind("AT+CFUN=1,1")
		}
		d.disconnect()
		if isClosed(d.stop) {
			return
		}
		d.fail(health, err)
		if reset && d.config.Reset != nil {
			d.config.Logger.Warn("resetting the modem")
			d.safely(d.config.Reset)
		}
		if !d.awaitRetry(outage.retryGap(health)) {
			return
		}
	}
}

// firstReset is how long to wait before resetting a modem whose session has ended.
func (d *driver) firstReset(cause error) time.Duration {
	switch {
	case !errors.Is(cause, at.ErrSilent):
		return bootTime
	case d.config.Reset == nil:
		// A modem that is only busy would obey the command just as it came free.
		return at.Patience + d.conn.Busy()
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
	case <-d.requests.filled:
	case <-timer.C:
	}
	return true
}

// outage paces the retries and resets of a modem that is out of order.
type outage struct {
	began, nextReset time.Time
	resetGap         time.Duration
}

func newOutage(firstReset time.Duration) outage {
	now := time.Now()
	return outage{began: now, nextReset: now.Add(firstReset), resetGap: bootTime}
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

func (o *outage) retryGap(health Health) time.Duration {
	switch {
	case health == Starting:
		return restartPause
	case time.Since(o.began) < quickRetryFor:
		return quickRetry
	}
	return idlePoll
}

// connect opens the port, and does the little that must come before a dial.
func (d *driver) connect(patience time.Duration) error {
	d.session = session{network: newNetwork()}
	port, err := d.serial.Open(d.config.Port, d.config.Baud)
	if err != nil {
		return err
	}
	d.conn = at.New(port, d.stop, at.Hooks{Guard: d.guard, Unsolicited: d.unsolicited, Tap: d.tap()})
	if err := d.conn.Sync(patience); err != nil {
		return err
	}
	// With +COLP=1, a dial would hold the port until the call was answered.
	for _, text := range []string{"ATE0", "AT+CMEE=1", "AT+COLP=0"} {
		_, _ = d.conn.Do(at.Command{Text: text, Timeout: setUpTimeout})
	}
	d.safely(func() { d.chooseDialect(d.conn.Do) })
	d.safely(d.findCall)
	if err := d.conn.Err(); err != nil {
		return err
	}
	d.status.Health, d.status.Dialect = Healthy, d.dialect.name()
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
		d.safely(func() { d.config.Tap(direction, line) })
	}
}

func (d *driver) disconnect() {
	if d.conn != nil {
		d.conn.Close()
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
	case errors.Is(err, fs.ErrNotExist), d.conn != nil:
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
func (d *driver) fail(health Health, cause error) {
	if health != d.status.Health {
		d.config.Logger.Warn("modem is not available", "health", string(health), "cause", cause.Error())
	}
	d.status.Health = health
	d.network = newNetwork()
	d.publish()

	err := fmt.Errorf("%w: %w", ErrUnavailable, cause)
	if d.call != nil && (d.call.begun || d.call.answering) {
		d.endCall(CallEnded{Reason: Failed, Err: err})
	}
	for b := range d.bearers {
		d.loseBearer(Bearer(b))
	}
	if health == Starting {
		return
	}
	d.line = line{}
	d.takeRequests()
	if d.call != nil {
		d.endCall(CallEnded{Reason: Failed, Err: err})
	}
	for b := range d.bearers {
		d.failBearer(Bearer(b), err)
	}
	for len(d.challenges) > 0 {
		d.finishChallenge(AKAResult{}, err)
	}
}

func (d *driver) takeRequests() {
	for _, change := range d.requests.take() {
		d.safely(func() { change(d) })
	}
}

// publish sends the status, if it has changed.
func (d *driver) publish() {
	if s := d.snapshot(); s != d.published {
		d.published = s
		d.emit(s)
	}
}

// safely keeps a panic from ending the process, which may be in a call.
func (d *driver) safely(f func()) {
	defer func() {
		if cause := recover(); cause != nil {
			d.config.Logger.Error("panic in the modem driver", "cause", fmt.Sprint(cause))
		}
	}()
	f()
}

// unsolicited handles a line that no command asked for, and reports whether it
// knows the line.
func (d *driver) unsolicited(line at.Line) (known bool) {
	d.safely(func() {
		switch {
		case line.Name == "RDY":
			if d.status.Health == Healthy {
				d.conn.End(at.ErrRestarted)
			}
			known = true
		case len(line.Name) > 2 && line.Name[:2] == "$G":
			d.heardNMEA = true
		default:
			known = d.noteCall(line) || d.noteNetwork(line) || d.noteBearer(line) || d.noteSIM(line)
		}
	})
	return known
}
