package journal

import (
	"encoding/hex"
	"encoding/json"
	"time"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/internal/incident"
	"github.com/ecall/ecall/msd"
)

// The stored forms are apart from package incident's types, so that no change to one
// of those can alter what a released version wrote.

var (
	incidentFile = file{name: "incident", title: "the incident record", version: 2, maxSize: 4 << 10}
	vehicleFile  = file{name: "vehicle", title: "the vehicle's record", version: 1, maxSize: 4 << 10}
)

type incidentJSON struct {
	Kind            string `json:"kind"`
	MessageID       uint8  `json:"message_id"`
	Delivered       bool   `json:"delivered"`
	RetryLeftMS     int64  `json:"retry_left_ms"`
	T9LeftMS        int64  `json:"t9_left_ms"`
	T10LeftMS       int64  `json:"t10_left_ms"`
	RetentionLeftMS int64  `json:"retention_left_ms"`
	MSD             string `json:"msd"`
	Boot            string `json:"boot"`
	UptimeMS        int64  `json:"uptime_ms"`
	SystemUnixMS    int64  `json:"system_unix_ms"` // 0 if not known
	TrueUnixMS      int64  `json:"gnss_unix_ms"`   // 0 if not known

	// From version 2.
	Reached     bool   `json:"reached"`
	Displaces   bool   `json:"displaces"`
	Category    uint8  `json:"category"`
	AgeMS       *int64 `json:"age_ms,omitempty"`
	Dated       bool   `json:"dated"`
	Accepted    bool   `json:"accepted"`
	IgnitionOff bool   `json:"ignition_off"`
	SwitchedOn  bool   `json:"switched_on"`
	latchJSON
}

// latchJSON is in the incident's file while there is one, so that a crash line is never
// on record as latched without its eCall. Otherwise it is in the vehicle's.
type latchJSON struct {
	WireLatched bool `json:"wire_latched"`
	BusLatched  bool `json:"bus_latched"`
}

func latchOf(latched incident.Source) latchJSON {
	return latchJSON{latched&incident.Wire != 0, latched&incident.Bus != 0}
}

func (j latchJSON) sources() (latched incident.Source) {
	if j.WireLatched {
		latched |= incident.Wire
	}
	if j.BusLatched {
		latched |= incident.Bus
	}
	return latched
}

type vehicleJSON struct {
	latchJSON
	Latitude  int32 `json:"latitude_mas"` // with the longitude, 0 for no position
	Longitude int32 `json:"longitude_mas"`
	Direction uint8 `json:"direction"`
}

// encodeIncident gives nil for no incident.
func encodeIncident(stored incident.Stored) []byte {
	r := stored.Incident
	if r == (incident.Record{}) {
		return nil
	}
	j := incidentJSON{
		Kind: string(r.Calls.Kind), MessageID: r.Calls.MessageID, Delivered: r.Calls.Delivered,
		RetryLeftMS: r.Calls.RetryLeft.Milliseconds(), RetentionLeftMS: r.Calls.RetentionLeft.Milliseconds(),
		T9LeftMS: r.Calls.T9Left.Milliseconds(), T10LeftMS: r.Calls.T10Left.Milliseconds(),
		Boot: r.Saved.Boot, UptimeMS: r.Saved.Uptime.Milliseconds(), SystemUnixMS: unixMilli(r.Saved.System), TrueUnixMS: unixMilli(r.Saved.True),
		Reached: r.Calls.Reached, Displaces: r.Calls.Displaces, Category: uint8(r.Calls.Category),
		Dated: r.Dated, Accepted: r.Accepted, IgnitionOff: r.IgnitionOff, SwitchedOn: r.SwitchedOn,
		latchJSON: latchOf(stored.Vehicle.Latched),
	}
	if r.MSD != (msd.Message{}) {
		encoded, _ := incident.Encode(r.MSD) // the call reports what had to be left out
		j.MSD = hex.EncodeToString(encoded)
	}
	if r.Age.Present {
		j.AgeMS = new(r.Age.Value.Milliseconds())
	}
	return jsonLine(j)
}

func decodeIncident(version int, body []byte) (incident.Stored, error) {
	var j incidentJSON
	jsonErr := json.Unmarshal(body, &j)
	encoded, hexErr := hex.DecodeString(j.MSD)
	if jsonErr != nil || hexErr != nil { // their texts could quote the MSD
		return incident.Stored{}, incidentFile.corrupt("a field is malformed")
	}
	r := incident.Record{
		Calls: ecallsm.Record{
			Kind: ecallsm.Kind(j.Kind), MessageID: j.MessageID, Delivered: j.Delivered,
			RetryLeft: milliseconds(j.RetryLeftMS), RetentionLeft: milliseconds(j.RetentionLeftMS),
			T9Left: milliseconds(j.T9LeftMS), T10Left: milliseconds(j.T10LeftMS),
			Reached: j.Reached, Displaces: j.Displaces, Category: ecallsm.Category(j.Category),
		},
		Saved: incident.Moment{Boot: j.Boot, Uptime: milliseconds(j.UptimeMS), System: fromUnixMilli(j.SystemUnixMS), True: fromUnixMilli(j.TrueUnixMS)},
		Dated: j.Dated, Accepted: j.Accepted, IgnitionOff: j.IgnitionOff, SwitchedOn: j.SwitchedOn,
	}
	if message, err := msd.Decode(encoded); err == nil { // the call is still made without it
		r.MSD = message
	}
	if j.AgeMS != nil {
		r.Age = msd.Some(milliseconds(*j.AgeMS))
	}
	stored := incident.Stored{Incident: r, Vehicle: incident.Memory{Latched: j.sources()}}
	if version == 1 {
		// It took any crash on record for that of a wire which is still active.
		stored.Incident.Calls.Reached, stored.Incident.Accepted = j.Delivered, j.Delivered
		if r.Calls.Kind == ecallsm.Automatic {
			stored.Vehicle.Latched = incident.Wire
		}
	}
	return stored, nil
}

// encodeVehicle gives nil if there is nothing to keep.
func encodeVehicle(stored incident.Stored) []byte {
	m := stored.Vehicle
	if stored.Incident != (incident.Record{}) {
		m.Latched = 0
	}
	if m == (incident.Memory{}) {
		return nil
	}
	return jsonLine(vehicleJSON{
		latchJSON: latchOf(m.Latched),
		Latitude:  m.Parked.Latitude, Longitude: m.Parked.Longitude, Direction: m.Parked.Direction,
	})
}

func decodeVehicle(_ int, body []byte) (stored incident.Stored, err error) {
	var j vehicleJSON
	if json.Unmarshal(body, &j) != nil {
		return stored, vehicleFile.corrupt("a field is malformed")
	}
	stored.Vehicle.Parked = msd.Location{Latitude: j.Latitude, Longitude: j.Longitude, Direction: j.Direction}
	stored.Vehicle.Latched = j.sources()
	return stored, nil
}

func jsonLine[T incidentJSON | vehicleJSON](value T) []byte {
	body, _ := json.Marshal(value) // neither type has a field that can fail
	return append(body, '\n')
}

func milliseconds(n int64) time.Duration { return time.Duration(n) * time.Millisecond }

func unixMilli(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return t.UnixMilli()
}

func fromUnixMilli(n int64) time.Time {
	if n == 0 {
		return time.Time{}
	}
	return time.UnixMilli(n).UTC()
}
