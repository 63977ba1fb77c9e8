package doctor

import (
	"slices"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/internal/voice"
)

func (e examination) sound() (findings []Finding) {
	audio, faults := e.cfg.Audio, voice.Check(e.hw.Audio, e.cfg.Audio)
	for _, fault := range faults {
		findings = append(findings, Finding{Faulty, selftest.Of(string(fault.Device), fault.Err)})
	}
	for _, d := range []struct {
		device voice.Device
		name   string
	}{{voice.Microphone, audio.Microphone}, {voice.Speaker, audio.Speaker}} {
		switch {
		case d.name == "":
			findings = append(findings, note(string(d.device), "there is none, so it is silent", "set audio."+string(d.device)))
		case !slices.ContainsFunc(faults, func(f voice.Event) bool { return f.Device == d.device }):
			findings = append(findings, judge(string(d.device), api.Fault{}, d.name))
		}
	}
	return findings
}
