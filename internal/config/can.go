package config

import (
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/can/signals"
)

// CAN is the vehicle's bus.
type CAN struct {
	Port          string // empty if there is no bus
	IsSlcan       bool   // Port is the serial port of an adapter
	Bitrate, Baud int
	DBC           string
	DBCDigest     []byte // SHA-256; nil without the file
	Signals       signals.Config
}

// UDS is diagnosis on that bus.
type UDS struct {
	Enabled               bool
	RequestID, ResponseID hal.CANID
	Roadworthiness        bool
}

// signalName is a signal as the file names it, before the DBC file has been read.
type signalName struct {
	signal string
	values []string
	broken bool // its values could not be read
}

// signalNames are all of a file's.
type signalNames struct {
	crash, inhibit, counter, ignition, speed, deltaVX, deltaVY, rollover signalName
	seats                                                                []signalName
}

func defaultCAN() CAN { return CAN{Bitrate: 500_000, Baud: 115_200} }
