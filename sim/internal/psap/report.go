package psap

import (
	"encoding/hex"
	"time"

	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/judge"
)

// Report is an event in the form for JSON. docs/psap.md lists its keys.
type Report struct {
	Time  time.Time    `json:"time"`
	Event imscore.Kind `json:"event"`
	Call  int          `json:"call,omitempty"`
	Text  string       `json:"text,omitempty"`

	Direction string `json:"direction,omitempty"`
	Transport string `json:"transport,omitempty"`
	Device    string `json:"device,omitempty"`
	Line      string `json:"line,omitempty"`
	Repeat    bool   `json:"repeat,omitempty"`
	Protected bool   `json:"protected,omitempty"`
	Emergency bool   `json:"emergency,omitempty"`
	Status    int    `json:"status,omitempty"`

	Test   string `json:"test,omitempty"`
	Result string `json:"result,omitempty"`

	Passed     int         `json:"passed,omitempty"`
	Departures []Departure `json:"departures,omitempty"`

	Via      string       `json:"via,omitempty"`
	Hex      string       `json:"hex,omitempty"`
	MSD      *msd.Message `json:"msd,omitempty"`
	Error    string       `json:"error,omitempty"`
	Position *Position    `json:"position,omitempty"`
}

// Departure is a check that did not pass.
type Departure struct {
	Check    string `json:"check"`
	Clause   string `json:"clause"`
	Verdict  string `json:"verdict"`
	Expected string `json:"expected"`
	Seen     string `json:"seen"`
}

// NewDeparture puts a finding into the form for JSON.
func NewDeparture(f judge.Finding) Departure {
	return Departure{f.Check, f.Clause, f.Verdict.String(), f.Expected, f.Seen}
}

// Position is that of a PIDF-LO, in degrees and metres.
type Position struct {
	Lat    float64 `json:"lat"`
	Lon    float64 `json:"lon"`
	Radius float64 `json:"radius,omitempty"`
}

// NewReport puts an event into the form for JSON.
func NewReport(e imscore.Event) Report {
	r := Report{
		Time: e.Time, Event: e.Kind, Call: e.Call, Text: e.Text, Via: e.Via,
		Repeat: e.Repeat, Protected: e.Protected, Emergency: e.Emergency, Status: e.Status,
	}
	if e.Message != nil {
		r.Line = e.Message.StartLine()
	}
	if p := e.Packet; p.Transport != "" {
		r.Direction, r.Transport, r.Device = "out", p.Transport, p.Device.String()
		if p.FromDevice {
			r.Direction = "in"
		}
	}

	switch e.Kind {
	case imscore.SIP:
		r.Text = string(e.Packet.Bytes)
	case imscore.Verdicts:
		for _, f := range e.Findings {
			if f.Verdict == judge.Passed {
				r.Passed++
			} else {
				r.Departures = append(r.Departures, NewDeparture(f))
			}
		}
	case imscore.MSD:
		if r.Hex = hex.EncodeToString(e.Data); e.Err != nil {
			r.Error = e.Err.Error()
		} else {
			r.MSD = &e.Decoded
		}
	case imscore.Location:
		r.Position = &Position{e.Location.Lat, e.Location.Lon, e.Location.Radius}
	case imscore.Inband:
		r.Text = describeInband(e.Inband)
	}
	return r
}
