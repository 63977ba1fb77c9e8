package harness

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

const (
	// Patience bounds every wait. It is long for the sake of loaded machines and
	// emulators; a test that passes never waits it out.
	Patience = 40 * time.Second

	pollInterval = 10 * time.Millisecond
	shownBytes   = 16 << 10 // of a program's output, in a failed test
)

// Process is a program that a test has started.
type Process struct {
	t              testing.TB
	name           string
	command        *exec.Cmd
	stdout, stderr output
	done           chan struct{}
	succeeded      bool // in Run, so its output would only distract
}

// Start starts a command line in a folder, in a process group of its own.
func Start(t testing.TB, dir string, line ...string) *Process {
	t.Helper()
	p := &Process{t: t, name: filepath.Base(line[0]), command: exec.Command(line[0], line[1:]...), done: make(chan struct{})}
	p.command.Dir, p.command.Stdout, p.command.Stderr = dir, &p.stdout, &p.stderr
	p.command.Env = append(os.Environ(), "GORACE=atexit_sleep_ms=0") // or each "ivs ctl" takes a second
	p.command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGTERM}
	require.NoError(t, p.command.Start())
	go func() {
		defer close(p.done)
		_ = p.command.Wait() // ProcessState has the outcome
	}()
	t.Cleanup(func() {
		if p.Running() {
			_ = syscall.Kill(-p.PID(), syscall.SIGKILL) // it may just have ended
			<-p.done
		}
		if t.Failed() && !p.succeeded {
			t.Logf("%s\n%s%s", strings.Join(line, " "), printable(p.Stdout()), printable(p.Stderr()))
		}
	})
	return p
}

// Run runs a command line that must succeed, and returns its standard output.
func Run(t testing.TB, dir string, line ...string) string {
	t.Helper()
	p := Start(t, dir, line...)
	require.Zero(t, p.Wait(), "the exit status of %s", p.name)
	p.succeeded = true
	return p.Stdout()
}

// PID returns the process ID.
func (p *Process) PID() int { return p.command.Process.Pid }

// Stdout returns what has been written to standard output so far.
func (p *Process) Stdout() string { return p.stdout.String() }

// Stderr returns what has been written to standard error so far.
func (p *Process) Stderr() string { return p.stderr.String() }

// Running reports whether the program has yet to end.
func (p *Process) Running() bool {
	select {
	case <-p.done:
		return false
	default:
		return true
	}
}

// Wait returns the exit status, which is -1 if a signal ended the program.
func (p *Process) Wait() int {
	p.t.Helper()
	p.Await("its end", func() bool { return !p.Running() })
	return p.command.ProcessState.ExitCode()
}

// Stop sends a signal and returns the exit status.
func (p *Process) Stop(signal syscall.Signal) int {
	p.t.Helper()
	require.NoError(p.t, p.command.Process.Signal(signal))
	return p.Wait()
}

// Await waits for a condition, and fails the test if the program ends first.
func (p *Process) Await(what string, met func() bool) {
	p.t.Helper()
	for deadline := time.Now().Add(Patience); ; time.Sleep(pollInterval) {
		running := p.Running()
		switch {
		case met():
			return
		case !running:
			p.t.Fatalf("%s ended while the test waited for %s", p.name, what)
		case time.Now().After(deadline):
			p.t.Fatalf("%s: waited %v for %s", p.name, Patience, what)
		}
	}
}

// AwaitOutput waits for a text on standard output or standard error.
func (p *Process) AwaitOutput(text string) {
	p.t.Helper()
	p.Await("the output "+text, func() bool { return strings.Contains(p.Stderr(), text) || strings.Contains(p.Stdout(), text) })
}

// printable returns the end of a text, or nothing of binary data.
func printable(text string) string {
	if strings.ContainsRune(text, 0) {
		return ""
	}
	return text[max(0, len(text)-shownBytes):]
}

type output struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (o *output) Write(data []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buffer.Write(data)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buffer.String()
}
