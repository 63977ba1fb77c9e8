package report

import (
	"encoding/xml"
	"io"
	"strings"

	"github.com/ecall/ecall/sim/internal/ladder"
	"github.com/ecall/ecall/sim/internal/runner"
)

type junit struct {
	out   io.Writer
	Suite struct {
		Name     string      `xml:"name,attr"`
		Tests    int         `xml:"tests,attr"`
		Failures int         `xml:"failures,attr"`
		Errors   int         `xml:"errors,attr"`
		Skipped  int         `xml:"skipped,attr"`
		Seconds  float32     `xml:"time,attr"`
		Cases    []junitCase `xml:"testcase"`
	} `xml:"testsuite"`
	XMLName xml.Name `xml:"testsuites"`
}

type junitCase struct {
	Name    string     `xml:"name,attr"`
	Class   string     `xml:"classname,attr"`
	File    string     `xml:"file,attr,omitempty"`
	Seconds float32    `xml:"time,attr"`
	Failure *junitNote `xml:"failure"`
	Skipped *junitNote `xml:"skipped"`
}

type junitNote struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// JUnit lists each scenario as a test case. The format has no "not met", and that is
// neither a pass nor a failure, so it counts as skipped.
func JUnit(out io.Writer) Report { return newJUnit(out) }

func newJUnit(out io.Writer) *junit {
	j := &junit{out: out}
	j.Suite.Name = "ivsim"
	return j
}

func (j *junit) Add(result *runner.Result) {
	c := junitCase{Name: result.Scenario.Name, Class: j.Suite.Name, File: result.Scenario.File, Seconds: float32(result.Elapsed.Milliseconds()) / 1000}
	switch result.Outcome() {
	case runner.Failed:
		var flow strings.Builder
		result.DrawFailure(ladder.On(&flow))
		c.Failure = &junitNote{result.Failures[0].Error(), flow.String() + explanation(result)}
	case runner.NotMet:
		c.Skipped = &junitNote{"passed but for a check that is not met", explanation(result)}
	case runner.Skipped:
		c.Skipped = &junitNote{Message: result.Skip}
	}
	j.add(c)
}

func (j *junit) add(c junitCase) {
	suite := &j.Suite
	if c.Failure != nil {
		suite.Failures++
	} else if c.Skipped != nil {
		suite.Skipped++
	}
	suite.Tests, suite.Seconds, suite.Cases = suite.Tests+1, suite.Seconds+c.Seconds, append(suite.Cases, c)
}

func (j *junit) Finish() error {
	text, err := xml.MarshalIndent(j, "", "  ")
	if err == nil {
		_, err = io.WriteString(j.out, xml.Header+string(text)+"\n")
	}
	return err
}
