package inband_test

import (
	"fmt"
	"log"

	"github.com/ecall/ecall/inband"
)

// The two ends, wired back to back.
func Example() {
	ivs, psap := inband.NewIVS(), inband.NewPSAP()
	if err := ivs.SetMSD([]byte{0x03, 0x24, 0x10}); err != nil {
		log.Fatal(err)
	}
	psap.SetHLAck(0)
	psap.Pull()

	var up, down inband.Frame
	for frame := range 300 {
		for _, event := range psap.Process(&up, &down) {
			if event.Kind == inband.MSDReceived {
				msd := psap.MSD()
				fmt.Printf("frame %d: the PSAP has %x...\n", frame, msd[:4])
			}
		}
		for _, event := range ivs.Process(&down, &up) {
			if event.Kind == inband.HLAck {
				fmt.Printf("frame %d: the IVS has HLACK %d\n", frame, event.Value)
			}
		}
	}
	// Output:
	// frame 125: the PSAP has 03241000...
	// frame 260: the IVS has HLACK 0
}
