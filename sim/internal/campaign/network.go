package campaign

import (
	"fmt"
	"time"
)

// networkFaults are those of the IP link, the IMS core and the PSAP.
var networkFaults = faultGroup{
	calm: []string{"link ok", "router ok", "pcscf 1 ok", "pcscf 2 ok", "refuse nothing", "swallow 0", "psap answer", "emergency-registrar accept"},
	draws: []func(*script){
		func(s *script) { s.during("link cut", "link ok") },
		func(s *script) {
			s.during(fmt.Sprintf("link loss=%d%% duplicates=%d%% jitter=%s latency=%s seed=%d",
				s.IntN(60), s.IntN(40), s.upTo(time.Second), s.upTo(time.Second), s.IntN(1000)), "link ok")
		},
		func(s *script) { s.during("link tcp-silent", "link ok") },
		func(s *script) {
			which := "pcscf " + s.pick("1", "1", "2")
			s.during(which+" "+s.pick("silent", "silent", "stall", "503", "500", "408"), which+" ok")
		},
		func(s *script) {
			s.during("refuse "+s.pick("location", "location 513", "multipart", "anonymous"), "refuse nothing")
		},
		func(s *script) {
			s.during("router "+s.pick("silent", fmt.Sprint("delay=", s.upTo(4*time.Second))), "router ok")
		},
		rtpSourceFault,
		func(s *script) { s.once("swallow " + s.pick("1", "1", "2")) },
		func(s *script) {
			s.once("try psap " + s.pick("drop", "drop forget", "drop silent", "request", "reinvite", hold+s.pick("", " no-offer"), "stray", "pull",
				"transfer", "transfer blind", "call-back stray-qos", "notify deactivated"))
		},
	},
}

// hold lasts until the operator's next round after the faults.
const hold = "reinvite hold"

// networkSetUp describes the IMS core and how it first answers.
func (s *script) networkSetUp() []string {
	return []string{
		"network pcscfs=2 " + s.pick("", "", "ipv6", "no-tcp", "no-ipsec"),
		"psap " + s.answers(s.sipAnswer),
		s.pick("", "", "emergency-registrar "+s.admission()),
		s.pick("", "", "registrar "+s.admission()),
		s.evsSetUp(),
	}
}

// failures are the statuses from 300 that RFC 3261 and its extensions define for an INVITE.
var failures = []int{
	300, 301, 302, 305, 400, 401, 402, 403, 404, 405, 406, 407, 408, 410, 413, 414, 415, 416, 420, 421, 422, 423, 424, 433, 480,
	481, 482, 483, 484, 485, 486, 487, 488, 491, 493, 494, 500, 501, 502, 503, 504, 505, 513, 580, 600, 603, 604, 606,
}

func (s *script) rejection() string { return fmt.Sprint("reject ", failures[s.IntN(len(failures))]) }

func (s *script) sipAnswer() string {
	return s.pick(s.rejection(), s.rejection()+" ring", s.rejection()+" ack", s.rejection()+" retry-after=10m", "redirect", "silent", "silent trying",
		"answer no-ack", "answer wrong-ref", "answer nack", "answer fork reliable", "answer early-update", "answer no-rtp", "answer no-sdp",
		fmt.Sprint("answer queue=", time.Second+s.upTo(time.Minute)), fmt.Sprint("answer early-media after=", s.upTo(time.Minute)),
		fmt.Sprint("answer after=", s.upTo(40*time.Second)))
}

func (s *script) admission() string {
	return s.pick(s.rejection(), "reject 403 challenged", "silent", "silent challenged", "wrong-mac=3", "resync", "giba", "tel-first", "auth-int",
		"expires=20s") + ", accept"
}
