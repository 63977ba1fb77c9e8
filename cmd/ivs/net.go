//go:build !tinygo

package main

import (
	"context"
	"errors"

	"github.com/ecall/ecall/hal/linux/ip"
	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/internal/codec/evshelper"
	"github.com/ecall/ecall/internal/control"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/internal/unit"
)

// This file and ctl*.go are all of the command that needs package net.

func buildFeatures() string {
	if selftest.HasAMR() {
		return "with IMS; codecs AMR-WB, AMR and G.711"
	}
	return "with IMS; " + selftest.ErrNoAMR.Error()
}

func addIMSHardware(hw *unit.Hardware) {
	hw.Network, hw.IPsec, hw.StartProgram = ip.Network{}, ip.IPsec{}, evshelper.StartProcess
}

func controlCommands() []cli.Command { return []cli.Command{ctlCommand()} }

// listenForControl makes the socket. serve answers on it until ctx ends, or
// returns at once if there is none.
func listenForControl(path string) (serve func(context.Context, *unit.Unit), err error) {
	serve = func(context.Context, *unit.Unit) {}
	if path == "" {
		return serve, nil
	}
	listener, err := control.Listen(path)
	if err != nil {
		return serve, err
	}
	return func(ctx context.Context, u *unit.Unit) { control.Serve(ctx, listener, u) }, nil
}

func isInUse(err error) bool { return errors.Is(err, control.ErrInUse) }
