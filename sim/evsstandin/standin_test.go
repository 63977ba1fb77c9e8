package evsstandin

import (
	"bytes"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTonesComeBack(t *testing.T) {
	var said, heard [samples]int16
	for i := range said {
		turns := 2 * math.Pi * float64(i) / samples
		said[i] = int16(9000*math.Sin(7*turns+1) + 3000*math.Cos(60*turns))
	}
	frame := make([]byte, 2*toneBytes)
	analyse(frame, &said)
	synthesise(&heard, frame)
	assert.InDeltaSlice(t, said[:], heard[:], 400)
}

func TestABadRequestGetsAnError(t *testing.T) {
	for _, request := range []string{"X\x00\x00", "E\x00\x01\x04", "D\x00\x02\x04x", "D\x00\x01\x0d"} {
		var out bytes.Buffer
		require.NoError(t, Serve(strings.NewReader(request), &out))
		assert.Regexp(t, "(?s)^!..the EVS stand-in has no", out.String())
	}
}
