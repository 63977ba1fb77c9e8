package commands

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"
	"time"

	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/sim/internal/campaign"
	"github.com/ecall/ecall/sim/internal/ladder"
	"github.com/ecall/ecall/sim/internal/runner"
)

// campaignBatch is how many eCalls run between two lines of progress.
const campaignBatch = 1000

func campaignCommand() cli.Command {
	return cli.Command{
		Name:    "campaign",
		Summary: "Make eCalls among random faults, and write each that fails as a scenario, with its call flow",
		Setup: func(flags *flag.FlagSet) cli.Action {
			var c campaignRun
			flags.Uint64Var(&c.count, "count", 1000, "the `NUMBER` of eCalls")
			flags.Uint64Var(&c.first, "seed", 1, "the first eCall's `SEED`; each of the others has the next")
			flags.StringVar(&c.folder, "out", ".", "the `FOLDER` for scenarios that fail")
			flags.BoolVar(&c.print, "text", false, "print that seed's scenario, and run nothing")
			return c.run
		},
	}
}

type campaignRun struct {
	first, count uint64
	folder       string
	print        bool

	done, failed uint64
	virtual      time.Duration
	times        campaign.Times
}

func (c *campaignRun) run(ctx context.Context, std cli.Streams, args []string) error {
	if err := cli.NoOperands(args); err != nil {
		return err
	}
	if c.print {
		_, err := fmt.Fprint(std.Out, campaign.Draw(c.first).Text)
		return err
	}
	if c.count == 0 {
		return cli.Usage(errors.New("--count needs at least 1"))
	}
	ctx, stop := cli.UntilStopped(ctx)
	defer stop()
	defer debug.SetGCPercent(debug.SetGCPercent(400)) // a run leaves much garbage and keeps little
	began := time.Now()
	for c.done < c.count && ctx.Err() == nil {
		if err := c.runBatch(ladder.On(std.Out), min(campaignBatch, c.count-c.done)); err != nil {
			return err
		}
		if c.done < c.count {
			fmt.Fprintf(std.Err, "%d of %d\n", c.done, c.count)
		}
	}
	fmt.Fprint(std.Out, &c.times)
	fmt.Fprintf(std.Out, "%d eCalls, %d failed: %s of virtual time in %s\n",
		c.done, c.failed, c.virtual.Round(time.Second), time.Since(began).Round(time.Second))
	if c.failed > 0 {
		return errors.New(`"ivsim run FILE" draws the call flow of a failure`)
	}
	return ctx.Err()
}

func (c *campaignRun) runBatch(t ladder.Terminal, size uint64) (err error) {
	scenarios, runs := make([]*runner.Scenario, size), make([]campaign.Run, size)
	for i := range size {
		seed := c.first + c.done + i
		file := filepath.Join(c.folder, campaign.Name(seed)+runner.Extension)
		runs[i] = campaign.Draw(seed)
		if scenarios[i], err = runner.Parse(file, []byte(runs[i].Text)); err != nil {
			return err
		}
	}
	runner.RunAll(runner.T(), scenarios, runner.Options{}, func(result *runner.Result) {
		run := runs[0]
		runs = runs[1:]
		c.times.Add(run, result.Timeline)
		if result.Outcome() == runner.Failed {
			c.failed++
			result.Explain(t)
			err = errors.Join(err, c.keep(run, result))
		}
		c.done, c.virtual = c.done+1, c.virtual+result.Virtual
	})
	return err
}

// keep writes a run's scenario, and its whole call flow: a failure that depends on the
// order of goroutines may never show again.
func (c *campaignRun) keep(run campaign.Run, result *runner.Result) error {
	var flow bytes.Buffer
	ladder.On(&flow).Draw(result.Timeline)
	return errors.Join(
		os.MkdirAll(c.folder, 0o755),
		os.WriteFile(result.Scenario.File, []byte(run.Text), 0o644),
		os.WriteFile(strings.TrimSuffix(result.Scenario.File, runner.Extension)+".txt", flow.Bytes(), 0o644))
}
