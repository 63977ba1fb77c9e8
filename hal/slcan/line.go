package slcan

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"

	"github.com/ecall/ecall/hal"
)

const (
	// lineEnds has BEL, which is an adapter's whole answer to a command that it refuses.
	lineEnds        = "\r\n\a"
	timestampDigits = 4
	maxLine         = len("D12345678F") + 2*hal.MaxCANFDData + timestampDigits
)

// lengths are the bytes that each length code stands for in CAN FD.
var lengths = []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64}

// isBusOff knows the state message of Linux's slcan driver: "s", the state, and two
// error counters of three digits. Few adapters send it.
func isBusOff(line []byte) bool {
	return len(line) == len("sb256256") && bytes.HasPrefix(line, []byte("sb"))
}

// parseFrame reads a data frame with one of the identifiers. It passes over all else:
// replies, remote requests and damaged lines.
func parseFrame(line []byte, ids []hal.CANID) (frame hal.CANFrame, ok bool) {
	if len(line) == 0 {
		return frame, false
	}
	digits, bits, most := 3, 11, hal.MaxCANFDData
	switch line[0] {
	case 't', 'd', 'b':
	case 'T', 'D', 'B':
		frame.ID, digits, bits = hal.CANExtended, 8, 29
	default:
		return frame, false
	}
	if line[0] == 't' || line[0] == 'T' {
		most = hal.MaxCANData
	}
	if line = line[1:]; len(line) <= digits {
		return frame, false
	}
	number, err := strconv.ParseUint(string(line[:digits]), 16, bits)
	if frame.ID |= hal.CANID(number); err != nil || !slices.Contains(ids, frame.ID) {
		return frame, false
	}
	code, err := strconv.ParseUint(string(line[digits]), 16, 4)
	data, size := line[digits+1:], min(lengths[code], most)
	if err != nil || len(data) != 2*size && len(data) != 2*size+timestampDigits {
		return frame, false
	}
	if frame.Data, err = hex.AppendDecode(nil, data); err != nil {
		return frame, false
	}
	frame.Data = frame.Data[:size]
	return frame, true
}

func formatFrame(frame hal.CANFrame) (string, error) {
	code := slices.Index(lengths, len(frame.Data))
	if code < 0 {
		return "", fmt.Errorf("no CAN frame has %d bytes", len(frame.Data))
	}
	kinds := "tT"
	if len(frame.Data) > hal.MaxCANData {
		kinds = "dD"
	}
	if frame.ID.IsExtended() {
		kinds = kinds[1:]
	}
	return fmt.Sprintf("%c%s%X%X\r", kinds[0], frame.ID, code, frame.Data), nil
}
