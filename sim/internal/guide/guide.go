// Package guide leads an engineer through test cases with their own device: it sets
// the network up, says what to do, waits, and gives each test a verdict.
package guide

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ecall/ecall/internal/queue"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/ladder"
	"github.com/ecall/ecall/sim/internal/runner"
	"github.com/ecall/ecall/sim/internal/timeline"
	"github.com/ecall/ecall/sim/internal/transcript"
)

const (
	// patience is for a step that needs no person. An in-band MSD may take 20 s.
	patience = 30 * time.Second
	// afterword lets the verdicts on a test's last message arrive, and the device come to rest.
	afterword = time.Second
	// sequenceCheck is the finding on a test's own steps.
	sequenceCheck = "test.sequence"
)

// usual undoes any test's set-up.
var usual = []string{"psap answer", "callee answer", "registrar accept", "emergency-registrar accept"}

// Network is the simulated one.
type Network interface {
	Do(command string) error
	SetProfile(judge.Profile)
}

// Config sets up a Guide.
type Config struct {
	Tests   []Test
	Profile judge.Profile
	// Wait is how long the engineer has to carry out an instruction.
	Wait time.Duration
	// Instruct and Conclude are called on the goroutine of Run.
	Instruct func(test Test, instruction string)
	Conclude func(*transcript.Transcript)
}

// Guide runs tests. Observe and Skip may be called from any goroutine.
type Guide struct {
	config Config
	news   *queue.Queue[news]
	skip   chan struct{}

	connected map[int]bool // the calls that are
}

// news adds something to a transcript, and returns the entries that it made.
type news func(*transcript.Transcript) []timeline.Entry

// New returns a Guide that has yet to Run.
func New(config Config) *Guide {
	return &Guide{config: config, news: queue.New[news](), skip: make(chan struct{}, 1), connected: map[int]bool{}}
}

// Observe takes an event of the network.
func (g *Guide) Observe(e imscore.Event) {
	g.news.Put(func(t *transcript.Transcript) []timeline.Entry {
		switch e.Kind {
		case imscore.Connected:
			g.connected[e.Call] = true
		case imscore.Ended:
			delete(g.connected, e.Call)
		}
		return t.Record(e, "")
	})
}

// Skip gives up the test under way.
func (g *Guide) Skip() {
	select {
	case g.skip <- struct{}{}:
	default:
	}
}

// Run returns a transcript for each test, even for those that the end of ctx prevents.
func (g *Guide) Run(ctx context.Context, network Network) (all []*transcript.Transcript) {
	defer g.news.Close()
	for _, test := range g.config.Tests {
		r := run{Guide: g, test: test, network: network, record: &transcript.Transcript{Name: test.Name, Title: test.Title + " (" + test.Source() + ")"}}
		r.play(ctx)
		g.config.Conclude(r.record)
		all = append(all, r.record)
	}
	return all
}

// run is one test under way.
type run struct {
	*Guide
	test    Test
	network Network
	record  *transcript.Transcript

	unread []timeline.Entry
	since  time.Time // of the latest step
	asked  bool      // that step was an instruction
	begun  bool      // the device has done something that the test expects
}

// departure is a step that the device did not keep.
type departure struct{ expected, seen string }

func (d departure) Error() string { return "expected " + d.expected + "; saw " + d.seen }

var (
	errSkipped = errors.New("it was skipped")
	errStopped = errors.New("ivsim was stopped")
	errTimeout = errors.New("the time is up")
)

func (r *run) play(ctx context.Context) {
	err := r.prepare(ctx)
	for _, s := range r.test.steps {
		if err == nil {
			err = r.take(ctx, s)
		}
	}
	verdict := judge.Finding{Check: sequenceCheck, Clause: r.test.Source()}
	d, departed := errors.AsType[departure](err)
	if departed {
		verdict.Verdict, verdict.Expected, verdict.Seen = judge.Failed, d.expected, d.seen
		r.record.Add(timeline.Entry{Time: time.Now(), Kind: timeline.Failure, Text: "expected " + d.expected})
	}
	if err == nil || departed {
		r.record.Judge(verdict, "")
	} else {
		r.record.Skip = err.Error()
	}
	if ctx.Err() == nil {
		r.tidy(ctx)
	}
}

