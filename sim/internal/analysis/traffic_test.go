//go:build linux

package analysis

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"syscall"
	"testing"
	"time"

	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/sim/internal/capture"
	"github.com/ecall/ecall/test/testenv"
)

// otherTraffic is a capture's frames without end: other people's SIP, RTP, bulk TCP,
// ESP and fragments that never complete. It counts its bytes.
type otherTraffic struct {
	n, size, limit int
	pending        []byte
	each           func() // is called every 16 MB
}

func (o *otherTraffic) Read(p []byte) (int, error) {
	for len(o.pending) == 0 {
		if o.size >= o.limit {
			return 0, io.EOF
		}
		o.n++
		host, bulk := ipPacket{src: binary.BigEndian.AppendUint32(nil, 0x0A000000+uint32(o.n)), dst: tunnel.dst}, make([]byte, 1400)
		udp := func(payload []byte) []byte {
			return host.with(layers.IPProtocolUDP, serialise(payload, &layers.UDP{SrcPort: 5060, DstPort: 5060}))
		}
		tcp := func(payload []byte) []byte {
			return host.with(layers.IPProtocolTCP, serialise(payload, &layers.TCP{SrcPort: 443, DstPort: 9}))
		}
		sip := fmt.Appendf(nil, "INVITE sip:b@example.org SIP/2.0\r\nVia: SIP/2.0/UDP h\r\nFrom: <sip:a@h>\r\nTo: <sip:b@h>\r\nCall-ID: %d\r\nCSeq: 1 INVITE\r\n\r\n", o.n)
		batch := frames{{data: udp(sip)}, {data: tcp(sip[:60])}, {data: udp(append([]byte{0x80, 8}, bulk[:170]...))},
			{data: host.with(layers.IPProtocolESP, bulk)}, {data: inFragments(1000)(udp(bulk))[0]}}
		for range 6 {
			batch = append(batch, frame{data: tcp(bulk)})
		}
		for i := range batch {
			batch[i].time = time.Unix(1, 0)
		}
		const fileHeader = 24
		o.pending = batch.raw()[fileHeader:]
		if o.size += len(o.pending); o.size%(16<<20) < len(o.pending) {
			o.each()
		}
	}
	n := copy(p, o.pending)
	o.pending = o.pending[n:]
	return n, nil
}

func TestOtherTrafficIsNeitherJudgedNorKept(t *testing.T) {
	if !*thorough {
		t.Skip("it reads 300 MB; make test-captures runs it")
	}
	_, all := record(t, anonymousCall)
	c := newCollector(nil)
	var heap []uint64
	other := &otherTraffic{limit: 300 << 20, each: func() {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		heap = append(heap, stats.HeapAlloc)
	}}
	_, err := capture.Read(io.MultiReader(bytes.NewReader(all.raw()), other), c)
	require.NoError(t, err)
	assert.Less(t, heap[len(heap)-1], heap[len(heap)/2]+1<<20, "%v", heap)
	assert.Len(t, findDevices(c.sorted(), nil), 1)
}

// BenchmarkGigabyte needs the folder of ivsim in IVS_BIN.
func BenchmarkGigabyte(b *testing.B) {
	ivsim, tshark := testenv.Program(b, filepath.Join(os.Getenv("IVS_BIN"), "ivsim")), testenv.Program(b, "tshark")
	path := filepath.Join(b.TempDir(), "large.pcap")
	require.NoError(b, exec.Command(ivsim, "run", "demo-crash", "--pcap", path+".call").Run())
	call, err := os.Open(path + ".call")
	require.NoError(b, err)
	defer call.Close()
	reader, err := pcapgo.NewReader(call)
	require.NoError(b, err)
	file, err := os.Create(path)
	require.NoError(b, err)
	_, err = io.Copy(file, io.MultiReader(bytes.NewReader(readFrames(reader).raw()), &otherTraffic{limit: 1 << 30, each: func() {}}))
	require.NoError(b, errors.Join(err, file.Close()))

	for name, line := range map[string][]string{"ivsim": {ivsim, "analyse", path}, "tshark": {tshark, "-n", "-r", path, "-Y", "sip"}} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				command := exec.Command(line[0], line[1:]...)
				require.NoError(b, command.Run())
				b.ReportMetric((command.ProcessState.UserTime() + command.ProcessState.SystemTime()).Seconds(), "cpu-s")
				b.ReportMetric(float64(command.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)/1024, "peak-MB")
			}
		})
	}
}
