package incident

import (
	"time"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/msd"
)

// ringingGrace is how long a marked call-back rings while another call is up. A PSAP
// calls back when it has lost that call, and in this time its silence shows.
const ringingGrace = 2500 * time.Millisecond

// ringing is an incoming call that the call machine has not been told of yet.
type ringing struct {
	call ecallsm.Incoming
	due  msd.Optional[time.Duration]
}

func (s *step) incoming(e ecallsm.Incoming) {
	s.resumeAtOnce() // the call may be about the stored incident
	if e.PSAP && s.Status().Phase.Connected() {
		s.ringing = ringing{e, msd.Some(s.now.Uptime + ringingGrace)}
		return
	}
	if s.ringing.call.Domain == e.Domain {
		s.ringing = ringing{} // a domain offers only its latest call
	}
	s.drive(e)
}

func (s *step) tendRinging() {
	if r := s.ringing; r.due.Present && (r.due.Value <= s.now.Uptime || !s.Status().Phase.Connected()) {
		s.ringing = ringing{}
		s.drive(r.call)
	}
}
