// Package replay runs a candump log through the unit's rules for its bus.
package replay

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/can/candump"
	"github.com/ecall/ecall/internal/can/signals"
)

const (
	// untimedGap is taken to lie between the frames of a log that has no times.
	untimedGap = 10 * time.Millisecond
	// settleTime is how long a Monitor can go on changing after a frame.
	settleTime = signals.Timeout + signals.TickInterval
	// maxComplaints is how many lines that cannot be read are named.
	maxComplaints = 5
)

// Replay is one run.
type Replay struct {
	Signals   signals.Config
	Interface string // the only one whose frames count; empty for all
	// Out gets what the unit would have done, and Err the lines that cannot be read.
	Out, Err io.Writer

	monitor       *signals.Monitor
	now, nextTick time.Duration
	previous      candump.Entry
	said          map[string]string // the latest text on each topic

	frames, unread, crashes int
	several                 bool // interfaces have been seen
}

// Run reads the log to its end.
func (r *Replay) Run(log io.Reader) error {
	r.monitor, r.said = signals.NewMonitor(r.Signals, (*replayListener)(r)), map[string]string{}
	if err := candump.Read(log, r.take); err != nil {
		return err
	}
	if r.frames == 0 {
		return fmt.Errorf(`no CAN frame of %s was found; record a log with "candump -L"`, cmp.Or(r.Interface, "any interface"))
	}
	if r.several {
		fmt.Fprintln(r.Err, "the log has several interfaces, which were taken as one bus; choose one with --interface")
	}
	if r.unread > maxComplaints {
		fmt.Fprintf(r.Err, "%d lines in all could not be read\n", r.unread)
	}
	_ = r.monitor.Tick(r.now+signals.Timeout, false) // a crash may still wait for its inhibit; the log's end is no fault

	fmt.Fprintf(r.Out, "\nAfter %d frames in %.3f s:\n", r.frames, r.now.Seconds())
	for _, role := range r.Signals.Roles() {
		fmt.Fprintf(r.Out, "  %-9s  %s\n", role.Name, r.monitor.Describe(role))
	}
	verdict := map[int]string{0: "no call", 1: "1 automatic eCall"}[r.crashes]
	_, err := fmt.Fprintf(r.Out, "\nResult: %s\n", cmp.Or(verdict, fmt.Sprint(r.crashes, " crashes, each for the PSAP")))
	return err
}

func (r *Replay) take(e candump.Entry) {
	switch {
	case r.Interface != "" && e.Interface != "" && e.Interface != r.Interface, errors.Is(e.Err, candump.ErrNoData):
	case errors.Is(e.Err, hal.ErrBusOff):
		r.advance(e)
		r.say("fault", "fault can: "+e.Err.Error())
	case e.Err != nil:
		if r.unread++; r.unread <= maxComplaints {
			fmt.Fprintf(r.Err, "line %d: %v\n", e.Line, e.Err)
		}
	default:
		r.advance(e)
		r.frames++
		r.monitor.Frame(r.now, e.Frame)
	}
}

// advance lets the time pass until an entry. Where a log's clock steps back, none does.
func (r *Replay) advance(e candump.Entry) {
	gap := untimedGap
	switch {
	case r.previous.Line == 0:
		gap = 0
	case e.HasTime && r.previous.HasTime:
		gap = max(e.Time-r.previous.Time, 0)
	}
	r.several = r.several || r.previous.Line != 0 && e.Interface != r.previous.Interface
	until, settled := r.now+gap, r.now+settleTime
	for ; r.nextTick <= min(until, settled); r.nextTick += signals.TickInterval {
		r.now = r.nextTick
		if err := r.monitor.Tick(r.now, false); err != nil {
			r.say("fault", "fault can: "+err.Error())
		} else if r.said["fault"] != "" {
			r.say("fault", "the fault clears")
		}
	}
	r.now, r.nextTick, r.previous = until, max(r.nextTick, until), e
}

// say prints what differs from the latest text on its topic.
func (r *Replay) say(topic, text string) {
	if r.said[topic] != text {
		r.said[topic] = text
		fmt.Fprintf(r.Out, "%9.3f s  line %-6d  %s\n", r.now.Seconds(), r.previous.Line, text)
	}
}

// replayListener is the Replay as its Monitor sees it.
type replayListener Replay

func (l *replayListener) say(topic, text string) { (*Replay)(l).say(topic, text) }

func (l *replayListener) Crash(data api.Vehicle, atStart bool) {
	l.crashes++
	text := "crash: an automatic eCall"
	if l.crashes > 1 {
		text = "another crash: a new MSD, or a new eCall"
	} else if atStart {
		text += ", unless this crash is on record from before the log"
	}
	l.say("crash", strings.TrimSuffix(text+"; "+describe(data), "; "))
}

func (l *replayListener) CrashReleased() {
	if l.crashes > 0 {
		l.say("crash", "the signal is at rest again")
	}
}

func (l *replayListener) Data(data api.Vehicle) {
	switch {
	case data.Occupants == nil:
		l.say("data", "for the next MSD: "+describe(data))
	case *data.Occupants == signals.UnknownOccupants:
		l.say("occupants", "occupants unknown")
	default:
		l.say("occupants", fmt.Sprint("occupants ", *data.Occupants))
	}
}

func (l *replayListener) Ignition(on bool) {
	l.say("ignition", map[bool]string{true: "ignition on", false: "ignition off"}[on])
}

func (*replayListener) Speed(float64) {}

func describe(data api.Vehicle) string {
	var parts []string
	if data.DeltaVX != nil {
		parts = append(parts, fmt.Sprintf("delta-V X %d km/h", *data.DeltaVX))
	}
	if data.DeltaVY != nil {
		parts = append(parts, fmt.Sprintf("delta-V Y %d km/h", *data.DeltaVY))
	}
	if data.Rollover != nil {
		parts = append(parts, map[bool]string{true: "rollover", false: "no rollover"}[*data.Rollover])
	}
	return strings.Join(parts, ", ")
}
