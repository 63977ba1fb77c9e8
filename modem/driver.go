package modem

import (
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/queue"
	"github.com/ecall/ecall/modem/internal/at"
)

// pollsPerReading is how many idle polls pass between two readings of a network
// whose changes the modem reports by itself.
const pollsPerReading = 10

// driver joins the parts that each own one side of the modem, and decides whose turn
// it is on the AT port. One goroutine runs them all.
type driver struct {
	serial   hal.Serial
	config   Config
	stop     <-chan struct{}
	emit     func(Event)
	requests *queue.Queue[func()]

	port     *commandPort
	module   *module
	sim      *simCard
	radio    *radioControl
	calls    *calls
	bearers  *bearers
	contexts *atBearers
	tasks    [taskCount]func()

	health        Health
	qmi           QMIState
	published     Status
	publishedRead bool // the network had been read by then
	lastCell      Cell
	heardNMEA     bool
	polls         int
}

func newDriver(serial hal.Serial, config Config, stop <-chan struct{}, emit func(Event)) *driver {
	d := &driver{serial: serial, config: config.withDefaults(), stop: stop, emit: emit, requests: queue.New[func()](), health: Starting}
	d.port = &commandPort{takeRequests: d.takeRequests, waiting: d.waiting, heldBack: d.heldBack}
	d.module = &module{port: d.port, config: &d.config, dialect: standard{}}
	d.sim = &simCard{port: d.port, config: &d.config, module: d.module}
	d.radio = &radioControl{port: d.port, module: d.module, sim: d.sim, emit: emit, network: newNetwork()}
	d.calls = newCalls(d.module, d.radio, d.snapshot, emit)
	d.bearers = &bearers{port: d.port, config: &d.config, emit: emit, readyForSIP: d.readyForSIP}
	d.contexts = &atBearers{port: d.port, reports: d.bearers}
	d.bearers.adapter = d.contexts
	d.tasks = [taskCount]func(){
		taskCall:            d.calls.drive,
		taskAudio:           d.calls.driveAudio,
		taskCallList:        d.calls.follow,
		taskAnnounceBearers: d.readForSIP,
		taskEmergencyBearer: func() { d.contexts.drive(EmergencyBearer) },
		taskAuthenticate:    d.sim.authenticate,
		taskWatchCalls:      d.calls.follow,
		taskWatchBearers:    d.contexts.watch,
		taskCloseChannel:    d.sim.closeChannel,
		taskReports:         func() { d.module.enableCallReports(); d.radio.enableReports(); d.radio.enableTimeReports() },
		taskSIMState:        d.sim.readState,
		taskNetwork:         d.radio.read,
		taskIdentify:        d.module.identify,
		taskSIMFiles:        d.sim.readFiles,
		taskPower:           d.radio.switchOn,
		taskGNSS:            d.module.switchGNSSOn,
		taskTime:            d.radio.readTime,
		taskMembership:      d.radio.driveMembership,
		taskIMSBearer:       func() { d.contexts.drive(IMSBearer) },
		taskPoll:            d.poll,
	}
	return d
}

// serve runs tasks until the session ends.
func (d *driver) serve() error {
	p := d.port
	d.config.Logger.Info("modem is ready", "dialect", string(d.module.dialect.name()))
	p.soon(taskCall, taskAnnounceBearers, taskEmergencyBearer, taskAuthenticate, taskWatchBearers, taskReports, taskSIMState, taskNetwork,
		taskIdentify, taskPower, taskGNSS, taskMembership, taskIMSBearer)
	p.after(idlePoll, taskPoll)
	for p.conn.Err() == nil {
		d.publish()
		d.takeRequests()
		if t, when := p.next(); time.Now().Before(when) {
			d.publish()
			p.conn.Idle(when, d.requests.Filled())
		} else {
			d.runTask(t)
		}
	}
	return p.conn.Err()
}

func (d *driver) runTask(t task) { d.port.run(t, func() { safely(d.config.Logger, d.tasks[t]) }) }

// heldBack keeps the port free while a call is being set up, and keeps commands
// that may take minutes away from all of a call.
func (d *driver) heldBack(t task) bool {
	k := d.calls
	switch {
	case d.config.probing:
		return true
	case t == taskCall:
		return k.mustWait()
	case t == taskEmergencyBearer:
		return k.current != nil || k.awaitsReply()
	case t <= taskAuthenticate:
		return false
	case t == taskMembership:
		return k.current != nil || k.other != nil || d.radio.membership == leaving && d.bearers.state[EmergencyBearer].up
	case t == taskIMSBearer:
		return k.current != nil || d.bearers.emergencyIsNew()
	}
	return k.current.hasBegun() && !k.current.connected
}

