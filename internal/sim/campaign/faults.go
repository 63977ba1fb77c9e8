package campaign

import (
	"fmt"
	"time"
)

// calm ends every fault, but for a modem that hangs, which is the unit's to revive.
var calm = []string{
	"link ok", "pcscf 1 ok", "pcscf 2 ok", "psap answer", "cs answer", "emergency-registrar accept",
	"bearer emergency granted", "coverage cs lte", "modem mended", "storage ok", "try power on",
}

// saveTime is when the incident is surely stored. A cut before that loses it.
const saveTime = triggerTime + 20*time.Millisecond

var faults = []func(*script){
	func(s *script) { s.during("link cut", "link ok") },
	func(s *script) {
		s.during(fmt.Sprintf("link loss=%d%% duplicates=%d%% jitter=%s latency=%s seed=%d",
			s.IntN(60), s.IntN(40), s.upTo(time.Second), s.upTo(time.Second), s.IntN(1000)), "link ok")
	},
	func(s *script) { s.during("link tcp-silent", "link ok") },
	func(s *script) {
		which := "pcscf " + s.pick("1", "1", "2")
		s.during(which+" silent", which+" ok")
	},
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
	func(s *script) { s.during("gnss no-fix", "gnss fix") },
	func(s *script) { s.during("gnss "+s.pick("silent", "garbage"), "gnss nmea") },
	func(s *script) { s.during("sim none", "sim usim") },
	func(s *script) { s.during("sound "+s.pick("unplugged", "hung", "panicking"), "sound ok") },
	func(s *script) {
		s.once("try psap " + s.pick("drop", "drop forget", "request", "reinvite", "stray", "pull"))
	},
	func(s *script) { s.at(saveTime+s.upTo(30*time.Second), "storage "+s.pick("full", "read-only")) },
	func(s *script) { s.at(saveTime+s.upTo(30*time.Second), "try restart") },
	func(s *script) {
		cut := saveTime + s.upTo(30*time.Second)
		s.at(cut, "try power off")
		s.at(cut+s.upTo(stormTime-cut), "try power on "+s.pick("", "no-clock"))
	},
}

// once has something happen near the trigger: a third of the time before it.
func (s *script) once(step string) time.Duration {
	at := triggerTime + s.upTo(30*time.Second)
	if s.IntN(3) == 0 {
		at = triggerTime - s.upTo(triggerTime)
	}
	s.at(at, step)
	return at
}

func (s *script) during(begin, end string) {
	at := s.once(begin)
	s.at(at+s.upTo(stormTime-at), end)
}

// failures are the statuses from 300 that RFC 3261 and its extensions define for an INVITE.
var failures = []int{
	300, 301, 302, 305, 400, 401, 402, 403, 404, 405, 406, 407, 408, 410, 413, 414, 415, 416, 420, 421, 422, 423, 424, 433, 480,
	481, 482, 483, 484, 485, 486, 487, 488, 491, 493, 494, 500, 501, 502, 503, 504, 505, 513, 580, 600, 603, 604, 606,
}

func (s *script) rejection() string { return fmt.Sprint("reject ", failures[s.IntN(len(failures))]) }

func (s *script) sipAnswer() string {
	return s.pick(s.rejection(), s.rejection()+" ring", s.rejection()+" ack", "redirect", "silent", "silent trying",
		"answer no-ack", "answer wrong-ref", "answer nack", "answer fork reliable", fmt.Sprint("answer after=", s.upTo(40*time.Second)))
}

func (s *script) csAnswer() string {
	return s.pick("reject 17", "reject 34", "reject 41", "silent", "ring", fmt.Sprint("answer drop=", time.Millisecond+s.upTo(8*time.Second)))
}

func (s *script) admission() string {
	return s.pick(s.rejection(), "reject 403 challenged", "silent", "silent challenged", "wrong-mac=3", "resync", "giba", "expires=20s") + ", accept"
}
