package operator

import (
	"time"

	"github.com/ecall/ecall/sim/internal/words"
)

// Behaviour is how an operator takes a call. The zero value waits for the
// vehicle to push, acknowledges its MSD, and says nothing but Config.Speech.
type Behaviour struct {
	Pull bool // ask for the MSD at once
	Deaf bool // have no in-band modem
	// LLAckOnly leaves out the AL-ACK, which otherwise carries ALAck.
	LLAckOnly bool
	ALAck     int
	// Again, if not 0, is how long after the first MSD a second is asked for.
	Again time.Duration
	Echo  bool // send the caller's speech back
}

// clearDown is the AL-ACK that orders the vehicle to end the call (EN 16062).
const clearDown = 2

// ParseBehaviour reads words such as "pull alack=2 echo".
func ParseBehaviour(text string) (Behaviour, error) {
	var b Behaviour
	err := words.Vocabulary{
		"wait":       words.Set(&b.Pull, false),
		"pull":       words.Set(&b.Pull, true),
		"deaf":       words.Set(&b.Deaf, true),
		"llack-only": words.Set(&b.LLAckOnly, true),
		"alack":      words.Int(&b.ALAck, 0, 15),
		"clear-down": words.Set(&b.ALAck, clearDown),
		"again":      words.Duration(&b.Again, frameTime),
		"echo":       words.Set(&b.Echo, true),
	}.Read(text)
	return b, err
}
