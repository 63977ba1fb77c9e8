package api

import (
	"strconv"
	"strings"
	"time"
)

// EventName says what happened.
type EventName string

// The events.
const (
	EventTriggered         EventName = "triggered"          // with Kind
	EventDialled           EventName = "dialled"            // with Kind
	EventResumed           EventName = "resumed"            // an incident from before a restart; with Kind
	EventAttempt           EventName = "attempt"            // with Domain and Attempt
	EventAttemptFailed     EventName = "attempt_failed"     // with Domain and Reason
	EventRinging           EventName = "ringing"            // with Domain
	EventEmergencyDetected EventName = "emergency_detected" // the network treats an ordinary call as an emergency call
	EventConnected         EventName = "connected"          // with Domain
	EventMSDRequested      EventName = "msd_requested"      // with Via
	EventMSDAcknowledged   EventName = "msd_acknowledged"   // with Via
	EventMSDFailed         EventName = "msd_failed"         // with Reason
	EventDropped           EventName = "dropped"            // with Reason; a redial follows
	EventEnded             EventName = "ended"              // with Reason
	EventStandbyOver       EventName = "standby_over"       // call-backs are no longer answered
	EventFault             EventName = "fault"              // with Item and Reason
	EventFaultCleared      EventName = "fault_cleared"      // with Item
)

// Domain is the kind of network that a call takes.
type Domain string

// The domains.
const (
	DomainIMS Domain = "ims"
	DomainCS  Domain = "cs"
)

// Via is the way that an MSD travels.
type Via string

// The ways.
const (
	ViaSIP    Via = "sip"
	ViaInband Via = "inband"
)

// Event is something that happened. None holds a position, a VIN or an MSD.
type Event struct {
	Time    time.Time `json:"time"` // by the system's clock
	Event   EventName `json:"event"`
	Kind    Kind      `json:"kind,omitempty"`
	Domain  Domain    `json:"domain,omitempty"`
	Attempt int       `json:"attempt,omitempty"` // counted from 1
	Via     Via       `json:"via,omitempty"`
	Item    string    `json:"item,omitempty"`
	Reason  string    `json:"reason,omitempty"`
}

// String is the event's name and then its fields as key=value, without the time.
func (e Event) String() string {
	attempt := ""
	if e.Attempt > 0 {
		attempt = strconv.Itoa(e.Attempt)
	}
	words := []string{string(e.Event)}
	for _, field := range [][2]string{
		{"kind", string(e.Kind)}, {"domain", string(e.Domain)}, {"attempt", attempt},
		{"via", string(e.Via)}, {"item", e.Item}, {"reason", e.Reason},
	} {
		if field[1] != "" {
			words = append(words, field[0]+"="+field[1])
		}
	}
	return strings.Join(words, " ")
}
