package ims

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/ecall/ecall/ims/internal/loop"
	"github.com/ecall/ecall/ims/internal/message"
	"github.com/ecall/ecall/ims/internal/transaction"
	"github.com/ecall/ecall/ims/internal/transport"
)

// maxProbes bounds the probes in a row that cannot even be sent.
const maxProbes = int(transaction.Timeout / patience)

// liveness finds out that a call has dropped: by the session timer of RFC 4028,
// and by sending OPTIONS after any other sign of trouble. Such a sign alone never
// ends a call, since the far end may be a PSAP that can still hear us.
type liveness struct {
	interval     uint32 // seconds; 0 without a session timer
	minInterval  uint32
	refresher    bool // we are
	refreshTimer loop.Timer
	expiry       loop.Timer

	probing    bool
	probes     int       // in a row, without an answer
	probedAt   time.Time // of the first of them
	probeTimer loop.Timer
	arrivals   arrivals
	unwatch    func()
}

func sessionExpires(m *message.Message) (interval uint32, refresher string) {
	value, params := message.CutParams(m.Get("Session-Expires"))
	interval, _ = message.ParseNumber(value)
	return interval, strings.ToLower(params["refresher"])
}

// adoptTimer takes the session timer from the 2xx to a request of ours.
func (s *session) adoptTimer(response *message.Message) {
	interval, refresher := sessionExpires(response)
	s.interval, s.refresher = interval, refresher != "uas"
	s.armTimer()
}

// grantTimer takes the session timer from a request, and confirms it in the 2xx.
func (s *session) grantTimer(request, response *message.Message) {
	interval, refresher := sessionExpires(request)
	supported := request.Supports("timer")
	s.interval, s.refresher = interval, refresher == "uas" || !supported
	s.armTimer()
	response.Add("Supported", "timer")
	if interval == 0 {
		return
	}
	response.Add("Session-Expires", formatInterval(interval, !s.refresher))
	if supported {
		response.Add("Require", "timer")
	}
}

func (s *session) requestTimer(m *message.Message) {
	m.Add("Supported", "timer")
	if s.interval != 0 {
		m.Add("Session-Expires", formatInterval(s.interval, s.refresher))
	}
	if s.minInterval != 0 {
		m.Add("Min-SE", strconv.FormatUint(uint64(s.minInterval), 10))
	}
}

func formatInterval(interval uint32, clientRefreshes bool) string {
	if clientRefreshes {
		return fmt.Sprintf("%d;refresher=uac", interval)
	}
	return fmt.Sprintf("%d;refresher=uas", interval)
}

func (s *session) raiseInterval(response *message.Message) bool {
	least, _ := response.Number("Min-SE")
	if least <= s.interval {
		return false
	}
	s.interval, s.minInterval = least, least
	return true
}

// armTimer starts the interval anew. Where RFC 4028 10 would send BYE because
// the far end has not refreshed, we first try a refresh of our own.
func (s *session) armTimer() {
	s.refreshTimer.Stop()
	s.expiry.Stop()
	if s.interval == 0 {
		return
	}
	interval := seconds(s.interval)
	due := interval / 2
	if !s.refresher {
		due = interval - min(32*time.Second, interval/3)
	}
	s.refreshTimer.Start(s.call.agent.loop, due, s.refresh)
	s.expiry.Start(s.call.agent.loop, interval, func() { s.lost(outcome{err: fmt.Errorf("the session %w", ErrExpired)}) })
}

func (s *session) refresh() {
	s.refresher = true
	if s.noUpdate {
		s.modify(reinvite)
	} else {
		s.modify(change{method: "UPDATE"})
	}
}

// watchConnection probes when the call's TCP connection is lost, which also
// opens a new one through any NAT.
func (s *session) watchConnection() {
	hop := s.path.nextHop()
	conn := hop.Port.Conn(hop.Remote)
	if conn == nil || !s.tcp || s.unwatch != nil {
		return
	}
	s.unwatch = conn.Watch(func(err error) {
		s.unwatch = nil
		if !errors.Is(err, transport.ErrNoConnection) {
			s.probeTimer.Start(s.call.agent.loop, patience, s.probe)
		}
	})
}

// probe asks whether the dialog still exists.
func (s *session) probe() {
	if s.closed || s.probing {
		return
	}
	s.probing = true
	if s.probes++; s.probes == 1 {
		s.probedAt = time.Now()
	}
	s.ask(s.request("OPTIONS"), func(o outcome) {
		s.probing = false
		switch {
		case s.closed:
		case o.dialogGone(), o.status == 0 && s.probes >= maxProbes:
			s.lost(o)
		case o.status == 0:
			s.probeTimer.Start(s.call.agent.loop, patience, s.probe)
		default:
			s.probes = 0
			s.watchConnection()
		}
	})
}

// lost ends a call whose signalling has failed. While speech still arrives, only a
// 481 is proof enough: the unit does not hang up on a PSAP that it can hear.
func (s *session) lost(o outcome) {
	if o.status == 481 || time.Since(s.arrivals.speechAt) >= stallAfter {
		s.call.drop(o.err)
		return
	}
	s.probes = 0
	s.armTimer()
}
