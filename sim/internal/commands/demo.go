package commands

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"slices"

	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/sim/internal/ladder"
	"github.com/ecall/ecall/sim/internal/runner"
	"github.com/ecall/ecall/sim/internal/timeline"
	"github.com/ecall/ecall/sim/scenario"
)

func demoCommand() cli.Command {
	return cli.Command{
		Name:    "demo",
		Summary: "Show an eCall over IMS, and its fallback to a circuit-switched call",
		Setup:   func(*flag.FlagSet) cli.Action { return demo },
	}
}

func demo(_ context.Context, std cli.Streams, args []string) error {
	if err := cli.NoOperands(args); err != nil {
		return err
	}
	t := ladder.On(std.Out)
	for _, name := range []string{"demo-crash", "demo-fallback"} {
		s, err := runner.Load(scenario.Builtin(), name+runner.Extension, name+runner.Extension)
		if err != nil {
			return err
		}
		result := s.Run(runner.T(), runner.Options{})
		fmt.Fprintf(t, "\n%s\n\n", t.Paint(ladder.Bold, s.Title))
		// A check that this build cannot meet is no part of the story, and is explained at the end.
		t.Draw(slices.DeleteFunc(result.Story(), func(e timeline.Entry) bool { return e.Text == "sdp.amr not-met" }))
		if result.Outcome() == runner.Failed {
			result.Explain(t)
			return errors.New("the demonstration failed")
		}
		showDelivery(t, result, name == "demo-crash")
	}
	explainBuild(t)
	fmt.Fprintf(t, "\nThat was the real firmware on mock hardware, in virtual time.\n"+
		"%s shows the other scenarios, and %s draws one.\n", t.Paint(ladder.Bold, "ivsim list"), t.Paint(ladder.Bold, "ivsim run --ladder NAME"))
	return nil
}

// explainBuild says why sdp.amr is not met, in a build without AMR.
func explainBuild(t ladder.Terminal) {
	if !slices.Contains(codec.Available(), codec.AMR) {
		fmt.Fprintf(t, "\nThis build has no AMR libraries, so its calls use G.711 and cannot meet the check sdp.amr.\n"+
			"Mobile networks need AMR: %s installs the libraries, and builds with them.\n", t.Paint(ladder.Bold, "make build"))
	}
}

func showDelivery(t ladder.Terminal, result *runner.Result, withTable bool) {
	var crash, last timeline.Entry
	for _, e := range result.Timeline {
		switch {
		case e.Kind == timeline.Step && e.Text == "crash":
			crash = e
		case e.MSD != nil:
			last = e
		}
	}
	via, _ := last.Field("via")
	way := map[string]string{"invite": "in the INVITE", "inband": "in the call's audio"}[via]
	fmt.Fprintf(t, "\n%s\n", t.Paint(ladder.Green, fmt.Sprintf("The PSAP had the MSD %.2f s after the crash, %s.", (last.At-crash.At).Seconds(), way)))
	if withTable {
		fmt.Fprintf(t, "It decoded the %d bytes as:\n\n", len(last.Bytes))
		showTable(t, last.MSD)
	}
}
