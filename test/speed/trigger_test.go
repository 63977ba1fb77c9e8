// Package speed measures the real binary. "make bench" runs it on the one that is
// shipped.
package speed

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/test/internal/harness"
)

const (
	bareArgument = "bare-caller"
	triggerLine  = `{"version":1,"command":"trigger","kind":"manual"}` + "\n"
	cancelLine   = `{"version":1,"command":"cancel"}` + "\n"
	// rest lets both programs go back to sleep, as they are before a crash.
	rest = 30 * time.Millisecond
)

var contentLength = regexp.MustCompile(`(?i)\r\nContent-Length: *(\d+)`)

func TestMain(m *testing.M) {
	if len(os.Args) == 5 && os.Args[1] == bareArgument {
		fmt.Fprintln(os.Stderr, bareCaller(os.Args[2], os.Args[3], os.Args[4]))
		os.Exit(1)
	}
	harness.Main(m)
}

// bareCaller is the least that any program must do: wake on a line from its
// socket, connect, and write an INVITE that it has ready.
func bareCaller(socket, pcscf, file string) error {
	invite, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	listener, err := net.Listen("unix", socket)
	if err != nil {
		return err
	}
	fmt.Fprintln(os.Stderr, "ready")
	control, err := listener.Accept()
	if err != nil {
		return err
	}
	for lines := bufio.NewScanner(control); lines.Scan(); {
		if lines.Text()+"\n" != triggerLine {
			continue
		}
		conn, err := net.Dial("tcp", pcscf)
		if err == nil {
			_, err = conn.Write(invite)
		}
		if err != nil {
			return err
		}
		_, _ = io.Copy(io.Discard, conn) // until the P-CSCF closes
		conn.Close()
	}
	return io.EOF
}

func BenchmarkTriggerToInvite(b *testing.B) {
	addr := harness.FreeAddr(b, harness.IPv4)
	pcscf, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(addr))
	require.NoError(b, err)
	defer pcscf.Close()
	config := benchConfig(b, addr)
	harness.Start(b, "", harness.IVS(b, "run", "--config", config.Write(b))...).AwaitOutput("ready")
	ours := connect(b, config.Socket())
	time.Sleep(time.Second)
	first, invite := timeInvite(b, ours, pcscf)

	file, socket := filepath.Join(config.Dir, "invite"), filepath.Join(config.Dir, "bare.sock")
	require.NoError(b, os.WriteFile(file, invite, 0o600))
	harness.Start(b, "", os.Args[0], bareArgument, socket, addr.String(), file).AwaitOutput("ready")
	bare := connect(b, socket)

	var ourTimes, bareTimes []time.Duration
	for b.Loop() {
		ourTime, _ := timeInvite(b, ours, pcscf)
		bareTime, _ := timeInvite(b, bare, pcscf)
		ourTimes, bareTimes = append(ourTimes, ourTime), append(bareTimes, bareTime)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(first.Microseconds()), "first-µs")
	b.ReportMetric(float64(median(ourTimes).Microseconds()), "ours-µs")
	b.ReportMetric(float64(median(bareTimes).Microseconds()), "bare-µs")
	b.ReportMetric(float64(median(ourTimes))/float64(median(bareTimes)), "times")
}

func connect(b *testing.B, socket string) net.Conn {
	b.Helper()
	conn, err := net.Dial("unix", socket)
	require.NoError(b, err)
	b.Cleanup(func() { conn.Close() })
	go func() { _, _ = io.Copy(io.Discard, conn) }()
	return conn
}

// timeInvite triggers a call, and takes it back once the INVITE is in. Each needs
// a new connection.
func timeInvite(b *testing.B, control net.Conn, pcscf *net.TCPListener) (time.Duration, []byte) {
	b.Helper()
	require.NoError(b, pcscf.SetDeadline(time.Now().Add(harness.Patience)))
	start := time.Now()
	_, err := io.WriteString(control, triggerLine)
	require.NoError(b, err)
	conn, err := pcscf.Accept()
	require.NoError(b, err)
	invite := make([]byte, 0, 8<<10)
	var elapsed time.Duration
	for !isWhole(invite) {
		n, err := conn.Read(invite[len(invite):cap(invite)])
		elapsed = time.Since(start)
		require.NoError(b, err)
		invite = invite[:len(invite)+n]
	}
	require.Contains(b, string(invite), "application/pidf+xml")

	_, err = io.WriteString(control, cancelLine)
	require.NoError(b, err)
	time.Sleep(rest)
	require.NoError(b, conn.Close())
	time.Sleep(rest)
	return elapsed, invite
}

func isWhole(message []byte) bool {
	head, body, _ := bytes.Cut(message, []byte("\r\n\r\n"))
	match := contentLength.FindSubmatch(head)
	return match != nil && string(match[1]) == strconv.Itoa(len(body))
}

func median(times []time.Duration) time.Duration {
	return slices.Sorted(slices.Values(times))[len(times)/2]
}
