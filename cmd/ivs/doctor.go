package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/ecall/ecall/hal/linux"
	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/doctor"
)

func doctorCommand() cli.Command {
	return cli.Command{
		Name:    "doctor",
		Summary: "Check the config and each device, and say how to mend what is wrong",
		Setup: func(flags *flag.FlagSet) cli.Action {
			load := configFlag(flags)
			return func(ctx context.Context, std cli.Streams, args []string) error {
				cfg, err := load(args)
				if err != nil {
					return err
				}
				return examine(ctx, cfg, std.Out)
			}
		},
	}
}

func examine(ctx context.Context, cfg config.Config, out io.Writer) error {
	// A folder made here could belong to the wrong user, so it is taken away again.
	if _, err := os.Stat(cfg.StateDir); err != nil {
		defer os.Remove(cfg.StateDir)
	}
	lock, err := linux.Storage{Dir: cfg.StateDir}.Lock()
	if errors.Is(err, linux.ErrLocked) {
		return errors.New(`a unit is running with this config and has its devices: "ivs ctl status" shows its self-test, or stop it first`)
	}
	if err == nil {
		_ = lock.Close() // a unit must be able to start at any time
	}
	if strings.HasPrefix(cfg.Audio.Speaker, "file:") {
		cfg.Audio.Speaker = "file:" + os.DevNull // the last run's recording is kept
	}
	audio := new(linux.Audio)
	defer audio.Close()
	return printFindings(out, doctor.Examine(ctx, cfg, hardware(&cfg, audio)))
}

func printFindings(out io.Writer, findings []doctor.Finding) error {
	width, faults := 0, 0
	for _, f := range findings {
		width = max(width, len(f.Item))
	}
	for _, f := range findings {
		fmt.Fprintf(out, "%-5s  %-*s  %s\n", f.Verdict, width, f.Item, f.Message)
		if f.Cure != "" {
			fmt.Fprintf(out, "%-5s  %-*s  → %s\n", "", width, "", f.Cure)
		}
		if f.Verdict == doctor.Faulty {
			faults++
		}
	}
	if faults > 0 {
		return fmt.Errorf("%d of %d checks failed", faults, len(findings))
	}
	return nil
}
