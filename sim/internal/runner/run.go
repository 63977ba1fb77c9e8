package runner

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// Run runs the scenario in a synctest bubble of its own. It never fails t, and may
// be called with the same t from many goroutines.
func (s *Scenario) Run(t *testing.T, options Options) (result *Result) {
	result = &Result{Scenario: s, Skip: s.setup.skip, Date: s.setup.date}
	if result.Skip != "" {
		return result
	}
	began := time.Now()
	var bubble string
	defer func() {
		result.Elapsed = time.Since(began)
		// synctest panics if goroutines outlive the bubble, or if all are blocked.
		if stuck := recover(); stuck != nil {
			result.Failures = append(result.Failures, Failure{
				At: result.Virtual, Expected: "no goroutine left over", Seen: fmt.Sprintf("%v\n%s", stuck, stacksOf(bubble)),
			})
		}
	}()
	synctest.Test(t, func(*testing.T) {
		bubble = currentBubble()
		s.play(options, result)
	})
	return result
}

func (s *Scenario) play(options Options, result *Result) {
	w, err := newWorld(s, options, result)
	if err != nil {
		result.Failures = append(result.Failures, Failure{Expected: "a bench", Seen: err.Error()})
		return
	}
	defer w.close()
	for _, step := range s.steps {
		if w.perform(step); w.failed() {
			return
		}
	}
	for len(w.agenda) > 0 && !w.failed() {
		w.sleepUntil(w.agenda[0].due)
	}
	w.awaitSpeech()
}

// perform carries out a step in its turn.
func (w *world) perform(s step) {
	w.step = s
	if s.role == acts {
		synctest.Wait()
		w.position = position{floor: w.length(), at: w.now()}
	}
	w.attempt(s)
}

// attempt carries out a step, and records its failure.
func (w *world) attempt(s step) {
	if s.role == acts {
		w.recordStep(s.text)
	}
	err := s.run(w)
	if err == nil {
		return
	}
	failure, isFailure := errors.AsType[*Failure](err)
	if !isFailure {
		failure = &Failure{Expected: fmt.Sprintf("%q to be carried out", s.text), Seen: err.Error()}
	}
	failure.Line = s.line
	w.fail(*failure)
}

var bubbleName = regexp.MustCompile(`synctest bubble \d+\b`)

func currentBubble() string {
	header := make([]byte, 128)
	return string(bubbleName.Find(header[:runtime.Stack(header, false)]))
}

func stacksOf(bubble string) string {
	all := make([]byte, 4<<20)
	var stacks []string
	for stack := range bytes.SplitSeq(all[:runtime.Stack(all, true)], []byte("\n\n")) {
		if string(bubbleName.Find(stack)) == bubble {
			stacks = append(stacks, string(stack))
		}
	}
	return strings.Join(stacks, "\n\n")
}

// RunAll runs scenarios on every core, and gives their results to each in order.
func RunAll(t *testing.T, scenarios []*Scenario, options Options, each func(*Result)) {
	cores := make(chan struct{}, runtime.GOMAXPROCS(0))
	results := make([]chan *Result, len(scenarios))
	for i := range results {
		results[i] = make(chan *Result, 1)
	}
	go func() {
		for i, s := range scenarios {
			cores <- struct{}{}
			go func() {
				results[i] <- s.Run(t, options)
				<-cores
			}()
		}
	}()
	for _, result := range results {
		each(<-result)
	}
}

// T returns a *testing.T for a program that is no test, since synctest gives virtual
// time only to one. It belongs to a test that never ends.
var T = sync.OnceValue(func() *testing.T {
	testing.Init()
	_ = flag.CommandLine.Parse(nil) // keeps testing away from the program's arguments
	started := make(chan *testing.T)
	test := testing.InternalTest{Name: "bench", F: func(t *testing.T) {
		started <- t
		select {}
	}}
	go testing.Main(func(_, _ string) (bool, error) { return true, nil }, []testing.InternalTest{test}, nil, nil)
	return <-started
})
