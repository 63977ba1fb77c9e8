package config

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/slcan"
	"github.com/ecall/ecall/internal/can/dbc"
)

func (r *reader) canKeys() []key {
	c, u, n := &r.config.CAN, &r.config.UDS, &r.signalNames
	const anyButZero = "Left out: all but zero"
	return []key{
		{"can.port", `"can0"`, `A SocketCAN interface, or "slcan:PATH" for a serial adapter or pty`, r.canPort, isOptional},
		{"can.bitrate", `500000`, "slcan only. The host sets that of an interface", one(&c.Bitrate, slcanBitrate), isDefault},
		{"can.baud", `115200`, "Of an slcan adapter's serial port. USB ports ignore it", one(&c.Baud, baudRate), isDefault},
		{"can.dbc", `"vehicle.dbc"`, "Describes the signals", one(&c.DBC, r.path), isOptional},
		{"can.crash.signal", `"Airbag.CrashState"`, "Message.Signal. Two believed frames in a row are a crash", one(&n.crash.signal, anyText), isOptional},
		{"can.crash.values", `["Front", "Side", 4]`, "That mean a crash: names of the DBC file, or raw numbers. " + anyButZero, n.crash.setValues, isOptional},
		{"can.crash.counter", `"Airbag.Alive"`, "A frame whose counter has not moved is not believed", one(&n.counter.signal, anyText), isOptional},
		{"can.crash.inhibit.signal", `"Airbag.TestMode"`, "Tells of an actuator test, which is no crash", one(&n.inhibit.signal, anyText), isOptional},
		{"can.crash.inhibit.values", `["Active"]`, "That mean a test. " + anyButZero, n.inhibit.setValues, isOptional},
		{"can.signals.speed", `"Wheels.Speed"`, "In km/h, unless the DBC file gives mph or m/s", one(&n.speed.signal, anyText), isOptional},
		{"can.signals.delta_v_x", `"Airbag.DeltaVX"`, "For the MSD of a crash, in the units of speed", one(&n.deltaVX.signal, anyText), isOptional},
		{"can.signals.delta_v_y", `"Airbag.DeltaVY"`, "Likewise", one(&n.deltaVY.signal, anyText), isOptional},
		{"can.signals.occupants", `["Seats.Rear", { signal = "Seats.Driver", values = ["Occupied"] }]`,
			"Summed. A signal counts its number or, with values, one for each of those", n.setSeats, isOptional},
		{"can.signals.ignition.signal", `"Body.Ignition"`, "Acts as the ignition pin does", one(&n.ignition.signal, anyText), isOptional},
		{"can.signals.ignition.values", `["Run", "Start"]`, "That mean on. " + anyButZero, n.ignition.setValues, isOptional},
		{"can.signals.rollover.signal", `"Airbag.Rollover"`, "For the MSD of a crash", one(&n.rollover.signal, anyText), isOptional},
		{"can.signals.rollover.values", `["Yes"]`, "That mean a rollover. " + anyButZero, n.rollover.setValues, isOptional},
		{"uds.request_id", `0x7A0`, "Of a tester's frames; above 0x7FF it has 29 bits. Left out: the unit never sends", one(&u.RequestID, canID), isOptional},
		{"uds.response_id", `0x7A8`, "Of the unit's frames", one(&u.ResponseID, canID), isOptional},
		{"uds.roadworthiness", `false`, "Lets anybody on the bus read the MSD as it would be sent now, with the position", one(&u.Roadworthiness, boolean), isDefault},
	}
}

func (r *reader) canPort(v value) error {
	c := &r.config.CAN
	return one(&c.Port, func(text string) (string, error) {
		kind, path, hasKind := strings.Cut(text, ":")
		if c.IsSlcan = hasKind && strings.EqualFold(strings.TrimSpace(kind), "slcan"); c.IsSlcan {
			return r.path(strings.TrimSpace(path))
		}
		if hasKind || strings.Contains(text, "/") {
			return "", fmt.Errorf(`%q is no interface such as "can0"; write a serial adapter as "slcan:PATH"`, text)
		}
		return text, nil
	})(v)
}

// slcanBitrate takes "500k" too.
func slcanBitrate(text string) (int, error) {
	var names []string
	plain := strings.NewReplacer("_", "", " ", "", ",", "", "bit/s", "", "bps", "", "k", "000", "m", "000000").Replace(strings.ToLower(text))
	for _, rate := range slcan.Bitrates() {
		if names = append(names, strconv.Itoa(rate)); strconv.Itoa(rate) == plain {
			return rate, nil
		}
	}
	return 0, fmt.Errorf("%q is none of %s", text, strings.Join(names, ", "))
}

func canID(text string) (hal.CANID, error) {
	id, err := dbc.ParseID(strings.ReplaceAll(text, "_", ""))
	if err != nil {
		return 0, fmt.Errorf("%w; write one in hexadecimal as 0x7A0", err)
	}
	return id, nil
}

// setValues splits no text at its commas, since the name of a value may hold some.
func (n *signalName) setValues(v value) error {
	if n.broken = v.isNested || len(v.items) == 0; n.broken {
		return errors.New("takes one or more names or numbers")
	}
	n.values = v.items
	return nil
}

func (n *signalNames) setSeats(v value) error {
	seats := make([]signalName, len(v.items))
	for i, item := range v.items {
		seats[i].signal = item
		for name, member := range v.members[i] {
			set, known := map[string]setter{"signal": one(&seats[i].signal, anyText), "values": seats[i].setValues}[name]
			if !known {
				return fmt.Errorf("a seat has signal and values, but no %s", name)
			}
			if err := set(member); err != nil {
				return fmt.Errorf("%s %w", name, err)
			}
		}
		if seats[i].signal == "" {
			return errors.New(`each seat is "Message.Signal" or { signal = "Message.Signal", values = [...] }`)
		}
	}
	n.seats = seats
	return nil
}
