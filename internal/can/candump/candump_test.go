package candump

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func read(text string) (got []string, err error) {
	err = Read(strings.NewReader(text), func(e Entry) {
		if e.Err != nil {
			got = append(got, fmt.Sprint(e.Line, " ", e.Err))
		} else {
			got = append(got, fmt.Sprint(e.Line, " ", e.Time.Microseconds(), " ", e.Interface, " ", e.Frame))
		}
	})
	return got, err
}

func TestLines(t *testing.T) {
	twelve := strings.Repeat("0C", 12)
	for line, want := range map[string]string{
		"(1700000000.000250) can0 050#01A2":                "1700000000000250 can0 050#01A2",
		"(0.5) vcan0 00000050#01.a2 R":                     "500000 vcan0 00000050#01A2",
		"(1.0) can0 123##1" + twelve:                       "1000000 can0 123##0" + twelve,
		"(1.0) can0 123#0102030405060708_F":                "1000000 can0 123#0102030405060708",
		" (000.010000)  can0  050   [2]  01 23   '.#'":     "10000 can0 050#0123",
		" (1970-01-01 00:00:02.5)  can0  RX - -  050  [0]": "2500000 can0 050#",
		"  can0  123  [12] " + strings.Repeat(" 0C", 12):   "0 can0 123##0" + twelve,
		"050#01":                               "0  050#01",
		"(1.0) can0 050#R2":                    "is no data frame",
		"can0 050 [2] remote request":          "is no data frame",
		"(1.0) can0 20000004#0004000000000000": "is no data frame",
		"(1.0) can0 20000040#0000000000000000": "the controller is bus-off",
		"(1.0) can0 800#01":                    `"800#01" does not begin with an identifier of 3 or 8 hexadecimal digits and #`,
		"(1.0) can0 050#01A":                   `"050#01A" does not end in up to 8 hexadecimal bytes`,
		"can0 050 [3] 01":                      "does not have [3] bytes",
		"(noon) can0 050#01":                   `"noon" is no time`,
		"hello":                                "has no frame such as 050#01A2",
	} {
		got, err := read(line)
		require.NoError(t, err)
		assert.Equal(t, []string{"1 " + want}, got, line)
	}
}

func TestLineEndsAndLimit(t *testing.T) {
	for _, end := range []string{"\n", "\r\n", "\r\r\n", "\r"} {
		got, err := read(strings.Join([]string{"\ufeff001#", "# a note", "002#", ""}, end))
		require.NoError(t, err)
		assert.Equal(t, []string{"1 0  001#", "3 0  002#"}, got, "%q", end)
	}
	_, err := read("001#\n" + strings.Repeat("0", 10*maxLine))
	assert.EqualError(t, err, "line 2 is longer than the limit of 4096 bytes")
}

func FuzzRead(f *testing.F) {
	f.Add("(1.5) can0 050##1A1B2\n (2.0) can0 18FF1021 [2] 01 02\r")
	f.Fuzz(func(t *testing.T, text string) {
		_ = Read(strings.NewReader(text), func(e Entry) { // only a line that is too long fails
			if e.Err == nil {
				again, err := ParseFrame(e.Frame.String())
				require.NoError(t, err)
				require.Equal(t, e.Frame, again)
			}
		})
	})
}
