package commands

import (
	"bytes"
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/sim/internal/analysis"
	"github.com/ecall/ecall/sim/internal/annotate"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/ladder"
	"github.com/ecall/ecall/sim/internal/report"
	"github.com/ecall/ecall/sim/internal/runner"
	"github.com/ecall/ecall/sim/internal/timeline"
)

func analyseCommand() cli.Command {
	return cli.Command{
		Name:    "analyse",
		Args:    "FILE",
		Summary: "Judge the eCalls of any device in a pcap or pcapng file",
		Setup: func(flags *flag.FlagSet) cli.Action {
			var a analyser
			flags.BoolVar(&a.json, "json", false, "print the calls, MSDs and verdicts as one JSON object")
			flags.Func("device", "judge the calls of the device at this `ADDRESS`, even if none is an emergency call; may be repeated", a.addDevice)
			a.files.declare(flags)
			a.judging.declare(flags)
			return a.run
		},
	}
}

type analyser struct {
	json    bool
	devices []netip.AddrPort
	files   deviceFiles
	judging judgeOptions
}

func (a *analyser) addDevice(text string) error {
	device, err := netip.ParseAddrPort(text)
	if addr, alone := netip.ParseAddr(strings.Trim(text, "[]")); alone == nil {
		device, err = netip.AddrPortFrom(addr, 0), nil
	}
	if a.devices = append(a.devices, device); err != nil {
		return errors.New("needs an IP address, with a port if the network is on the same host")
	}
	return nil
}

func (a *analyser) run(_ context.Context, std cli.Streams, args []string) error {
	if len(args) == 0 {
		return cli.Usage(errors.New("needs a capture, or - for standard input"))
	}
	profile, err := a.judging.profile()
	if err != nil {
		return err
	}
	input, name, err := openOperand(std, args)
	if err != nil {
		return cli.Usage(err)
	}
	defer input.Close()
	result, err := analysis.Read(input, analysis.Options{Profile: profile, KeysAreSure: len(a.judging.subscribers) > 0, Devices: a.devices})
	if err != nil {
		return cli.Usage(fmt.Errorf("%s: %w", name, err))
	}
	if err := a.files.create(); err != nil {
		return cli.Usage(err)
	}

	whole := report.Device{Source: fmt.Sprintf("From the capture %s, of %d frames.", filepath.Base(name), result.Frames), Notes: result.Notes}
	tally := map[runner.Outcome]int{}
	for _, call := range result.Calls {
		whole.Transcripts = append(whole.Transcripts, &call.Transcript)
		tally[call.Outcome()]++
	}
	var verdict error
	switch {
	case len(result.Calls) == 0:
		whole.Shortfall = fmt.Sprintf("no eCall can be seen in the %d frames", result.Frames)
	case tally[runner.Skipped] == len(result.Calls):
		whole.Shortfall = "too little of the device's messages is in the capture to judge them"
	case tally[runner.Failed] > 0:
		verdict = fmt.Errorf("the device departed from the specifications in %d of %d calls", tally[runner.Failed], len(result.Calls))
	}
	if whole.Shortfall != "" {
		verdict = errors.New(whole.Shortfall)
	}

	if a.json {
		err = json.NewEncoder(std.Out).Encode(newAnalysisJSON(result))
	} else {
		showAnalysis(ladder.On(std.Out), result)
	}
	return errors.Join(verdict, err, a.files.write(whole))
}

func showAnalysis(t ladder.Terminal, result analysis.Result) {
	t.Direct = true
	for _, call := range result.Calls {
		fmt.Fprintf(t, "%s  %s\n\n", t.Paint(ladder.Bold, call.Name), ladder.Printable(call.Title))
		t.Draw(slices.DeleteFunc(slices.Clone(call.Timeline), func(e timeline.Entry) bool { return e.Routine }))
		for _, e := range call.Timeline {
			if e.Kind == timeline.MSD {
				showMSD(t, e)
			}
		}
		fmt.Fprintln(t)
		for _, check := range call.Checks() {
			if check.Verdict == judge.Passed {
				fmt.Fprintf(t, "  %s %s %s\n", t.Paint(ladder.Green, "passed"), check.Check, t.Paint(ladder.Faint, "("+check.Clause+")"))
			}
		}
		call.Explain(t)
		outcome := call.Outcome()
		fmt.Fprintf(t, "\n%s  %s, by %d checks\n\n", t.Paint(outcomeColours[outcome], string(outcome)), call.Name, len(call.Checks()))
	}
	for _, note := range result.Notes {
		fmt.Fprintln(t, ladder.Printable(note))
	}
}

func showMSD(t ladder.Terminal, e timeline.Entry) {
	via, _ := e.Field("via")
	fmt.Fprintf(t, "\n  MSD %s at %s, %d bytes: %X\n", ladder.Way(via), ladder.Stamp(e.At), len(e.Bytes), withoutPadding(e.Bytes))
	if e.MSD != nil {
		showTable(t, e.MSD)
	}
}

// withoutPadding cuts the zeros that fill an in-band block.
func withoutPadding(data []byte) []byte {
	if len(data) != msd.MaxSize {
		return data
	}
	return data[:min(len(bytes.TrimRight(data, "\x00"))+1, len(data))]
}

func showTable(t ladder.Terminal, m *msd.Message) {
	for line := range strings.Lines(m.Table()) {
		fmt.Fprint(t, "    ", line)
	}
}

// docs/your-device.md lists the keys of these.
type (
	analysisJSON struct {
		Calls []callJSON `json:"calls"`
		Notes []string   `json:"notes,omitempty"`
	}
	callJSON struct {
		ID       string        `json:"call_id"`
		URI      string        `json:"uri"`
		Device   string        `json:"device"`
		MSDs     []msdJSON     `json:"msds"`
		Verdicts []verdictJSON `json:"verdicts"`
		Notes    []string      `json:"notes,omitempty"`
	}
	msdJSON struct {
		Via api.Via      `json:"via"`
		Hex string       `json:"hex"`
		MSD *msd.Message `json:"msd"` // null if it cannot be decoded
	}
	verdictJSON struct {
		Name     string `json:"name"`
		Result   string `json:"result"`
		Clause   string `json:"clause"`
		Expected string `json:"expected,omitempty"`
		Seen     string `json:"seen,omitempty"`
	}
)

func newAnalysisJSON(result analysis.Result) analysisJSON {
	all := analysisJSON{Calls: []callJSON{}, Notes: result.Notes}
	for _, call := range result.Calls {
		c := callJSON{ID: call.ID, URI: call.URI, Device: call.Device.String(), MSDs: []msdJSON{}, Verdicts: []verdictJSON{}, Notes: call.Notes}
		for _, e := range call.Timeline {
			m := msdJSON{api.ViaSIP, hex.EncodeToString(e.Bytes), e.MSD}
			if via, _ := e.Field("via"); via == imscore.ViaInband {
				m.Via = api.ViaInband
			}
			if e.Kind == timeline.MSD {
				c.MSDs = append(c.MSDs, m)
			}
		}
		for _, check := range call.Checks() {
			c.Verdicts = append(c.Verdicts, verdictJSON{check.Check, annotate.VerdictWord(check.Verdict), check.Clause, check.Expected, check.Seen})
		}
		all.Calls = append(all.Calls, c)
	}
	return all
}
