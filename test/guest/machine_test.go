//go:build linux

package guest

import (
	"bufio"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/test/internal/harness"
	"github.com/ecall/ecall/test/testenv"
)

const (
	verdict = "the tests ended with status "
	// longestSilence of the console is well above any wait of a test inside.
	longestSilence = 10 * time.Minute
)

// machine is a guest that is switched off.
type machine struct {
	folder            string // of the kernel and the initrd
	payload           string // a folder, which the guest has at /opt/tests
	disk, payloadDisk string
}

// findImage returns the machine that is only ever copied.
func findImage(t *testing.T) machine {
	m := machine{folder: os.Getenv("IVS_GUEST_DISK"), payload: os.Getenv("IVS_GUEST_PAYLOAD")}
	if m.folder == "" {
		t.Skip(`"make test-guest" runs this test`)
	}
	m.disk, m.payloadDisk = filepath.Join(m.folder, "disk"), filepath.Join(t.TempDir(), "payload")
	harness.Run(t, "/", testenv.Program(t, "mke2fs"), "-q", "-t", "ext4", "-O", "^has_journal", "-d", m.payload, m.payloadDisk, "256M")
	return m
}

func (m machine) tests() string { return filepath.Join(m.payload, "bin", "inside.test") }

func (m machine) copy(t *testing.T) machine {
	disk := filepath.Join(t.TempDir(), "disk")
	harness.Run(t, "/", "cp", "--sparse=always", m.disk, disk)
	m.disk = disk
	return m
}

// boot runs tests inside, and then cuts the power. The guest has no network card.
func (m machine) boot(t *testing.T, tests ...string) {
	qemu := exec.CommandContext(t.Context(), testenv.Program(t, "qemu-system-x86_64"),
		"-m", "768", "-nodefaults", "-display", "none", "-nic", "none", "-no-reboot", "-serial", "stdio",
		"-drive", "if=virtio,format=raw,cache=unsafe,file="+m.disk,
		"-drive", "if=virtio,format=raw,readonly=on,file="+m.payloadDisk,
		"-kernel", filepath.Join(m.folder, "kernel"), "-initrd", filepath.Join(m.folder, "initrd"),
		"-append", "console=ttyS0 quiet panic=-1 no_timer_check mitigations=off cryptomgr.notests apparmor=0 audit=0 init_on_alloc=0 "+
			"8250.nr_uarts=1 systemd.unit=multi-user.target RUN=^("+strings.Join(tests, "|")+")$")
	if *steady { // one instruction a nanosecond, whatever the host is doing
		qemu.Args = append(qemu.Args, "-icount", "shift=0,sleep=off")
	}
	qemu.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	console, err := qemu.StdoutPipe()
	require.NoError(t, err)
	qemu.Stderr = qemu.Stdout
	require.NoError(t, qemu.Start())
	cutPower := func() { _ = qemu.Process.Kill() } // it may have ended
	silence := time.AfterFunc(longestSilence, cutPower)
	defer func() {
		silence.Stop()
		cutPower()
		_ = qemu.Wait() // it was killed
	}()

	passed := 0
	for lines := bufio.NewScanner(console); lines.Scan(); silence.Reset(longestSilence) {
		line := lines.Text()
		_, _ = t.Output().Write([]byte("| " + line + "\n"))
		if strings.HasPrefix(line, "--- PASS") {
			passed++
		}
		require.NotContains(t, line, "--- SKIP", "no test may be skipped in the guest")
		if _, status, ended := strings.Cut(line, verdict); ended {
			require.Equal(t, "0", status, "the status of the tests inside")
			require.Len(t, tests, passed, "each test must have passed")
			return
		}
	}
	t.Fatal("the guest ended, or hung, before its tests had")
}
