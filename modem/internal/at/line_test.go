package at

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func split(stream string) (lines []string) {
	var s splitter
	for _, b := range []byte(stream) {
		if line := s.feed(b); line != "" {
			lines = append(lines, line)
		}
	}
	return lines
}

func TestSplitter(t *testing.T) {
	stream := "\x00\xFFRDY\r\r\n+CRING: VOICE\r\r\n" + strings.Repeat("x", MaxLine) + "OK\r\nERROR\nunfinished"
	require.Equal(t, []string{"RDY", "+CRING: VOICE", "ERROR"}, split(stream))
}

func TestEndlessLineIsNotKept(t *testing.T) {
	var s splitter
	for range 10 * MaxLine {
		require.Empty(t, s.feed('x'))
	}
	require.LessOrEqual(t, len(s.line), MaxLine)
	require.Empty(t, s.feed('\r'))
}

func TestFields(t *testing.T) {
	line := ParseLine(`+cops:0, 002 ,"a, b: c",,"1f`)
	require.Equal(t, "+COPS", line.Name)
	f := line.Fields()
	require.Equal(t, Fields{{"0", false}, {"002", false}, {"a, b: c", true}, {"", false}, {"1f", true}}, f)
	require.Equal(t, []int{2, -1, -1}, []int{f.Int(1), f.Int(3), f.Int(9)})
	require.EqualValues(t, 0x1F, f.Hex(4, 8))
}

func TestResults(t *testing.T) {
	for text, cme := range map[string]int{"ERROR": -1, "NA": -1, "+CME ERROR: 10": 10, "+CME ERROR: SIM busy": 14, "+CMS ERROR: 10": -1, "BUSY": -1} {
		final, err := ParseLine(text).result(true)
		require.True(t, final)
		require.Equal(t, &Refusal{text, cme}, err)
	}
	final, _ := ParseLine("NO CARRIER").result(false)
	require.False(t, final)
}

func TestMask(t *testing.T) {
	key := strings.Repeat("aB", 16)
	for line, want := range map[string]string{
		`at+cpin="1234"`:               `AT+CPIN="****"`,
		`+CGLA: 36,"` + key + `9000"`:  `+CGLA: 36,"****9000"`,
		key + `9000"`:                  `****9000"`,
		`+CRSM: 144,0,"` + key + `00"`: `+CRSM: 144,0,"` + key + `00"`,
	} {
		require.Equal(t, want, mask(line))
	}
}
