package slcan_test

import (
	"fmt"
	"io"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/hal/slcan"
)

func ExampleCAN() {
	var serial mock.Serial // or linux.Serial{}
	serial.Plug("/dev/ttyACM0", func(adapter hal.Port) { _, _ = io.WriteString(adapter, "t1230\rt0502A1B2\r") })

	port, err := slcan.CAN{Serial: &serial, Baud: 115_200, Bitrate: 500_000}.Open("/dev/ttyACM0", []hal.CANID{0x050})
	if err != nil {
		panic(err)
	}
	defer port.Close()
	fmt.Println(port.Read())
	// Output: 050#A1B2 <nil>
}
