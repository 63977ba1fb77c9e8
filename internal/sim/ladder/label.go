package ladder

import (
	"cmp"
	"strings"

	"github.com/ecall/ecall/internal/sim/sipmsg"
	"github.com/ecall/ecall/internal/sim/timeline"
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
		return join(e.Text, field("kind"), field("attempt"), field("domain"), field("via"), field("item"), field("reason"))
	case timeline.MSD:
		return join("MSD", field("id"), "by", field("via"))
	case timeline.Bearer:
		return join("bearer", e.Text)
	case timeline.CS:
		return join("CS", e.Text, field("type"), field("number"), field("cause"))
	case timeline.Inband:
		return join("in-band", e.Text, field("mode"), field("value"))
	case timeline.Speech, timeline.State, timeline.Verdict:
		return join(string(e.Kind), e.Text)
	}
	return e.Text
}

var partNames = map[string]string{
	sipmsg.TypeSDP: "SDP", sipmsg.TypePIDF: "location", sipmsg.TypeMSD: "MSD", sipmsg.TypeControl: "control",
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
	if len(parts) > 0 {
		label += " + " + strings.Join(parts, ", ")
	}
	if field("repeat") == "true" {
		label += " again"
	}
	return label
}

func join(words ...string) string { return strings.Join(strings.Fields(strings.Join(words, " ")), " ") }
