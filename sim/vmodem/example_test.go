package vmodem_test

import (
	"bufio"
	"fmt"
	"io"
	"log"

	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/sim/vmodem"
)

func Example() {
	var serial mock.Serial
	calls := make(chan *vmodem.Call)
	modem := vmodem.New(&serial, vmodem.Config{
		Ports:    vmodem.Ports{AT: "ttyAT"},
		Coverage: vmodem.Coverage{CS: true},
		OnCall:   func(call *vmodem.Call) { calls <- call },
	})
	defer modem.Close()

	port, err := serial.Open("ttyAT", 115200)
	if err != nil {
		log.Fatal(err)
	}
	_, _ = io.WriteString(port, "AT+CECALL=3\r")
	call := <-calls
	fmt.Printf("emergency %t, category %#x\n", call.Emergency, call.Category)

	call.Clear(vmodem.Busy)
	for lines := bufio.NewScanner(port); lines.Scan(); {
		if lines.Text() == "BUSY" {
			fmt.Println("the host hears", lines.Text())
			break
		}
	}
	// Output:
	// emergency true, category 0x40
	// the host hears BUSY
}
