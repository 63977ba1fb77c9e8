package view

import (
	"html/template"
	"math"

	"github.com/ecall/ecall/msd"
)

const (
	mapReach     = 85 // from the middle of the map to the farthest position
	metresPerMAS = 111_195 / 3.6e6
)

type place struct {
	Name string
	X, Y int
}

// MSD draws a message as a table, beside its three positions and its heading.
func MSD(m *msd.Message) template.HTML {
	card := struct {
		Table         string
		Places        []place // the latest first; none without a position
		Heading       int     // degrees, or -1
		Metres, Scale int     // of the scale bar
	}{Table: m.Table(), Heading: -1}
	if m.Location.Direction != msd.UnknownDirection {
		card.Heading = 2 * int(m.Location.Direction)
	}
	if m.Location.Known() {
		var perMetre float64
		card.Places, perMetre = places(m.Location)
		card.Metres = int(math.Pow(10, math.Floor(math.Log10(mapReach/perMetre))))
		card.Scale = int(float64(card.Metres) * perMetre)
	}
	return Render(templates, "msd", card)
}

// places puts the vehicle in the middle, with north up.
func places(location msd.Location) (all []place, perMetre float64) {
	latitude, _ := location.Degrees()
	const unit = msd.DeltaUnit * metresPerMAS
	type offset struct {
		name        string
		east, north float64 // metres
	}
	offsets, farthest := []offset{{}}, 20.0
	for i, delta := range []msd.Optional[msd.Delta]{location.N1, location.N2} {
		if !delta.Present || delta.Value == (msd.Delta{}) { // it would hide the one before
			continue
		}
		last := offsets[len(offsets)-1]
		next := offset{
			name:  []string{"N1", "N2"}[i],
			east:  last.east + float64(delta.Value.Longitude)*unit*math.Cos(latitude*math.Pi/180),
			north: last.north + float64(delta.Value.Latitude)*unit,
		}
		offsets, farthest = append(offsets, next), max(farthest, math.Hypot(next.east, next.north))
	}
	perMetre = mapReach / farthest
	for _, o := range offsets {
		all = append(all, place{o.name, int(o.east * perMetre), int(-o.north * perMetre)})
	}
	return all, perMetre
}
