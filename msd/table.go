package msd

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

const (
	unknown          = "unknown"
	unknownOccupants = 255
)

// Table returns the message for people to read: one field a line, in everyday
// units. It shows the position and the VIN, so it must not reach a log.
func (m Message) Table() string {
	var t table
	t.row("MSD version", strconv.Itoa(int(m.version())))
	t.row("Message", strconv.Itoa(int(m.Identifier)))
	t.row("Activation", choose(m.Automatic, "automatic", "manual"))
	t.row("Call", choose(m.Test, "test", "emergency"))
	t.row("Vehicle type", describeVehicle(m.VehicleType))
	t.row("VIN", m.VIN.String())
	t.row("Propulsion", cmp.Or(m.Propulsion.String(), unknown))
	t.row("Time", choose(m.Timestamp == 0, unknown, time.Unix(int64(m.Timestamp), 0).UTC().Format(time.DateTime+" UTC")))
	t.location(m.Location)
	t.row("Occupants", choose(m.Occupants.Present && m.Occupants.Value != unknownOccupants,
		strconv.Itoa(int(m.Occupants.Value)), unknown))
	if m.Additional.present {
		t.additional(m.Additional)
	}
	if err := m.check(); err != nil {
		t.row("Warning", err.Error())
	}
	return t.String()
}

type table struct{ strings.Builder }

func (t *table) row(name, value string) { fmt.Fprintf(t, "%-17s%s\n", name, value) }

func (t *table) location(l Location) {
	lat, lon := l.Degrees()
	t.row("Position", choose(l.Known(), describePosition(lat, lon)+choose(l.Trusted, " (trusted)", " (not trusted)"), unknown))
	t.row("Direction", describeDirection(l.Direction))
	for i, delta := range []Optional[Delta]{l.N1, l.N2} {
		if !l.Known() || !delta.Present {
			break
		}
		lat += float64(delta.Value.Latitude) * DeltaUnit / Degree
		lon = math.Remainder(lon+float64(delta.Value.Longitude)*DeltaUnit/Degree, 360)
		t.row(fmt.Sprintf("Earlier (N%d)", i+1), describePosition(lat, lon))
	}
}

func (t *table) additional(a AdditionalData) {
	t.row("Additional data", fmt.Sprintf("OID %s: %X", a.OID(), a.data()))
	var err error
	switch a.OID() {
	case OIDEuroNCAP:
		err = t.euroNCAP(a)
	case OIDERAGlonass1, OIDERAGlonass2:
		err = t.eraGlonass(a)
	}
	if err != nil {
		t.row("Warning", err.Error())
	}
}

func (t *table) euroNCAP(a AdditionalData) error {
	e, err := a.EuroNCAP()
	if err != nil {
		return err
	}
	t.row("  Format", "Euro NCAP")
	t.row("  Impact", e.Impact.String())
	t.row("  Rollover", choose(e.Rollover.Present, choose(e.Rollover.Value, "yes", "no"), unknown))
	t.row("  Delta-V", fmt.Sprintf("X %d, Y %d (sensed up to %d)", e.DeltaVX, e.DeltaVY, e.RangeLimit))
	return nil
}

func (t *table) eraGlonass(a AdditionalData) error {
	e, err := a.ERAGlonass()
	if err != nil {
		return err
	}
	t.row("  Format", "ERA-GLONASS")
	t.row("  Severity", choose(e.Severity.Present, fmt.Sprintf("ASI15 %.2f", float64(e.Severity.Value)/100), unknown))
	t.row("  Faults", choose(e.Diagnostics.Present, describeFlags(e.Diagnostics.Value[:], diagnosticNames[:]), unknown))
	t.row("  Crash", choose(e.Crash.Present, describeFlags(e.Crash.Value[:], crashNames[:]), unknown))
	t.row("  Coordinates", choose(e.PZ90, "PZ-90", "WGS 84"))
	return nil
}

func describeVehicle(t VehicleType) string {
	if !t.known() {
		return unknown + " (" + t.String() + ")"
	}
	return t.String() + " (" + vehicleTypes[t].kind + ")"
}

// describePosition gives signed degrees, which any map takes as they are.
func describePosition(lat, lon float64) string { return fmt.Sprintf("%.6f, %.6f", lat, lon) }

func describeDirection(direction uint8) string {
	if direction >= directions {
		return unknown
	}
	points := [...]string{"north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"}
	degrees := int(direction) * degreesPerDirection
	return fmt.Sprintf("%d° (%s)", degrees, points[(degrees*len(points)+180)/360%len(points)])
}

func describeFlags(flags []Optional[bool], names []string) string {
	var raised []string
	for i, flag := range flags {
		if flag.Value {
			raised = append(raised, names[i])
		}
	}
	return cmp.Or(strings.Join(raised, ", "), "none")
}

func choose(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}
