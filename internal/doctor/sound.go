package doctor

import (
	"slices"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/internal/echo"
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
	if audio.HasCabin() {
		findings = append(findings, e.echoCanceller())
		if !slices.ContainsFunc(faults, func(f voice.Event) bool { return f.Device != voice.Prompts }) {
			findings = append(findings, e.acousticLoop())
		}
	}
	return findings
}

func (e examination) echoCanceller() Finding {
	const item = "echo"
	switch {
	case !e.cfg.Audio.CancelEcho:
		return note(item, "cancellation is off", "set audio.echo_cancellation, unless the vehicle has a canceller of its own")
	case !echo.Available:
		return note(item, echo.ErrNotBuilt.Error()+", so the operator may hear their own voice", `build with "make build"`)
	}
	return judge(item, api.Fault{}, "it is cancelled")
}

func (e examination) acousticLoop() Finding {
	const item = string(voice.AcousticLoop)
	err := voice.CheckLoop(e.hw.Audio, e.cfg.Audio)
	if err != nil && !e.cfg.Audio.CancelEcho && !e.cfg.Audio.LoopTest {
		return note(item, err.Error(), "a headset or the vehicle's own canceller explains that; if there is neither, check the wires and the mixer")
	}
	return judge(item, selftest.Of(item, err), "the microphone hears the speaker")
}
