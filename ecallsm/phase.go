package ecallsm

// Phase is the state of the machine.
type Phase string

// The phases.
const (
	Idle          Phase = "idle"
	Standby       Phase = "standby"        // answering call-backs (T9)
	Countdown     Phase = "countdown"      // a manual trigger waits for a Cancel (T1)
	Joining       Phase = "joining"        // an eCall-only unit waits for service
	OpeningBearer Phase = "opening_bearer" // emerg-reg
	Registering   Phase = "registering"    // emerg-reg
	Calling       Phase = "calling"        // emerg-request or Setup
	Ringing       Phase = "ringing"        // Alerting
	Waiting       Phase = "waiting"        // between attempts
	Answering     Phase = "answering"      // Setup
	Talking       Phase = "talking"        // T2
	Pushing       Phase = "pushing"        // waiting for SEND MSD (T3, T5)
	Sending       Phase = "sending"        // waiting for the LL-ACK (T7)
	Confirming    Phase = "confirming"     // waiting for the AL-ACK (T6)
)

// Connected reports whether a call is up.
func (p Phase) Connected() bool { return p == Talking || p.Muted() }

// Muted reports whether the in-band modem has the voice path.
func (p Phase) Muted() bool { return p == Pushing || p == Sending || p == Confirming }

// AtRest reports whether no call is in hand.
func (p Phase) AtRest() bool { return p == Idle || p == Standby }

// become is the only way to change phase. It stops the timers of the phase that
// is left and makes muting follow the phase, so no path can forget either.
func (s *step) become(p Phase) {
	s.stop(t1, t3, t5, t6, t7, tJoin, tEmergRequest, tSetup, tAlerting, tGap)
	if p != Registering {
		s.stop(tEmergReg)
	}
	if !p.Connected() {
		s.stop(t2, tSound, tCaller)
	}
	if p.Muted() != s.phase.Muted() {
		s.do(Mute{On: p.Muted()})
	}
	s.phase = p
}
