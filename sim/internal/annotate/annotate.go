// Package annotate makes the entries of a timeline from what the unit, the modem and
// the simulated network report. It leaves their place in a run, At, to the caller.
package annotate

import (
	"strconv"
	"strings"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/timeline"
)

// Event is the entry for an event of the unit.
func Event(e api.Event) timeline.Entry {
	return timeline.Entry{
		Time: e.Time, Kind: timeline.Event, From: timeline.Unit, To: timeline.Vehicle, Text: string(e.Event),
		Fields: timeline.NewFields("kind", string(e.Kind), "domain", string(e.Domain), "attempt", unlessZero(e.Attempt),
			"via", string(e.Via), "item", e.Item, "reason", e.Reason),
	}
}

// Entries returns those for any event of the simulated network, with its time.
func (in *Inband) Entries(e imscore.Event) (entries []timeline.Entry) {
	switch e.Kind {
	case imscore.SIP, imscore.KeepAlive:
		entries = append(entries, SIP(e))
	case imscore.Verdicts:
		for _, finding := range e.Findings {
			if finding.Verdict != judge.Passed {
				entries = append(entries, Verdict(finding))
			}
		}
	case imscore.MSD:
		entries = append(entries, MSD(e))
	case imscore.Inband:
		if entry, worth := in.entryAt(e.Inband, e.Time); worth {
			entries = append(entries, entry)
		}
	default:
		entries = append(entries, IMS(e))
	}
	for i := range entries {
		entries[i].Time = e.Time
	}
	return entries
}

// SIP is the entry for a SIP message or a keep-alive.
func SIP(e imscore.Event) timeline.Entry {
	entry := timeline.Entry{
		Kind: timeline.SIP, From: timeline.PSAP, To: timeline.Unit, Text: "keep-alive",
		Routine: e.Repeat || e.Kind == imscore.KeepAlive, Bytes: e.Packet.Bytes, Message: e.Message,
		Fields: timeline.NewFields(
			"transport", e.Packet.Transport, "protected", strconv.FormatBool(e.Protected), "repeat", strconv.FormatBool(e.Repeat)),
	}
	if e.Packet.FromDevice {
		entry.From, entry.To = entry.To, entry.From
	}
	if e.Message == nil {
		if e.Kind == imscore.SIP {
			entry.Text = "malformed"
		}
		return entry
	}
	entry.Text = e.Message.StartLine()
	_, method := e.Message.CSeq()
	parts, _ := e.Message.Parts() // the judge tells of a broken body
	var types []string
	for _, part := range parts {
		types = append(types, part.Get("Content-Type"))
	}
	entry.Fields = append(entry.Fields, timeline.NewFields("method", method, "parts", strings.Join(types, " "))...)
	return entry
}

// IMS is the entry for what the core makes of the SIP, such as a registration.
func IMS(e imscore.Event) timeline.Entry {
	return timeline.Entry{
		Kind: timeline.IMS, From: timeline.PSAP, Text: strings.TrimSpace(string(e.Kind) + " " + e.Text), Routine: e.Kind != imscore.Note,
		Fields: timeline.NewFields("emergency", strconv.FormatBool(e.Emergency), "protected", strconv.FormatBool(e.Protected),
			"status", unlessZero(e.Status)),
	}
}

// MSD is the entry for an MSD that the PSAP has received.
func MSD(e imscore.Event) timeline.Entry {
	entry := timeline.Entry{Kind: timeline.MSD, From: timeline.PSAP, Text: "MSD", Bytes: e.Data, Fields: timeline.NewFields("via", e.Via)}
	if e.Err == nil {
		entry.MSD, entry.Fields = &e.Decoded, append(entry.Fields, timeline.Field{Name: "id", Value: strconv.Itoa(int(e.Decoded.Identifier))})
	}
	return entry
}

// Verdict is the entry for a check that did not pass.
func Verdict(f judge.Finding) timeline.Entry {
	return timeline.Entry{
		Kind: timeline.Verdict, From: timeline.PSAP, Text: f.Check + " " + VerdictWord(f.Verdict),
		Fields: timeline.NewFields("clause", f.Clause, "expected", f.Expected, "seen", f.Seen),
	}
}

// VerdictWord is a verdict in one word.
func VerdictWord(v judge.Verdict) string { return strings.ReplaceAll(v.String(), " ", "-") }

func unlessZero(n int) string {
	if n == 0 {
		return ""
	}
	return strconv.Itoa(n)
}
