package speed

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/sim/pty"
	"github.com/ecall/ecall/test/internal/harness"
	"github.com/ecall/ecall/test/testenv"
)

// BenchmarkBus feeds a unit by slcan. "full" is a loaded bus of 500 kbit/s, 4,000 frames
// a second, of which it uses 170. "light" is only those.
func BenchmarkBus(b *testing.B) {
	for name, framesPerTick := range map[string]int{"light": 0, "full": 4} {
		b.Run(name, func(b *testing.B) {
			var rack pty.Rack
			defer rack.Close()
			port := filepath.Join(b.TempDir(), "can")
			rack.Plug(port, func(adapter hal.Port) { loadBus(adapter, framesPerTick) })
			config := benchConfig(b, harness.FreeAddr(b, harness.IPv4))
			config.Tables = fmt.Sprintf(`[can]
port = "slcan:%s"
dbc = %q
crash = { signal = "Airbag.CrashState", counter = "Airbag.Alive", inhibit = "Airbag.TestMode" }
signals = { speed = "Wheels.Speed", ignition = "Body.Ignition", occupants = "Seats.Rear", delta_v_x = "Airbag.DeltaVX" }
[uds]
request_id = 0x7A0
response_id = 0x7A8
`, port, filepath.Join(testenv.Root(), "sim", "internal", "vcan", "simulated.dbc"))
			unit := harness.StartUnit(b, config)
			for b.Loop() {
				b.ReportMetric(processorShare(b, unit.PID(), 10*time.Second), "core-%")
			}
			b.ReportMetric(0, "ns/op")
			require.Equal(b, new(2), unit.Status().Vehicle.Occupants)
			require.Zero(b, unit.Count(api.EventFault))
		})
	}
}

// loadBus writes each millisecond, as a USB adapter does, until the port closes.
func loadBus(adapter hal.Port, framesPerTick int) {
	go func() { _, _ = io.Copy(io.Discard, adapter) }()
	for tick, began := 0, time.Now(); ; tick++ {
		time.Sleep(time.Until(began.Add(time.Duration(tick) * time.Millisecond)))
		var own string
		switch {
		case tick%10 == 0:
			own = fmt.Sprintf("t0505%X000000000\r", tick/10%16)
		case tick%20 == 5:
			own = "T18FF102128813\r"
		case tick%100 == 3:
			own = "t120104\r"
		case tick%100 == 7:
			own = "t32020002\r"
		}
		others := strings.Repeat("t12380102030405060708\r", max(framesPerTick-min(len(own), 1), 0))
		if text := own + others; text != "" {
			if _, err := io.WriteString(adapter, text); err != nil {
				return
			}
		}
	}
}