// poll shows that the modem is alive, and catches what it did not report.
func (d *driver) poll() {
	d.port.after(idlePoll, taskPoll)
	d.polls++
	if d.calls.current == nil {
		d.module.reconsider()
	}
	d.port.soon(taskSIMState, taskWatchBearers)
	d.radio.poll(d.polls%pollsPerReading == 0)
}

// openBearer clears the way for an emergency bearer: a call on 2G or 3G would keep
// the modem from LTE.
func (d *driver) openBearer(b Bearer) {
	if d.bearers.open(b) && b == EmergencyBearer {
		d.calls.makeWay(true)
		d.spareFoundCall()
	}
}

func (d *driver) closeBearer(b Bearer) {
	if d.bearers.close(b); b == EmergencyBearer {
		d.calls.makeWay(false)
	}
}

// spareFoundCall fails a request for the emergency bearer while an earlier emergency
// call is still ringing out, so that the next Dial takes over its place in the queue.
func (d *driver) spareFoundCall() {
	if d.bearers.state[EmergencyBearer].asked && d.calls.emergencyRingsOut() {
		d.bearers.failed(EmergencyBearer, errCallUnderWay)
		d.closeBearer(EmergencyBearer)
	}
}

// readyForSIP reports whether what a REGISTER or an INVITE needs is known, or cannot be.
func (d *driver) readyForSIP() bool {
	return d.health != Healthy && d.health != Starting || d.module.imei != "" && d.radio.network.read && d.snapshot().Cell.MCC != ""
}

// readForSIP reads it. A bearer may have gone ahead of the start-up's queries, or of the
// news of coverage. In limited service the network has a name only from the emergency
// attach on.
func (d *driver) readForSIP() {
	if !d.bearers.awaitsAnnouncement() {
		return
	}
	if d.module.imei == "" {
		d.module.identify()
	}
	if status := d.snapshot(); !d.radio.network.read || status.PS == Unavailable {
		d.radio.read()
	} else if status.Cell.MCC == "" {
		d.radio.readOperator()
	}
	if d.publish(); !d.port.halted() {
		d.bearers.announce()
	}
}

func (d *driver) takeRequests() {
	for _, change := range d.requests.Take() {
		safely(d.config.Logger, change)
	}
}

// waiting keeps the caller informed while the modem takes its time.
func (d *driver) waiting() {
	d.publish()
	d.calls.reportDelay()
}

// snapshot returns the whole status.
func (d *driver) snapshot() Status {
	s := Status{Health: d.health, QMI: d.qmi}
	d.module.describe(&s)
	d.sim.describe(&s)
	d.radio.describe(&s, d.config.ECallIndication)
	if d.bearers.inUse() && !d.radio.network.read {
		s.Cell = d.lastCell // a bearer can outlast the AT port, and its SIP has to name the cell
	}
	return s
}

// publish sends the status, if it has changed.
func (d *driver) publish() {
	wasRead := d.publishedRead
	d.publishedRead = d.radio.network.read
	if s := d.snapshot(); s != d.published {
		if wasRead {
			d.calls.dialler.plan.noteCoverage(d.published, s, d.calls.current.hasBegun())
		}
		if d.published = s; d.radio.network.read {
			d.lastCell = s.Cell
		}
		d.emit(s)
	}
}

// unsolicited handles a line that no command asked for, and reports whether it
// knows the line.
func (d *driver) unsolicited(line at.Line) (known bool) {
	safely(d.config.Logger, func() {
		switch {
		case line.Name == "RDY":
			if d.health == Healthy {
				d.port.conn.End(at.ErrRestarted)
			}
			known = true
		case strings.HasPrefix(line.Name, "$G"):
			d.heardNMEA = true
		default:
			known = d.calls.note(line) || d.radio.note(line) || d.contexts.note(line) || d.sim.note(line)
		}
	})
	return known
}

// safely keeps a panic from ending the process, which may be in a call.
func safely(log *slog.Logger, f func()) {
	defer func() {
		if cause := recover(); cause != nil {
			log.Error("panic in the modem driver", "cause", fmt.Sprint(cause))
		}
	}()
	f()
}
