package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"os/signal"
	"syscall"

	"github.com/ecall/ecall/hal/linux"
	"github.com/ecall/ecall/internal/buildinfo"
	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/internal/trace"
	"github.com/ecall/ecall/internal/unit"
)

func runCommand() cli.Command {
	return cli.Command{
		Name:    "run",
		Summary: "Run the firmware in the foreground",
		Setup: func(flags *flag.FlagSet) cli.Action {
			path := configPathFlag(flags)
			traces := flags.String("trace", "", "record packets and the AT dialogue in this `FOLDER` (bench mode only)")
			return func(ctx context.Context, std cli.Streams, args []string) error {
				if err := cli.NoOperands(args); err != nil {
					return err
				}
				cfg, err := loadRunConfig(*path)
				if err != nil {
					return err
				}
				if *traces != "" && cfg.Mode != config.Bench {
					return cli.Usage(errors.New("--trace is for bench mode only: a live unit keeps no record of a call"))
				}
				return run(ctx, cfg, *traces, std)
			}
		},
	}
}

func run(ctx context.Context, cfg runConfig, traces string, std cli.Streams) error {
	ctx, stop := cli.UntilStopped(ctx)
	defer stop()
	signal.Ignore(syscall.SIGPIPE, syscall.SIGHUP) // losing the log or the terminal must not end a call

	// Any other failure to lock is the store's, which the self-test will report.
	lock, err := linux.Storage{Dir: cfg.StateDir}.Lock()
	if errors.Is(err, linux.ErrLocked) {
		return err
	}
	if err == nil {
		defer lock.Close()
	}
	serve, socketErr := listenForControl(cfg.ControlSocket)
	if socketErr != nil && (cfg.Mode == config.Bench || isInUse(socketErr)) {
		return socketErr // a live unit goes on without it, since it still has its pins
	}

	messages := newLogQueue(std.Err)
	defer messages.close()
	audio := new(linux.Audio)
	defer audio.Close()
	hw := hardware(&cfg.Config, audio)
	options := unit.Options{Logger: slog.New(slog.NewTextHandler(messages, &slog.HandlerOptions{Level: cfg.LogLevel}))}
	if traces != "" {
		finish, err := startTrace(traces, &hw, &options)
		if err != nil {
			return fmt.Errorf("--trace: %w", err)
		}
		defer finish()
	}
	u, err := unit.Start(cfg.Config, hw, options)
	if err != nil {
		return err
	}
	defer u.Close()
	u.Report(selftest.Config, cfg.Mistakes)
	go func() { _ = cfg.remember() }() // the self-test reports a store that cannot be written
	u.Report(selftest.ControlSocket, socketErr)
	if cfg.TriggerFIFO != "" {
		u.Report(selftest.TriggerFIFO, serveFIFO(cfg.TriggerFIFO, u, messages))
	}

	// Scripts wait for the word "ready", which the modem's and the SIM's lines also have.
	messages.open(fmt.Sprintf("ivs %s ready, in %s mode\n", buildinfo.Version(), cfg.Mode))
	hw.Watchdog.Ready()
	serve(ctx, u)
	<-ctx.Done()
	return nil
}

func startTrace(folder string, hw *unit.Hardware, options *unit.Options) (finish func(), err error) {
	t, err := trace.Start(folder)
	if err != nil {
		return nil, err
	}
	if options.OnAT = t.AT; hw.Network != nil {
		hw.Network = t.Network(hw.Network)
	}
	return func() {
		if err := t.Close(); err != nil {
			options.Logger.Warn("the trace is incomplete", "cause", err)
		}
	}, nil
}

func hardware(cfg *config.Config, audio *linux.Audio) unit.Hardware {
	hw := unit.Hardware{
		Serial:   linux.Serial{},
		Pins:     linux.Pins{},
		CAN:      linux.CAN{},
		Audio:    audio,
		Storage:  linux.Storage{Dir: cfg.StateDir},
		Clock:    linux.Clock{},
		Watchdog: linux.Systemd{},
	}
	addIMSHardware(&hw)
	return hw
}
