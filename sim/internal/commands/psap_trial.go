package commands

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/pcap"
	"github.com/ecall/ecall/sim/internal/guide"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/ladder"
	"github.com/ecall/ecall/sim/internal/psap"
	"github.com/ecall/ecall/sim/internal/report"
	"github.com/ecall/ecall/sim/internal/runner"
	"github.com/ecall/ecall/sim/internal/timeline"
	"github.com/ecall/ecall/sim/internal/transcript"
)

// trial is what ivsim psap adds to a session: guided tests, and files of the results.
type trial struct {
	session *session
	files   deviceFiles
	capture string
	tests   []guide.Test
	wait    time.Duration
	listing bool

	guide        *guide.Guide
	begun        chan struct{}            // closed at the guide's first instruction
	results      []*transcript.Transcript // of the tests, once it has ended
	calls        map[int]*transcript.Transcript
	closeCapture func() error
}

func newTrial(flags *flag.FlagSet, s *session) *trial {
	t := &trial{session: s, calls: map[int]*transcript.Transcript{}, closeCapture: func() error { return nil }}
	t.files.declare(flags)
	flags.StringVar(&t.capture, "pcap", "", "write SIP and RTP to this `FILE` for Wireshark")
	flags.DurationVar(&t.wait, "wait", 5*time.Minute, "the `TIME` that a test waits for an instruction to be carried out")
	flags.Func("test", "lead through these `TESTS`, such as 21.1,21.3 or all, and exit; list shows them", func(list string) error {
		if t.listing = strings.EqualFold(list, "list"); t.listing {
			return nil
		}
		tests, err := guide.Select(splitList(list))
		if t.tests = append(t.tests, tests...); err == nil && len(tests) == 0 {
			err = errors.New("needs the name of a test")
		}
		return err
	})
	return t
}

func listTests(out ladder.Terminal) {
	for _, test := range guide.Tests {
		fmt.Fprintf(out, "%-10s %-12s %s\n", test.Name, test.Spec, test.Title)
	}
}

// prepare makes the files, and has the network report to the trial.
func (t *trial) prepare(network *imscore.Config) error {
	s := t.session
	if len(t.tests) > 0 && s.calls > 0 {
		return errors.New("--calls does not go with --test, which exits after the last test")
	}
	if err := t.files.create(); err != nil {
		return err
	}
	if len(t.tests) > 0 {
		t.begun = make(chan struct{})
		begin := sync.OnceFunc(func() { close(t.begun) })
		t.guide = guide.New(guide.Config{
			Tests: t.tests, Profile: network.Profile, Wait: t.wait, Conclude: t.conclude,
			Instruct: func(test guide.Test, text string) { t.instruct(test, text); begin() },
		})
		s.skip = t.guide.Skip
	}
	network.OnEvent = func(e imscore.Event) { s.show(e); t.observe(e) }
	return t.tap(&network.Sockets)
}

// tap writes each packet at once, so that the file can be opened while the PSAP runs.
func (t *trial) tap(sockets *hal.Sockets) error {
	if t.capture == "" {
		return nil
	}
	file, err := createResult(t.capture)
	if err != nil {
		return err
	}
	var mu sync.Mutex
	packets := pcap.NewWriter(file)
	*sockets = pcap.Tap{Sockets: *sockets, Post: func(write func(*pcap.Writer)) {
		mu.Lock()
		defer mu.Unlock()
		write(packets)
	}}
	t.closeCapture = func() error {
		mu.Lock()
		defer mu.Unlock()
		return cmp.Or(packets.Err(), file.Close())
	}
	return nil
}

func (t *trial) observe(e imscore.Event) {
	switch {
	case t.guide != nil:
		t.guide.Observe(e)
	case len(t.files.writers) > 0:
		if e.Call == 0 && len(e.Findings) > 0 && e.Findings[0].Unanswered != nil {
			e.Call = t.numberOf(e.Findings[0].Unanswered.CallID())
		}
		if t.calls[e.Call] == nil {
			t.calls[e.Call] = &transcript.Transcript{Name: fmt.Sprint("call ", e.Call)}
		}
		if t.calls[e.Call].Record(e, ""); e.Kind == imscore.Called || e.Kind == imscore.CallBack {
			t.calls[e.Call].Title = e.Text
		}
	}
}

