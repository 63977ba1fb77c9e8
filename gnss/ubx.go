package gnss

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/ecall/ecall/msd"
)

const (
	ubxSync1, ubxSync2 = 0xB5, 0x62
	ubxHeaderSize      = 6 // sync, class, id, length
	ubxChecksumSize    = 2

	// Class and id of the messages that are read.
	ubxNavPVT = 0x0107
	ubxMonHW  = 0x0A09

	minPVTPayload = 84 // 92 from all but old firmware
	minHWPayload  = 60
	maxUBXPayload = 128
)

// ubxFramer finds the UBX messages that are read. It takes all others for noise,
// so a damaged length cannot make it skip what follows.
type ubxFramer struct {
	size int
	buf  [ubxHeaderSize + maxUBXPayload + ubxChecksumSize]byte
}

func (f *ubxFramer) idle() bool { return f.size == 0 }

// take returns a whole message if b ends one.
func (f *ubxFramer) take(b byte) []byte {
	f.buf[f.size] = b
	f.size++
	for f.size > 0 {
		held := f.buf[:f.size]
		switch want := ubxSize(held); {
		case want > f.size:
			return nil
		case want == f.size && ubxChecksumHolds(held):
			f.size = 0
			return held
		}
		// A false start, or a message cut short: the next may have begun inside it.
		f.size = copy(held, held[1:])
		held[f.size] = 0
	}
	return nil
}

// ubxSize returns the least size of a message that starts so, or 0 if none does.
func ubxSize(start []byte) int {
	switch {
	case start[0] != ubxSync1 || len(start) > 1 && start[1] != ubxSync2:
		return 0
	case len(start) < ubxHeaderSize:
		return ubxHeaderSize
	}
	kind, length := binary.BigEndian.Uint16(start[2:]), int(binary.LittleEndian.Uint16(start[4:]))
	if length <= maxUBXPayload && (kind == ubxNavPVT && length >= minPVTPayload || kind == ubxMonHW && length >= minHWPayload) {
		return ubxHeaderSize + length + ubxChecksumSize
	}
	return 0
}

func ubxChecksumHolds(message []byte) bool {
	end := len(message) - ubxChecksumSize
	var a, b byte
	for _, octet := range message[2:end] {
		a += octet
		b += a
	}
	return a == message[end] && b == message[end+1]
}

func (d *Decoder) readUBX(message []byte, onFix func(Fix)) {
	if payload := message[ubxHeaderSize:]; binary.BigEndian.Uint16(message[2:]) == ubxNavPVT {
		d.readPVT(payload, onFix)
	} else {
		d.readHardware(payload)
	}
}

func (d *Decoder) readPVT(p []byte, onFix func(Fix)) {
	const (
		validDateAndTime           = 0x03
		fixOK                      = 0x01
		invalidLLH                 = 0x01
		deadReckoning, lastFixType = 1, 4 // between them 2D and 3D; the last is both kinds
	)
	signed := func(offset int) float64 { return float64(int32(binary.LittleEndian.Uint32(p[offset:]))) }
	valid, fixType, flags, flags3 := p[11], p[20], p[21], p[78]
	timeOfDay, ok := clockTime(int(p[8]), int(p[9]), int(p[10]))
	if !ok || flags&fixOK == 0 || flags3&invalidLLH != 0 || fixType < deadReckoning || fixType > lastFixType {
		return
	}
	timeOfDay += time.Duration(signed(16)).Round(time.Millisecond)

	d.begin(timeOfDay, onFix)
	e := &d.epoch
	if !e.locate(signed(28)/1e7, signed(24)/1e7, fixType == deadReckoning) {
		return
	}
	e.move(msd.Some(signed(64)/1e5), msd.Some(math.Abs(signed(60))/1000))
	e.hasMotion = true
	// u-blox states no confidence for its estimate, so it is taken as one sigma.
	e.rate(&e.radius, radiusPerSigma*float64(binary.LittleEndian.Uint32(p[40:]))/1000)

	date, ok := dateOf(int(binary.LittleEndian.Uint16(p[4:])), int(p[6]), int(p[7]), timeOfDay)
	if ok && valid&validDateAndTime == validDateAndTime {
		e.fixDate = readingAt(timeOfDay, date)
	}
}

// readHardware reads the antenna supervisor's state from MON-HW.
func (d *Decoder) readHardware(p []byte) {
	const ok, short, open = 2, 3, 4
	switch p[20] {
	case ok:
		d.antenna = NoFault
	case short:
		d.antenna = AntennaShort
	case open:
		d.antenna = AntennaOpen
	}
}
