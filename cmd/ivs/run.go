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
	"github.com/ecall/ecall/internal/unit"
)

func runCommand() cli.Command {
	return cli.Command{
		Name:    "run",
		Summary: "Run the firmware in the foreground",
		Setup: func(flags *flag.FlagSet) cli.Action {
			load := configFlag(flags)
			return func(ctx context.Context, std cli.Streams, args []string) error {
				cfg, err := load(args)
				if err != nil {
					return err
				}
				return run(ctx, cfg, std)
			}
		},
	}
}

func run(ctx context.Context, cfg config.Config, std cli.Streams) error {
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
	hw := hardware(&cfg, audio)
	logger := slog.New(slog.NewTextHandler(messages, &slog.HandlerOptions{Level: cfg.LogLevel}))
	u, err := unit.Start(cfg, hw, unit.Options{Logger: logger})
	if err != nil {
		return err
	}
	defer u.Close()
	u.Report(selftest.ControlSocket, socketErr)
	if cfg.TriggerFIFO != "" {
		u.Report(selftest.TriggerFIFO, serveFIFO(cfg.TriggerFIFO, u, messages))
	}

	fmt.Fprintf(messages, "ivs %s ready, in %s mode\n", buildinfo.Version(), cfg.Mode)
	hw.Watchdog.Ready()
	serve(ctx, u)
	<-ctx.Done()
	return nil
}

func hardware(cfg *config.Config, audio *linux.Audio) unit.Hardware {
	hw := unit.Hardware{
		Serial:   linux.Serial{},
		Pins:     linux.Pins{},
		Audio:    audio,
		Storage:  linux.Storage{Dir: cfg.StateDir},
		Clock:    linux.Clock{},
		Watchdog: linux.Systemd{},
	}
	hw.Network, hw.IPsec = hostNetwork()
	return hw
}