func (t *trial) numberOf(callID string) int {
	for number, call := range t.calls {
		if number != 0 && slices.ContainsFunc(call.Timeline, func(e timeline.Entry) bool { return e.Message != nil && e.Message.CallID() == callID }) {
			return number
		}
	}
	return 0
}

// lead starts the tests, if there are any, and returns once the network is set up for the first.
// wait returns when they are over.
func (t *trial) lead(ctx context.Context, network guide.Network) (wait func()) {
	if t.guide == nil {
		return func() {}
	}
	go func() {
		t.results = t.guide.Run(ctx, network)
		close(t.session.finished)
	}()
	select {
	case <-t.begun:
	case <-t.session.finished:
	}
	return func() { <-t.session.finished }
}

func (t *trial) instruct(test guide.Test, text string) {
	s := t.session
	s.console.Instruct(fmt.Sprintf("Test %s: %s", test.Name, text))
	s.say("\nTest %s: %s\n%s\n", test.Name, test.Title, ladder.On(s.std.Err).Paint(ladder.Bold, ">>> "+text))
	if s.json {
		s.print(psap.Report{Time: time.Now(), Event: "instruction", Test: test.Name, Text: text})
	}
}

func (t *trial) conclude(result *transcript.Transcript) {
	s, outcome := t.session, result.Outcome()
	s.console.Instruct(fmt.Sprintf("Test %s: %s", result.Name, outcome))
	if s.json {
		r := psap.Report{Time: time.Now(), Event: "test", Test: result.Name, Result: testResults[outcome], Text: result.Skip}
		for _, d := range result.Departures() {
			r.Departures = append(r.Departures, psap.NewDeparture(d.Finding))
		}
		s.print(r)
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	out := ladder.On(s.std.Out)
	fmt.Fprintln(out)
	showVerdict(out, result)
	result.Explain(out)
}

var testResults = map[runner.Outcome]string{runner.Passed: "passed", runner.Failed: "failed", runner.NotMet: "not-met", runner.Skipped: "skipped"}

func showVerdict(out ladder.Terminal, result *transcript.Transcript) {
	outcome := result.Outcome()
	remark := map[runner.Outcome]string{runner.Skipped: ": " + result.Skip, runner.NotMet: ": passed but for what is not met"}[outcome]
	fmt.Fprintf(out, "%s  %-9s  %s%s\n", out.Paint(outcomeColours[outcome], fmt.Sprintf("%-7s", outcome)), result.Name, result.Title, remark)
}

// finish writes the files once the session is over, and returns the verdict on it all.
// A session that was given nothing to count or write has none.
func (t *trial) finish() error {
	s := t.session
	whole := report.Device{Source: "The device called ivsim's simulated IMS core and PSAP.", Guided: t.guide != nil}
	var verdict error
	switch {
	case whole.Guided:
		whole.Transcripts = t.results
		whole.Shortfall, verdict = t.sumUp()
	case s.calls > 0 || len(t.files.writers) > 0:
		whole.Shortfall, verdict = s.verdict()
		for _, number := range slices.Sorted(maps.Keys(t.calls)) {
			if number == 0 {
				t.calls[0].Name, t.calls[0].Title = "outside calls", "registrations and other requests"
			}
			if number != 0 || len(t.calls[0].Checks()) > 0 {
				whole.Transcripts = append(whole.Transcripts, t.calls[number])
			}
		}
	}
	return errors.Join(verdict, t.files.write(whole), t.closeCapture())
}

func (t *trial) sumUp() (shortfall string, verdict error) {
	tally, out := map[runner.Outcome]int{}, ladder.On(t.session.std.Err)
	for _, result := range t.results {
		if tally[result.Outcome()]++; len(t.results) > 1 {
			showVerdict(out, result)
		}
	}
	if n := tally[runner.Skipped]; n > 0 {
		shortfall = fmt.Sprintf("%d of %d tests were not carried out", n, len(t.results))
		verdict = errors.New(shortfall)
	}
	if n := tally[runner.Failed]; n > 0 {
		verdict = errors.Join(fmt.Errorf("%d of %d tests failed", n, len(t.results)), verdict)
	}
	return shortfall, verdict
}
