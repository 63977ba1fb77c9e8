package campaign

// rtpSourceFault makes RTP come from a host that the SDP does not name. Only a pause
// has to end, since it silences the PSAP's in-band modem.
func rtpSourceFault(s *script) {
	if source := s.pick("other", "other", "stranger", "dtx"); source == "dtx" {
		s.during("rtp-source dtx", "rtp-source named")
	} else {
		s.once("rtp-source " + source)
	}
}

// evsSetUp gives some units the EVS stand-in as their helper, and makes it fail for a while.
func (s *script) evsSetUp() string {
	if s.IntN(30) > 0 {
		return ""
	}
	s.during("evs-stand-in "+s.pick("missing", "dies", "hangs", "slow", "refuses", "garbles")+s.pick("", " once"), "evs-stand-in ok")
	return `config ims.evs_helper = "evs-stand-in"`
}
