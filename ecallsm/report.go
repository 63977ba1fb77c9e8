package ecallsm

// Report is news for the event stream. It asks nothing of any device.
type Report struct {
	Topic   Topic
	Kind    Kind   // of the call in hand, or else of the incident
	Domain  Domain // of the attempt or call in hand, if there is one
	Attempt int    // attempts so far
	Via     Via    // for the topics about an MSD
	Reason  Reason // for a failure or an ending
}

// Topic names a Report.
type Topic string

// The topics. Each call that is triggered, dialled, answered or redialled after
// a restart has exactly one TopicEnded. An eCall that is answered after it was
// given up counts as a new call, from its TopicConnected.
const (
	TopicTriggered       Topic = "triggered" // also for a crash during an eCall
	TopicDialled         Topic = "dialled"
	TopicResumed         Topic = "resumed"
	TopicAttempt         Topic = "attempt"
	TopicAttemptFailed   Topic = "attempt_failed"
	TopicRinging         Topic = "ringing"
	TopicEmergency       Topic = "emergency_detected"
	TopicConnected       Topic = "connected"
	TopicMSDRequested    Topic = "msd_requested"
	TopicMSDAcknowledged Topic = "msd_acknowledged"
	TopicMSDFailed       Topic = "msd_failed"
	TopicDropped         Topic = "dropped" // a redial follows
	TopicEnded           Topic = "ended"
	TopicStandbyOver     Topic = "standby_over" // T9 has run out
)

// Reason says why an attempt, an MSD transfer or a call came to an end.
type Reason string

// The reasons.
const (
	Cleared          Reason = "cleared"            // normally, by the far end
	Busy             Reason = "busy"               // 486, 600, 603; cause 17
	Failed           Reason = "failed"             // refused or lost in any other way
	Lost             Reason = "lost"               // by the unit's own modem, as in a reset
	NoMedia          Reason = "no_media"           // it connected, but nothing could be heard
	NoService        Reason = "no_service"         // no domain can carry the call
	NoBearer         Reason = "no_bearer"          // the emergency bearer was refused or late
	NoResponse       Reason = "no_response"        // emerg-request or Setup ran out
	NoAnswer         Reason = "no_answer"          // it rang until Alerting ran out
	Redirect         Reason = "redirected"         // 380
	TooManyRedirects Reason = "too_many_redirects" // more than MaxRedirects
	NoRequest        Reason = "t5_expired"         // the PSAP did not ask for the MSD
	NoAppAck         Reason = "t6_expired"         // no AL-ACK
	NoLinkAck        Reason = "t7_expired"         // no LL-ACK
	TooLong          Reason = "t2_expired"         // the call lasted for T2
	ClearDown        Reason = "clear_down"         // ordered by the AL-ACK
	Cancelled        Reason = "cancelled"          // by the user, before it connected
	HungUp           Reason = "hung_up"            // by the user
	Preempted        Reason = "preempted"          // by a more urgent call
	GaveUp           Reason = "gave_up"            // the time for trying is over
)

// Refusal is the action that turns down a Trigger, Cancel, Dial or HangUp.
// It is also an error that can be shown to the user.
type Refusal string

// The refusals.
const (
	ErrKind      Refusal = "only manual, automatic, test and reconfiguration calls can be triggered"
	ErrBusy      Refusal = "another call is in progress"
	ErrStandby   Refusal = "the unit is waiting for the emergency centre to call back"
	ErrNoService Refusal = "the call needs an IMS registration or normal circuit-switched service"
	ErrECallOnly Refusal = "the SIM allows only eCalls"
	ErrNoCall    Refusal = "there is no call"
	ErrAutomatic Refusal = "an automatic eCall cannot be cancelled"
	ErrTooLate   Refusal = "the call has already been put through"
	ErrPSAPEnds  Refusal = "only the emergency centre may end this call"
)

func (r Refusal) Error() string { return string(r) }

// Status is a view of the machine for lamps, tones and people.
type Status struct {
	Phase        Phase
	Kind         Kind   // of the call in hand, or else of the incident; empty if neither
	Domain       Domain // of the attempt or call in hand
	Call         ID     // likewise
	Attempts     int
	MSDDelivered bool // false again after a further crash
	// Cancellable says that the occupant has just asked for this eCall, and can still withdraw it.
	Cancellable bool
}
