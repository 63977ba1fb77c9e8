package modem

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"
)

const (
	emergencyAPN = "sos"
	// emergencySetup is how long an IMS emergency call may need the AT port: for AKA, or
	// to turn to a circuit-switched call.
	emergencySetup = 30 * time.Second
)

// bearerAdapter raises and drops bearers by one protocol. No method blocks. What comes
// of open is told to bearers.granted, failed and lost, on the driver's goroutine.
type bearerAdapter interface {
	open(Bearer)
	close(Bearer)
	// keep says whether a call depends on the bearers. While it does, they outlast a
	// control channel that has only fallen silent.
	keep(on bool)
}

// bearers owes the caller an answer for each request, whichever adapter does the work.
type bearers struct {
	port        *commandPort
	config      *Config
	emit        func(Event)
	adapter     bearerAdapter
	readyForSIP func() bool

	state  [2]bearerState
	inCall bool // see Modem.KeepBearers
}

type bearerState struct {
	asked   bool // an answer is owed
	up      bool
	wanted  time.Time // when it was last asked for
	granted *BearerUp // the answer, while it waits for readyForSIP
}

func (c *Config) apn(b Bearer) string {
	if b == EmergencyBearer {
		return emergencyAPN
	}
	return c.IMSAPN
}

// hasAPN allows for the operator's part, as in "ims.mnc001.mcc001.gprs".
func hasAPN(whole, network string) bool {
	return strings.HasPrefix(strings.ToLower(whole)+".", strings.ToLower(network)+".")
}

// open reports false if the request has failed at once.
func (s *bearers) open(b Bearer) bool {
	state := &s.state[b]
	state.asked, state.wanted = true, time.Now()
	switch apn := s.config.apn(b); {
	case !validAPN(apn):
		s.failed(b, fmt.Errorf("%q is not an APN", apn))
	case s.config.Bench && hasAPN(apn, emergencyAPN):
		s.failed(b, ErrBench)
	default:
		s.adapter.open(b)
		return true
	}
	return false
}

func (s *bearers) close(b Bearer) {
	s.state[b] = bearerState{}
	s.adapter.close(b)
}

func (s *bearers) keep(on bool) {
	s.inCall = on
	s.adapter.keep(on)
}

func (s *bearers) granted(up BearerUp) {
	if state := &s.state[up.Bearer]; state.asked {
		state.granted = &up
	}
	if s.readyForSIP() {
		s.announce()
	} else {
		s.port.soon(taskAnnounceBearers)
	}
}

func (s *bearers) awaitsAnnouncement() bool {
	return s.state[EmergencyBearer].granted != nil || s.state[IMSBearer].granted != nil
}

// announce sends the answers that have been waiting.
func (s *bearers) announce() {
	for b := range s.state {
		if state := &s.state[b]; state.granted != nil {
			s.emit(*state.granted)
			state.asked, state.up, state.granted = false, true, nil
		}
	}
}

func (s *bearers) failed(b Bearer, err error) {
	state := &s.state[b]
	state.granted = nil
	if s.lost(b, nil); state.asked {
		state.asked = false
		s.emit(BearerFailed{b, err})
	}
}

// lost takes the error of the modem that the bearer went with, or nil.
func (s *bearers) lost(b Bearer, err error) {
	switch state := &s.state[b]; {
	case state.granted != nil:
		s.failed(b, cmp.Or(err, errLostAtOnce))
	case state.up:
		state.up = false
		s.emit(BearerLost{b, err})
	}
}

var errLostAtOnce = errors.New("the bearer went as soon as it had come")

// inUse reports whether a call is being made, or has been made, over a bearer.
func (s *bearers) inUse() bool {
	return s.inCall || s.state[EmergencyBearer].asked || s.state[EmergencyBearer].up
}

// emergencyIsNew reports whether an IMS emergency call may still be in its set-up.
func (s *bearers) emergencyIsNew() bool {
	state := s.state[EmergencyBearer]
	return state.up && time.Since(state.wanted) < emergencySetup
}
