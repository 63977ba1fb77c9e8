//go:build linux

package inside

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// The lines of the chip that the initrd makes.
const (
	buttonLine     = 17
	ignitionLine   = 22
	statusLampLine = 23
	crashLine      = 27

	// wiring ends in the table of the crash wire.
	wiring = `
[pins.sos_button]
pin = "GPIO17"
[pins.status_lamp]
pin = "GPIO23"
[pins.crash]
pin = "GPIO27"
`
)

// chip is a simulated GPIO chip, by its folder in configfs.
type chip string

const boardChip chip = "/sys/kernel/config/gpio-sim/board"

func (c chip) plug(t *testing.T)   { writeFile(t, string(c)+"/live", "1") }
func (c chip) unplug(t *testing.T) { writeFile(t, string(c)+"/live", "0") }

func (c chip) isPlugged(t *testing.T) bool { return readFile(t, string(c)+"/live") == "1" }

// name is that of the device, such as "gpiochip0".
func (c chip) name(t *testing.T) string { return readFile(t, string(c)+"/bank/chip_name") }

func (c chip) line(t *testing.T, offset int) string {
	return filepath.Join("/sys/devices/platform", readFile(t, string(c)+"/dev_name"), c.name(t), fmt.Sprint("sim_gpio", offset))
}

// replugLater leaves the board's chip as a boot would, once the test and its
// service have ended.
func replugLater(t *testing.T) {
	inGuest(t)
	t.Cleanup(func() {
		if boardChip.isPlugged(t) {
			boardChip.unplug(t)
		}
		boardChip.plug(t)
		run(t, "udevadm", "settle")
	})
}

// plugOtherChip adds a chip, which takes the lowest number that is free.
func plugOtherChip(t *testing.T) {
	const other chip = "/sys/kernel/config/gpio-sim/other"
	require.NoError(t, os.MkdirAll(string(other)+"/bank", 0o755))
	writeFile(t, string(other)+"/bank/num_lines", "32")
	other.plug(t)
	t.Cleanup(func() {
		other.unplug(t)
		require.NoError(t, os.Remove(string(other)+"/bank"))
		require.NoError(t, os.Remove(string(other)))
	})
}

// drive sets an input of the board from outside. The unit's own pull overrides
// that when it takes the line.
func drive(t *testing.T, offset int, high bool) {
	writeFile(t, boardChip.line(t, offset)+"/pull", map[bool]string{true: "pull-up", false: "pull-down"}[high])
}

// pulse is at least as long as asked: emulation stretches a sleep.
func pulse(t *testing.T, offset int, length time.Duration) {
	drive(t, offset, true)
	time.Sleep(length)
	drive(t, offset, false)
}

func crash(t *testing.T) { pulse(t, crashLine, 100*time.Millisecond) }

func awaitLamp(t *testing.T, offset int, lit bool) {
	t.Helper()
	await(t, fmt.Sprintf("the lamp on line %d to be lit: %t", offset, lit), func() bool {
		return (readFile(t, boardChip.line(t, offset)+"/value") == "1") == lit
	})
}

func awaitFlash(t *testing.T, offset int) {
	t.Helper()
	awaitLamp(t, offset, false)
	awaitLamp(t, offset, true)
}
