//go:build linux

package rig

import (
	"flag"
	"fmt"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/client"
)

var calls = flag.Int("calls", 50, "how many eCalls the test of descriptors makes")

func TestDescriptorsStayFlat(t *testing.T) {
	r := startRig(t, "--psap", "ack clear=1ms")
	unit := r.startUnit()
	control := client.Client{Socket: unit.Config.Socket()}
	events, err := control.Watch(t.Context())
	require.NoError(t, err)
	descriptors := func() int {
		open, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", unit.PID()))
		require.NoError(t, err)
		return len(open)
	}

	var afterOne int
	for call := range *calls {
		_, err := control.Trigger(t.Context(), api.KindManual, api.Vehicle{}) // crashes so close together would be one
		require.NoError(t, err)
		for event := (api.Event{}); event.Event != api.EventEnded; {
			event, err = events.Next()
			require.NoError(t, err)
		}
		if call == 0 {
			afterOne = descriptors()
		}
	}
	const mayBeOpen = 2 // the record and its folder, while they are saved
	unit.Await(fmt.Sprint(afterOne, " descriptors"), func() bool { return descriptors() <= afterOne+mayBeOpen })
	unit.Await("an MSD in each call", func() bool { return unit.Count(api.EventMSDAcknowledged) == *calls })
	t.Logf("%d descriptors after one eCall, %d after %d", afterOne, descriptors(), *calls)
}
