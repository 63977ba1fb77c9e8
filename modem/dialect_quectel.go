package modem

import (
	"strings"

	"github.com/ecall/ecall/modem/internal/at"
	"github.com/ecall/ecall/modem/internal/reply"
)

// quectel is the EC25 and EG25.
type quectel struct{ standard }

func (quectel) name() Dialect                       { return DialectQuectel }
func (quectel) makes(maker string) bool             { return strings.Contains(maker, "QUECTEL") }
func (quectel) pinTries() (command, name string)    { return `AT+QPINC="SC"`, "+QPINC" }
func (quectel) networkTime() (command, name string) { return "AT+QLTS=1", "+QLTS" }
func (quectel) needsQMI() bool                      { return true }
func (quectel) gnssOn() []string                    { return []string{"AT+QGPS=1"} }

// callReports names all ports, as nothing says which of them is ours.
func (quectel) callReports() []string { return []string{`AT+QURCCFG="urcport","all"`, "AT^DSCI=1"} }

func (quectel) callNews(line at.Line) (reply.CallState, bool) {
	if line.Name != "^DSCI" {
		return reply.NoCall, false
	}
	f := line.Fields()
	states := map[int]reply.CallState{
		2: reply.Dialling, 3: reply.Active, 4: reply.Ringing, 5: reply.Waiting, 6: reply.NoCall, 7: reply.Alerting,
	}
	state, ok := states[f.Int(2)]
	return state, ok && f.Int(3) == 0
}

// cause reads "<class>,<cause>". That only one class has a call's causes is unconfirmed.
func (quectel) cause(line at.Line) int {
	const circuitNetworkClass = 1
	if f := line.Fields(); len(f) == 2 && f.Int(0) >= 0 && f.Int(0) != circuitNetworkClass {
		return 0
	}
	return reply.ParseCause(line)
}

func (q quectel) audio(route AudioRoute) audioPlan {
	switch route {
	case AudioFixed:
		return q.standard.audio(route)
	case AudioSerial:
		return audioPlan{
			route: AudioSerial, beforeCall: true, writeBlock: 1600,
			prepare: []string{`AT+QGPSCFG="outport","none"`},
			start:   "AT+QPCMV=1,0",
			stop:    "AT+QPCMV=0",
			restore: []string{`AT+QGPSCFG="outport","usbnmea"`},
			isOn:    "+QPCMV", flow: "+QPCMV",
		}
	}
	return audioPlan{route: AudioCard, beforeCall: true, start: "AT+QPCMV=1,2", stop: "AT+QPCMV=0", isOn: "+QPCMV"}
}

func (quectel) storedSettings() []storedSetting {
	const imsOff, usbQMI = 2, 0
	return []storedSetting{{
		topic: topicIMS, query: `AT+QCFG="ims"`, name: "+QCFG",
		// 0 leaves it to the operator's profile, and the next field tells the outcome.
		isRight: func(f at.Fields) bool { return f.Int(1) == imsOff || f.Int(1) == 0 && f.Int(2) == 0 },
		right:   ownIMSIsOff, wrong: advice{ownIMSIsOn, `send AT+QCFG="ims",2 and restart the module`},
	}, {
		topic: topicUSB, query: `AT+QCFG="usbnet"`, name: "+QCFG",
		isRight: func(f at.Fields) bool { return f.Int(1) == usbQMI },
		right:   usbHasQMI, wrong: advice{usbLacksQMI, `send AT+QCFG="usbnet",0 and restart the module`},
	}}
}
