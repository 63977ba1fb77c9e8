//go:build !tinygo

package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/client"
	"github.com/ecall/ecall/internal/cli"
)

const (
	defaultSocket  = "/run/ivs/ivs.sock"
	requestTimeout = 10 * time.Second
)

// remote is the unit that "ivs ctl" talks to.
type remote struct {
	client.Client
	json bool
}

func ctlCommand() cli.Command {
	r := new(remote)
	jsonFlag := func(action cli.Action) func(*flag.FlagSet) cli.Action {
		return func(flags *flag.FlagSet) cli.Action {
			flags.BoolVar(&r.json, "json", false, "print JSON, one object a line")
			return action
		}
	}
	plain := func(action cli.Action) func(*flag.FlagSet) cli.Action {
		return func(*flag.FlagSet) cli.Action { return request(action) }
	}
	return cli.Command{
		Name:    "ctl",
		Summary: "Control a running unit",
		Setup: func(flags *flag.FlagSet) cli.Action {
			flags.StringVar(&r.Socket, "socket", cmp.Or(os.Getenv("IVS_SOCKET"), defaultSocket), "the unit's control socket, a `PATH`")
			return nil
		},
		Commands: []cli.Command{
			{Name: "trigger", Args: "manual|automatic|test|reconfiguration [KEY=VALUE...]", Summary: "Start an eCall, with any vehicle data", Setup: r.withVehicle(r.trigger)},
			{Name: "cancel", Summary: "Call off a manual eCall that has not connected", Setup: plain(r.cancel)},
			{Name: "dial", Args: "NUMBER", Summary: "Start an ordinary or emergency voice call", Setup: plain(r.dial)},
			{Name: "hangup", Summary: "End a call that is not an eCall", Setup: plain(r.hangUp)},
			{Name: "set", Args: "KEY=VALUE...", Summary: "Give vehicle data; each KEY is also a flag", Setup: r.withVehicle(r.set)},
			{Name: "status", Summary: "Show the state, the network and any faults", Setup: jsonFlag(request(r.status))},
			{Name: "msd", Summary: `Print the open incident's MSD in hex, for "ivs msd decode"`, Setup: plain(r.msd)},
			{Name: "watch", Summary: "Print events as they happen", Setup: jsonFlag(r.watch)},
		},
	}
}

// request bounds the wait for the unit, and tells a mistake from a refusal.
func request(action cli.Action) cli.Action {
	return func(ctx context.Context, std cli.Streams, args []string) error {
		ctx, cancel := context.WithTimeout(ctx, requestTimeout)
		defer cancel()
		err := action(ctx, std, args)
		if failure, ok := errors.AsType[*api.Error](err); ok && failure.Code == api.CodeBadRequest {
			return cli.Usage(err)
		}
		return err
	}
}

func (r *remote) withVehicle(action func(context.Context, cli.Streams, []string, *vehicleData) error) func(*flag.FlagSet) cli.Action {
	return func(flags *flag.FlagSet) cli.Action {
		data := vehicleFlags(flags)
		return request(func(ctx context.Context, std cli.Streams, args []string) error { return action(ctx, std, args, data) })
	}
}

func (r *remote) trigger(ctx context.Context, std cli.Streams, args []string, data *vehicleData) error {
	kinds := []string{string(api.KindManual), string(api.KindAutomatic), string(api.KindTest), string(api.KindReconfiguration)}
	if len(args) == 0 || !slices.Contains(kinds, strings.ToLower(args[0])) {
		return cli.Usage(fmt.Errorf("say which eCall: %s", strings.Join(kinds, ", ")))
	}
	// Data that cannot be read does not stop the call.
	unread := data.read(args[1:])
	warning, err := r.Trigger(ctx, api.Kind(strings.ToLower(args[0])), data.Vehicle)
	if unread != nil {
		fmt.Fprintln(std.Err, "left out:", unread)
	}
	warn(std, warning)
	return err
}

func warn(std cli.Streams, warning string) {
	if warning != "" {
		fmt.Fprintln(std.Err, "warning:", warning)
	}
}

func (r *remote) msd(ctx context.Context, std cli.Streams, args []string) error {
	if err := cli.NoOperands(args); err != nil {
		return err
	}
	encoded, err := r.MSD(ctx)
	if err == nil {
		_, err = fmt.Fprintf(std.Out, "%X\n", encoded)
	}
	return err
}

func (r *remote) set(ctx context.Context, std cli.Streams, args []string, data *vehicleData) error {
	if err := data.read(args); err != nil {
		return cli.Usage(err)
	}
	warning, err := r.Update(ctx, data.Vehicle)
	warn(std, warning)
	return err
}

func (r *remote) dial(ctx context.Context, _ cli.Streams, args []string) error {
	if len(args) == 0 {
		return cli.Usage(errors.New("a number is needed"))
	}
	return r.Dial(ctx, strings.Join(args, " "))
}

func (r *remote) cancel(ctx context.Context, _ cli.Streams, args []string) error {
	if err := cli.NoOperands(args); err != nil {
		return err
	}
	return r.Cancel(ctx)
}

func (r *remote) hangUp(ctx context.Context, _ cli.Streams, args []string) error {
	if err := cli.NoOperands(args); err != nil {
		return err
	}
	return r.HangUp(ctx)
}
