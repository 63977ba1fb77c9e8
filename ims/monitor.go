package ims

import (
	"time"

	"github.com/ecall/ecall/ims/internal/contain"
	"github.com/ecall/ecall/ims/internal/loop"
)

const (
	pollGap = 200 * time.Millisecond

	// stallAfter is far above the 160 ms between the SID frames of a silent speaker.
	stallAfter = 10 * time.Second
	// reportPatience is several times the longest gap between RTCP reports (RFC 3550 6.2).
	reportPatience = 30 * time.Second

	// Early media counts as arriving until it has paused for earlyPause.
	earlyPause  = 2 * time.Second
	earlyRepeat = time.Second // between the Progress events that it brings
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
// frames, so a gateway may send RTCP alone while its speaker is silent. That is
// believed only after some speech has come.
func (a *arrivals) state(due time.Time) (state MediaState, known bool) {
	silentSpeaker := a.speechAt.After(due) && a.lastAt.Sub(a.speechAt) > pollGap && time.Since(a.lastAt) < reportPatience
	switch {
	case a.held:
		return MediaHeld, true
	case a.speechAt.After(due) && time.Since(a.speechAt) < stallAfter, silentSpeaker:
		return MediaFlowing, true
	}
	return MediaStalled, time.Since(due) >= stallAfter
}

// watchMedia reports each change of a connected call's MediaState. While no packet
// comes it also asks whether the far end still has the call.
func (s *session) watchMedia() {
	media, counts := s.speech.media.(Counter)
	if !counts {
		return
	}
	a := &s.arrivals
	_ = contain.Run(func() error { a.read(media); return nil }) // early media proves nothing of the call
	due, asked := time.Now(), time.Now()
	var reported MediaState
	a.poll(s.call.agent.loop, media, func() {
		state, known := a.state(due)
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
		if changed && state == MediaStalled || min(time.Since(a.lastAt), time.Since(asked)) >= reportPatience {
			asked = time.Now()
			s.probe()
		}
	})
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
		if arriving := time.Since(a.speechAt) < earlyPause && !s.earlyMediaBarred; arriving != event.Arriving {
			event.Arriving = arriving
			c.emit(event)
		}
		if event.Arriving && time.Since(repeated) >= earlyRepeat {
			repeated = time.Now()
			c.emit(Progress{Call: c.ID, Status: s.earlyStatus, Queued: true})
		}
	})
}
