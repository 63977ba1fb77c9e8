// Package voice is the path between the occupants and a call:
//
//	microphone ─▶ echo canceller ─── mute ────┬────────▶ Stream.Send
//	                    ▲               in-band modem
//	speaker ◀───────────┴───── + ─── mute ────┴───────── Stream.Receive
//	                         tones
//
// One goroutine, the clock, moves a frame each way every 20 ms while there is a
// call or a tone. No device can hold it up for more than two frames: each has
// goroutines of its own, and meets the clock in an elastic buffer.
package voice

import (
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/echo"
)

// Rate is the sample rate at which the microphone and speaker are opened.
const Rate = wideRate

const (
	narrowRate      = 8000
	wideRate        = 16000
	framesPerSecond = 50
	frameTime       = time.Second / framesPerSecond
	narrowFrame     = narrowRate / framesPerSecond
	wideFrame       = wideRate / framesPerSecond
)

// Stream is the sound of one call. Its methods are called from one goroutine, must
// not block, and may be called once more just after Disconnect.
type Stream interface {
	// Receive returns the next 20 ms heard: 160 samples at 8 kHz or 320 at
	// 16 kHz, which may change during a call. The frame is not altered or kept.
	Receive() []int16
	// Send takes the 20 ms that answer the last Receive, at the same rate. It
	// must not keep the frame.
	Send(frame []int16)
	// SetDataMode is on while the in-band modem needs every sample in its place:
	// no silence suppression, and buffers that neither stretch nor shrink.
	SetDataMode(on bool)
}

// Config names the occupants' devices as hal.Audio does. One that is left out is
// silent, and no fault.
type Config struct {
	Microphone string
	Speaker    string
	// Prompts are paths of WAV files that are played instead of the tones.
	Prompts map[Indication]string
	// CancelEcho takes the speaker's sound out of the microphone's, if HasCabin and
	// echo.Available. Echo is the rest of that processing.
	CancelEcho bool
	Echo       echo.Options
	// LoopTest asks the unit to call Path.TestLoop at ignition-on.
	LoopTest bool
}

// HasCabin reports whether the microphone and the speaker are both sound cards,
// so that one can hear the other.
func (c Config) HasCabin() bool {
	microphone, _, _ := hal.ParseAudioName(c.Microphone)
	speaker, _, _ := hal.ParseAudioName(c.Speaker)
	return microphone == hal.AudioALSA && speaker == hal.AudioALSA
}

// Event is a report from a Path or a ModemStream.
type Event struct {
	Kind   Kind
	Value  uint8  // of an HLAck
	Device Device // of a Fault or Recovered
	Err    error  // of a Fault
}

// Kind says what an Event reports.
type Kind string

// The kinds of Event. A Fault is not repeated before the device has Recovered.
const (
	MSDRequested Kind = "msd_requested" // the PSAP's SEND MSD was heard
	TxBegin      Kind = "tx_begin"      // the MSD has begun to go out
	TxAbandoned  Kind = "tx_abandoned"  // and has stopped: the PSAP fell silent, or no MSD is set
	LLAck        Kind = "llack"         // the link layer has acknowledged it
	HLAck        Kind = "hlack"         // the PSAP's application has, with a Value
	Fault        Kind = "fault"
	Recovered    Kind = "recovered"
)

// Device is a part of the path that can fail.
type Device string

// The parts that can fail.
const (
	Microphone    Device = "microphone"
	Speaker       Device = "speaker"
	AcousticLoop  Device = "acoustic_loop"  // the microphone did not hear the speaker
	Prompts       Device = "prompts"        // a file was unusable, and its tone is played
	CallAudio     Device = "call_audio"     // the Stream, the in-band modem or the echo canceller has panicked
	ModemUplink   Device = "modem_uplink"   // the modem does not take the call's sound
	ModemDownlink Device = "modem_downlink" // or does not deliver it
)

// Check tries each device and prompt in config, in silence, and returns a Fault
// for each that does not work. It takes a few seconds at most. While a Path has
// the devices, use Path.Check.
func Check(audio hal.Audio, config Config) []Event {
	var faults []Event
	note := func(device Device, err error) {
		if err != nil {
			faults = append(faults, Event{Kind: Fault, Device: device, Err: err})
		}
	}
	if config.Microphone != "" {
		note(Microphone, probe(capture(audio, config.Microphone, newCabinElastic())))
	}
	if config.Speaker != "" {
		note(Speaker, probe(playback(audio, config.Speaker, newCabinElastic())))
	}
	_, err := loadPrompts(config.Prompts)
	note(Prompts, err)
	return faults
}
