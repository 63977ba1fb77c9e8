package gnss

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/linux"
	"github.com/ecall/ecall/sim/pty"
	"github.com/ecall/ecall/sim/vgnss"
)

func TestARealPortVanishesAndReturns(t *testing.T) {
	defer goleak.VerifyNone(t)
	var rack pty.Rack
	defer rack.Close()
	device := newDevice(t, vgnss.UBX) // binary, which a terminal that is not raw would spoil
	device.SetInterval(20 * time.Millisecond)

	faults := make(chan Fault, 100)
	expect := func(want Fault) {
		for timeout := time.After(30 * time.Second); ; {
			select {
			case got := <-faults:
				if got == want {
					return
				}
			case <-timeout:
				require.FailNow(t, "never reported", want.String())
			}
		}
	}
	path := filepath.Join(t.TempDir(), "gnss")
	defer Start(linux.Serial{}, Config{Port: path, OnHealth: func(h Health) { faults <- h.Fault }}).Close()
	for range 2 {
		rack.Unplug(path)
		expect(PortMissing)
		rack.Plug(path, func(port hal.Port) { _ = device.Serve(port) })
		require.NoError(t, rack.Err())
		expect(NoFault)
	}
}
