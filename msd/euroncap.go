package msd

import (
	"strconv"

	"github.com/ecall/ecall/asn1per"
)

// OIDEuroNCAP names the format of a [EuroNCAP] block.
const OIDEuroNCAP = "8.1"

const (
	minRangeLimit = 100
	maxDeltaV     = 255
)

// EuroNCAP describes a crash as Euro NCAP's technical bulletin 040 asks.
type EuroNCAP struct {
	Impact   Impact
	Rollover Optional[bool] // absent if the vehicle cannot sense it
	// RangeLimit is the greatest change of velocity that can be sensed, 100 to 255.
	RangeLimit uint8
	// DeltaVX and DeltaVY are the change of velocity along the vehicle's axes,
	// -255 to 255.
	DeltaVX, DeltaVY int16
}

// Impact is where the vehicle was hit. Values above [ImpactOther] come from a
// later revision: they are decoded but not encoded.
type Impact uint32

// The places of impact.
const (
	ImpactUnknown Impact = iota
	ImpactNone
	ImpactFront
	ImpactRear
	ImpactDriverSide
	ImpactNonDriverSide
	ImpactOther
)

var impactNames = [...]string{"unknown", "none", "front", "rear", "driverSide", "nonDriverSide", "other"}

// String returns the name in the schema.
func (i Impact) String() string {
	if i > ImpactOther {
		return "extension-" + strconv.Itoa(int(i-ImpactOther-1))
	}
	return impactNames[i]
}

// AdditionalData returns e encoded, for [Message.Additional].
func (e EuroNCAP) AdditionalData() (AdditionalData, error) {
	const extended = false
	return encodeBlock(OIDEuroNCAP, func(w *asn1per.Writer) {
		w.Bool(extended)
		w.Bool(e.Rollover.Present)
		w.Field("locationOfImpact")
		w.Enum(int(e.Impact), len(impactNames))
		if e.Rollover.Present {
			w.Bool(e.Rollover.Value)
		}
		w.Bool(extended)
		w.Field("rangeLimit")
		w.Int(int64(e.RangeLimit), minRangeLimit, maxDeltaV)
		w.Field("deltaVX")
		w.Int(int64(e.DeltaVX), -maxDeltaV, maxDeltaV)
		w.Field("deltaVY")
		w.Int(int64(e.DeltaVY), -maxDeltaV, maxDeltaV)
	})
}

// EuroNCAP decodes a block whose OID is [OIDEuroNCAP].
func (a AdditionalData) EuroNCAP() (EuroNCAP, error) {
	if oid := a.OID(); oid != OIDEuroNCAP {
		return EuroNCAP{}, errOtherFormat(oid, "Euro NCAP")
	}
	var e EuroNCAP
	r := asn1per.NewReader(a.data())
	r.Field("locationOfImpact")
	r.Bool() // extension bit: additions come last, and can be left unread
	e.Rollover.Present = r.Bool()
	e.Impact = Impact(r.Enum(len(impactNames)))
	r.Field("rolloverDetected")
	e.Rollover.Value = e.Rollover.Present && r.Bool()
	r.Field("rangeLimit")
	r.Bool() // extension bit of deltaV, likewise
	e.RangeLimit = uint8(r.Int(minRangeLimit, maxDeltaV))
	r.Field("deltaVX")
	e.DeltaVX = int16(r.Int(-maxDeltaV, maxDeltaV))
	r.Field("deltaVY")
	e.DeltaVY = int16(r.Int(-maxDeltaV, maxDeltaV))
	if err := r.Err(); err != nil {
		return EuroNCAP{}, err
	}
	return e, nil
}
