package speed

import (
	"bufio"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/internal/wav"
	"github.com/ecall/ecall/sim/vgnss"
	"github.com/ecall/ecall/test/cabin"
	"github.com/ecall/ecall/test/internal/harness"
	"github.com/ecall/ecall/test/testenv"
)

// benchConfig has a log of one fix, which the unit then repeats each second.
func benchConfig(b *testing.B, pcscf netip.AddrPort) harness.Config {
	b.Helper()
	log, err := os.Create(filepath.Join(b.TempDir(), "parked.nmea"))
	require.NoError(b, err)
	receiver := vgnss.New(vgnss.Config{Start: vgnss.Vehicle{Latitude: 48.1372, Longitude: 11.5756}})
	time.AfterFunc(100*time.Millisecond, receiver.Close)
	_ = receiver.Serve(log) // until it is closed
	require.NoError(b, log.Close())
	return harness.Config{PCSCF: []netip.AddrPort{pcscf}, GNSSLog: log.Name()}
}

func BenchmarkStartToReady(b *testing.B) {
	config := benchConfig(b, harness.FreeAddr(b, harness.IPv4))
	line := harness.IVS(b, "run", "--config", config.Write(b))
	var times []time.Duration
	for b.Loop() {
		unit := exec.Command(line[0], line[1:]...)
		messages, err := unit.StderrPipe()
		require.NoError(b, err)
		start := time.Now()
		require.NoError(b, unit.Start())
		for lines := bufio.NewScanner(messages); !strings.Contains(lines.Text(), "ready"); {
			require.True(b, lines.Scan())
		}
		times = append(times, time.Since(start))
		require.NoError(b, unit.Process.Signal(os.Interrupt))
		require.NoError(b, unit.Wait())
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(times).Seconds()*1000, "ms")
}

// talkingCard returns the [audio] table for an ALSA device whose microphone speaks
// without end. It hears no echo, so the canceller never stops searching for one.
func talkingCard(b *testing.B) string {
	b.Helper()
	testenv.Program(b, "arecord")
	speech, config := filepath.Join(b.TempDir(), "speech.raw"), filepath.Join(b.TempDir(), "alsa.conf")
	require.NoError(b, os.WriteFile(speech, wav.AppendPCM(nil, cabin.Babble(1, 16000, time.Minute, -22)), 0o600))
	require.NoError(b, os.WriteFile(config, fmt.Appendf(nil, "pcm.cabin { type file; slave.pcm { type null }; infile %q; file %q }\n", speech, os.DevNull), 0o600))
	b.Setenv("ALSA_CONFIG_PATH", config)
	return "[audio]\nmicrophone = \"alsa:cabin\"\nspeaker = \"alsa:cabin\"\n"
}

// BenchmarkFootprint idles for a round of the self-test, and then talks AMR-WB, with
// echo cancellation, to a PSAP that sends the speech back.
func BenchmarkFootprint(b *testing.B) {
	const idle, talk = 65 * time.Second, 30 * time.Second
	addr := harness.FreeAddr(b, harness.IPv4)
	psap := harness.Start(b, "", harness.IVSim(b, "psap", "--listen", addr.String(), "--operator", "echo", "--console", "off")...)
	psap.AwaitPort("udp", addr.Port())

	for b.Loop() {
		config := benchConfig(b, addr)
		config.Tables = talkingCard(b)
		unit := harness.StartUnit(b, config)
		b.ReportMetric(processorShare(b, unit.PID(), idle), "idle-%")
		b.ReportMetric(peakMegabytes(b, unit.PID()), "idle-MB")
		unit.Ctl("trigger", "automatic")
		unit.Expect(api.EventMSDAcknowledged)
		b.ReportMetric(processorShare(b, unit.PID(), talk), "call-%")
		b.ReportMetric(peakMegabytes(b, unit.PID()), "call-MB")
		require.Equal(b, api.StateConnected, unit.Status().State)
		require.Contains(b, psap.Stdout(), "AMR-WB")
	}
	b.ReportMetric(0, "ns/op")
}

// processorShare is the percentage of a core that a process uses over a period.
func processorShare(b *testing.B, pid int, period time.Duration) float64 {
	b.Helper()
	used := func() (total time.Duration) {
		threads, err := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", pid))
		require.NoError(b, err)
		require.NotEmpty(b, threads)
		for _, thread := range threads {
			total += time.Duration(numberAfter(b, thread, ""))
		}
		return total
	}
	before := used()
	time.Sleep(period)
	return 100 * float64(used()-before) / float64(period)
}

// peakMegabytes is the most that a process has had resident, in millions of bytes.
func peakMegabytes(b *testing.B, pid int) float64 {
	b.Helper()
	return float64(numberAfter(b, fmt.Sprintf("/proc/%d/status", pid), "VmHWM:")) * 1024 / 1e6
}

func numberAfter(b *testing.B, path, label string) (n int64) {
	b.Helper()
	text, err := os.ReadFile(path)
	require.NoError(b, err)
	_, rest, _ := strings.Cut(string(text), label)
	_, err = fmt.Sscan(rest, &n)
	require.NoError(b, err)
	return n
}
