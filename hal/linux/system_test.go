package linux

import (
	"io"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/sim/pty"
	"github.com/ecall/ecall/test/testenv"
)

func TestStorageMakesItsFolderAndKeepsFilesPrivate(t *testing.T) {
	storage := Storage{Dir: filepath.Join(t.TempDir(), "a", "state")}
	_, err := storage.ReadFile("record")
	require.ErrorIs(t, err, fs.ErrNotExist)

	require.NoError(t, storage.WriteFile("spare", []byte("longer than the next")))
	require.NoError(t, storage.WriteFile("spare", []byte("kept")))
	require.NoError(t, storage.Rename("spare", "record"))
	data, err := storage.ReadFile("record")
	require.NoError(t, err)
	assert.Equal(t, "kept", string(data))
	info, err := os.Stat(filepath.Join(storage.Dir, "record"))
	require.NoError(t, err)
	assert.Equal(t, fs.FileMode(0o600), info.Mode())

	require.NoError(t, storage.Remove("record"))
	require.ErrorIs(t, storage.Remove("record"), fs.ErrNotExist)
}

func TestStorageIsLockedByOneAtATime(t *testing.T) {
	storage := Storage{Dir: t.TempDir()}
	first, err := storage.Lock()
	require.NoError(t, err)
	_, err = storage.Lock()
	require.ErrorIs(t, err, ErrLocked)
	require.NoError(t, first.Close())
	second, err := storage.Lock()
	require.NoError(t, err)
	require.NoError(t, second.Close())
}

func TestUptimeNamesOneBootAndAdvances(t *testing.T) {
	boot, before := Clock{}.Uptime()
	time.Sleep(time.Millisecond)
	sameBoot, after := Clock{}.Uptime()
	assert.NotEmpty(t, boot)
	assert.Equal(t, boot, sameBoot)
	assert.Greater(t, after, before)
}

func TestSystemdIsNotified(t *testing.T) {
	name := "@ivs-test-" + strconv.Itoa(os.Getpid())
	supervisor, err := net.ListenPacket("unixgram", name)
	require.NoError(t, err)
	defer supervisor.Close()
	t.Setenv("NOTIFY_SOCKET", name)
	t.Setenv("WATCHDOG_USEC", "30000000")
	t.Setenv("WATCHDOG_PID", strconv.Itoa(os.Getpid()))

	assert.Equal(t, 30*time.Second, Systemd{}.Timeout())
	Systemd{}.Ready()
	Systemd{}.Feed()
	for _, want := range []string{"READY=1", "WATCHDOG=1"} {
		message := make([]byte, 64)
		n, _, err := supervisor.ReadFrom(message)
		require.NoError(t, err)
		assert.Equal(t, want, string(message[:n]))
	}

	t.Setenv("WATCHDOG_PID", "0")
	assert.Zero(t, Systemd{}.Timeout(), "it is meant for another process")
}

func TestSerialPassesEveryByteUntilThePortVanishes(t *testing.T) {
	var rack pty.Rack
	defer rack.Close()
	path := filepath.Join(t.TempDir(), "port")
	_, err := Serial{}.Open(path, 115200)
	require.ErrorIs(t, err, fs.ErrNotExist)

	rack.Plug(path, func(device hal.Port) { _, _ = io.Copy(device, device) })
	port, err := Serial{}.Open(path, 115200)
	require.NoError(t, err)
	defer port.Close()
	sent, echoed := make([]byte, 256), make([]byte, 256)
	for i := range sent {
		sent[i] = byte(i)
	}
	_, err = port.Write(sent)
	require.NoError(t, err)
	_, err = io.ReadFull(port, echoed)
	require.NoError(t, err)
	assert.Equal(t, sent, echoed)

	rack.Unplug(path)
	_, err = port.Read(echoed)
	require.Error(t, err)
}

func TestHoldersAreOtherPrograms(t *testing.T) {
	device, err := os.Create(filepath.Join(t.TempDir(), "device"))
	require.NoError(t, err)
	defer device.Close()
	require.Empty(t, Serial{}.Holders(device.Name()))

	holder := exec.Command(testenv.Program(t, "sleep"), "60")
	holder.Stdin = device
	require.NoError(t, holder.Start())
	assert.Equal(t, []string{"sleep"}, Serial{}.Holders(device.Name()))
	require.NoError(t, holder.Process.Kill())
	require.Error(t, holder.Wait())
}
