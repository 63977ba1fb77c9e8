package modem_test

import (
	"fmt"

	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/modem"
	"github.com/ecall/ecall/sim/vmodem"
)

// An automatic eCall on a virtual modem that has no SIM.
func Example() {
	var serial mock.Serial
	device := vmodem.New(&serial, vmodem.Config{
		Dialect:  vmodem.Quectel,
		Ports:    vmodem.Ports{AT: "/dev/modem"},
		Coverage: vmodem.Coverage{CS: true},
		OnCall:   func(c *vmodem.Call) { c.Answer(nil) },
	})
	defer device.Close()

	audio := make(chan modem.AudioReady, 1)
	m := modem.Open(&serial, modem.Config{Port: "/dev/modem"}, func(e modem.Event) {
		if ready, ok := e.(modem.AudioReady); ok {
			audio <- ready
		}
	})
	defer m.Close()

	m.Dial(1, modem.Call{Kind: modem.EmergencyCall, Category: modem.AutomaticECall})
	ready := <-audio
	fmt.Println("call", ready.ID, "has sound by", ready.Route, "at", ready.Rate, "Hz")
	// Output: call 1 has sound by card at 8000 Hz
}

func ExampleStatus_Classify() {
	status := modem.Status{NetworkNumbers: modem.NewNumberList(modem.EmergencyNumber{Number: "18", Category: modem.Fire})}
	fmt.Printf("%+v\n", status.Classify("18"))
	// Output: {Emergency:true Category:4 FromNetwork:true}
}
