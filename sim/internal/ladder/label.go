package ladder

import (
	"cmp"
	"slices"
	"strings"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/sim/internal/sipmsg"
	"github.com/ecall/ecall/sim/internal/timeline"
)

// Label is what stands on an entry's rung.
func Label(e *timeline.Entry) string {
	field := func(name string) string {
		value, _ := e.Field(name)
		return value
	}
	switch e.Kind {
	case timeline.SIP:
		return sipLabel(e, field)
	case timeline.Event:
		return eventLabel(e, field)
	case timeline.MSD:
		return join("MSD", field("id"), "received")
	case timeline.Bearer:
		return join("bearer", e.Text)
	case timeline.CS:
		if cause := field("cause"); cause != "" {
			return "CS release, cause " + cause
		}
		return join("CS", e.Text, field("number"), field("type"))
	case timeline.Inband:
		return join("in-band", e.Text, field("mode"), field("value"))
	case timeline.Speech, timeline.State, timeline.Verdict:
		return join(string(e.Kind), e.Text)
	}
	return e.Text
}

// eventLabel leaves out what the rungs above have said.
func eventLabel(e *timeline.Entry, field func(string) string) string {
	switch api.EventName(e.Text) {
	case api.EventTriggered, api.EventDialled, api.EventResumed:
		return join(e.Text, field("kind"))
	case api.EventAttempt:
		return join(e.Text, field("attempt"), "on", field("domain"))
	}
	if detail := cmp.Or(field("via"), join(field("item"), field("reason"))); detail != "" {
		return e.Text + ": " + detail
	}
	return e.Text
}

var partNames = map[string]string{
	sipmsg.TypeSDP: "SDP", sipmsg.TypePIDF: "PIDF", sipmsg.TypeMSD: "MSD", sipmsg.TypeControl: "control",
	sipmsg.Type3GPP: "3GPP XML", sipmsg.TypeRegInfo: "reginfo",
}

func sipLabel(e *timeline.Entry, field func(string) string) string {
	m := e.Message
	if m == nil {
		return e.Text
	}
	label := m.Method
	switch {
	case m.Status != 0:
		label = join(e.Text, "("+field("method")+")")
	case m.Method == "INVITE":
		label = e.Text
	case m.Method == "REGISTER" && strings.Contains(m.Get("Contact"), ";sos"):
		label = "REGISTER sos"
	}
	var parts []string
	for mediaType := range strings.FieldsSeq(field("parts")) {
		name := cmp.Or(partNames[mediaType], mediaType)
		if name == "control" && strings.Contains(string(m.Body), "<ack") {
			name = "ack"
		}
		parts = append(parts, name)
	}
	if slices.Sort(parts); len(parts) > 0 { // which puts the MSD first
		label += " + " + strings.Join(parts, ", ")
	}
	if field("repeat") == "true" {
		label += " again"
	}
	return label
}

func join(words ...string) string { return strings.Join(strings.Fields(strings.Join(words, " ")), " ") }

// Way puts the field via of an MSD into words.
func Way(via string) string {
	return map[string]string{"invite": "in the INVITE", "info": "by INFO", "inband": "in-band"}[via]
}
