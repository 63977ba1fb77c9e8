// Package candump reads CAN frames as can-utils writes them.
package candump

import (
	"bufio"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/textenc"
)

const (
	maxLine = 4096
	// maxSeconds keeps a time within a Duration.
	maxSeconds = 9e9
	// errorFlag marks an error frame's identifier, and busOff is one of its classes.
	errorFlag = 1 << 29
	busOff    = 1 << 6
)

// ErrNoData is the error of a remote request or an error frame.
var ErrNoData = errors.New("is no data frame")

// Entry is one line of a log.
type Entry struct {
	Line      int
	Time      time.Duration // since 1970 or since the first frame, as the log has it
	HasTime   bool
	Interface string
	Frame     hal.CANFrame
	// Err is hal.ErrBusOff, ErrNoData or what is wrong with the line.
	Err error
}

// Read gives each line of a log that is not empty or a comment. It takes the format
// of "candump -L", that of candump's screen, and bare frames as cansend takes them.
func Read(r io.Reader, each func(Entry)) error {
	r, err := textenc.NewReader(r)
	if err != nil {
		return err
	}
	lines := bufio.NewScanner(r)
	lines.Buffer(nil, maxLine)
	lines.Split(textLines)
	number := 1
	for ; lines.Scan(); number++ {
		if line := strings.Trim(lines.Text(), "\ufeff\x1a \t\r"); line != "" && line[0] != '#' {
			e := Entry{Line: number}
			e.Err = e.parse(line)
			each(e)
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("line %d is longer than the limit of %d bytes", number, maxLine)
	}
	return lines.Err()
}

// textLines also ends a line at a CR that no LF follows.
func textLines(data []byte, atEOF bool) (int, []byte, error) {
	for i := 0; i+1 < len(data) && data[i] != '\n'; i++ {
		if data[i] == '\r' && data[i+1] != '\n' && data[i+1] != '\r' {
			return i + 1, data[:i], nil
		}
	}
	return bufio.ScanLines(data, atEOF)
}

func (e *Entry) parse(line string) (err error) {
	if stamp, rest, found := strings.Cut(line, ")"); found && line[0] == '(' {
		if e.Time, err = parseTime(strings.TrimSpace(stamp[1:])); err != nil {
			return err
		}
		e.HasTime, line = true, rest
	}
	fields := strings.Fields(line)
	at := slices.IndexFunc(fields, func(field string) bool { return strings.ContainsAny(field, "#[") })
	if at < 0 {
		return errors.New("has no frame such as 050#01A2")
	}
	frame, before := fields[at], fields[:at]
	if frame[0] == '[' && at > 0 {
		before = fields[:at-1]
		if frame, err = fromScreen(fields[at-1], frame, fields[at+1:]); err != nil {
			return err
		}
	}
	if len(before) > 0 {
		e.Interface = before[0]
	}
	e.Frame, err = ParseFrame(frame)
	return err
}

func parseTime(text string) (time.Duration, error) {
	if date, err := time.Parse(time.DateTime, text); err == nil {
		return date.Sub(time.Unix(0, 0)), nil
	}
	d, err := time.ParseDuration(strings.Replace(text, ",", ".", 1) + "s")
	if err != nil || d < 0 || d.Seconds() > maxSeconds {
		return 0, fmt.Errorf("%.40q is no time", text)
	}
	return d, nil
}

// fromScreen rewrites "050 [2] 01 A2" as "050#01A2".
func fromScreen(id, length string, rest []string) (string, error) {
	size, err := strconv.ParseUint(strings.Trim(length, "[]"), 10, 8)
	switch {
	case len(rest) > 0 && rest[0] == "remote":
		return "", ErrNoData
	case err != nil || int(size) > len(rest):
		return "", fmt.Errorf("does not have %.10s bytes", length)
	case size > hal.MaxCANData:
		return id + "##0" + strings.Join(rest[:size], ""), nil
	}
	return id + "#" + strings.Join(rest[:size], ""), nil
}

// ParseFrame reads a frame as cansend does: "050#01A2", "18FF1021#01.A2", or with
// "##" and a digit of flags for CAN FD.
func ParseFrame(text string) (hal.CANFrame, error) {
	digits, data, found := strings.Cut(text, "#")
	number, err := strconv.ParseUint(digits, 16, 30)
	frame, most := hal.CANFrame{ID: hal.CANID(number)}, hal.MaxCANData
	switch {
	case !found || err != nil || len(digits) != 8 && (len(digits) > 3 || number > hal.MaxCANID):
		return frame, fmt.Errorf("%.40q does not begin with an identifier of 3 or 8 hexadecimal digits and #", text)
	case number&errorFlag != 0 && number&busOff != 0:
		return frame, hal.ErrBusOff
	case number&errorFlag != 0 || strings.HasPrefix(strings.ToUpper(data), "R"):
		return frame, ErrNoData
	case len(digits) == 8:
		frame.ID |= hal.CANExtended
	}
	if len(data) >= 2 && data[0] == '#' {
		data, most = data[2:], hal.MaxCANFDData
	}
	data, _, _ = strings.Cut(data, "_") // a length code above 8 follows
	if frame.Data, err = hex.DecodeString(strings.ReplaceAll(data, ".", "")); err != nil || len(frame.Data) > most {
		return frame, fmt.Errorf("%.40q does not end in up to %d hexadecimal bytes", text, most)
	}
	return frame, nil
}
