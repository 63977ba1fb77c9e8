package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ecall/ecall/internal/textenc"
)

// This file reads a config for a unit that must call whatever is wrong with it.

// maxSalvaged is how many lines that are not TOML may be cut from a live file.
const maxSalvaged = 50

// Lenient is the config that a unit is to run on.
type Lenient struct {
	Config
	// Mistakes is what a live unit runs in spite of, or nil.
	Mistakes error
	// Text is the file's content.
	Text []byte
}

// LoadLenient is Load for "ivs run". In live mode it drops what is wrong and goes on.
// lastGood returns the live file that last had no mistake, given the folder that it was
// kept in, or nil. The error is for a file that is not live, or has bench-only keys.
func LoadLenient(path string, lastGood func(stateDir string) []byte) (Lenient, error) {
	data, unreadable := ReadFile(path)
	r := readFile(path, data)
	mistakes := cmp.Or(unreadable, r.mistakes())
	text := looseText(data)
	mode, hasMode := topLevelValue(text, "mode")
	isLive := r.config.Mode == Live || r.unparsable && strings.EqualFold(mode, string(Live))
	if r.benchOnlyKey || hasMode && !isLive || r.config.Mode == Bench {
		cfg, err := Load(path)
		return Lenient{Config: cfg, Text: data}, err
	}
	if mistakes == nil {
		return Lenient{Config: r.config, Text: data}, nil
	}

	stateDir := liveStateDir
	if written, _ := topLevelValue(text, "state_dir"); written != "" {
		stateDir, _ = r.path(written)
	}
	earlier := readFile(path, lastGood(stateDir))
	hasEarlier := earlier.config.Mode == Live && len(earlier.problems) == 0
	switch {
	case hasEarlier && (r.config.Mode != Live || !r.config.HasIMS() && !r.config.HasCS()):
		return Lenient{Config: earlier.config, Mistakes: errors.Join(mistakes, errors.New("the last good config is used instead"))}, nil
	case !isLive:
		return Lenient{}, mistakes
	case r.unparsable:
		if r = salvage(path, text); r.config.Mode != Live || r.benchOnlyKey {
			return Lenient{}, mistakes
		}
	case hasEarlier && slices.ContainsFunc(r.problems, func(p problem) bool { return strings.HasPrefix(p.key, "pins") }):
		r.config.Pins = earlier.config.Pins // the default for a wire could be its opposite
	}
	if hasEarlier && slices.ContainsFunc(r.problems, func(p problem) bool { return strings.HasPrefix(p.key, "can") }) {
		r.config.CAN = earlier.config.CAN // without a signal, a crash could go unheard
	}
	r.dropConflicts()
	return Lenient{Config: r.config, Mistakes: mistakes}, nil
}

// dropConflicts undoes the values that are valid alone but would stop a device.
func (r *reader) dropConflicts() {
	c := &r.config
	if c.HasModem() && c.GNSS.Port == c.Modem.Port {
		c.GNSS.Port = ""
	}
	if c.HasModem() && c.Modem.Validate() != nil {
		c.Modem.IMSAPN = defaultModem().IMSAPN // the other keys are checked as they are read
	}
}

// looseText is as much of a file as can be read as text.
func looseText(data []byte) string {
	text, err := textenc.DecodeCommented(data)
	if err != nil {
		text = strings.ToValidUTF8(strings.ReplaceAll(strings.TrimPrefix(string(data), "\ufeff"), "\x00", ""), "")
	}
	return text
}

// topLevelValue finds a key's line in a file that may not be TOML. It also looks
// below the first table, since a misplaced mode line still shows what was meant.
func topLevelValue(text, key string) (value string, found bool) {
	for line := range strings.Lines(text) {
		name, rest, _ := strings.Cut(strings.Replace(line, ":", "=", 1), "=")
		if canonical(strings.Trim(name, "\"' \t\u00a0")) != key {
			continue
		}
		const quotes = `"'“”„‘’`
		value = strings.TrimLeft(strings.TrimSpace(rest), quotes)
		if end := strings.IndexAny(value, quotes+"#"); end >= 0 {
			value = value[:end]
		}
		return strings.TrimSpace(value), true
	}
	return "", false
}

// salvage reads a file without the lines that are not TOML.
func salvage(name, text string) *reader {
	lines := strings.Split(text, "\n")
	r := readFile(name, []byte(text))
	for range maxSalvaged {
		if !r.unparsable || r.problems[0].line == 0 {
			break
		}
		bad := r.problems[0].line - 1
		for bad > 0 && lines[bad] == "" { // a list or a text that never ends began further up
			bad--
		}
		lines[bad] = mend(lines[bad])
		r = readFile(name, []byte(strings.Join(lines, "\n")))
	}
	return r
}

// mend returns a line as it was most likely meant, or else drops it. A table's header
// is never just dropped, or its keys would be taken for those of the table above.
func mend(line string) string {
	mended := ""
	name, value, isPair := strings.Cut(line, "=")
	switch bare := strings.TrimSpace(line); {
	case isPair && !strings.ContainsAny(value, "[{#"):
		mended = fmt.Sprintf("%s = %q", strings.TrimSpace(name), strings.Trim(strings.TrimSpace(value), `"'“”„‘’`))
	case isPair && strings.TrimSpace(name) == "values":
		mended = "values = []" // left out, it would make all but zero a crash
	case strings.HasPrefix(bare, "["):
		if mended = "[" + strings.Trim(bare, "[] ") + "]"; mended == line {
			mended = "[unreadable]"
		}
	}
	if mended == line {
		return ""
	}
	return mended
}
