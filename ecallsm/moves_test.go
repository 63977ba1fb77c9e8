package ecallsm

import "time"

// This file lists what can happen in a state of an exploration.

// topic groups the moves that a bounded exploration may leave out.
type topic uint8

const (
	eCalls     topic = 1 << iota // manual and automatic triggers, Cancel
	otherCalls                   // test, reconfiguration, ordinary and dialled emergency calls
	callBacks
	lateAnswers
	powerCuts
	lateClock // the date is learnt after a restart
	silence   // sound comes late, pauses or is lost
)

// move is one thing that can happen: an event, a timer's expiry or a power cut.
type move struct {
	name  string
	label string // in the diagrams; empty to leave the move out of them
	topic topic  // zero for a move that every exploration has
	// event returns nil if the move cannot happen in s.
	event func(s *state) Event
}

// expiry and powerCut are turned into real events by state.after.
type (
	expiry   struct{ timer timer }
	powerCut struct{ long bool }
)

func (expiry) event()   {}
func (powerCut) event() {}

var timerNames = [numTimers]string{
	tRetention: "Retention", t10: "T10", t9: "T9", tRetry: "period", t2: "T2", t1: "T1", t3: "T3",
	t5: "T5", t6: "T6", t7: "T7", tJoin: "JoinWait", tEmergReg: "EmergReg", tEmergRequest: "EmergRequest",
	tSetup: "Setup", tAlerting: "Alerting", tSound: "Setup", tCaller: "EmergRequest", tGap: "gap", tBearerHold: "BearerHold", tCheckpoint: "Checkpoint",
}

func always(e Event) func(*state) Event { return func(*state) Event { return e } }

func agedBy(d time.Duration) func(*state) Event {
	return func(s *state) Event {
		if !s.undated {
			return nil
		}
		return Aged{d}
	}
}

// on makes a move of the call in hand, for when its leg passes the test.
func on(test func(leg) bool, event func(ID) Event) func(*state) Event {
	return func(s *state) Event {
		if !test(s.leg) {
			return nil
		}
		return event(s.leg.id)
	}
}

// onLate is the same for the call that was abandoned.
func onLate(test func(leg) bool, event func(ID) Event) func(*state) Event {
	return func(s *state) Event {
		if !test(s.late) {
			return nil
		}
		return event(s.late.id)
	}
}

func at(st stage) func(leg) bool { return func(l leg) bool { return l.stage == st } }

func inUse(l leg) bool      { return l.stage != noCall }
func unanswered(l leg) bool { return l.stage >= placed && l.stage < up }
func inviting(l leg) bool   { return unanswered(l) && !l.id.Incoming && l.id.Domain == IMS }
func carriesMSD(l leg) bool { return unanswered(l) && l.invited != none }
func upOnIMS(l leg) bool    { return l.stage == up && l.id.Domain == IMS }
func undetected(l leg) bool { return (inviting(l) || upOnIMS(l)) && l.ordinary && !l.psap }

func answer(id ID) Event                 { return Answered{ID: id} }
func answerWithAck(id ID) Event          { return Answered{ID: id, MSDAcked: true} }
func answerInSilence(id ID) Event        { return Answered{ID: id, AwaitsSound: true} }
func answerInSilenceWithAck(id ID) Event { return Answered{ID: id, MSDAcked: true, AwaitsSound: true} }
func soundFlows(id ID) Event             { return Sound{id, SoundFlowing} }
func soundPaused(id ID) Event            { return Sound{id, SoundPaused} }
func soundLost(id ID) Event              { return Sound{id, SoundLost} }
func lose(id ID) Event                   { return CallEnded{ID: id, Cause: Lost} }
func queued(id ID) Event                 { return Queued{id} }
func proceeding(id ID) Event             { return Proceeding{id} }
func ackByINFO(id ID) Event              { return MSDAck{id} }
func busyWithAck(id ID) Event            { return CallEnded{ID: id, Cause: Busy, MSDAcked: true} }
func fail(id ID) Event                   { return CallEnded{ID: id, Cause: Failed} }
func clearNormally(id ID) Event          { return CallEnded{ID: id, Cause: Cleared} }
func bearerUp(id ID) Event               { return BearerResult{ID: id, OK: true} }
func bearerRefused(id ID) Event          { return BearerResult{ID: id} }
func registered(id ID) Event             { return RegistrationResult{ID: id, OK: true} }
func unregistered(id ID) Event           { return RegistrationResult{ID: id} }
func ring(id ID) Event                   { return Alerting{ID: id} }
func askBySIP(id ID) Event               { return MSDRequested{ID: id, Via: ViaSIP} }
func askInband(id ID) Event              { return MSDRequested{ID: id, Via: ViaInband} }
func linkAck(id ID) Event                { return LinkAck{ID: id} }
func appAck(id ID) Event                 { return AppAck{ID: id} }
func clearDown(id ID) Event              { return AppAck{ID: id, Value: 2} }
func detect(id ID) Event                 { return EmergencyDetected{ID: id} }
func redirect(id ID) Event               { return Redirected{ID: id} }
func redirectToRegister(id ID) Event {
	return Redirected{ID: id, Contact: "urn:service:sos", Register: true}
}

