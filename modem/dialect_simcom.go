package modem

import (
	"strings"
	"time"

	"github.com/ecall/ecall/modem/internal/at"
	"github.com/ecall/ecall/modem/internal/reply"
)

// simcom is the SIM7600.
type simcom struct{ standard }

func (simcom) name() Dialect                    { return DialectSIMCom }
func (simcom) makes(maker string) bool          { return strings.Contains(maker, "SIMCOM") }
func (simcom) pinTries() (command, name string) { return "AT+SPIC", "+SPIC" }
func (simcom) needsQMI() bool                   { return true }
func (simcom) gnssOn() []string                 { return []string{"AT+CGPS=1"} }

func (simcom) callNews(line at.Line) (reply.CallState, bool) {
	if line.Name == "VOICE CALL" && line.Text == "BEGIN" {
		return reply.Active, true
	}
	return reply.NoCall, line.Name == "VOICE CALL" || line.Name == "MISSED_CALL"
}

func (s simcom) audio(route AudioRoute) audioPlan {
	if route == AudioFixed || route == AudioCard {
		return s.standard.audio(route)
	}
	return audioPlan{
		route: AudioSerial, settle: 100 * time.Millisecond,
		narrow: "AT+CPCMBANDWIDTH=1,1", start: "AT+CPCMREG=1", stop: "AT+CPCMREG=0", isOn: "+CPCMREG",
		isWideband: simcomIsWideband,
	}
}

// simcomIsWideband reads back the two settings. +CPCMBANDWIDTH has a value for VoLTE
// and one for other calls, and 0 is 16 kHz. How the two combine is unconfirmed.
func simcomIsWideband(read func(name string) at.Fields, onLTE bool) bool {
	kind := 1
	if onLTE {
		kind = 0
	}
	return read("+CPCMFRM").Int(0) == 1 || read("+CPCMBANDWIDTH").Int(kind) == 0
}

func (simcom) storedSettings() []storedSetting {
	return []storedSetting{{
		topic: topicIMS, query: "AT+VOLTESETTING?", name: "+VOLTESETTING",
		isRight: func(f at.Fields) bool { return f.Int(0) == 0 },
		right:   ownIMSIsOff, wrong: advice{ownIMSIsOn, "send AT+VOLTESETTING=0 and restart the module"},
	}, {
		topic: topicUSB, query: "AT+CUSBPIDSWITCH?", name: "+CUSBPIDSWITCH",
		isRight: func(f at.Fields) bool { return f.Text(0) == "9001" },
		right:   usbHasQMI, wrong: advice{usbLacksQMI, "send AT+CUSBPIDSWITCH=9001,1,1"},
	}}
}
