package msd_test

import (
	"encoding/hex"
	"fmt"
	"log"
	"time"

	"github.com/ecall/ecall/msd"
)

func Example() {
	vin, err := msd.ParseVIN("ECALLEXAMPLE02020")
	if err != nil {
		log.Fatal(err)
	}
	message := msd.Message{
		Identifier:  1,
		Automatic:   true,
		VehicleType: msd.M1,
		VIN:         vin,
		Propulsion:  msd.Gasoline | msd.Electric,
		Timestamp:   msd.Timestamp(time.Date(2020, 1, 25, 22, 45, 31, 0, time.UTC)),
		Location: msd.Location{
			Latitude: msd.Coordinate(52.22123), Longitude: msd.Coordinate(5.2387), Trusted: true,
			Direction: msd.Direction(90),
			N1:        msd.Some(msd.Delta{Longitude: 10}),
			N2:        msd.Some(msd.Delta{Longitude: 30}),
		},
		Occupants: msd.Some[uint8](2),
	}

	var buf [msd.MaxSize]byte
	encoded, err := message.AppendBinary(buf[:0])
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%X\n", encoded)
	// Output: 0324101A01C614A2873C52ABA870010010089AF166285C59A4C86408FE29C16C01054010F010
}

func ExampleMessage_Table() {
	data, _ := hex.DecodeString("0324101A01C614A2873C52ABA870010010089AF166285C59A4C86408FE29C16C01054010F010")
	message, err := msd.Decode(data)
	if err != nil {
		log.Fatal(err)
	}
	message.Additional, err = msd.EuroNCAP{Impact: msd.ImpactFront, RangeLimit: 125, DeltaVX: -45, DeltaVY: 10}.AdditionalData()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(message.Table())
	// Output:
	// MSD version      3
	// Message          1
	// Activation       automatic
	// Call             emergency
	// Vehicle type     M1 (car)
	// VIN              ECALLEXAMPLE02020
	// Propulsion       gasoline, electric
	// Time             2020-01-25 22:45:31 UTC
	// Position         52.221230, 5.238700 (trusted)
	// Direction        90° (east)
	// Earlier (N1)     52.221230, 5.238978
	// Earlier (N2)     52.221230, 5.239811
	// Occupants        2
	// Additional data  OID 8.1: 0832D28480
	//   Format         Euro NCAP
	//   Impact         front
	//   Rollover       unknown
	//   Delta-V        X -45, Y 10 (sensed up to 125)
}
