package signals

import (
	"math"

	"github.com/ecall/ecall/api"
)

// maxDeltaV is far above any crash, and keeps a wrong scale within an int.
const maxDeltaV = 10_000

// crashData is the worst that the frames of one crash have said. Its fields are nil
// where they have said nothing, and are replaced and never written through.
type crashData struct {
	deltaVX, deltaVY *int
	rollover         *bool
}

// add takes in the inputs for which value has a known value.
func (d *crashData) add(cfg *Config, value func(*Input) (raw int64, known bool)) {
	peak := func(field **int, in *Input) {
		if raw, known := value(in); known {
			kmh := math.Round(math.Min(math.Max(in.kmh(raw), -maxDeltaV), maxDeltaV))
			if *field == nil || math.Abs(kmh) > math.Abs(float64(**field)) {
				*field = new(int(kmh))
			}
		}
	}
	peak(&d.deltaVX, cfg.DeltaVX)
	peak(&d.deltaVY, cfg.DeltaVY)
	if raw, known := value(cfg.Rollover); known {
		if rolled := cfg.Rollover.isYes(raw); d.rollover == nil || rolled && !*d.rollover {
			d.rollover = &rolled
		}
	}
}

func (d *crashData) vehicle() api.Vehicle {
	return api.Vehicle{DeltaVX: d.deltaVX, DeltaVY: d.deltaVY, Rollover: d.rollover}
}
