package pty_test

import (
	"fmt"
	"io"
	"io/fs"
	"log"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/linux"
	"github.com/ecall/ecall/sim/pty"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func echo(device hal.Port) { _, _ = io.Copy(device, device) }

func TestEveryByteComesBackToEachOpener(t *testing.T) {
	var rack pty.Rack
	defer rack.Close()
	path := filepath.Join(t.TempDir(), "tty")
	rack.Plug(path, echo)
	require.NoError(t, rack.Err())

	var all, back [256]byte
	for i := range all {
		all[i] = byte(i)
	}
	for range 3 {
		terminal, err := os.Readlink(path)
		require.NoError(t, err)
		port, err := linux.Serial{}.Open(path, 115200)
		require.NoError(t, err)
		_, err = port.Write(all[:])
		require.NoError(t, err)
		_, err = io.ReadFull(port, back[:])
		require.NoError(t, err)
		assert.Equal(t, all, back)
		require.NoError(t, port.Close())
		require.Eventually(t, func() bool {
			next, _ := os.Readlink(path)
			return next != terminal
		}, 10*time.Second, time.Millisecond)
	}
}

func TestUnplugEndsARead(t *testing.T) {
	var rack pty.Rack
	path := filepath.Join(t.TempDir(), "tty")
	rack.Plug(path, func(hal.Port) { rack.Unplug(path) })
	port, err := os.Open(path)
	require.NoError(t, err)
	defer port.Close()
	_, err = port.Read(make([]byte, 1))
	require.Error(t, err)
	assert.NoFileExists(t, path)
}

func TestAFileIsNeverReplaced(t *testing.T) {
	var rack pty.Rack
	path := filepath.Join(t.TempDir(), "notes")
	require.NoError(t, os.WriteFile(path, nil, 0o600))
	rack.Plug(path, echo)
	rack.Close()
	require.ErrorIs(t, rack.Err(), fs.ErrExist)
	assert.FileExists(t, path)
}

func ExampleRack() {
	folder, err := os.MkdirTemp("", "ports")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(folder)
	path := filepath.Join(folder, "tty")

	var rack pty.Rack
	defer rack.Close()
	rack.Plug(path, func(device hal.Port) { fmt.Fprintln(device, "RDY") })

	port, err := os.Open(path)
	if err != nil {
		log.Fatal(err)
	}
	defer port.Close()
	var word string
	_, err = fmt.Fscan(port, &word)
	fmt.Println(word, err)
	// Output: RDY <nil>
}
