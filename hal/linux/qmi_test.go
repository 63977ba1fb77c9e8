package linux

import (
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
)

// The guest's tests do the same on the kernel's own sysfs. Here there are three modules.
func TestQMIDeviceIsFoundOnTheSameModule(t *testing.T) {
	root := t.TempDir()
	file := func(path, content string) {
		path = filepath.Join(root, path)
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
		require.NoError(t, os.WriteFile(path, []byte(content+"\n"), 0o644))
	}
	class := func(path, device string) {
		file(path+"/dev", "")
		require.NoError(t, os.Symlink(filepath.Join(root, device), filepath.Join(root, path, "device")))
	}
	file("devices/hub/idVendor", "1d6b")
	for n, rawIP := range map[string]string{"0": "N", "1": "Y", "2": ""} { // the last is MBIM
		usb := "devices/hub/" + n
		file(usb+"/idVendor", "2c7c")
		file(usb+"/at/tty/port_number", "0")
		file(usb+"/data/bInterfaceNumber", "0a")
		file(usb+"/data/usbmisc/cdc-wdm"+n+"/dev", "")
		if rawIP != "" {
			file(usb+"/data/net/wwan"+n+"/qmi/raw_ip", rawIP)
		}
		class("class/tty/ttyUSB"+n, usb+"/at/tty")
		class("class/usbmisc/cdc-wdm"+n, usb+"/data")
	}

	node, err := sysfs(root).findQMI("ttyUSB1")
	require.NoError(t, err)
	require.Equal(t, hal.DataLink{Interface: "wwan1", USBInterface: 10, RawIP: true}, sysfs(root).dataLink(node))
	require.False(t, sysfs(root).dataLink("cdc-wdm0").RawIP)
	for _, tty := range []string{"ttyUSB2", "ttyAMA0"} {
		_, err = sysfs(root).findQMI(tty)
		require.ErrorIs(t, err, fs.ErrNotExist)
	}
}
