// Package vgnss is a virtual satellite receiver in a virtual vehicle. It writes
// real NMEA or UBX to a mock port or a pty, and fails on demand. It shares no
// code with the firmware's decoder, so that it can judge it.
//
// It runs on package time, and so in virtual time inside a synctest bubble.
package vgnss

import (
	"cmp"
	"io"
	"slices"
	"sync"
	"time"
)

// Output is what a receiver writes.
type Output uint8

// The outputs.
const (
	NMEA    Output = iota // RMC, VTG, GGA, GSA and GSV
	UBX                   // NAV-PVT
	Silence               // nothing, as if it had no power
	Garbage               // what the wrong baud rate makes of its messages
)

// Antenna is what a receiver says of its antenna. A faulty one gives no fix.
type Antenna uint8

// The states of the antenna.
const (
	AntennaOK Antenna = iota
	AntennaOpen
	AntennaShort
)

// Config is a receiver and its route at the start.
type Config struct {
	Start Vehicle
	Turns []Turn
	// Date is the true date at the start. The zero time stands for time.Now.
	Date   time.Time
	Output Output
	// Interval is the time between epochs; 0 stands for a second.
	Interval time.Duration
	// NoFix starts the receiver cold, until [Receiver.SetFix].
	NoFix bool
}

// Receiver is a virtual receiver. Its methods may be called from any goroutine,
// and a change is written out at once.
type Receiver struct {
	began  time.Time
	date   time.Time
	closed chan struct{}
	close  func()

	mu       sync.Mutex
	route    route
	settings settings
	changed  chan struct{} // closed and replaced at each change
}

type settings struct {
	output   Output
	interval time.Duration
	hasFix   bool
	hdop     float64
	offset   float64
	antenna  Antenna
}

// New returns a receiver whose vehicle sets off now. It starts no goroutine.
func New(cfg Config) *Receiver {
	const openSky = 0.9 // HDOP
	turns := slices.Clone(cfg.Turns)
	slices.SortStableFunc(turns, func(a, b Turn) int { return cmp.Compare(a.At, b.At) })
	r := &Receiver{
		began:    time.Now(),
		date:     cfg.Date,
		closed:   make(chan struct{}),
		route:    route{vehicle: cfg.Start, ahead: turns},
		settings: settings{output: cfg.Output, interval: cfg.Interval, hasFix: !cfg.NoFix, hdop: openSky},
		changed:  make(chan struct{}),
	}
	if r.date.IsZero() {
		r.date = r.began
	}
	r.close = sync.OnceFunc(func() { close(r.closed) })
	return r
}

// Serve writes an epoch at once and then one each interval, until a write fails
// or the receiver is closed. It may be called again when a port is reopened.
func (r *Receiver) Serve(port io.Writer) error {
	timer := time.NewTimer(0)
	defer timer.Stop()
	var buf []byte
	for {
		e, changed := r.observe()
		if e.output == Silence {
			timer.Stop()
		} else {
			timer.Reset(cmp.Or(e.interval, time.Second))
			buf = e.append(buf[:0])
			if _, err := port.Write(buf); err != nil {
				return err
			}
		}
		select {
		case <-timer.C:
		case <-changed:
		case <-r.closed:
			return nil
		}
	}
}

// Close ends every Serve that is not blocked in a write.
func (r *Receiver) Close() { r.close() }

// Vehicle returns where the vehicle truly is, whatever the receiver says.
func (r *Receiver) Vehicle() Vehicle {
	e, _ := r.observe()
	return e.Vehicle
}

// Date returns the true date and time.
func (r *Receiver) Date() time.Time { return r.date.Add(time.Since(r.began)).UTC() }

// Steer changes the heading and speed now. The route's later turns still come.
func (r *Receiver) Steer(heading, speed float64) {
	r.change(func() {
		now := time.Since(r.began)
		r.route.at(now)
		r.route.take(Turn{At: now, Heading: heading, Speed: speed})
	})
}

// SetFix loses the fix, as in a tunnel, or regains it.
func (r *Receiver) SetFix(hasFix bool) { r.change(func() { r.settings.hasFix = hasFix }) }

// SetHDOP sets the dilution of precision, which starts at 0.9. It changes only the
// accuracy that is claimed.
func (r *Receiver) SetHDOP(hdop float64) { r.change(func() { r.settings.hdop = hdop }) }

// SetOffset moves the positions that are reported north of the truth, by so many
// metres, as reflections or a spoofer do.
func (r *Receiver) SetOffset(metres float64) { r.change(func() { r.settings.offset = metres }) }

// SetOutput changes what is written.
func (r *Receiver) SetOutput(output Output) { r.change(func() { r.settings.output = output }) }

// SetAntenna breaks or mends the antenna.
func (r *Receiver) SetAntenna(state Antenna) { r.change(func() { r.settings.antenna = state }) }

// SetInterval changes the time between epochs. A long one makes hours of virtual
// time cheap; the firmware's silence limit must then be longer still.
func (r *Receiver) SetInterval(d time.Duration) { r.change(func() { r.settings.interval = d }) }

func (r *Receiver) change(apply func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	apply()
	close(r.changed)
	r.changed = make(chan struct{})
}

func (r *Receiver) observe() (e epoch, changed <-chan struct{}) {
	r.mu.Lock()
	defer r.mu.Unlock()
	e = epoch{settings: r.settings, Vehicle: r.route.at(time.Since(r.began)), date: r.Date()}
	e.hasFix = e.hasFix && e.antenna == AntennaOK
	return e, r.changed
}
