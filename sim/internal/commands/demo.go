package commands

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"strings"

	"github.com/ecall/ecall/internal/cli"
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
		t.Draw(result.Story())
		if result.Outcome() == runner.Failed {
			result.Explain(t)
			return errors.New("the demonstration failed")
		}
		showDelivery(t, result, name == "demo-crash")
	}
	fmt.Fprintf(t, "\nThat was the real firmware on mock hardware, in virtual time.\n"+
		"%s shows the other scenarios, and %s draws one.\n", t.Paint(ladder.Bold, "ivsim list"), t.Paint(ladder.Bold, "ivsim run --ladder NAME"))
	return nil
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
		for line := range strings.Lines(last.MSD.Table()) {
			fmt.Fprint(t, "    ", line)
		}
	}
}
