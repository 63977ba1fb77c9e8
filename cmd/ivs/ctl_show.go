//go:build !tinygo

package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/internal/cli"
)

func (r *remote) watch(ctx context.Context, std cli.Streams, args []string) error {
	if err := cli.NoOperands(args); err != nil {
		return err
	}
	ctx, stop := cli.UntilStopped(ctx)
	defer stop()
	events, err := r.Watch(ctx)
	if err != nil {
		return err
	}
	defer events.Close()
	fmt.Fprintln(std.Err, "watching", r.Socket)
	for {
		event, err := events.Next()
		switch {
		case ctx.Err() != nil, errors.Is(err, io.EOF):
			return nil
		case err != nil:
		case r.json:
			err = json.NewEncoder(std.Out).Encode(event)
		default:
			_, err = fmt.Fprintln(std.Out, event.Time.Local().Format("15:04:05.000"), event)
		}
		if err != nil {
			return err
		}
	}
}

func (r *remote) status(ctx context.Context, std cli.Streams, args []string) error {
	if err := cli.NoOperands(args); err != nil {
		return err
	}
	status, err := r.Status(ctx)
	if err != nil {
		return err
	}
	if r.json {
		return json.NewEncoder(std.Out).Encode(status)
	}
	printStatus(std.Out, status)
	return nil
}

func printStatus(out io.Writer, s api.Status) {
	row := func(label, text string) { fmt.Fprintf(out, "%-9s %s\n", label, text) }
	row("unit", fmt.Sprintf("%s mode, firmware %s", s.Mode, s.Firmware))
	row("state", phrases(string(s.State), string(s.Kind), when(s.Domain != "", "over "+strings.ToUpper(string(s.Domain))),
		when(s.Attempts > 0, fmt.Sprintf("attempt %d", s.Attempts)), when(s.MSDAcknowledged, "MSD acknowledged")))

	n := s.Network
	row("network", phrases(when(!n.PacketSwitched && !n.CircuitSwitched, "no coverage"), when(n.LimitedService, "limited service"),
		when(n.PacketSwitched, "packet-switched"), when(n.CircuitSwitched, "circuit-switched"),
		when(n.ECallOverIMS, "eCall over IMS"), when(n.IMSRegistered, "registered")))

	position := ""
	if p := s.Position; p != nil {
		position = fmt.Sprintf("%.6f %.6f", p.Latitude, p.Longitude)
	}
	row("position", phrases(position, when(s.Fix, "trusted fix"), when(!s.Fix, "no trusted fix")))

	v := s.Vehicle
	row("vehicle", phrases(when(v.VIN == "", "no VIN"), v.VIN, number("occupants", v.Occupants), when(v.Battery != "", "battery "+string(v.Battery)),
		when(v.Impact != "", "impact "+string(v.Impact)), number("delta-V x", v.DeltaVX), number("delta-V y", v.DeltaVY),
		when(v.Rollover != nil && *v.Rollover, "rolled over"), when(v.AdditionalOID != "", "additional data "+v.AdditionalOID)))

	if len(s.Faults) == 0 {
		row("faults", "none")
	}
	for _, fault := range s.Faults {
		row("FAULT", fault.Item+": "+fault.Message)
		if fault.Cure != "" {
			row("", "→ "+fault.Cure)
		}
	}
}

func when(condition bool, text string) string {
	if !condition {
		return ""
	}
	return text
}

func number(name string, n *int) string {
	if n == nil {
		return ""
	}
	return fmt.Sprintf("%s %d", name, *n)
}

// phrases joins those that are not empty.
func phrases(all ...string) string {
	return strings.Join(slices.DeleteFunc(all, func(text string) bool { return text == "" }), ", ")
}
