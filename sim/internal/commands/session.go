package commands

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"net/netip"
	"os/signal"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/sim/internal/console"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/psap"
)

// centre is a PSAP or a rig.
type centre interface {
	Addrs() []netip.AddrPort
	Do(line string) error
	Close()
}

// session runs a centre for a person at the terminal or the console.
type session struct {
	json, whole bool
	calls       uint
	finished    chan struct{} // closed when so many calls have ended, or the last test
	commands    []imscore.Usage
	hint        string // what to do next
	// lead starts what runs beside the session, before it is ready. skip is the command of that name.
	lead func(context.Context) (wait func())
	skip func()

	console   *console.Console
	consoleAt string
	isRig     bool

	mu       sync.Mutex // keeps lines whole, and guards the counts
	std      cli.Streams
	verdicts map[judge.Verdict]int
	ended    uint // calls
	stopping bool
}

func newSession(flags *flag.FlagSet, commands []imscore.Usage) *session {
	s := &session{finished: make(chan struct{}), commands: commands, console: console.New(), verdicts: map[judge.Verdict]int{}}
	flags.BoolVar(&s.json, "json", false, "print each event as a line of JSON")
	flags.BoolVar(&s.whole, "sip", false, "print SIP messages in full")
	flags.UintVar(&s.calls, "calls", 0, "exit when `N` calls have ended, with status 1 if a check failed or fewer have")
	flags.StringVar(&s.consoleAt, "console", "", "the `ADDRESS` of the console page, or off (default "+consoleAddress+", or else a free port)")
	return s
}

// linger leaves time for the ACK or the 200 that closes the last call.
const linger = 500 * time.Millisecond

// run serves, and returns the verdict if there were calls to count.
func (s *session) run(ctx context.Context, std cli.Streams, start func() (centre, error)) error {
	err := s.serve(ctx, std, start)
	if err == nil && s.calls > 0 {
		_, err = s.verdict()
	}
	return err
}

func (s *session) serve(ctx context.Context, std cli.Streams, start func() (centre, error)) error {
	ctx, stop := cli.UntilStopped(ctx)
	defer stop()
	s.std = std
	running, err := start()
	if err != nil {
		return err
	}
	stopConsole, err := s.serveConsole(running.Do)
	if err != nil {
		running.Close()
		return err
	}
	for _, addr := range running.Addrs() {
		s.show(imscore.Event{Time: time.Now(), Kind: "listening", Text: addr.String()})
	}
	if s.hint != "" {
		s.say("%s", s.hint)
	}
	wait := func() {}
	if s.lead != nil {
		wait = s.lead(ctx)
	}
	s.say("PSAP ready with %s. Type help for the commands.", strings.Trim(fmt.Sprint(codec.Available()), "[]"))

	go s.obey(running, stop)
	select {
	case <-ctx.Done():
	case <-s.finished:
		time.Sleep(linger)
	}
	wait()
	s.mu.Lock()
	s.stopping = true // the calls that closing ends do not count
	s.mu.Unlock()
	stopConsole()
	running.Close()
	s.say("Checks: %d passed, %d failed, %d not met.", s.verdicts[judge.Passed], s.verdicts[judge.Failed], s.verdicts[judge.NotMet])
	return nil
}

// verdict is for a session that is over. Its shortfall is what was not tested.
func (s *session) verdict() (shortfall string, err error) {
	switch {
	case s.ended < s.calls:
		shortfall = fmt.Sprintf("%d of the %d calls that were asked for have ended", s.ended, s.calls)
	case len(s.verdicts) == 0:
		shortfall = "nothing came that could be judged"
	}
	if s.verdicts[judge.Failed] > 0 {
		err = errDeparted
	}
	if shortfall != "" {
		err = errors.Join(err, errors.New(shortfall))
	}
	return shortfall, err
}

var errDeparted = errors.New("the device departed from the specifications")

// obey carries out typed commands. The end of the input ends nothing else.
func (s *session) obey(running centre, quit func()) {
	signal.Ignore(syscall.SIGTTIN) // or reading would stop a job in the background
	lines := bufio.NewScanner(s.std.In)
	for lines.Scan() {
		switch line := strings.TrimSpace(strings.TrimPrefix(lines.Text(), "\ufeff")); {
		case line == "" || line[0] == '#':
		case strings.EqualFold(line, "quit"):
			quit()
			return
		case strings.EqualFold(line, "skip") && s.skip != nil:
			s.skip()
		case strings.EqualFold(line, "help"):
			s.say("%s", s.help())
		default:
			if err := running.Do(line); err != nil {
				s.say("Not done: %v", err)
			} else {
				s.say("Done: %s", line)
			}
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		s.say("A line is too long to be a command; no more are read.")
	}
}

func (s *session) help() string {
	var help strings.Builder
	commands := slices.Clip(s.commands)
	if s.skip != nil {
		commands = append(commands, imscore.Usage{Name: "skip", Summary: "give up this test, and go on to the next"})
	}
	for _, c := range append(commands, imscore.Usage{Name: "quit", Summary: "stop"}) {
		fmt.Fprintf(&help, "  %-46s %s\n", c.Name+" "+c.Args, c.Summary)
	}
	return help.String() + `For example "psap silent, reject 486 ack, answer no-ack". A word that is not known lists those that are.`
}

func (s *session) say(format string, args ...any) {
	s.mu.Lock()
	defer s.mu.Unlock()
	fmt.Fprintf(s.std.Err, format+"\n", args...)
}

func (s *session) show(e imscore.Event) {
	s.console.Show(e)
	s.print(psap.NewReport(e))
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range e.Findings {
		s.verdicts[f.Verdict]++
	}
	if e.Kind == imscore.Ended && !s.stopping {
		if s.ended++; s.ended == s.calls {
			close(s.finished)
		}
	}
}

func (s *session) print(report psap.Report) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.json {
		printPSAPReport(s.std.Out, report, s.whole)
	} else if err := json.NewEncoder(s.std.Out).Encode(report); err != nil {
		fmt.Fprintf(s.std.Err, "An event of the kind %s is left out: %v\n", report.Event, err)
	}
}

func printPSAPReport(w io.Writer, report psap.Report, whole bool) {
	margin := report.Time.Format("15:04:05.000")
	if report.Call != 0 {
		margin += fmt.Sprint(" #", report.Call)
	}
	for _, line := range report.Lines(whole) {
		fmt.Fprintf(w, "%-16s %s\n", margin, line)
		margin = ""
	}
}
