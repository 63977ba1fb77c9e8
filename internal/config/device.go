package config

import (
	"errors"
	"path/filepath"
	"strings"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/voice"
	"github.com/ecall/ecall/msd"
)

// This file reads paths, sound devices and the vehicle's data.

// path starts a relative path at the config file.
func (r *reader) path(text string) (string, error) {
	switch {
	case strings.HasPrefix(text, "~"):
		return "", errors.New("~ means nothing here; write the whole path")
	case text == "" || filepath.IsAbs(text):
		return text, nil
	}
	return filepath.Join(filepath.Dir(r.name), text), nil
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

func (r *reader) modemAudio(v value) error {
	m := &r.config.Modem
	if len(v.items) == 1 && strings.HasPrefix(strings.ToLower(v.items[0]), string(hal.AudioALSA)) {
		return one(&m.AudioCard, r.soundDevice)(v)
	}
	return one(&m.AudioPort, r.path)(v)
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

// codecName takes any of the four, whether or not this build has it.
func codecName(text string) (string, error) {
	if strings.EqualFold(canonical(text), "amr_nb") {
		text = "AMR"
	}
	return oneOf("AMR-WB", "AMR", "PCMA", "PCMU")(text)
}

func propulsion(field *msd.Propulsion) setter {
	return func(v value) error {
		var names []string
		err := list(&names, anyText)(v)
		if err == nil {
			*field, err = msd.ParsePropulsion(names...)
		}
		return err
	}
}

func present[T comparable](parse func(string) (T, error)) func(string) (msd.Optional[T], error) {
	return func(text string) (msd.Optional[T], error) {
		parsed, err := parse(text)
		return msd.Some(parsed), err
	}
}
