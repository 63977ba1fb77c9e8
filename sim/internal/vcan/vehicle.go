// Package vcan is a simulated vehicle on a CAN bus: an airbag controller, seats, the
// ignition and the wheels, with the habits that make false eCalls, and a workshop's
// tester. It writes its frames by hand, with none of the firmware's DBC code.
package vcan

import (
	_ "embed" // for DBC
	"encoding/binary"
	"sync"
	"time"

	"github.com/ecall/ecall/hal"
)

// DBC describes the vehicle's messages.
//
//go:embed simulated.dbc
var DBC []byte

// DBCFile is the name by which Settings know DBC.
const DBCFile = "simulated.dbc"

// Settings returns the keys, and their values in TOML, with which a unit on the port
// understands the vehicle.
func Settings(port string) [][2]string {
	return [][2]string{
		{"can.port", `"` + port + `"`},
		{"can.dbc", `"` + DBCFile + `"`},
		{"can.crash.signal", `"Airbag.CrashState"`},
		{"can.crash.values", `["Front", "Side"]`},
		{"can.crash.inhibit", `"Airbag.TestMode"`},
		{"can.crash.counter", `"Airbag.Alive"`},
		{"can.signals.ignition", `{ signal = "Body.Ignition", values = ["Run", "Start"] }`},
		{"can.signals.speed", `"Wheels.Speed"`},
		{"can.signals.delta_v_x", `"Airbag.DeltaVX"`},
		{"can.signals.delta_v_y", `"Airbag.DeltaVY"`},
		{"can.signals.rollover", `"Airbag.Rollover"`},
		{"can.signals.occupants", `[{ signal = "Seats.Driver", values = "Occupied" }, { signal = "Seats.Passenger", values = "Occupied" }, "Seats.Rear"]`},
		{"uds.request_id", "0x" + requestID.String()},
		{"uds.response_id", "0x" + responseID.String()},
	}
}

const (
	airbagID   hal.CANID = 0x050
	bodyID     hal.CANID = 0x120
	seatsID    hal.CANID = 0x320
	wheelsID   hal.CANID = 0x18FF1021 | hal.CANExtended
	requestID  hal.CANID = 0x7A0
	responseID hal.CANID = 0x7A8

	// cycle is the time between two frames of each message.
	cycle = 100 * time.Millisecond
)

// Raw values of DBC.
const (
	stateFront, stateInvalid, testMode = 1, 7, 1 << 3
	noDeltaV                           = 0x800
	keyOff, keyRun                     = 1, 4
	seatEmpty, seatOccupied            = 2, 3
)

// Vehicle sends its messages until Close. Its methods are safe for concurrent use.
type Vehicle struct {
	Bus
	speed func() float64
	stop  chan struct{}
	done  sync.WaitGroup

	mu          sync.Mutex
	sender      sender
	counter     byte
	crash       Crash
	crashUntil  time.Time
	ignitionOff bool
	occupants   int // or unknownOccupants
}

// sender is the state of the airbag controller.
type sender int

const (
	sound   sender = iota
	frozen         // its counter stands still
	invalid        // it says that it cannot tell
	silent
)

const unknownOccupants = 255 // as in the MSD

// New starts a vehicle whose ignition is on and whose seats are not known. speed
// gives metres a second.
func New(speed func() float64) *Vehicle {
	v := &Vehicle{speed: speed, stop: make(chan struct{}), occupants: unknownOccupants}
	v.done.Go(func() {
		ticker := time.NewTicker(cycle)
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				v.change(func() {})
			case <-v.stop:
				return
			}
		}
	})
	return v
}

// Occupants returns what the seats say.
func (v *Vehicle) Occupants() int {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.occupants
}

// Close stops the messages.
func (v *Vehicle) Close() {
	close(v.stop)
	v.done.Wait()
}

// change sends each message at once after a change. With the ignition off the bus
// sleeps, but for a crash.
func (v *Vehicle) change(change func()) {
	v.mu.Lock()
	defer v.mu.Unlock()
	wasOff := v.ignitionOff
	change()
	if wasOff && v.ignitionOff && !time.Now().Before(v.crashUntil) {
		return
	}
	key := byte(keyRun)
	if v.ignitionOff {
		key = keyOff
	}
	v.Send(hal.CANFrame{ID: bodyID, Data: []byte{key}})
	v.Send(hal.CANFrame{ID: seatsID, Data: seats(v.occupants)})
	v.Send(hal.CANFrame{ID: wheelsID, Data: binary.LittleEndian.AppendUint16(nil, uint16(v.speed()*360))})
	v.sendAirbag()
}

// seats fills the driver's seat first, and the rear last.
func seats(occupants int) []byte {
	if occupants == unknownOccupants {
		return []byte{0, 0}
	}
	front := [...]byte{seatEmpty<<4 | seatEmpty, seatEmpty<<4 | seatOccupied, seatOccupied<<4 | seatOccupied}
	return []byte{front[min(occupants, 2)], byte(max(occupants-2, 0))}
}

func (v *Vehicle) sendAirbag() {
	var state, rollover byte
	x, y := noDeltaV, noDeltaV
	if time.Now().Before(v.crashUntil) {
		state, x, y = stateFront, halves(v.crash.DeltaVX), halves(v.crash.DeltaVY)
		if v.crash.isTest {
			state |= testMode
		}
		if v.crash.Rollover {
			rollover = 1
		}
	}
	switch v.sender {
	case silent:
		return
	case invalid:
		state = stateInvalid
	}
	if v.sender != frozen {
		v.counter++
	}
	v.Send(hal.CANFrame{ID: airbagID, Data: []byte{v.counter<<4 | state, rollover, byte(x >> 4), byte(x<<4 | y>>8), byte(y)}})
}

// halves gives a delta-V as 12 bits.
func halves(kmh *int) int {
	if kmh == nil {
		return noDeltaV
	}
	return 2 * *kmh & 0xFFF
}
