package api

// Vehicle is what the rest of the car tells the unit. A field that is left out
// stays as it was.
type Vehicle struct {
	VIN       string  `json:"vin,omitempty"`
	Occupants *int    `json:"occupants,omitempty"` // 0 to 254; 255 is unknown
	Battery   Battery `json:"battery,omitempty"`

	// The rest describes a crash, and is sent as Euro NCAP additional data.
	Impact      Impact `json:"impact,omitempty"`
	DeltaVX     *int   `json:"delta_v_x,omitempty"`     // capped at ±255
	DeltaVY     *int   `json:"delta_v_y,omitempty"`     // capped at ±255
	DeltaVLimit *int   `json:"delta_v_limit,omitempty"` // the most that the sensor measures, 100 to 255
	Rollover    *bool  `json:"rollover,omitempty"`

	// A block of additional data in any other format, which is sent in place of the
	// Euro NCAP one. With a trigger it is that trigger's alone; otherwise it stays.
	AdditionalOID  string `json:"additional_oid,omitempty"`  // relative, in dotted decimal, or NoAdditionalData
	AdditionalData string `json:"additional_data,omitempty"` // in hex
}

// NoAdditionalData is the Vehicle.AdditionalOID that removes the block that was given.
const NoAdditionalData = "none"

// Battery is the state of the unit's back-up power.
type Battery string

// The battery states. All but BatteryOK are faults.
const (
	BatteryOK      Battery = "ok"
	BatteryLow     Battery = "low"
	BatteryMissing Battery = "missing"
)

// Impact is where the vehicle was hit.
type Impact string

// The places of impact of Euro NCAP TB 040.
const (
	ImpactUnknown       Impact = "unknown"
	ImpactNone          Impact = "none"
	ImpactFront         Impact = "front"
	ImpactRear          Impact = "rear"
	ImpactDriverSide    Impact = "driver_side"
	ImpactNonDriverSide Impact = "non_driver_side"
	ImpactOther         Impact = "other"
)
