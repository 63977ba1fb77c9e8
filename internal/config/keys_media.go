package config

import "strings"

// Media is the speech of an IMS call.
type Media struct {
	Codecs   []string
	RTPPorts PortRange
}

func defaultMedia() Media { return Media{RTPPorts: PortRange{16384, 32767}} }

func (r *reader) mediaKeys() []key {
	i := &r.config.IMS
	return []key{
		{"ims.codecs", `["AMR-WB", "AMR", "PCMA", "PCMU"]`, "Best first. Left out: all that the build has", list(&i.Codecs, codecName), isOptional},
		{"ims.rtp_ports", `"16384-32767"`, "For RTP and RTCP", portRange(&i.RTPPorts), isDefault},
	}
}

// codecName takes any of the four, whether or not this build has it.
func codecName(text string) (string, error) {
	if strings.EqualFold(canonical(text), "amr_nb") {
		text = "AMR"
	}
	return oneOf("AMR-WB", "AMR", "PCMA", "PCMU")(text)
}
