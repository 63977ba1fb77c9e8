package ecallsm_test

import (
	"fmt"
	"time"

	"github.com/ecall/ecall/ecallsm"
)

// A crash on a network whose IMS stays silent: after 15 s the eCall goes to CS,
// and the MSD goes in-band.
func Example() {
	m := ecallsm.New(ecallsm.Config{})
	var now time.Duration
	queue := []ecallsm.Event{
		ecallsm.Coverage{CS: ecallsm.Attached, PS: ecallsm.Attached, EMS: true, ECL: true},
		ecallsm.Trigger{Kind: ecallsm.Automatic},
	}
	for !m.Status().MSDDelivered {
		if len(queue) == 0 { // nothing happens, so the next timer expires
			now, _ = m.Deadline()
			queue = append(queue, ecallsm.Tick{})
		}
		actions := m.Step(now, queue[0])
		queue = queue[1:]
		for _, action := range actions {
			switch a := action.(type) {
			case ecallsm.OpenBearer:
				queue = append(queue, ecallsm.BearerResult{ID: a.ID, OK: true})
			case ecallsm.Invite:
				fmt.Println(now, "INVITE", a.URN)
			case ecallsm.DialCS:
				fmt.Printf("%v emergency set-up, category %#x\n", now, a.Category)
				queue = append(queue, ecallsm.Answered{ID: a.ID})
			case ecallsm.StartPush:
				queue = append(queue, ecallsm.MSDRequested{ID: a.ID, Via: ecallsm.ViaInband})
			case ecallsm.SendMSD:
				fmt.Println(now, "MSD", a.Via)
				queue = append(queue, ecallsm.LinkAck{ID: a.ID}, ecallsm.AppAck{ID: a.ID})
			}
		}
	}
	fmt.Println(now, m.Status().Phase)
	// Output:
	// 0s INVITE urn:service:sos.ecall.automatic
	// 15s emergency set-up, category 0x40
	// 15s MSD inband
	// 15s talking
}
