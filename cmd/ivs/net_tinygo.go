//go:build tinygo

package main

import (
	"context"

	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/internal/unit"
)

// TinyGo has no package net. unit.FitToBuild drops the keys that would need it.

func buildFeatures() string { return "circuit-switched only: no IMS and no control socket" }

func addIMSHardware(*unit.Hardware) {}

func controlCommands() []cli.Command { return nil }

func listenForControl(string) (func(context.Context, *unit.Unit), error) {
	return func(context.Context, *unit.Unit) {}, nil
}

func isInUse(error) bool { return false }
