package commands

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"slices"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/internal/resample"
	"github.com/ecall/ecall/internal/wav"
	"github.com/ecall/ecall/msd"
)

func setupInbandDecode(*flag.FlagSet) cli.Action {
	return func(_ context.Context, std cli.Streams, args []string) error {
		var sound wav.Sound
		var err error
		switch {
		case len(args) > 1:
			return cli.Usage(errors.New("one recording at a time"))
		case len(args) == 0 || args[0] == "-":
			sound, err = wav.Decode(std.In)
		default:
			sound, err = wav.ReadFile(args[0])
		}
		if err != nil {
			return err
		}

		// Call recorders give each party a channel, so all are searched.
		var found recordedMSDs
		for _, samples := range sound.Channels {
			found.search(resample.Convert(samples, sound.Rate, inband.SampleRate))
		}
		return found.print(std)
	}
}

// recordedMSDs is what a recording holds.
type recordedMSDs struct {
	blocks        [][inband.MSDBytes]byte // each once
	transmissions int
}

func (r *recordedMSDs) search(samples []int16) {
	// Silence at the end lets the receiver finish a recording that is cut close.
	samples = append(samples, make([]int16, inband.SampleRate)...)
	psap := inband.NewPSAP()
	var unheard inband.Frame
	for ; len(samples) >= inband.FrameSamples; samples = samples[inband.FrameSamples:] {
		psap.Pull()
		for _, event := range psap.Process((*inband.Frame)(samples), &unheard) {
			switch event.Kind {
			case inband.RxBegin:
				r.transmissions++
			case inband.MSDReceived:
				psap.Stop() // to be ready for the next at once
				if !slices.Contains(r.blocks, psap.MSD()) {
					r.blocks = append(r.blocks, psap.MSD())
				}
			}
		}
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
