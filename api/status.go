package api

// State is what the unit is doing.
type State string

// The states.
const (
	StateIdle      State = "idle"
	StateCountdown State = "countdown" // a manual eCall waits out its cancel window
	StateCalling   State = "calling"
	StateWaiting   State = "waiting" // for the next attempt
	StateConnected State = "connected"
	StateStandby   State = "standby" // after an eCall, while call-backs are answered
)

// Status is the unit's state at one moment.
type Status struct {
	Mode     string `json:"mode"`     // "bench" or "live"
	Firmware string `json:"firmware"` // its version
	State    State  `json:"state"`

	// These describe the current or latest call, and are empty when idle.
	Kind            Kind   `json:"kind,omitempty"`
	Domain          Domain `json:"domain,omitempty"`
	Attempts        int    `json:"attempts,omitempty"`
	MSDAcknowledged bool   `json:"msd_acknowledged"`

	Network Network `json:"network"`
	Fix     bool    `json:"fix"` // whether the position can be trusted
	// Position is given in live mode only from a trigger until its incident is over.
	Position *Position `json:"position,omitempty"`
	Vehicle  Vehicle   `json:"vehicle"`
	Faults   []Fault   `json:"faults"`
}

// Network says which ways to a PSAP are open.
type Network struct {
	PacketSwitched  bool `json:"ps"`
	CircuitSwitched bool `json:"cs"`
	LimitedService  bool `json:"limited_service"`
	ECallOverIMS    bool `json:"ecall_over_ims"`
	IMSRegistered   bool `json:"ims_registered"`
}

// Position is a point in WGS 84 degrees.
type Position struct {
	Latitude  float64 `json:"lat"`
	Longitude float64 `json:"lon"`
}

// Fault is a failure that the self-test has found.
type Fault struct {
	Item    string `json:"item"` // such as "modem"; docs/self-test.md lists them
	Message string `json:"message"`
	Cure    string `json:"cure,omitempty"`
}
