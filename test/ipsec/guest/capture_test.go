//go:build linux

package guest

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/ecall/ecall/hal"
)

const (
	captureRoom = 32 << 20 // the kernel holds the frames until the call is over
	maxFrame    = 1 << 16
)

// capture records the cable from the network's end.
type capture struct {
	*lab
	socket int
}

func (l *lab) startCapture() capture {
	c := capture{lab: l}
	l.inNetwork(func() {
		var err error
		c.socket, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
		require.NoError(l.t, err)
		l.t.Cleanup(func() { unix.Close(c.socket) })
		require.NoError(l.t, unix.SetsockoptInt(c.socket, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, captureRoom))
		everything := binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL})
		require.NoError(l.t, unix.Bind(c.socket, &unix.SockaddrLinklayer{Protocol: everything, Ifindex: link(l.t, networkInterface).Attrs().Index}))
	})
	return c
}

// save leaves NAME.pcap for the host, and the associations in NAME.json.
func (c capture) save(name string, associations []hal.SA) {
	const magic, version, ethernet = 0xA1B2C3D4, 4<<16 | 2, 1
	pcap := appendWords(nil, magic, version, 0, 0, maxFrame, ethernet)
	for frame := make([]byte, maxFrame); ; {
		n, err := unix.Read(c.socket, frame)
		if errors.Is(err, unix.EAGAIN) {
			break
		}
		require.NoError(c.t, err)
		pcap = append(appendWords(pcap, 0, 0, uint32(n), uint32(n)), frame[:n]...)
	}
	keys, err := json.Marshal(associations)
	require.NoError(c.t, err)
	require.NoError(c.t, os.WriteFile(filepath.Join(results, name+".pcap"), pcap, 0o644))
	require.NoError(c.t, os.WriteFile(filepath.Join(results, name+".json"), keys, 0o644))
}

func appendWords(data []byte, words ...uint32) []byte {
	for _, word := range words {
		data = binary.LittleEndian.AppendUint32(data, word)
	}
	return data
}
