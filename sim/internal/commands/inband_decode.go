package commands

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/internal/wav"
	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/sim/internal/eavesdrop"
)

func setupInbandDecode(*flag.FlagSet) cli.Action {
	return func(_ context.Context, std cli.Streams, args []string) error {
		input, name, err := openOperand(std, args)
		if err != nil {
			return err
		}
		defer input.Close()
		var found recordedMSDs
		if err := found.search(input); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		return found.print(std)
	}
}

// openOperand opens the one file that args name, or standard input for none or "-".
func openOperand(std cli.Streams, args []string) (input io.ReadCloser, name string, err error) {
	switch {
	case len(args) > 1:
		return nil, "", cli.Usage(errors.New("one file at a time"))
	case len(args) == 0 || args[0] == "-":
		return io.NopCloser(std.In), "standard input", nil
	}
	input, err = os.Open(args[0])
	return input, args[0], err
}

// recordedMSDs is what a recording holds.
type recordedMSDs struct {
	blocks        [][inband.MSDBytes]byte // each once
	transmissions int
}

// search listens to every channel, since call recorders give each party its own.
func (r *recordedMSDs) search(file io.Reader) error {
	recording, err := wav.NewReader(file)
	if err != nil {
		return err
	}
	const chunk = 4096
	channels, listeners := make([][]int16, recording.Channels()), make([]*eavesdrop.Listener, recording.Channels())
	for c := range channels {
		channels[c], listeners[c] = make([]int16, chunk), eavesdrop.New(recording.Rate(), r.note)
	}
	for err == nil {
		var n int
		n, err = recording.ReadChannels(channels)
		for c, listener := range listeners {
			listener.Hear(channels[c][:n])
		}
	}
	if !errors.Is(err, io.EOF) {
		return err
	}
	for _, listener := range listeners {
		listener.Finish()
	}
	return nil
}

func (r *recordedMSDs) note(e eavesdrop.Event) {
	switch {
	case e.Kind == inband.RxBegin:
		r.transmissions++
	case e.Kind == inband.MSDReceived && !slices.Contains(r.blocks, e.Block):
		r.blocks = append(r.blocks, e.Block)
	}
}

// print shows each block in hex and, if it is an EN 15722 message, as a table.
func (r *recordedMSDs) print(std cli.Streams) error {
	switch {
	case r.transmissions == 0:
		return errors.New("no MSD: the recording must hold the vehicle's side of the call, from before its modem begins")
	case len(r.blocks) == 0:
		return errors.New("no MSD: the vehicle's modem is heard, but its signal is cut short or too damaged")
	}
	for i, block := range r.blocks {
		text := fmt.Sprintf("%x\n", block)
		if i > 0 {
			text = "\n" + text
		}
		if message, err := msd.Decode(block[:]); err == nil {
			text += "\n" + message.Table()
		} else {
			fmt.Fprintf(std.Err, "block %d arrived intact, but is not an EN 15722 message: %v\n", i+1, err)
		}
		if _, err := fmt.Fprint(std.Out, text); err != nil {
			return err
		}
	}
	return nil
}