func (r *run) prepare(ctx context.Context) error {
	if ctx.Err() != nil {
		return errStopped
	}
	profile := r.config.Profile
	profile.MSD, profile.Location, profile.EVS = r.test.msd, r.test.location, profile.EVS || r.test.evs
	profile.Restarted = time.Now() // what an earlier test left owing is not this one's
	r.network.SetProfile(profile)
	for _, command := range slices.Concat(usual, r.test.setup) {
		if err := r.network.Do(command); err != nil {
			return err
		}
	}
	return nil
}

// tidy ends the calls that a test which went wrong has left.
func (r *run) tidy(ctx context.Context) {
	nothing := func(*timeline.Entry) bool { return false }
	hangUp := func() {
		for range r.connected {
			_ = r.network.Do("clear") // the call may have ended just now
		}
		_, _ = r.await(ctx, nothing, time.Now().Add(afterword))
	}
	r.read()
	hangUp()
	if len(r.connected) > 0 { // it was still being set up
		hangUp()
	}
}

func (r *run) take(ctx context.Context, s step) error {
	switch {
	case s.ask != "":
		r.since, r.asked = time.Now(), true
		r.record.Add(timeline.Entry{Time: r.since, Kind: timeline.Step, From: timeline.Unit, Text: s.ask})
		r.config.Instruct(r.test, s.ask)
		return nil
	case s.do != "":
		r.since = time.Now()
		if err := r.network.Do(s.do); err != nil {
			return departure{fmt.Sprintf("a device on which the network can %q", s.do), err.Error()}
		}
		return nil
	}
	return r.expect(ctx, s)
}

func (r *run) expect(ctx context.Context, s step) error {
	within := cmp.Or(s.within, patience)
	if r.asked {
		within = r.config.Wait
	}
	entry, err := r.await(ctx, mustParse(s.expect).Matches, r.since.Add(within))
	switch {
	case errors.Is(err, errTimeout) && !r.begun:
		return fmt.Errorf("the device did not begin within %s", within)
	case errors.Is(err, errTimeout):
		return departure{fmt.Sprintf("%s within %s", s.expect, within), "nothing like it after " + r.lastMessage()}
	case err != nil:
		return err
	}
	elapsed := entry.Time.Sub(r.since)
	r.since, r.asked, r.begun = entry.Time, false, true
	if elapsed < s.after {
		return departure{fmt.Sprintf("%s no sooner than after %s", s.expect, s.after), fmt.Sprint("one after ", elapsed.Round(time.Millisecond))}
	}
	for _, text := range s.with {
		if pattern := mustParse(text); !pattern.Matches(&entry) {
			return departure{text, pattern.Instead(&entry)}
		}
	}
	for _, w := range s.wishes {
		finding := judge.Finding{Check: w.check, Clause: r.test.Source()}
		if pattern := mustParse(w.pattern); !pattern.Matches(&entry) {
			finding.Verdict, finding.Expected, finding.Seen = judge.NotMet, w.words, pattern.Instead(&entry)
		}
		r.record.Judge(finding, entry.Message.Method)
	}
	return nil
}

// mustParse reads a pattern of Tests, all of which a test of this package has read.
func mustParse(text string) runner.Pattern {
	pattern, err := runner.ParsePattern(text)
	if err != nil {
		panic(err)
	}
	return pattern
}

func (r *run) lastMessage() string {
	for _, entry := range slices.Backward(r.record.Timeline) {
		if entry.Message != nil && !entry.Routine {
			return ladder.Label(&entry)
		}
	}
	return "the instruction"
}

func (r *run) read() {
	for _, add := range r.news.Take() {
		r.unread = append(r.unread, add(r.record)...)
	}
}

// await returns the next entry that matches.
func (r *run) await(ctx context.Context, matches func(*timeline.Entry) bool, deadline time.Time) (timeline.Entry, error) {
	timeout := time.NewTimer(time.Until(deadline))
	defer timeout.Stop()
	for {
		for r.read(); len(r.unread) > 0; {
			entry := r.unread[0]
			if r.unread = r.unread[1:]; matches(&entry) {
				return entry, nil
			}
		}
		select {
		case <-r.news.Filled():
		case <-timeout.C:
			return timeline.Entry{}, errTimeout
		case <-r.skip:
			return timeline.Entry{}, errSkipped
		case <-ctx.Done():
			return timeline.Entry{}, errStopped
		}
	}
}
