package vmodem

import (
	"slices"
	"strconv"
	"strings"
)

// The numbers that a modem takes for emergency numbers by itself (TS 22.101 10.1.1).
var (
	alwaysEmergency     = []string{"112", "911"}
	emergencyWithoutSIM = []string{"000", "08", "110", "999", "118", "119"}
)

func dial(m *Modem, c command) result {
	target, isVoice := strings.CutSuffix(c.text(0), ";")
	if m.habits.SkipsOddCharacters {
		target = strings.NewReplacer("@", "", ",", "").Replace(target)
	}
	number, extension, hasCategory := strings.Cut(target, "@")
	if !isVoice || number == "" || strings.Trim(number, "+*#0123456789") != "" {
		return failed
	}
	call := &Call{Number: number}
	call.Category, call.Emergency = m.emergencyCategory(number)
	if hasCategory {
		category, err := strconv.ParseUint(strings.TrimSuffix(extension, ",#"), 10, 7)
		if err != nil {
			return failed
		}
		call.Category, call.Emergency = uint8(category), true
	}
	outcome := m.place(call)
	if outcome == ok && m.habits.LateOK {
		m.commands.busy = &wait{abortable: true, dial: call}
		return deferred
	}
	return outcome
}

func (m *Modem) emergencyCategory(number string) (category uint8, isEmergency bool) {
	var known []EmergencyNumber
	if m.card != nil {
		known = m.card.EmergencyNumbers
	}
	if m.normalService() {
		known = slices.Concat(known, m.air().EmergencyNumbers)
	}
	for _, entry := range known {
		if entry.Number == number {
			return entry.Category, true
		}
	}
	return 0, slices.Contains(alwaysEmergency, number) || (m.card == nil && slices.Contains(emergencyWithoutSIM, number))
}

func startECall(m *Modem, c command) result {
	call := &Call{eCallType: c.text(0)}
	switch call.eCallType {
	case "0", "1":
		if state := m.cardState(); state != ok {
			return state
		}
		if call.Number = m.card.TestNumber; call.eCallType == "1" {
			call.Number = m.card.ReconfigurationNumber
		}
		if call.Number == "" {
			return notFound
		}
	case "2":
		call.Emergency, call.Category = true, ManualECall
	case "3":
		call.Emergency, call.Category = true, AutomaticECall
	default:
		return badParameters
	}
	return m.place(call)
}

func readECall(m *Modem, _ command) result {
	for _, call := range m.calls {
		if call.eCallType != "" {
			m.say("+CECALL: %s", call.eCallType)
		}
	}
	return ok
}

func (m *Modem) place(call *Call) result {
	switch {
	case len(m.calls) > 0:
		return notAllowed
	case !m.air().CS:
		m.cause = NoRoute
		return noCarrier
	case !call.Emergency && !m.normalService():
		return emergencyOnly
	case !call.Emergency && !m.card.mayDial(call.Number):
		return fixedDialling
	}
	m.add(call, dialling)
	m.after(setUpTime, func() {
		switch marked := call.Category&(ManualECall|AutomaticECall) != 0; {
		case marked && m.habits.ECallSticks:
		case marked && m.habits.ECallFails != 0:
			m.end(call, m.habits.ECallFails, byNetwork)
		case m.config.OnCall == nil:
			m.end(call, NoRoute, byNetwork)
		case call.state == dialling:
			go m.config.OnCall(call)
		}
	})
	return ok
}

func answer(m *Modem, _ command) result {
	if len(m.calls) == 0 || m.calls[0].state != ringing {
		return noCarrier
	}
	m.connect(m.calls[0])
	return ok
}

func hangUp(m *Modem, _ command) result {
	for len(m.calls) > 0 {
		cause := NormalClearing
		if m.calls[0].state == ringing {
			cause = Busy
		}
		m.end(m.calls[0], cause, byHost)
	}
	return ok
}

// manageCalls is +CHLD: 0 turns the waiting call away, 1 ends the call that is up and
// accepts the other, and 1x ends call x.
func manageCalls(m *Modem, c command) result {
	n := c.number(0)
	i := slices.IndexFunc(m.calls, func(call *Call) bool {
		return n == 0 && (call.state == waiting || call.state == ringing) || n == 1 && call.state == active || n == 10+call.id
	})
	if i < 0 {
		return notAllowed
	}
	cause := NormalClearing
	if n == 0 {
		cause = Busy
	}
	if m.end(m.calls[i], cause, byHost); n == 1 {
		answer(m, c)
	}
	return ok
}

// listCalls lists data connections too, as the Qualcomm-based modules do.
func listCalls(m *Modem, _ command) result {
	if m.config.Dialect == Quectel && m.normalService() && m.air().Packet != "" {
		m.say(`+CLCC: 8,1,0,1,0,"",128`)
	}
	for _, call := range m.calls {
		if !call.byQMI || !m.habits.HidesQMICalls {
			m.say("%s", call.listing())
		}
	}
	return ok
}

var causeTexts = map[Cause]string{
	0: "No cause information available", 1: "Unassigned/unallocated number", NoRoute: "No route to destination",
	NormalClearing: "Normal call clearing", Busy: "User busy", 18: "No user responding",
	NoAnswer: "User alerting, no answer", Rejected: "Call rejected", 31: "Normal, unspecified",
	34: "No circuit/channel available", 38: "Network out of order", TemporaryFailure: "Temporary failure",
	42: "Switching equipment congestion", 102: "Recovery on timer expired",
}

// lastCause gives each dialect one of the shapes that are seen in the field.
func lastCause(m *Modem, _ command) result {
	text, known := causeTexts[m.cause]
	if !known {
		text = "Unknown"
	}
	switch m.config.Dialect {
	case Quectel:
		if m.cause == TemporaryFailure && m.habits.CauseClasses {
			return m.say("+CEER: 5,31")
		}
		return m.say("+CEER: 1,%d", m.cause)
	case SIMCom:
		return m.say("+CEER: %s", text)
	default:
		return m.say(`+CEER: "CC disconnect",%d,%q`, m.cause, text)
	}
}
