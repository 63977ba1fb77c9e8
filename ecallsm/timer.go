package ecallsm

import (
	"math"
	"time"
)

type timer uint8

// Timers that fall due together expire in this order: the widest first, so that
// no attempt begins in the instant that its eCall is given up.
const (
	tRetention timer = iota
	t10
	t9
	tRetry // RetryPeriod or RedialPeriod
	t2
	t1
	t3
	t5
	t6
	t7
	tJoin
	tEmergReg
	tEmergRequest
	tSetup
	tAlerting
	tSound  // Setup, for the first sound of a call
	tCaller // EmergRequest, for a caller to take the MSD
	tGap
	tBearerHold
	tCheckpoint
	numTimers
)

// timers holds each timer's deadline, or zero if it is not running.
type timers [numTimers]time.Duration

// timerSet says something of each timer.
type timerSet [numTimers]bool

func (ts *timers) next() (first timer, ok bool) {
	for t := range numTimers {
		if ts[t] != 0 && (!ok || ts[t] < ts[first]) {
			first, ok = t, true
		}
	}
	return first, ok
}

// start runs t for d. With no time to run, t is stopped.
func (s *step) start(t timer, d time.Duration) {
	s.stop(t)
	if d > 0 {
		s.timers[t] = s.now + min(d, math.MaxInt64-s.now) // "for ever" must not wrap round
	}
}

func (s *step) stop(ts ...timer) {
	for _, t := range ts {
		s.timers[t], s.inherited[t] = 0, false
	}
}

func (s *step) running(t timer) bool { return s.timers[t] != 0 }

func (s *step) left(t timer) time.Duration { return max(s.timers[t]-s.now, 0) }

func (s *step) expireTimers() {
	for {
		t, ok := s.timers.next()
		if !ok || s.timers[t] > s.now {
			return
		}
		// After a long sleep, no attempt may begin for an incident that is past its time.
		if s.running(tRetention) && s.left(tRetention) == 0 {
			t = tRetention
		}
		s.stop(t)
		s.expired(t)
	}
}

func (s *step) expired(t timer) {
	switch t {
	case t1:
		s.expiredT1()
	case t2:
		s.expiredT2()
	case t3:
		s.expiredT3()
	case t5:
		s.expiredT5()
	case t6:
		s.expiredT6()
	case t7:
		s.expiredT7()
	case t9:
		s.expiredT9()
	case t10:
		// tendNetwork and tendRecord see that it has stopped.
	case tEmergReg:
		s.expiredEmergReg()
	case tEmergRequest:
		s.expiredEmergRequest()
	case tSetup:
		s.expiredSetup()
	case tAlerting:
		s.expiredAlerting()
	case tSound:
		s.soundLost()
	case tCaller:
		s.expiredCaller()
	case tJoin, tGap:
		s.attempt()
	case tRetry:
		s.expiredRetry()
	case tBearerHold:
		s.closeBearer()
	case tCheckpoint:
		s.save = true
	case tRetention:
		s.expiredRetention()
	}
}
