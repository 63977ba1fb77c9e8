package runner

import (
	"slices"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/internal/pins"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/internal/voice"
	"github.com/ecall/ecall/sim/internal/timeline"
)

// TestSubjectsKnowEveryConstant keeps these lists in step with the constants.
var (
	eventNames = names(api.EventTriggered, api.EventDialled, api.EventResumed, api.EventAttempt, api.EventAttemptFailed,
		api.EventRinging, api.EventEmergencyDetected, api.EventConnected, api.EventMSDRequested, api.EventMSDAcknowledged,
		api.EventMSDFailed, api.EventDropped, api.EventEnded, api.EventStandbyOver, api.EventFault, api.EventFaultCleared)
	phases = names(ecallsm.Idle, ecallsm.Standby, ecallsm.Countdown, ecallsm.Joining, ecallsm.OpeningBearer, ecallsm.Registering,
		ecallsm.Calling, ecallsm.Ringing, ecallsm.Waiting, ecallsm.Answering, ecallsm.Talking, ecallsm.Pushing, ecallsm.Sending,
		ecallsm.Confirming)
	states    = among(api.StateIdle, api.StateCountdown, api.StateCalling, api.StateWaiting, api.StateConnected, api.StateStandby)
	callKinds = among(api.KindManual, api.KindAutomatic, api.KindTest, api.KindReconfiguration,
		api.KindEmergency, api.KindOrdinary, api.KindCallBack)
	domains    = among(api.DomainIMS, api.DomainCS)
	faultItems = slices.Concat(
		names(selftest.Modem, selftest.SIM, selftest.ModemAudio, selftest.GNSS, selftest.CAN, selftest.Storage, selftest.Record, selftest.Battery,
			selftest.CrashController, selftest.VIN, selftest.MSD, selftest.Route, selftest.IPsec, selftest.Codecs, selftest.SIPPort,
			selftest.PCSCF, selftest.Bearer, selftest.Speech, selftest.EVS, selftest.NoMedia, selftest.Config, selftest.ControlSocket, selftest.TriggerFIFO, "qmi"),
		names(pins.Button, pins.CrashLine, pins.Ignition, pins.StatusLamp, pins.FaultLamp, pins.RadioMute, pins.ModemPower, pins.ModemReset),
		names(voice.Microphone, voice.Speaker, voice.Prompts, voice.AcousticLoop, voice.CallAudio, voice.ModemUplink, voice.ModemDownlink))
)

func unitSubjects() subjectsByKind {
	return subjectsByKind{
		timeline.Event: {
			summary: "an event of `ivs ctl watch`",
			texts:   eventNames, then: []string{},
			fields: []string{"kind", "domain", "attempt", "via", "item", "reason"},
			values: map[string]values{
				"kind": callKinds, "domain": domains, "attempt": aNumber, "via": among(api.ViaSIP, api.ViaInband), "item": among(faultItems...),
			},
		},
		timeline.State: {summary: "a new phase of the state machine", texts: phases, then: []string{}},
		timeline.Pin: {
			summary: "an output of the unit",
			texts:   names(pins.RadioMute, pins.ModemReset, pins.ModemPower), then: onOrOff.words,
		},
		timeline.Log: {summary: "a line of the unit's log"},
	}
}

// The values of what "check" looks at.
func init() {
	statusSubject.values = map[string]values{
		"state": states, "kind": callKinds, "domain": domains, "attempts": aNumber, "msd-acknowledged": trueOrFalse,
		"ps": trueOrFalse, "cs": trueOrFalse, "limited-service": trueOrFalse, "ecall-over-ims": trueOrFalse,
		"ims-registered": trueOrFalse, "fix": trueOrFalse, "position": trueOrFalse, "faults": listOf(slices.Concat(faultItems, []string{"none"})...),
	}
	lampSubject.values = map[string]values{"status": among("on", "off", "flashing"), "fault": onOrOff, "radio-mute": onOrOff}
	storageSubject.values = map[string]values{"files": aNumber}
	modemSubject.values = map[string]values{"registered": trueOrFalse, "pin-attempts": aNumber}
}
