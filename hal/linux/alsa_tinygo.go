//go:build tinygo

package linux

import (
	"errors"
	"time"

	"github.com/ecall/ecall/hal"
)

// TinyGo cannot start a program on a pipe, which is how ALSA is reached.
var errNoALSA = errors.New("the TinyGo build has no ALSA: use the modem's own audio, or the standard build")

func openALSAMicrophone(string, int) (hal.Microphone, error) { return nil, errNoALSA }

func openALSASpeaker(string, int, time.Duration) (hal.Speaker, error) { return nil, errNoALSA }
