package linux_test

import (
	"io/fs"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ecall/ecall/hal/linux"
)

func TestAPinThatDoesNotExist(t *testing.T) {
	if chips, _ := filepath.Glob("/dev/gpiochip*"); len(chips) > 0 {
		t.Skip("this test leaves real GPIO chips alone")
	}
	_, err := linux.Pins{}.Input("GPIO17")
	assert.ErrorIs(t, err, fs.ErrNotExist)
	_, err = linux.Pins{}.Output("gpiochip0:17")
	assert.ErrorContains(t, err, "pin gpiochip0:17: /dev/gpiochip*")
}
