package incident

import (
	"cmp"
	"strconv"
	"time"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/gnss"
	"github.com/ecall/ecall/msd"
)

// This file is all that lies outside the two machines in these tests: the vehicle, the
// store and the PSAP. It knows the truth, and learns of the machines only by their actions.

const (
	day        = 24 * time.Hour
	tunnelPace = 30 // metres a second
)

var (
	epoch   = time.Date(2031, time.May, 14, 9, 30, 0, 0, time.UTC)
	testCfg = Config{
		Calls: ecallsm.Config{Only: ecallsm.IMS, Checkpoint: time.Minute}, Vehicle: msd.Message{VehicleType: msd.M1},
		KeepPosition: true, RadioWait: 30 * time.Second,
	}
	// With no SIM every call is anonymous, so each drop is redialled.
	lte = ecallsm.Coverage{PS: ecallsm.Attached, EMS: true, ECL: true, Registered: true}
)

// cause is a trigger as it really was.
type cause struct {
	kind      ecallsm.Kind
	at        time.Duration // since the epoch
	signalled time.Duration
	impact    msd.Optional[msd.Impact]
	occupants msd.Optional[uint8]
	datable   bool // the true time has been known in the boot in which it came
	thisBoot  bool
	placed    bool // the unit has held a position for it

	old, switchedOn bool // days have passed since it; and the ignition came on after them
	outlived        bool // a call was up when that came to light, and goes on as a plain emergency call
	blurred         bool // a lost write or clock has left the unit unable to tell which cause it has
}

// car is a unit in its world. It is a plain value, like the machines.
type car struct {
	machine Machine
	bug     int // the planted one, counted from 1

	elapsed, bootedAt time.Duration
	boots             int
	track             gnss.Track
	hasFix, dated     bool
	north             float64 // metres driven
	ignition, wire    bool
	occupants         msd.Optional[uint8]
	occupantsStale    bool
	parked            bool // the unit had a position at ignition-off, and no fix since

	disk, diskBefore Stored
	call             ecallsm.ID
	up               bool
	carried          cause // what the call's latest MSD should tell of

	cause, displaced cause
	must, may        bool // an eCall has to be in hand; one is allowed
	reached          bool
	delivered        bool

	// Of the latest move.
	sent      msd.Optional[msd.Message]
	attempt   bool
	answered  bool
	refused   bool
	triggered bool // the unit has reported a new incident
}

func newCar() *car {
	c := &car{ignition: true, hasFix: true}
	c.boot()
	return c
}

func (c *car) now() Now {
	now := Now{Moment: Moment{Boot: strconv.Itoa(c.boots), Uptime: c.elapsed - c.bootedAt}}
	if c.hasFix {
		c.fix(0)
	}
	if now.Position = c.track.Position(now.Uptime); c.dated {
		now.True = epoch.Add(c.elapsed)
		c.cause.datable = c.cause.datable || c.cause.thisBoot
	}
	return now
}

func (c *car) fix(speed float64) {
	c.dated = true
	c.track.Add(gnss.Fix{Time: epoch.Add(c.elapsed), Latitude: 50 + c.north/111_195, Longitude: 8, Speed: msd.Some(speed), Radius: 10}, c.elapsed-c.bootedAt)
}

// step gives the machines an event, and plays the devices until they have nothing more to say.
func (c *car) step(e Event) {
	before := c.machine
	actions := c.machine.Step(c.now(), e)
	if c.bug > 0 {
		plantedBugs[c.bug-1].spoil(&before, &c.machine)
	}
	c.disk = c.machine.Stored()
	for _, action := range actions {
		switch a := action.(type) {
		case ecallsm.Refusal:
			c.refused = true
		case ecallsm.Report:
			c.triggered = c.triggered || a.Topic == ecallsm.TopicTriggered
		case ecallsm.OpenBearer:
			defer c.step(Call{ecallsm.BearerResult{ID: a.ID, OK: true}})
		case ecallsm.Invite:
			if c.call, c.up, c.attempt = a.ID, false, c.attempt || a.Kind != ecallsm.Test; a.WithMSD {
				c.send()
			}
		case ecallsm.SendMSD:
			c.send()
		case ecallsm.Answer:
			c.call, c.up, c.answered = a.ID, true, true
			defer c.step(Call{ecallsm.Answered{ID: a.ID}})
		case ecallsm.Abandon, ecallsm.Release:
			c.call, c.up = ecallsm.ID{}, false
		}
	}
}

func (c *car) send() {
	message, _, _ := c.machine.Report()
	c.sent, c.carried = msd.Some(message), c.cause
}

