package campaign

import (
	"fmt"
	"time"
)

// modemFaults are those of the modem, its SIM and its coverage. A modem that hangs is
// the unit's to revive.
var modemFaults = faultGroup{
	calm: []string{"cs answer", "bearer emergency granted", "coverage cs lte", "modem mended"},
	draws: []func(*script){
		func(s *script) {
			s.during("coverage "+s.pick("none", "none", "cs", "lte", "nr", "lte limited", "cs lte no-ems", "cs lte network=208-10"), "coverage cs lte")
		},
		func(s *script) {
			s.during("bearer emergency "+s.pick("refused", "lost", "lost new-address", "no-pcscf", "delay=12s", "delay=40s", "dual-stack"), "bearer emergency granted")
		},
		func(s *script) { s.once("bearer normal lost new-address") },
		func(s *script) {
			s.once(s.pick("modem hangs", "modem restarts", fmt.Sprint("modem vanishes ", s.upTo(20*time.Second))))
		},
		func(s *script) {
			s.during("modem quirks "+s.pick("noise", "echo noise split", "noise doubled-cr sloppy interrupt", "delay=200ms"), "modem quirks")
		},
		func(s *script) {
			s.during(fmt.Sprintf("modem %s %s times=%d", s.pick("refuses", "ignores", "delays"),
				s.pick("+CGACT=", "+CGDCONT", "+CGCONTRDP", "+CSIM", "+CGLA", "+CECALL=", "D112", "+CLCC", "+CPCMREG", "+QPCMV"), 1+s.IntN(3)), "modem mended")
		},
		func(s *script) { s.during("sim none", "sim usim") },
		func(s *script) { s.once("modem radio-off") },
		func(s *script) {
			s.during(fmt.Sprintf("modem %s QMI%s", s.pick("refuses", "ignores", "delays"),
				s.pick("", "", ":START", ":SETTINGS", ":PROFILE", ":STOP", ":DIAL", ":ALLOCATE")), "modem mended")
		},
	},
}

// withQMI waives the cell's identity: a bearer by QMI can come while the AT port, which
// alone tells the cell, is out of order.
const withQMI = "config modem.qmi = /dev/cdc-wdm0\njudge waive=access.cell"

// modemSetUp describes the modem, its SIM and the circuit-switched network.
func (s *script) modemSetUp() []string {
	return []string{
		"modem " + s.pick("generic", "quectel", "quectel serial-audio", "simcom", "simcom gnss"),
		s.pick("", withQMI, withQMI+"\nconfig modem.ims_interface = wwan1"),
		"modem habits " + s.modemHabit() + " " + s.modemHabit(),
		s.pick("", "", "", "sim isim", "sim ecall-only", "sim none", "kernel no-esp", "config modem.ecall_indication = off"),
		s.pick("", "", "coverage lte", "coverage nr", "coverage cs", "coverage cs lte limited"),
		"cs " + s.answers(s.csAnswer),
		s.pick("", "", "channel alaw delay=120ms", "channel alaw erasures=5%", "operator pull"),
	}
}

// modemHabit leaves out no-data-path, with which no IMS call can succeed, and
// hides-qmi-calls, with which a call cannot be found again after a restart.
func (s *script) modemHabit() string {
	if s.IntN(2) == 0 {
		return ""
	}
	return s.pick("skips-odd-characters", "ecall-fails=34", "ecall-fails=1", "ecall-sticks", "late-ok", "urcs-elsewhere", "cause-classes",
		"no-cs-registration", "no-indications", "extended-numbers", "radio-off", "own-contexts", "operator-contexts",
		"one-line-dual-stack", "link-local", "identifier-only", "late-audio=5s", "wideband-volte", "small-buffer", "no-qmap", "drops-first-qmi", "slow-sync")
}

func (s *script) csAnswer() string {
	return s.pick("reject 17", "reject 34", "reject 41", "silent", s.pick("ring", "answer after=5s", "answer after=20s"),
		fmt.Sprint("answer drop=", time.Millisecond+s.upTo(8*time.Second)))
}
