package ims

import (
	"time"

	"github.com/ecall/ecall/ims/internal/contain"
	"github.com/ecall/ecall/ims/internal/loop"
)

const (
	pollGap = 200 * time.Millisecond

	// Both are far above the 160 ms between the SID frames of a silent speaker.
	pauseAfter = 1500 * time.Millisecond
	stallAfter = 10 * time.Second
	// reportPatience is several times the longest gap between RTCP reports (RFC 3550 6.2).
	reportPatience = 30 * time.Second
	// probePatience lets an OPTIONS be sent four times by UDP.
	probePatience = 15 * time.Second

	earlyRepeat = time.Second // between the Progress events of early media
)

// arrivals notes when a Media last took a packet, by reading its counts.
type arrivals struct {
	timer            loop.Timer
	speech, packets  uint64
	speechAt, lastAt time.Time // zero if none has come
	held             bool
}

// poll calls judge after each reading, until the timer is stopped.
func (a *arrivals) poll(l *loop.Loop, media Counter, judge func()) {
	a.timer.Start(l, pollGap, func() {
		a.poll(l, media, judge)
		if contain.Run(func() error { a.read(media); return nil }) == nil {
			judge()
		}
	})
}

func (a *arrivals) read(media Counter) {
	packets := media.Received()
	speech := packets
	if monitor, ok := media.(Monitor); ok {
		speech, a.held = monitor.Heard(), monitor.Held()
	}
	if speech != a.speech {
		a.speech, a.speechAt = speech, time.Now()
	}
	if packets != a.packets {
		a.packets, a.lastAt = packets, time.Now()
	}
}

// state judges a call in which media has been due since a time. G.711 has no SID
// frames, so a gateway may send RTCP alone while its speaker is silent. That keeps a
// pause from becoming a stall, but only after some speech has come.
func (a *arrivals) state(due time.Time) (state MediaState, known bool) {
	heard, quiet := a.speechAt.After(due), min(time.Since(a.speechAt), time.Since(due))
	reporting := heard && a.lastAt.Sub(a.speechAt) > pollGap && time.Since(a.lastAt) < reportPatience
	switch {
	case a.held:
		return MediaHeld, true
	case quiet < pauseAfter:
		return MediaFlowing, heard
	case quiet < stallAfter, reporting:
		return MediaPaused, true
	}
	return MediaStalled, true
}

// watchMedia reports each change of a connected call's MediaState. At a pause, and while
// no packet comes, it also asks whether the far end still has the call.
func (s *session) watchMedia() {
	media, counts := s.speech.media.(Counter)
	if !counts {
		return
	}
	a := &s.arrivals
	_ = contain.Run(func() error { a.read(media); return nil }) // early media proves nothing of the call
	due, connected := time.Now(), time.Now()
	var asked time.Time
	var reported MediaState
	a.poll(s.call.agent.loop, media, func() {
		state, known := a.state(due)
		if state == MediaHeld && s.isDeserted() {
			state = MediaStalled
		}
		if state == MediaStalled && s.call.transfer != nil {
			state = MediaHeld // the PSAP may leave before the transfer's target answers
		}
		if state == MediaHeld {
			due = time.Now()
		}
		changed := known && state != reported
		if changed {
			reported = state
			s.report(MediaFlow{Call: s.call.ID, State: state})
		}
		inDoubt := changed && state == MediaPaused || min(time.Since(a.lastAt), time.Since(connected)) >= reportPatience
		if inDoubt && time.Since(asked) >= reportPatience {
			asked = time.Now()
			s.probe()
		}
	})
}

// isDeserted reports whether the far end neither sends a packet nor answers a probe. On
// hold there is no other sign that a call has died.
func (s *session) isDeserted() bool {
	return s.probes > 0 && time.Since(s.probedAt) >= probePatience && time.Since(s.arrivals.lastAt) >= reportPatience
}

// watchEarlyMedia hands the user the Media of an early session, in place of any
// other, and reports while sound arrives on it.
func (c *call) watchEarlyMedia(s *session) {
	media, monitored := s.speech.media.(Monitor)
	if !monitored || c.state != calling || c.earlySession == s {
		return
	}
	c.earlySession = s
	a := &c.earlyArrivals
	_ = contain.Run(func() error { a.read(media); return nil })
	a.speechAt = time.Time{}
	event := EarlyMedia{Call: c.ID, Media: s.speech.media}
	c.emit(event)
	var repeated time.Time
	a.poll(c.agent.loop, media, func() {
		if arriving := time.Since(a.speechAt) < pauseAfter && !s.earlyMediaBarred; arriving != event.Arriving {
			event.Arriving = arriving
			c.emit(event)
		}
		if event.Arriving && time.Since(repeated) >= earlyRepeat {
			repeated = time.Now()
			c.emit(Progress{Call: c.ID, Status: s.earlyStatus, Queued: true})
		}
	})
}
