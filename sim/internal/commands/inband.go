package commands

import (
	"bufio"
	"bytes"
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"strconv"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/internal/resample"
	"github.com/ecall/ecall/internal/textenc"
	"github.com/ecall/ecall/internal/wav"
)

func inbandCommand() cli.Command {
	return cli.Command{
		Name:    "inband",
		Summary: "Run one end of the in-band modem as a filter, or read the MSD in a recording",
		Commands: []cli.Command{
			{Name: "ivs", Summary: "Be the vehicle: s16le at 8 kHz in and out, events on standard error", Setup: setupInbandIVS},
			{Name: "psap", Summary: "Be the PSAP: s16le at 8 kHz in and out, events on standard error", Setup: setupInbandPSAP},
			{Name: "decode", Args: "[FILE]", Summary: "Print each MSD in a WAV recording of a call", Setup: setupInbandDecode},
		},
	}
}

func setupInbandIVS(flags *flag.FlagSet) cli.Action {
	msdHex := flags.String("msd", "", "the MSD to send, up to 140 bytes in `HEX`")
	push := flags.Bool("push", false, "begin by asking the PSAP to ask")
	robust := flags.Bool("robust", false, "use robust mode from the outset")

	return func(ctx context.Context, std cli.Streams, args []string) error {
		if *msdHex == "" {
			return cli.Usage(errors.New("--msd HEX is needed"))
		}
		ivs := inband.NewIVS()
		block, err := textenc.Hex(*msdHex)
		if err == nil {
			err = ivs.SetMSD(block)
		}
		if err != nil {
			return cli.Usage(fmt.Errorf("--msd: %w", err))
		}
		if *robust {
			ivs.ForceRobust()
		}
		if *push {
			ivs.Push()
		}
		return inbandFilter{process: ivs.Process}.run(ctx, std, args)
	}
}

func setupInbandPSAP(flags *flag.FlagSet) cli.Action {
	psap := inband.NewPSAP()
	waitSend := flags.Bool("wait-send", false, "stay silent until the vehicle pushes")
	flags.Func("hlack", "follow the ACKs with an HLACK of value `N`: 0 is positive, 2 clears down", func(text string) error {
		value, err := strconv.ParseUint(text, 10, 4)
		if err != nil {
			return errors.New("want a number from 0 to 15")
		}
		psap.SetHLAck(uint8(value))
		return nil
	})

	return func(ctx context.Context, std cli.Streams, args []string) error {
		if !*waitSend {
			psap.Pull()
		}
		return inbandFilter{process: psap.Process, msd: psap.MSD}.run(ctx, std, args)
	}
}

// inbandFilter is one end of the modem between standard input and output.
type inbandFilter struct {
	process func(in, out *inband.Frame) []inband.Event
	msd     func() [inband.MSDBytes]byte
}

func (f inbandFilter) run(ctx context.Context, std cli.Streams, args []string) error {
	if len(args) > 0 {
		return cli.Usage(fmt.Errorf("unexpected %q: audio comes on standard input, and \"inband decode\" reads a WAV file", args[0]))
	}
	// A read of standard input cannot be interrupted, so it is left behind.
	done := make(chan error, 1)
	go func() { done <- f.copy(std) }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return nil
	}
}

// copy writes each frame before it reads the next, so that two filters can be
// joined in a loop. A last, short frame is answered with as many samples.
func (f inbandFilter) copy(std cli.Streams) error {
	in, err := rawAudio(std.In)
	if err != nil {
		return err
	}
	log := json.NewEncoder(std.Err)
	pcm := make([]byte, 2*inband.FrameSamples)
	for number := 0; ; number++ {
		n, err := io.ReadFull(in, pcm)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil && !errors.Is(err, io.ErrUnexpectedEOF) {
			return err
		}

		var frame inband.Frame
		samples := wav.AppendSamples(frame[:0], pcm[:n])
		for _, event := range f.process(&frame, &frame) {
			if err := log.Encode(f.describe(number, event)); err != nil {
				return err
			}
		}
		if _, err := std.Out.Write(wav.AppendPCM(pcm[:0], samples)); err != nil {
			return err
		}
	}
}

// rawAudio converts a WAV recording to s16le at 8 kHz, and passes anything else through.
func rawAudio(in io.Reader) (io.Reader, error) {
	const riffHeader = 12
	buffered := bufio.NewReader(in)
	head, err := buffered.Peek(riffHeader)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if !bytes.HasSuffix(head, []byte("WAVE")) {
		return buffered, nil
	}
	sound, err := wav.Decode(buffered)
	if err != nil {
		return nil, err
	}
	return bytes.NewReader(wav.AppendPCM(nil, resample.Convert(sound.Mono(), sound.Rate, inband.SampleRate))), nil
}

// inbandEvent is a line on standard error.
type inbandEvent struct {
	Frame   int    `json:"frame"`
	Event   string `json:"event"`
	Message string `json:"message,omitempty"`
	Value   *uint8 `json:"value,omitempty"`
	Mode    string `json:"mode,omitempty"`
	RV      *int   `json:"rv,omitempty"`
	Samples int    `json:"samples,omitempty"`
	Hex     string `json:"hex,omitempty"`
}

func (f inbandFilter) describe(frame int, e inband.Event) inbandEvent {
	line := inbandEvent{Frame: frame, Event: e.Kind.String(), Samples: e.Samples}
	switch e.Kind {
	case inband.MessageSent, inband.MessageHeard:
		line.Message = e.Message.String()
	case inband.TxBegin, inband.RxBegin:
		line.Mode = e.Mode.String()
	case inband.TxVersion:
		line.RV = &e.RV
	case inband.MSDReceived:
		block := f.msd()
		line.RV, line.Hex = &e.RV, hex.EncodeToString(block[:])
	}
	if e.Kind == inband.HLAck || e.Message == inband.MessageHLAck {
		line.Value = &e.Value
	}
	return line
}
