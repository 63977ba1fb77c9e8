package linux

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/ecall/ecall/hal"
)

// OpenQMI implements hal.QMIHost, for the kernel's qmi_wwan driver and for ptys.
func (s Serial) OpenQMI(name, atPort string) (hal.QMIDevice, error) {
	if name == "" {
		node, err := sysfs("/sys").findQMI(nodeName(atPort))
		if err != nil {
			return nil, err
		}
		name = filepath.Join("/dev", node)
	}
	device := &qmiDevice{sysfs: "/sys", node: nodeName(name)}
	if !strings.HasPrefix(device.node, "cdc-wdm") {
		var err error
		if device.Port, err = s.Open(name, 115200); err != nil {
			return nil, err
		}
		return device, nil
	}
	// It is no tty, so it takes no termios call. Two readers would steal each other's frames.
	file, err := os.OpenFile(name, os.O_RDWR|unix.O_NONBLOCK|unix.O_NOCTTY, 0)
	if err != nil {
		return nil, err
	}
	if !lock(file) {
		file.Close()
		return nil, &fs.PathError{Op: "open", Path: name, Err: hal.ErrPortBusy}
	}
	device.Port = file
	return device, nil
}

// lock reports false if another program has locked the file. It avoids File.Fd, after
// which Close might not release a Read.
func lock(file *os.File) bool {
	var refusal error
	if conn, err := file.SyscallConn(); err == nil {
		_ = conn.Control(func(fd uintptr) { refusal = unix.Flock(int(fd), unix.LOCK_EX|unix.LOCK_NB) })
	}
	return !errors.Is(refusal, unix.EWOULDBLOCK)
}

// nodeName is the kernel's name for the device at a path, which may be a link.
func nodeName(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	return filepath.Base(path)
}

// sysfs is where that file system is mounted.
type sysfs string

// findQMI goes up from a serial port to its USB device, and down to the control device.
func (root sysfs) findQMI(tty string) (node string, err error) {
	dir, err := filepath.EvalSymlinks(filepath.Join(string(root), "class/tty", tty, "device"))
	for ; err == nil && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "idVendor")); err != nil {
			continue
		}
		// An MBIM module has such a device too, but no "qmi" under its interface.
		found, _ := filepath.Glob(filepath.Join(dir, "*/usbmisc/cdc-wdm*"))
		for _, path := range found {
			if root.dataLink(filepath.Base(path)).Interface != "" {
				return filepath.Base(path), nil
			}
		}
		break
	}
	return "", fmt.Errorf("the QMI device beside %s: %w", tty, fs.ErrNotExist)
}

func (root sysfs) dataLink(node string) hal.DataLink {
	dir := filepath.Join(string(root), "class/usbmisc", node, "device")
	found, _ := filepath.Glob(filepath.Join(dir, "net/*/qmi/raw_ip"))
	if len(found) == 0 {
		return hal.DataLink{}
	}
	number, _ := strconv.ParseUint(attribute(filepath.Join(dir, "bInterfaceNumber")), 16, 8)
	return hal.DataLink{
		Interface: filepath.Base(filepath.Dir(filepath.Dir(found[0]))), USBInterface: int(number), RawIP: attribute(found[0]) == "Y",
	}
}

// attribute is empty if it cannot be read.
func attribute(path string) string {
	text, _ := os.ReadFile(path)
	return strings.TrimSpace(string(text))
}

// setMuxLinks writes only what differs, so links that a udev rule has made need no right to.
func (root sysfs) setMuxLinks(parent string, ids []uint8) (names []string, err error) {
	dir := filepath.Join(string(root), "class/net", parent)
	write := func(name, id string) {
		err = errors.Join(err, os.WriteFile(filepath.Join(dir, "qmi", name), []byte(id), 0))
	}
	present, wanted := strings.Fields(attribute(filepath.Join(dir, "qmi/add_mux"))), make([]string, len(ids))
	for i, id := range ids {
		if wanted[i] = fmt.Sprintf("0x%02x", id); !slices.Contains(present, wanted[i]) {
			write("add_mux", wanted[i])
		}
	}
	for _, id := range present {
		if !slices.Contains(wanted, id) {
			write("del_mux", id)
		}
	}
	if err != nil {
		return nil, err
	}
	links, _ := filepath.Glob(filepath.Join(dir, "upper_*"))
	for _, id := range wanted {
		i := slices.IndexFunc(links, func(link string) bool { return attribute(filepath.Join(link, "qmap/mux_id")) == id })
		if i < 0 {
			return nil, fmt.Errorf("%s has no link that shows mux id %s", parent, id)
		}
		names = append(names, strings.TrimPrefix(filepath.Base(links[i]), "upper_"))
	}
	return names, nil
}

type qmiDevice struct {
	hal.Port
	sysfs sysfs
	node  string
}

// Read goes on after the driver has lost frames: their requests time out.
func (d *qmiDevice) Read(p []byte) (int, error) {
	n, err := d.Port.Read(p)
	if errors.Is(err, unix.ENOBUFS) {
		return 0, nil
	}
	return n, err
}

func (d *qmiDevice) DataLink() hal.DataLink { return d.sysfs.dataLink(d.node) }

func (d *qmiDevice) Multiplex(ids []uint8, frameSize int) ([]string, error) {
	parent := d.DataLink().Interface
	if parent == "" {
		return nil, errors.ErrUnsupported
	}
	names, err := d.sysfs.setMuxLinks(parent, ids)
	if err != nil || len(ids) == 0 {
		return nil, err
	}
	// The driver refuses an MTU that is a whole number of USB packets.
	return names, raiseParent(parent, frameSize|4)
}

// raiseParent sets the MTU, by which the driver sizes its USB buffers, and brings the
// interface up, without which its QMAP links cannot be.
func raiseParent(name string, mtu int) error {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return err
	}
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	request.SetUint32(uint32(mtu))
	if err := errors.Join(unix.IoctlIfreq(fd, unix.SIOCSIFMTU, request), unix.IoctlIfreq(fd, unix.SIOCGIFFLAGS, request)); err != nil {
		return fmt.Errorf("set the MTU of %s: %w", name, err)
	}
	request.SetUint16(request.Uint16() | unix.IFF_UP)
	return unix.IoctlIfreq(fd, unix.SIOCSIFFLAGS, request)
}
