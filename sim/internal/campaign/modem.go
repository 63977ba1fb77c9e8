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
			s.during("bearer emergency "+s.pick("refused", "lost", "lost new-address", "no-pcscf", "delay=12s"), "bearer emergency granted")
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
	},
}

// modemSetUp describes the modem, its SIM and the circuit-switched network.
func (s *script) modemSetUp() []string {
	return []string{
		"modem " + s.pick("generic", "quectel", "quectel serial-audio", "simcom", "simcom gnss"),
		s.pick("", "", "", "sim isim", "sim ecall-only", "sim none", "kernel no-esp", "config modem.ecall_indication = off"),
		s.pick("", "", "coverage lte", "coverage nr", "coverage cs", "coverage cs lte limited"),
		"cs " + s.answers(s.csAnswer),
		s.pick("", "", "channel alaw delay=120ms", "channel alaw erasures=5%", "operator pull"),
	}
}

func (s *script) csAnswer() string {
	return s.pick("reject 17", "reject 34", "reject 41", "silent", "ring", fmt.Sprint("answer drop=", time.Millisecond+s.upTo(8*time.Second)))
}