var eventMoves = []move{
	{"SOS button", "trigger", eCalls, always(Trigger{Manual})},
	{"crash", "trigger", eCalls, always(Trigger{Automatic})},
	{"cancel", "user", 0, always(Cancel{})},
	{"hang up", "user", 0, always(HangUp{})},
	{"test call", "trigger", otherCalls, always(Trigger{Test})},
	{"reconfiguration call", "trigger", otherCalls, always(Trigger{Reconfiguration})},
	{"dial a friend", "dial", otherCalls, always(Dial{})},
	{"dial 112", "dial", otherCalls, always(Dial{Emergency: true})},
	{"incoming on IMS", "incoming", callBacks, always(Incoming{Domain: IMS})},
	{"incoming on CS", "incoming", callBacks, always(Incoming{Domain: CS})},
	{"marked call-back", "incoming", callBacks, always(markedCall)},
	{"a call is found up", "incoming", callBacks | powerCuts, func(s *state) Event {
		if !s.survivor {
			return nil
		}
		return Incoming{Domain: CS, Established: true}
	}},

	{"bearer up", "bearer up", 0, on(at(wantsBearer), bearerUp)},
	{"bearer refused", "failure", 0, on(at(wantsBearer), bearerRefused)},
	{"registered", "registration over", 0, on(at(wantsRegistration), registered)},
	{"registration refused", "registration over", 0, on(at(wantsRegistration), unregistered)},
	{"ringing", "ringing", 0, on(at(placed), ring)},
	{"queued", "ringing", 0, on(inviting, queued)},
	{"answered", "answer", 0, on(unanswered, answer)},
	{"answered with an ack", "answer", 0, on(carriesMSD, answerWithAck)},
	{"busy with an ack", "failure", 0, on(carriesMSD, busyWithAck)},
	{"380", "380", 0, on(inviting, redirect)},
	{"380 asking for registration", "380", otherCalls, on(inviting, redirectToRegister)},
	{"emergency detected", "detected", otherCalls, on(undetected, detect)},
	{"call fails", "failure", 0, on(inUse, fail)},
	{"the unit loses the call", "failure", 0, on(at(up), lose)},
	{"answered in silence", "answer", silence, on(unanswered, answerInSilence)},
	{"answered in silence, with an ack", "answer", silence, on(carriesMSD, answerInSilenceWithAck)},
	{"sound flows", "sound", silence, on(func(l leg) bool { return l.stage == up && l.sound != SoundFlowing }, soundFlows)},
	{"sound pauses", "sound", silence, on(upOnIMS, soundPaused)},
	{"sound is lost", "no sound", silence, on(at(up), soundLost)},
	{"ack by INFO", "INFO", 0, on(func(l leg) bool { return l.stage == up && l.invited == fresh }, ackByINFO)},
	{"far end clears", "cleared", 0, on(at(up), clearNormally)},
	{"INFO asks for the MSD", "INFO", 0, on(upOnIMS, askBySIP)},
	{"SEND MSD", "SEND MSD", 0, on(at(up), askInband)},
	{"LL-ACK", "LL-ACK", 0, on(func(l leg) bool { return l.inband != none }, linkAck)},
	{"AL-ACK", "AL-ACK", 0, on(at(up), appAck)},
	{"AL-ACK with clear-down", "clear-down", 0, on(at(up), clearDown)},

	{"late answer", "late answer", lateAnswers, onLate(unanswered, answer)},
	{"late answer with an ack", "late answer", lateAnswers, onLate(carriesMSD, answerWithAck)},
	{"late busy with an ack", "failure", lateAnswers, onLate(carriesMSD, busyWithAck)},
	{"late failure", "failure", lateAnswers, onLate(unanswered, fail)},

	{"power cut, no clock", "", powerCuts, always(powerCut{})},
	{"power cut of a day", "", powerCuts, always(powerCut{long: true})},
	{"it was off for an hour", "", lateClock, agedBy(aWhile)},
	{"it was off for a day", "", lateClock, agedBy(longPowerCut)},
}

const longPowerCut = 24 * time.Hour

// moves returns every move within the bounds.
func (b bounds) moves() (all []move) {
	for _, m := range eventMoves {
		if m.topic&^b.topics == 0 {
			all = append(all, m)
		}
	}
	for t, name := range timerNames {
		m := move{name: name + " expires", label: name, event: func(s *state) Event {
			if s.machine.timers[t] == 0 {
				return nil
			}
			return expiry{timer(t)}
		}}
		if timer(t) == tRetention {
			m.label = ""
		}
		all = append(all, m)
	}
	for _, n := range b.networks {
		all = append(all, move{name: "coverage: " + n.name, label: "coverage", event: func(s *state) Event {
			if c := b.coverage(n); c != s.machine.coverage {
				return c
			}
			return nil
		}})
	}
	return all
}

// network is a named Coverage.
type network struct {
	name     string
	coverage Coverage
}

var (
	nothing = Coverage{}
	gsm     = Coverage{CS: Attached, Credentials: true}
	lte     = Coverage{PS: Attached, VoIMS: true, EMS: true, ECL: true, Credentials: true, Registered: true}
	both    = Coverage{CS: Attached, PS: Attached, VoIMS: true, EMS: true, ECL: true, Credentials: true, Registered: true}
	noSIM   = Coverage{PS: Limited, EMS: true, ECL: true}
	noECL   = Coverage{PS: Attached, VoIMS: true, EMS: true, Credentials: true, Registered: true}
)
