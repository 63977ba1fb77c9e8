//go:build linux

package inside

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/test/internal/harness"
)

// pinsWork shows that the faults have cleared, and that the crash wire and the lamp work.
func (s *service) pinsWork() {
	s.t.Helper()
	s.awaitNoFault("crash", "sos_button", "status_lamp")
	crash(s.t)
	assert.Equal(s.t, api.KindAutomatic, s.expect(api.EventTriggered).Kind)
	awaitFlash(s.t, statusLampLine)
}

func TestPinsWhoseGroupComesLate(t *testing.T) {
	configure(t, wiring)
	require.NoError(t, os.Chmod("/dev/"+boardChip.name(t), 0o600))
	s := startConfigured(t)
	s.awaitFault("crash", "permission denied")
	run(t, "udevadm", "trigger", "--subsystem-match=gpio")
	s.pinsWork()
}

func TestPinsLoseNothingInAStall(t *testing.T) {
	s := startService(t, wiring)
	awaitLamp(t, statusLampLine, true) // the lamp check
	awaitLamp(t, statusLampLine, false)
	pid := s.signal(syscall.SIGSTOP)
	await(t, "the process to stop", func() bool { return strings.Contains(readFile(t, fmt.Sprintf("/proc/%d/status", pid)), "(stopped)") })
	crash(t)
	require.NoError(t, syscall.Kill(pid, syscall.SIGCONT))
	assert.Equal(t, api.KindAutomatic, s.expect(api.EventTriggered).Kind)
}

func TestPinsThatAreBusy(t *testing.T) {
	inGuest(t)
	holder := harness.Start(t, "/", "gpioset", "--mode=signal", boardChip.name(t), fmt.Sprint(statusLampLine, "=1"), fmt.Sprint(crashLine, "=0"))
	awaitLamp(t, statusLampLine, true)
	s := startService(t, wiring)
	s.awaitFault("status_lamp", "busy")
	s.awaitFault("crash", "busy")
	named := s.fault("crash")
	holder.Stop(syscall.SIGTERM)
	s.pinsWork()
	assert.Contains(t, named, "gpioset")
}

func TestPinsOfAChipThatComesLate(t *testing.T) {
	replugLater(t)
	boardChip.unplug(t)
	s := startService(t, wiring)
	s.awaitFault("crash", "does not exist")
	boardChip.plug(t)
	s.pinsWork()
}

func TestPinsOfAChipThatGoesAndReturns(t *testing.T) {
	replugLater(t)
	first := boardChip.name(t)
	byNumberAndLabel := strings.NewReplacer("GPIO27", fmt.Sprint(first, ":", crashLine), "GPIO17", "board:17")
	s := startService(t, byNumberAndLabel.Replace(wiring))
	awaitLamp(t, statusLampLine, true)
	awaitLamp(t, statusLampLine, false)
	descriptors := fmt.Sprintf("/proc/%d/fd/*", s.pid())
	before, _ := filepath.Glob(descriptors)

	boardChip.unplug(t)
	for _, item := range []string{"crash", "sos_button", "status_lamp"} {
		s.awaitFault(item, "")
	}
	plugOtherChip(t)
	boardChip.plug(t)
	require.NotEqual(t, first, boardChip.name(t))
	s.awaitNoFault("crash", "sos_button", "status_lamp")
	assert.Equal(t, api.StateIdle, s.status().State)
	await(t, "no more descriptors than before", func() bool {
		after, _ := filepath.Glob(descriptors)
		return len(after) <= len(before)
	})
	s.pinsWork()
}

// A Raspberry Pi has a link from gpiochip4 to gpiochip0.
func TestPinsOfAChipWithTwoPaths(t *testing.T) {
	inGuest(t)
	require.NoError(t, os.Symlink(boardChip.name(t), "/dev/gpiochip4"))
	defer os.Remove("/dev/gpiochip4")
	s := startService(t, strings.Replace(wiring, "GPIO27", fmt.Sprint("gpiochip4:", crashLine), 1))
	input, err := os.Readlink(fmt.Sprintf("/proc/%d/fd/0", s.pid()))
	require.NoError(t, err)
	assert.Equal(t, "/dev/null", input, "nothing has closed standard input")
	s.pinsWork()
}

// playOnCrashWire repeats a cycle until the function that it returns is called.
func playOnCrashWire(t *testing.T, high, low time.Duration) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	pull := boardChip.line(t, crashLine) + "/pull"
	var player sync.WaitGroup
	player.Go(func() {
		for ctx.Err() == nil {
			assert.NoError(t, os.WriteFile(pull, []byte("pull-up"), 0))
			time.Sleep(high)
			assert.NoError(t, os.WriteFile(pull, []byte("pull-down"), 0))
			time.Sleep(low)
		}
	})
	stop = func() {
		cancel()
		player.Wait()
	}
	t.Cleanup(stop)
	return stop
}

// The patterns are slow and the tolerance wide, since emulation stretches a sleep.
func TestPinsReadPWM(t *testing.T) {
	const short, long = 200 * time.Millisecond, 800 * time.Millisecond
	configure(t, wiring+`signal = "pwm"
alive_period = "1s"
alive_duty = 20
crash_period = "1s"
crash_duty = 80
tolerance = 50
pulses = 2
start = "1s"
`)
	stop := playOnCrashWire(t, short, long)
	await(t, "the doctor to see the alive pattern", func() bool {
		said, _ := exec.Command("ivs", "doctor").CombinedOutput() // it finds other faults
		require.NotContains(t, string(said), "ivs.toml:")
		return strings.Contains(string(said), "%: the alive pattern")
	})
	stop()

	s := startConfigured(t)
	s.awaitFault("crash", "neither")
	stop = playOnCrashWire(t, short, long)
	s.awaitNoFault("crash")
	stop()
	assert.Equal(t, api.StateIdle, s.status().State)
	playOnCrashWire(t, long, short)
	assert.Equal(t, api.KindAutomatic, s.expect(api.EventTriggered).Kind)
}

func TestPinsReportAHeartbeat(t *testing.T) {
	s := startService(t, wiring)
	playOnCrashWire(t, 50*time.Millisecond, 150*time.Millisecond)
	s.awaitFault("crash", "heartbeat")
}

func TestPinsAreArmedByTheIgnition(t *testing.T) {
	s := startService(t, wiring+`armed = "ignition"
hold = "1ms"
[pins.ignition]
pin = "GPIO22"
`)
	time.Sleep(time.Second) // the hold counts from the first reading
	crash(t)
	// A manual eCall marks the time by which the crash has been judged.
	pulse(t, buttonLine, 1500*time.Millisecond)
	assert.Equal(t, api.KindManual, s.expect(api.EventTriggered).Kind)
	drive(t, ignitionLine, true)
	crash(t)
	assert.Equal(t, api.KindAutomatic, s.expect(api.EventTriggered).Kind)
}
