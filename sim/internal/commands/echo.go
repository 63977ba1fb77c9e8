package commands

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"

	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/internal/echo"
	"github.com/ecall/ecall/internal/resample"
	"github.com/ecall/ecall/internal/wav"
)

func echoCommand() cli.Command {
	return cli.Command{
		Name: "echo", Args: "FAR.wav MIC.wav OUT.wav", Setup: setupEcho,
		Summary: "Cancel the echo of FAR in MIC, as the firmware does in a call",
	}
}

func setupEcho(flags *flag.FlagSet) cli.Action {
	options := echo.Defaults()
	flags.IntVar(&options.Boost, "boost", options.Boost, "as audio.boost, in `DB`")
	flags.IntVar(&options.NoiseSuppression, "noise-suppression", options.NoiseSuppression, "as audio.noise_suppression, in `DB`")
	flags.BoolVar(&options.FilterOnly, "filter-only", false, "leave out the suppressor, to hear what it hides")

	return func(_ context.Context, std cli.Streams, args []string) error {
		switch {
		case len(args) != 3:
			return cli.Usage(errors.New("three files are needed: what the speaker played, what the microphone heard, and the result"))
		case options.Boost < 0 || options.Boost > echo.MaxBoost:
			return cli.Usage(fmt.Errorf("--boost must be from 0 to %d", echo.MaxBoost))
		case options.NoiseSuppression < 0 || options.NoiseSuppression > echo.MaxNoiseSuppression:
			return cli.Usage(fmt.Errorf("--noise-suppression must be from 0 to %d", echo.MaxNoiseSuppression))
		case sameFile(args[2], args[0]) || sameFile(args[2], args[1]):
			return cli.Usage(fmt.Errorf("%s is a recording, which the result would replace", args[2]))
		}
		far, err := wav.ReadFile(args[0])
		if err != nil {
			return err
		}
		microphone, err := wav.ReadFile(args[1])
		if err != nil {
			return err
		}
		canceller, err := echo.New(options)
		if err != nil {
			return fmt.Errorf(`%w; "make build" gives one that has`, err)
		}
		defer canceller.Close()
		rate := microphone.Rate
		sent := canceller.Recording(resample.Convert(far.Mono(), far.Rate, rate), microphone.Mono(), rate)
		if delay, ppm, ok := canceller.Alignment(); ok {
			fmt.Fprintf(std.Err, "the echo comes after %d ms, and drifts by %d ppm\n", max(0, delay-echo.SpeakerLead).Milliseconds(), int(math.Round(ppm)))
		} else {
			fmt.Fprintf(std.Err, "found no echo of %s within %v\n", args[0], echo.MaxDelay-echo.SpeakerLead)
		}
		return wav.WriteFile(args[2], rate, sent)
	}
}

func sameFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}
