package suggest

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestClosest(t *testing.T) {
	candidates := []string{"pcscf", "listen", "vin", "propulsion"}
	for word, want := range map[string]string{
		"pscsf":                    "",
		"pcsfc":                    "pcscf",
		"pcsf":                     "pcscf",
		"lissten":                  "listen",
		"vim":                      "vin",
		"propultion":               "propulsion",
		"colour":                   "",
		strings.Repeat("v", 1<<20): "",
	} {
		got, ok := Closest(word, candidates)
		assert.Equal(t, want, got)
		assert.Equal(t, want != "", ok)
	}
}
