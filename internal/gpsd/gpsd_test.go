package gpsd

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestParse(t *testing.T) {
	for name, want := range map[string]string{
		"gpsd://pi.local": "pi.local 2947", "GPSD://127.0.0.1:3000/": "127.0.0.1 3000", "gpsd://[::1]:2947": "::1 2947",
	} {
		host, port, err := Parse(name)
		assert.NoError(t, err, name)
		assert.Equal(t, want, fmt.Sprint(host, " ", port))
	}
	for _, name := range []string{"gpsd://", "gpsd:localhost", "gpsd://h:0", "gpsd://h:70000", "gpsd://h:port", "gpsd://h/dev/ttyACM0"} {
		_, _, err := Parse(name)
		assert.ErrorContains(t, err, "gpsd://HOST:PORT", name)
	}
}
