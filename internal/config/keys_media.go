package config

import (
	"slices"
	"strings"
)

// Media is the speech of an IMS call.
type Media struct {
	Codecs   []string
	RTPPorts PortRange
	// EVSHelper is the program that codes EVS, or empty.
	EVSHelper string
}

func defaultMedia() Media { return Media{RTPPorts: PortRange{16384, 32767}} }

func (r *reader) mediaKeys() []key {
	i := &r.config.IMS
	return []key{
		{"ims.codecs", `["AMR-WB", "AMR", "PCMA", "PCMU"]`, "Best first. Left out: all that the build has. With a helper, EVS comes first unless `\"EVS\"` is listed", list(&i.Codecs, codecName), isOptional},
		{"ims.rtp_ports", `"16384-32767"`, "For RTP and RTCP", portRange(&i.RTPPorts), isDefault},
		{"ims.evs_helper", `"/usr/libexec/evs"`, "Your [program that codes EVS](evs.md). Left out: EVS is not offered", one(&i.EVSHelper, r.path), isOptional},
	}
}

func (r *reader) checkMedia() {
	i := &r.config.IMS
	r.require(i.EVSHelper != "" || !slices.Contains(i.Codecs, "EVS"), "ims.codecs", "EVS needs ims.evs_helper")
	r.require(i.EVSHelper == "" || !slices.Equal(i.Codecs, []string{"EVS"}), "ims.codecs", "needs a codec besides EVS, for when its helper fails")
}

// codecName takes any codec, whether or not this build has it.
func codecName(text string) (string, error) {
	if strings.EqualFold(canonical(text), "amr_nb") {
		text = "AMR"
	}
	return oneOf("AMR-WB", "AMR", "PCMA", "PCMU", "EVS")(text)
}
