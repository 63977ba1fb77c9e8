package port

import (
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/internal/pins"
	"github.com/ecall/ecall/internal/voice"
)

// CabinAudio joins the occupants and the in-band modem to the call in hand.
type CabinAudio interface {
	MSDCarrier
	// SetSound and SetTransferring are as in [CallSink].
	SetSound(ecallsm.ID, voice.Stream)
	SetTransferring(id ecallsm.ID, on bool)
	// Select names the call that the occupants are to hear: the zero ID is none.
	Select(id ecallsm.ID, connected bool)
	Mute(bool)
	StartPush(encoded []byte)
	// StopInband ends the INITIATION signal and, with abort, a transmission too.
	StopInband(abort bool)
	// Indicate plays a tone or a prompt.
	Indicate(voice.Indication)
	// TestLoop has the microphone listen for a tone, and tells done on the loop.
	TestLoop(done func(error))
}

// Panel is the lamps and the SOS button.
type Panel interface {
	Show(pins.Status)
	ShowFault(bool)
	MuteRadio(bool)
	// SetCancellable says whether a second press of the button cancels the call.
	SetCancellable(bool)
	// SetIgnition passes on the ignition, for a panel that has no wire for it.
	SetIgnition(on bool)
}
