package runner

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/sim/internal/timeline"
)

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
