//go:build linux

package inside

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/linux"
	"github.com/ecall/ecall/hal/mock"
)

// qmiGadget is the USB side of a Quectel EC25, so that the kernel's own option, qmi_wwan
// and cdc-wdm drivers stand between the unit and the virtual modem. It is a vmodem.Rack.
type qmiGadget struct {
	t                         *testing.T
	atPort                    string
	control, notify, down, up int      // the endpoints
	requests, modemEnd        hal.Port // a pipe for QMI
	responses                 chan []byte
	muxID                     atomic.Int32 // of the last packet from the host; 0 without QMAP
}

const qmiInterface = 3 // after the three serial ports

func plugQMIGadget(t *testing.T) *qmiGadget {
	const gadget = "/sys/kernel/config/usb_gadget/quectel"
	run(t, "modprobe", "--all", "dummy_hcd", "libcomposite", "usb_f_serial", "usb_f_fs", "option", "qmi_wwan")
	mkdir := func(path string) {
		require.NoError(t, os.Mkdir(gadget+path, 0o755))
		t.Cleanup(func() { os.Remove(gadget + path) })
	}
	mkdir("")
	writeFile(t, gadget+"/idVendor", "0x2c7c")
	writeFile(t, gadget+"/idProduct", "0x0125")
	mkdir("/configs/c.1")
	for i, function := range []string{"gser.q0", "gser.q1", "gser.q2", "ffs.qmi"} {
		mkdir("/functions/" + function)
		link := fmt.Sprint(gadget, "/configs/c.1/", i)
		require.NoError(t, os.Symlink(gadget+"/functions/"+function, link))
		t.Cleanup(func() { os.Remove(link) })
	}
	g := &qmiGadget{t: t, atPort: "/dev/ttyGS" + readFile(t, gadget+"/functions/gser.q2/port_num"), responses: make(chan []byte, 64)}
	g.requests, g.modemEnd = mock.Pipe()
	g.openEndpoints()
	go g.serveControl()
	go g.announceResponses()
	writeFile(t, gadget+"/UDC", "dummy_udc.0")
	t.Cleanup(func() {
		g.requests.Close()
		writeFile(t, gadget+"/UDC", "\n")
	})
	await(t, "the QMI device's link", func() bool {
		_, err := os.Stat("/dev/ivs/qmi")
		return err == nil
	})
	run(t, "udevadm", "settle")
	return g
}

func (g *qmiGadget) openEndpoints() {
	t, dir := g.t, g.t.TempDir()
	require.NoError(t, unix.Mount("qmi", dir, "functionfs", 0, ""))
	t.Cleanup(func() { _ = unix.Unmount(dir, unix.MNT_DETACH) })
	open := func(name string) int {
		fd, err := unix.Open(dir+"/"+name, unix.O_RDWR|unix.O_CLOEXEC, 0)
		require.NoError(t, err)
		t.Cleanup(func() { unix.Close(fd) })
		return fd
	}
	// A vendor's interface with an interrupt endpoint and two for bulk, at full and high speed.
	describe := func(low, high byte) []byte {
		return []byte{9, 4, 0, 0, 3, 0xFF, 0xFF, 0xFF, 0, 7, 5, 0x81, 3, 8, 0, 4, 7, 5, 0x82, 2, low, high, 0, 7, 5, 0x03, 2, low, high, 0}
	}
	words := func(values ...uint32) []byte {
		encoded, _ := binary.Append(nil, binary.LittleEndian, values)
		return encoded
	}
	both := slices.Concat(describe(64, 0), describe(0, 2))
	g.control = open("ep0")
	for _, block := range [][]byte{append(words(3, uint32(20+len(both)), 3, 4, 4), both...), words(2, 16, 0, 0)} {
		_, err := unix.Write(g.control, block)
		require.NoError(t, err)
	}
	g.notify, g.down, g.up = open("ep1"), open("ep2"), open("ep3")
}

// transfer is a read or a write that a signal does not end.
func transfer(do func(int, []byte) (int, error), fd int, data []byte) (int, error) {
	for {
		if n, err := do(fd, data); !errors.Is(err, unix.EINTR) {
			return n, err
		}
	}
}

// serveControl carries QMI as CDC's encapsulated commands and responses.
func (g *qmiGadget) serveControl() {
	const unbind, setup, sendCommand, toHost = 1, 4, 0, 0x80
	for event := make([]byte, 12); ; {
		if _, err := transfer(unix.Read, g.control, event); err != nil || event[8] == unbind {
			return
		}
		switch data := make([]byte, binary.LittleEndian.Uint16(event[6:])); {
		case event[8] != setup:
		case event[0]&toHost != 0:
			var response []byte
			if len(g.responses) > 0 {
				response = <-g.responses
			}
			_, _ = transfer(unix.Write, g.control, response)
		default:
			if n, err := transfer(unix.Read, g.control, data); err == nil && event[1] == sendCommand {
				_, _ = g.requests.Write(data[:n])
			}
		}
	}
}

func (g *qmiGadget) announceResponses() {
	for head := make([]byte, 3); ; {
		if _, err := io.ReadFull(g.requests, head); err != nil {
			return
		}
		frame := append(slices.Clone(head), make([]byte, binary.LittleEndian.Uint16(head[1:])-2)...)
		if _, err := io.ReadFull(g.requests, frame[3:]); err != nil {
			return
		}
		g.responses <- frame
		_, _ = transfer(unix.Write, g.notify, []byte{0xA1, 1, 0, 0, qmiInterface, 0, 0, 0})
	}
}

// bridge passes IP packets between the bulk endpoints and a TUN device, in whichever
// framing the host uses.
func (g *qmiGadget) bridge(tun *os.File) {
	const qmapHeader = 4
	go func() {
		for frame := make([]byte, 4096); ; {
			n, err := transfer(unix.Read, g.up, frame)
			switch {
			case err != nil:
				return
			case n > qmapHeader && frame[0]>>6 == 0: // no IP version
				g.muxID.Store(int32(frame[1]))
				_, _ = tun.Write(frame[qmapHeader:n])
			case n > 0 && frame[0]>>4 == 4:
				g.muxID.Store(0)
				_, _ = tun.Write(frame[:n])
			}
		}
	}()
	go func() {
		for buffer := make([]byte, 2048); ; {
			n, err := tun.Read(buffer)
			if err != nil {
				return
			}
			frame := buffer[:n]
			if id := g.muxID.Load(); id != 0 {
				frame = append([]byte{0, byte(id), byte(n >> 8), byte(n)}, frame...)
			}
			if len(frame)%512 == 0 {
				frame = append(frame, 0) // a short packet ends the transfer
			}
			_, _ = transfer(unix.Write, g.down, frame)
		}
	}()
}

func (g *qmiGadget) Plug(name string, serve func(hal.Port)) {
	if name == "qmi" {
		go serve(g.modemEnd)
		return
	}
	port, err := linux.Serial{}.Open(g.atPort, 115200)
	require.NoError(g.t, err)
	g.t.Cleanup(func() { port.Close() })
	go serve(port)
}

func (*qmiGadget) Unplug(string) {}
