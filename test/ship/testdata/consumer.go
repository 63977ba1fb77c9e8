// Consumer stands for another module. It sends an MSD through the in-band modem
// and prints the VIN that arrives.
package main

import (
	"fmt"
	"log"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/msd"
)

func main() {
	vin := must(msd.ParseVIN("ECALLEXAMPLE02020"))
	message := msd.Message{Identifier: 1, VehicleType: msd.M1, VIN: vin, Location: msd.UnknownLocation()}
	ivs, psap := inband.NewIVS(), inband.NewPSAP()
	if err := ivs.SetMSD(must(message.MarshalBinary())); err != nil {
		log.Fatal(err)
	}
	psap.Pull()
	var up, down inband.Frame
	for range 200 {
		psap.Process(&up, &down)
		ivs.Process(&down, &up)
	}
	received := psap.MSD()
	fmt.Println(must(msd.Decode(received[:])).VIN)
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
