package msd

import (
	"errors"

	"github.com/ecall/ecall/asn1per"
)

// The OIDs of an [ERAGlonass] block. The second adds the coordinate system.
const (
	OIDERAGlonass1 = "1.4.1"
	OIDERAGlonass2 = "1.4.2"
)

const maxSeverity = 2047

// ERAGlonass is the additional data of the ERA-GLONASS system (GOST 33464).
type ERAGlonass struct {
	// Severity is the ASI15 crash severity index times 100, up to 2047.
	Severity    Optional[uint16]
	Diagnostics Optional[Diagnostics]
	Crash       Optional[CrashInfo]
	// PZ90 says that the position is in PZ-90 and not WGS 84.
	PZ90 bool
}

// Diagnostics is the result of the self-test. A flag that is absent was not tested.
type Diagnostics [OtherNotCriticalFailures + 1]Optional[bool]

// The indices of [Diagnostics].
const (
	MicConnectionFailure = iota
	MicFailure
	RightSpeakerFailure
	LeftSpeakerFailure
	SpeakersFailure
	IgnitionLineFailure
	UIMFailure
	StatusIndicatorFailure
	BatteryFailure
	BatteryVoltageLow
	CrashSensorFailure
	FirmwareImageCorruption
	CommModuleInterfaceFailure
	GNSSReceiverFailure
	RAIMProblem
	GNSSAntennaFailure
	CommModuleFailure
	EventsMemoryOverflow
	CrashProfileMemoryOverflow
	OtherCriticalFailures
	OtherNotCriticalFailures
)

var diagnosticNames = [len(Diagnostics{})]string{
	"micConnectionFailure", "micFailure", "rightSpeakerFailure", "leftSpeakerFailure",
	"speakersFailure", "ignitionLineFailure", "uimFailure", "statusIndicatorFailure",
	"batteryFailure", "batteryVoltageLow", "crashSensorFailure", "firmwareImageCorruption",
	"commModuleInterfaceFailure", "gnssReceiverFailure", "raimProblem", "gnssAntennaFailure",
	"commModuleFailure", "eventsMemoryOverflow", "crashProfileMemoryOverflow", "otherCriticalFailures",
	"otherNotCriticalFailures",
}

// CrashInfo is the kind of crash. A flag that is absent cannot be sensed.
type CrashInfo [CrashAnotherType + 1]Optional[bool]

// The indices of [CrashInfo].
const (
	CrashFront = iota
	CrashLeft
	CrashRight
	CrashRear
	CrashRollover
	CrashSide
	CrashFrontOrSide
	CrashAnotherType
)

var crashNames = [len(CrashInfo{})]string{
	"crashFront", "crashLeft", "crashRight", "crashRear",
	"crashRollover", "crashSide", "crashFrontOrSide", "crashAnotherType",
}

// AdditionalData returns e encoded under one of the two OIDs, for [Message.Additional].
func (e ERAGlonass) AdditionalData(oid string) (AdditionalData, error) {
	switch {
	case oid != OIDERAGlonass1 && oid != OIDERAGlonass2:
		return AdditionalData{}, errOtherFormat(oid, "ERA-GLONASS")
	case oid == OIDERAGlonass1 && e.PZ90:
		return AdditionalData{}, fieldError("coordinateSystemType", errors.New("needs OID "+OIDERAGlonass2))
	}
	const extended = false
	return encodeBlock(oid, func(w *asn1per.Writer) {
		run{}.flag(extended).flag(e.Severity.Present).flag(e.Diagnostics.Present).flag(e.Crash.Present).write(w)
		if oid == OIDERAGlonass2 {
			w.Bool(e.PZ90) // WGS 84 is the default, and is left out
		}
		if e.Severity.Present {
			w.Field("crashSeverityASI15")
			w.Int(int64(e.Severity.Value), 0, maxSeverity)
		}
		if e.Diagnostics.Present {
			encodeFlags(w, e.Diagnostics.Value[:])
		}
		if e.Crash.Present {
			encodeFlags(w, e.Crash.Value[:])
		}
		if e.PZ90 {
			w.Bool(true)
		}
	})
}

// ERAGlonass decodes a block whose OID is [OIDERAGlonass1] or [OIDERAGlonass2].
func (a AdditionalData) ERAGlonass() (ERAGlonass, error) {
	oid := a.OID()
	if oid != OIDERAGlonass1 && oid != OIDERAGlonass2 {
		return ERAGlonass{}, errOtherFormat(oid, "ERA-GLONASS")
	}
	var e ERAGlonass
	r := asn1per.NewReader(a.data())
	r.Field(dataField)
	r.Bool() // extension bit: additions come last, and can be left unread
	e.Severity.Present, e.Diagnostics.Present, e.Crash.Present = r.Bool(), r.Bool(), r.Bool()
	hasSystem := oid == OIDERAGlonass2 && r.Bool()
	if e.Severity.Present {
		r.Field("crashSeverityASI15")
		e.Severity.Value = uint16(r.Int(0, maxSeverity))
	}
	if e.Diagnostics.Present {
		r.Field("diagnosticResult")
		decodeFlags(&r, e.Diagnostics.Value[:])
	}
	if e.Crash.Present {
		r.Field("crashInfo")
		decodeFlags(&r, e.Crash.Value[:])
	}
	r.Field("coordinateSystemType")
	e.PZ90 = hasSystem && r.Bool()
	if err := r.Err(); err != nil {
		return ERAGlonass{}, err
	}
	return e, nil
}

// encodeFlags writes a SEQUENCE of BOOLEAN OPTIONAL.
func encodeFlags(w *asn1per.Writer, flags []Optional[bool]) {
	for _, flag := range flags {
		w.Bool(flag.Present)
	}
	for _, flag := range flags {
		if flag.Present {
			w.Bool(flag.Value)
		}
	}
}

func decodeFlags(r *asn1per.Reader, flags []Optional[bool]) {
	for i := range flags {
		flags[i].Present = r.Bool()
	}
	for i := range flags {
		flags[i].Value = flags[i].Present && r.Bool()
	}
}