func (c *car) knowablyOld() bool {
	return c.cause.old && !c.cause.blurred && (c.cause.switchedOn || c.dated && c.cause.datable)
}

func (c *car) boot() {
	stored := c.disk
	c.machine, c.track, c.dated, c.call, c.up = *New(testCfg), gnss.Track{}, false, ecallsm.ID{}, false
	c.occupants, c.occupantsStale = msd.Optional[uint8]{}, false
	c.step(Found{stored})
	c.step(Ignition{c.ignition})
	c.step(Call{lte})
	if c.wire {
		c.step(CrashSignal{Source: Wire, AtStartup: true})
	} else {
		c.step(CrashReleased{Wire})
	}
	c.step(RadioReady{})
}

// cutPower takes the clock and the fix with it.
func (c *car) cutPower(off time.Duration) {
	c.must = c.must && (c.up || !c.reached) // the two minutes for a redial are soon charged
	c.elapsed += off
	c.bootedAt, c.boots, c.hasFix, c.cause.thisBoot, c.displaced = c.elapsed, c.boots+1, false, false, cause{}
	if off > day {
		c.must, c.cause.old = false, true
	}
}

func (c *car) pass(d time.Duration) {
	c.elapsed += d
	if d >= time.Minute && (c.reached && !c.up || d > time.Hour && (c.up || c.cause.kind == ecallsm.Manual)) {
		c.must = false
	}
	if d >= time.Hour { // T9
		c.displaced = cause{}
	}
	c.must = c.must && c.elapsed-c.cause.at < ecallsm.MaxRetention
	c.step(Tick{})
}

// happen notes a true cause.
func (c *car) happen(kind ecallsm.Kind, impact msd.Optional[msd.Impact]) {
	last := &c.cause
	sameImpact := !impact.Present || !last.impact.Present || impact == last.impact
	soon := kind == ecallsm.Automatic && last.kind == kind && c.elapsed-last.signalled <= sameCrash
	if soon && sameImpact && last.thisBoot {
		last.signalled, last.impact = c.elapsed, cmp.Or(impact, last.impact)
		return
	}
	status := c.machine.Status()
	open := (status.Phase == ecallsm.Standby || status.Kind == ecallsm.CallBack) && last.kind != ecallsm.Test
	if c.displaced = (cause{}); kind == ecallsm.Manual && open {
		c.displaced = *last
	}
	placed := c.parked || c.track.Position(0).Location.Known() || last.placed && c.disk.Incident.MSD != (msd.Message{})
	mayRepeat := soon && c.dated && (sameImpact || last.blurred) // the true time may show it to be the crash before the cut
	*last = cause{kind: kind, at: c.elapsed, signalled: c.elapsed, impact: impact, occupants: c.occupants, thisBoot: true, placed: placed, blurred: mayRepeat}
	c.must, c.may = kind != ecallsm.Test && !mayRepeat, kind != ecallsm.Test
	c.reached, c.delivered = false, false
}

func (c *car) crash(impact msd.Impact) {
	c.happen(ecallsm.Automatic, msd.Some(impact))
	c.step(Trigger{ecallsm.Automatic, Data{Crash: CrashData{Impact: msd.Some(impact)}}})
}

func (c *car) raiseWire() {
	c.wire = true
	c.happen(ecallsm.Automatic, msd.Optional[msd.Impact]{})
	c.step(CrashSignal{Source: Wire})
}

// request is a trigger that the unit may refuse, or take as a plea to hurry the eCall in hand.
func (c *car) request(kind ecallsm.Kind, data Data) {
	trial := *c
	if trial.step(Trigger{kind, data}); trial.triggered {
		c.happen(kind, data.Crash.Impact)
	} else if kind == ecallsm.Manual {
		c.may, c.cause.datable = true, c.cause.datable && c.dated // it is now as young as an SOS with no clock
		c.cause.blurred = c.cause.blurred || c.cause.old
		c.cause.old = false
	}
	c.step(Trigger{kind, data})
}

func (c *car) switchIgnition() {
	if c.ignition = !c.ignition; c.ignition && c.occupantsStale {
		c.occupants = msd.Optional[uint8]{}
	}
	c.occupantsStale = !c.ignition
	c.step(Ignition{c.ignition})
}

// offBy is the metres between a position and the vehicle.
func (c *car) offBy(l msd.Location) float64 {
	latitude, longitude := l.Degrees()
	return gnss.Distance(latitude, longitude, 50+c.north/111_195, 8)
}
