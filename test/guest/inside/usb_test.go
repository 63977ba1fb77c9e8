//go:build linux

package inside

import (
	"fmt"
	"os"
	"testing"

	"github.com/stretchr/testify/require"
)

// plugUSBModem makes a gadget with the IDs and the first four serial ports of a SIMCom
// SIM7600. dummy_hcd has no endpoints for the fifth, which carries the sound.
func plugUSBModem(t *testing.T) {
	const gadget = "/sys/kernel/config/usb_gadget/modem"
	run(t, "modprobe", "--all", "dummy_hcd", "libcomposite", "usb_f_serial", "option")
	if os.Mkdir(gadget, 0o755) == nil {
		writeFile(t, gadget+"/idVendor", "0x1e0e")
		writeFile(t, gadget+"/idProduct", "0x9001")
		require.NoError(t, os.Mkdir(gadget+"/configs/c.1", 0o755))
		for port := range 4 {
			function := fmt.Sprint(gadget, "/functions/gser.", port)
			require.NoError(t, os.Mkdir(function, 0o755))
			require.NoError(t, os.Symlink(function, fmt.Sprint(gadget, "/configs/c.1/", port)))
		}
	}
	writeFile(t, gadget+"/UDC", "dummy_udc.0")
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(run(t, "journalctl", "--dmesg", "--lines", "25"))
		}
		writeFile(t, gadget+"/UDC", "\n")
	})
	await(t, "the modem's ports", func() bool {
		_, err := os.Stat("/dev/ttyUSB3")
		return err == nil
	})
	run(t, "udevadm", "settle")
}
