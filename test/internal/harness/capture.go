package harness

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/test/testenv"
)

// Capture records the SIP on some of a test's own ports.
type Capture struct {
	t       testing.TB
	dumpcap *Process
	ports   []uint16
	marker  *net.UDPConn
}

// StartCapture records what goes to or from the addresses, from now on.
func StartCapture(t testing.TB, addrs ...netip.AddrPort) *Capture {
	t.Helper()
	marker, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(FreeAddr(t, IPv4)))
	require.NoError(t, err)
	t.Cleanup(func() { marker.Close() })
	c := &Capture{t: t, marker: marker}
	filter := []string{fmt.Sprintf("port %d", c.markerPort())}
	for _, addr := range addrs {
		c.ports = append(c.ports, addr.Port())
		filter = append(filter, fmt.Sprintf("port %d", addr.Port()))
	}
	c.dumpcap = Start(t, "/", testenv.Program(t, "dumpcap"), "-q", "-i", "lo", "-f", strings.Join(filter, " or "), "-w", "-")
	c.mark("the capture begins")
	return c
}

func (c *Capture) markerPort() int { return c.marker.LocalAddr().(*net.UDPAddr).Port }

// mark sends a text to itself until dumpcap has written it, and so all before it.
func (c *Capture) mark(text string) {
	c.t.Helper()
	c.dumpcap.Await("a packet", func() bool {
		if strings.Contains(c.dumpcap.Stderr(), "ermission") {
			testenv.Missing(c.t, "the right to capture packets")
		}
		_, err := c.marker.WriteTo([]byte(text), c.marker.LocalAddr())
		require.NoError(c.t, err)
		return strings.Contains(c.dumpcap.Stdout(), text)
	})
}

// Packet holds the values of tshark's fields, such as "sip.Method", by name.
type Packet map[string][]string

// Get returns the first value of a field, or "".
func (p Packet) Get(field string) string {
	if len(p[field]) == 0 {
		return ""
	}
	return p[field][0]
}

// MSD returns the bytes of the body part that tshark found to be the MSD, or nil.
func (p Packet) MSD() []byte {
	if !slices.Contains(p["mime_multipart.header.content-type"], "application/EmergencyCallData.eCall.MSD") {
		return nil
	}
	data, _ := hex.DecodeString(p.Get("media.type")) // the one part that it cannot dissect
	return data
}

var fields = []string{
	"frame.time_relative", "frame.protocols", "udp.dstport", "tcp.dstport", "sip.Via.branch",
	"sip.Method", "sip.Status-Code", "sip.CSeq.method", "sip.Call-ID", "sip.r-uri", "sip.from.addr", "sip.Contact",
	"sip.Geolocation", "sip.P-Preferred-Identity", "sdp.media_attr", "xml.cdata",
	"mime_multipart.header.content-type", "media.type", "_ws.malformed", "_ws.expert.message",
}

// Messages ends the capture and returns its SIP as tshark reads it. The test
// fails if it finds any malformed.
func (c *Capture) Messages() []Packet {
	c.t.Helper()
	c.mark("the capture ends")
	file := filepath.Join(c.t.TempDir(), "sip.pcapng")
	c.dumpcap.Stop(syscall.SIGINT)
	require.NoError(c.t, os.WriteFile(file, []byte(c.dumpcap.Stdout()), 0o600))
	// The marker's port may be one that tshark takes for another protocol's.
	filter := fmt.Sprintf("(sip || _ws.malformed) && !(udp.port == %d)", c.markerPort())
	line := []string{testenv.Program(c.t, "tshark"), "-n", "-r", file, "-Y", filter, "-T", "json"}
	for _, port := range c.ports {
		line = append(line, "-d", fmt.Sprintf("udp.port==%d,sip", port), "-d", fmt.Sprintf("tcp.port==%d,sip", port))
	}
	for _, field := range fields {
		line = append(line, "-e", field)
	}
	var frames []struct {
		Source struct{ Layers Packet } `json:"_source"`
	}
	require.NoError(c.t, json.Unmarshal([]byte(Run(c.t, "/", line...)), &frames))
	packets := make([]Packet, len(frames))
	for i, frame := range frames {
		packets[i] = frame.Source.Layers
		assert.Empty(c.t, packets[i]["_ws.malformed"], "%v", packets[i])
	}
	return packets
}
