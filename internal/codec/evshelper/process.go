//go:build unix && !tinygo

package evshelper

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"sync"
	"syscall"
	"time"
)

// exitGrace is how long a program has to end by itself once its input is closed.
const exitGrace = 200 * time.Millisecond

// process is a running program, seen through its standard input and output.
type process struct {
	io.Reader
	io.Writer
	end func() error
}

func (p process) Close() error { return p.end() }

// StartProcess is the Starter of real programs. What they write to standard error is
// thrown away, since no record of a call may reach a log.
func StartProcess(path string) (io.ReadWriteCloser, error) {
	cmd := &exec.Cmd{Path: path}                          // not exec.Command, which would look for a bare name in PATH
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} // so that a wrapper's children are killed with it
	input, inputErr := cmd.StdinPipe()
	output, outputErr := cmd.StdoutPipe()
	if err := errors.Join(inputErr, outputErr); err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		if pathErr, ok := errors.AsType[*os.PathError](err); ok {
			err = pathErr.Err // the caller names the path
		}
		return nil, err
	}
	return process{output, input, sync.OnceValue(func() error {
		_, _ = input.Close(), output.Close() // Wait closes them again
		kill := time.AfterFunc(exitGrace, func() { _ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) })
		defer kill.Stop()
		return cmd.Wait()
	})}, nil
}
