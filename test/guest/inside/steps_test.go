//go:build linux

package inside

import (
	"syscall"
	"testing"

	"github.com/ecall/ecall/api"
)

// Each test here is one boot of a test in the folder above, and ends in a power cut.

// TestStepInstall leaves the service enabled for the boots that follow.
func TestStepInstall(t *testing.T) {
	inGuest(t)
	installed(t)
	configure(t, wiring)
	run(t, "systemctl", "enable", "ivs")
	syscall.Sync()
}

func TestStepCrashAtBoot(t *testing.T) {
	inGuest(t)
	crash(t)
	s := runningService(t)
	s.awaitStatus("an eCall", func(status api.Status) bool { return status.Kind == api.KindAutomatic })
	awaitFlash(t, statusLampLine)
	s.awaitNoFault("crash", "sos_button", "status_lamp")
}

func TestStepCall(t *testing.T) {
	s := runningService(t)
	startPSAP(t)
	s.trigger(api.KindAutomatic)
	s.awaitCall(api.KindAutomatic)
}

func TestStepResume(t *testing.T) {
	s := runningService(t)
	startPSAP(t)
	s.awaitCall(api.KindAutomatic)
}
