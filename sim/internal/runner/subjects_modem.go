package runner

import (
	"github.com/ecall/ecall/sim/internal/timeline"
	"github.com/ecall/ecall/sim/vmodem"
)

func modemSubjects() subjectsByKind {
	return subjectsByKind{
		timeline.AT: {summary: "a line on the AT port", arrows: true},
		timeline.Bearer: {
			summary: "a packet connection, and for an emergency one the procedure of TS 36.508",
			texts:   []string{"emergency", "normal"}, then: names(vmodem.Activated, vmodem.Refused, vmodem.Released, vmodem.Lost),
			fields: []string{"procedure", "address"},
			values: map[string]values{"procedure": among("4.5A.4", "4.5A.5")},
		},
		timeline.CS: {
			summary: "a circuit-switched call, at its far end", arrows: true,
			texts: []string{"setup", "alerting", "connect", "release", "unreachable"}, then: []string{},
			fields: []string{"type", "number", "category", "cause"},
			values: map[string]values{"type": among("normal", "emergency", "manual", "automatic"), "category": aNumber, "cause": aNumber},
		},
	}
}
