//go:build linux

package interop

import (
	"fmt"
	"math"
	"net"
	"slices"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/sim/vgnss"
	"github.com/ecall/ecall/test/internal/harness"
	"github.com/ecall/ecall/test/testenv"
)

// startGPSD starts gpsd on a port, with a virtual receiver that it reads over TCP.
func startGPSD(t *testing.T, port uint16, vehicle vgnss.Vehicle) *harness.Process {
	source, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	receiver := vgnss.New(vgnss.Config{Start: vehicle})
	t.Cleanup(func() { source.Close(); receiver.Close() })
	go func() {
		if conn, err := source.Accept(); err == nil {
			_ = receiver.Serve(conn) // until gpsd ends
		}
	}()
	// gpsd also exports to shared memory, under a key that must not be a real gpsd's.
	return harness.Start(t, t.TempDir(), "env", fmt.Sprintf("GPSD_SHM_KEY=0x4956%04X", port),
		testenv.Program(t, "gpsd"), "-N", "-n", "-b", "-S", fmt.Sprint(port), "tcp://"+source.Addr().String())
}

func TestPositionsComeFromGPSDAcrossItsRestart(t *testing.T) {
	t.Parallel()
	address := harness.FreeAddr(t, harness.IPv4)
	config := through(harness.FreeAddr(t, harness.IPv4))
	config.Tables = fmt.Sprintf("[gnss]\nport = \"gpsd://localhost:%d\"", address.Port())
	unit := harness.StartUnit(t, config)
	isFaulty := func(s api.Status) bool {
		return slices.ContainsFunc(s.Faults, func(f api.Fault) bool { return f.Item == "gnss" })
	}
	for _, latitude := range []float64{59.3293, 59.3294} {
		unit.AwaitStatus("a fault without gpsd", isFaulty)
		gpsd := startGPSD(t, address.Port(), vgnss.Vehicle{Latitude: latitude, Longitude: 18.0686})
		unit.AwaitStatus("gpsd's position", func(s api.Status) bool {
			return s.Fix && !isFaulty(s) && s.Position != nil && math.Abs(s.Position.Latitude-latitude) < 1e-5
		})
		gpsd.Stop(syscall.SIGTERM)
	}
}
