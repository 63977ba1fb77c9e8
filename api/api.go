// Package api holds the messages of the unit's control socket. Each is one JSON
// object on one line; docs/control.md describes the protocol, and package client
// speaks it.
package api

// Version is the protocol's version. Fields, commands and events may be added
// within a version, so readers ignore what they do not know.
const Version = 1

// Command names what a Request asks for.
type Command string

// The commands.
const (
	CommandTrigger Command = "trigger" // start an eCall of the given Kind
	CommandCancel  Command = "cancel"  // call off a manual eCall that has not connected
	CommandDial    Command = "dial"    // start a voice call to Number
	CommandHangUp  Command = "hangup"  // end a call that is not an eCall
	CommandSet     Command = "set"     // update the Vehicle data
	CommandStatus  Command = "status"
	CommandMSD     Command = "msd"   // read the open incident's MSD
	CommandWatch   Command = "watch" // events follow the response, until either side closes
)

// Kind says why a call is made.
type Kind string

// The kinds that can be triggered.
const (
	KindManual          Kind = "manual"
	KindAutomatic       Kind = "automatic"
	KindTest            Kind = "test"
	KindReconfiguration Kind = "reconfiguration"
)

// The kinds of call that are dialled or answered.
const (
	KindEmergency Kind = "emergency"
	KindOrdinary  Kind = "ordinary"
	KindCallBack  Kind = "callback"
)

// Request is what a client sends.
type Request struct {
	Version int     `json:"version"`
	Command Command `json:"command"`
	Kind    Kind    `json:"kind,omitempty"`
	Number  string  `json:"number,omitempty"`
	// Vehicle goes with CommandSet, or with CommandTrigger so that the first
	// MSD is sure to carry it.
	Vehicle Vehicle `json:"vehicle,omitzero"`
}

// Response answers one Request.
type Response struct {
	Version int    `json:"version"`
	OK      bool   `json:"ok"`
	Error   *Error `json:"error,omitempty"`
	// Warning says what the MSD cannot carry of the vehicle data, or that an accepted
	// trigger could not be stored.
	Warning string  `json:"warning,omitempty"`
	Status  *Status `json:"status,omitempty"`
	MSD     string  `json:"msd,omitempty"` // in hex
}

// Code classifies an Error.
type Code string

// The error codes.
const (
	CodeBadRequest  Code = "bad_request"
	CodeBadVersion  Code = "bad_version"
	CodeRefused     Code = "refused"     // well formed, but not allowed now
	CodeUnavailable Code = "unavailable" // the unit is stopping, or has too many clients
)

// Error says why a request failed.
type Error struct {
	Code    Code   `json:"code"`
	Message string `json:"message"`
}

func (e *Error) Error() string { return e.Message }

// Success is the response to a request that was carried out.
func Success() Response { return Response{Version: Version, OK: true} }

// Failure is the response to a request that was not.
func Failure(code Code, message string) Response {
	return Response{Version: Version, Error: &Error{Code: code, Message: message}}
}
