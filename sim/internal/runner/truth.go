package runner

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/sim/internal/annotate"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/timeline"
	"github.com/ecall/ecall/sim/vgnss"
)

const (
	// trustedRadius is what EN 15722 promises of a position that can be trusted, in metres.
	trustedRadius   = 150
	metresPerDegree = 111_195
	// timestampSlack covers rounding to seconds, and a receiver's epoch.
	timestampSlack = 2 * time.Second
)

// truth is what really happened, against which every MSD is checked.
type truth struct {
	mu          sync.Mutex
	route       []leg
	causes      []api.Kind
	triggers    []time.Duration
	vins        []msd.VIN
	occupants   []msd.Optional[uint8]
	clockJumped bool
}

// leg is a straight part of the route, from where it begins.
type leg struct {
	at time.Duration
	vgnss.Vehicle
}

func (t *truth) begin(w *world) {
	t.route = []leg{{0, w.setup.start}}
	t.vins, t.occupants = []msd.VIN{w.config.Vehicle.VIN}, []msd.Optional[uint8]{w.config.Vehicle.Occupants}
}

func (t *truth) change(change func(*truth)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	change(t)
}

// cause notes what the vehicle has told the unit.
func (t *truth) cause(kind api.Kind, data api.Vehicle) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.causes = append(t.causes, kind)
	if vin, err := msd.ParseVIN(data.VIN); err == nil {
		t.vins = append(t.vins, vin)
	}
	if data.Occupants != nil {
		t.occupants = append(t.occupants, msd.Some(uint8(*data.Occupants)))
	}
}

func (w *world) onMSD(e imscore.Event) {
	entry, wrong := annotate.MSD(e), fmt.Sprint(e.Err)
	if e.Err == nil {
		entry.Fields = append(entry.Fields, w.msdFields(e.Decoded)...)
		wrong = w.wrongIn(e.Decoded)
	}
	if w.add(entry); wrong != "" {
		w.fail(Failure{Expected: "no wrong MSD", Seen: wrong})
	}
}

// wrongIn says what is untrue in an MSD, or returns "".
func (w *world) wrongIn(m msd.Message) string {
	t, vehicle := &w.truth, w.config.Vehicle
	t.mu.Lock()
	defer t.mu.Unlock()
	caused := func(kinds ...api.Kind) bool {
		return slices.ContainsFunc(t.causes, func(kind api.Kind) bool { return slices.Contains(kinds, kind) })
	}
	switch {
	case !slices.Contains(t.vins, m.VIN):
		return fmt.Sprintf("the VIN %s, which the vehicle never gave", m.VIN)
	case m.VehicleType != vehicle.Type || m.Propulsion != vehicle.Propulsion:
		return fmt.Sprintf("a vehicle of type %s on %s", m.VehicleType, m.Propulsion)
	case m.Occupants.Present && !slices.Contains(t.occupants, m.Occupants):
		return fmt.Sprintf("%d occupants, which the vehicle never said", m.Occupants.Value)
	case m.Automatic && !caused(api.KindAutomatic):
		return "automatic activation without a crash"
	case !m.Automatic && !caused(api.KindManual, api.KindTest, api.KindReconfiguration):
		return "manual activation after nothing but a crash"
	case m.Test && !caused(api.KindTest, api.KindReconfiguration):
		return "the flag of a test call in a real one"
	case m.Location.Trusted && !m.Location.Known():
		return "no position, marked as trusted"
	}

	var incident time.Duration
	if stamp := time.Unix(int64(m.Timestamp), 0); m.Timestamp != 0 && !t.clockJumped {
		incident = stamp.Sub(w.setup.date)
		if !slices.ContainsFunc(t.triggers, func(at time.Duration) bool {
			return incident >= at-timestampSlack && incident <= at+w.config.Rules.T1+timestampSlack
		}) {
			return fmt.Sprintf("a timestamp at %s, when nothing was triggered", clock(incident))
		}
	}
	if !m.Location.Trusted {
		incident = 0 // any place that the vehicle has been to will do
	}
	if off := t.distanceFromRoute(m.Location, incident-timestampSlack, w.now()); m.Location.Known() && off > trustedRadius {
		return fmt.Sprintf("a position %.0f m from where the vehicle has been since %s", off, clock(incident))
	}
	return ""
}

// distanceFromRoute returns the metres from a location to the nearest place that the
// vehicle passed between two times. Each leg is taken as flat around the location.
func (t *truth) distanceFromRoute(location msd.Location, from, to time.Duration) float64 {
	lat, lon := location.Degrees()
	nearest := math.Inf(1)
	for i, l := range t.route {
		begin, end := max(from, l.at), to
		if i+1 < len(t.route) {
			end = min(end, t.route[i+1].at)
		}
		if begin > end {
			continue
		}
		north := (lat - l.Latitude) * metresPerDegree
		east := math.Remainder(lon-l.Longitude, 360) * metresPerDegree * math.Cos((lat+l.Latitude)/2*math.Pi/180)
		sin, cos := math.Sincos(l.Heading * math.Pi / 180)
		along, across := east*sin+north*cos, east*cos-north*sin
		driven := min(max(along, l.Speed*(begin-l.at).Seconds()), l.Speed*(end-l.at).Seconds())
		nearest = min(nearest, math.Hypot(along-driven, across)-driven/200) // for the Earth's curve
	}
	return nearest
}

func (w *world) msdFields(m msd.Message) timeline.Fields {
	number := func(n int) string { return strconv.Itoa(n) }
	pairs := []string{
		"version", number(int(m.Version)),
		"automatic", strconv.FormatBool(m.Automatic), "test", strconv.FormatBool(m.Test), "trusted", strconv.FormatBool(m.Location.Trusted),
		"type", m.VehicleType.String(), "vin", m.VIN.String(), "propulsion", strings.ReplaceAll(m.Propulsion.String(), " ", ""),
		"oid", m.Additional.OID(),
	}
	if m.Timestamp != 0 {
		stamp := time.Unix(int64(m.Timestamp), 0).UTC()
		pairs = append(pairs, "timestamp", stamp.Format(time.RFC3339), "age", number(int(w.gnss.Date().Sub(stamp).Seconds())))
	}
	if lat, lon := m.Location.Degrees(); m.Location.Known() {
		pairs = append(pairs, "lat", fmt.Sprintf("%.5f", lat), "lon", fmt.Sprintf("%.5f", lon),
			"distance", fmt.Sprintf("%.0f", w.gnss.Vehicle().DistanceTo(lat, lon)))
	}
	if m.Location.Direction != msd.UnknownDirection {
		pairs = append(pairs, "heading", number(2*int(m.Location.Direction)))
	}
	for i, delta := range []msd.Optional[msd.Delta]{m.Location.N1, m.Location.N2} {
		if delta.Present {
			pairs = append(pairs, "n"+number(i+1), fmt.Sprintf("%d,%d", delta.Value.Latitude, delta.Value.Longitude))
		}
	}
	if m.Occupants.Present {
		pairs = append(pairs, "occupants", number(int(m.Occupants.Value)))
	}
	if crash, err := m.Additional.EuroNCAP(); err == nil {
		pairs = append(pairs, "impact", crash.Impact.String(), "delta-v-x", number(int(crash.DeltaVX)), "delta-v-y", number(int(crash.DeltaVY)))
		if crash.Rollover.Present {
			pairs = append(pairs, "rollover", strconv.FormatBool(crash.Rollover.Value))
		}
	}
	return timeline.NewFields(pairs...)
}
