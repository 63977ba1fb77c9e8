package config

import (
	"fmt"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/echo"
	"github.com/ecall/ecall/internal/voice"
)

func defaultAudio() voice.Config {
	return voice.Config{CancelEcho: true, Echo: echo.Defaults()}
}

func (r *reader) audioKeys() []key {
	a := &r.config.Audio
	keys := []key{
		{"audio.microphone", `"alsa:default"`, `Or, in bench mode, "file:speech.wav". Left out: silence`, one(&a.Microphone, r.soundDevice), isOptional},
		{"audio.speaker", `"alsa:default"`, `Or, in bench mode, "file:heard.wav". Left out: silence`, one(&a.Speaker, r.soundDevice), isOptional},
		{"audio.echo_cancellation", `true`, "Between two sound cards. false where the vehicle has a canceller of its own", one(&a.CancelEcho, boolean), isDefault},
		{"audio.boost", `2`, "With echo cancellation: the most, in dB, by which a quiet voice is slowly raised", one(&a.Echo.Boost, between(0, echo.MaxBoost)), isDefault},
		{"audio.noise_suppression", `0`, "With echo cancellation: the most, in dB, that is taken off steady noise. The operator may need to hear it", one(&a.Echo.NoiseSuppression, between(0, echo.MaxNoiseSuppression)), isDefault},
		{"audio.loop_test", `false`, "At ignition-on, play a short, quiet tone that the microphone must hear", one(&a.LoopTest, boolean), isDefault},
	}
	for _, state := range []voice.Indication{voice.Triggered, voice.Calling, voice.SendingData, voice.Connected, voice.Ended, voice.Failed, voice.Cancelled} {
		keys = append(keys, key{"audio.prompts." + string(state), fmt.Sprintf(`"%s.wav"`, state), "A WAV file in place of this tone", r.prompt(state), isOptional})
	}
	return keys
}

func (r *reader) soundDevice(text string) (string, error) {
	if text == "" {
		return "", nil
	}
	kind, target, err := hal.ParseAudioName(text)
	if kind == hal.AudioFile {
		target, err = r.path(target)
	}
	return string(kind) + ":" + target, err
}

func (r *reader) prompt(state voice.Indication) setter {
	return func(v value) error {
		var path string
		if err := one(&path, r.path)(v); err != nil || path == "" {
			return err
		}
		if r.config.Audio.Prompts == nil {
			r.config.Audio.Prompts = map[voice.Indication]string{}
		}
		r.config.Audio.Prompts[state] = path
		return nil
	}
}
