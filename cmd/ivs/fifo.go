package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/internal/unit"
)

const maxFIFOLine = 256

// serveFIFO takes commands from a named pipe for as long as the process lives.
func serveFIFO(path string, u *unit.Unit, messages io.Writer) error {
	if err := unix.Mkfifo(path, 0o620); err != nil && !errors.Is(err, unix.EEXIST) {
		return fmt.Errorf("making %s: %w", path, err)
	}
	// A plain file would replay its lines at every start.
	if info, err := os.Stat(path); err == nil && info.Mode().Type() != fs.ModeNamedPipe {
		return fmt.Errorf("%s exists and is not a named pipe", path)
	}
	_ = os.Chmod(path, 0o620)                    // past the umask; a pipe of another owner stays as it is
	pipe, err := os.OpenFile(path, os.O_RDWR, 0) // as a writer too, so that it never reads an end
	if err != nil {
		return err
	}
	go readCommands(pipe, u.Do, messages)
	return nil
}

func readCommands(r io.Reader, do func(api.Request) api.Response, messages io.Writer) {
	lines := bufio.NewReaderSize(r, maxFIFOLine)
	for skipping := false; ; {
		line, isPart, err := lines.ReadLine()
		if err != nil {
			return
		}
		words := strings.Fields(strings.ToLower(strings.TrimPrefix(string(line), "\ufeff")))
		if !skipping && !isPart && len(words) > 0 {
			// Only mistakes are logged: a refusal would tell of a call.
			if response := do(fifoRequest(words)); response.Error != nil && response.Error.Code == api.CodeBadRequest {
				fmt.Fprintln(messages, "trigger_fifo takes manual, automatic, test, reconfiguration, cancel, hangup or dial NUMBER")
			}
		}
		skipping = isPart
	}
}

func fifoRequest(words []string) api.Request {
	command, rest := api.Command(words[0]), strings.Join(words[1:], "")
	switch command {
	case api.CommandCancel, api.CommandHangUp, api.CommandDial:
		return api.Request{Command: command, Number: rest}
	case api.CommandTrigger:
		return api.Request{Command: command, Kind: api.Kind(rest)}
	}
	return api.Request{Command: api.CommandTrigger, Kind: api.Kind(strings.Join(words, " "))}
}
