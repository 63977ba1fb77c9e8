package config

import (
	"log/slog"
	"strings"
	"time"
)

// key is one setting.
type key struct {
	name  string // dotted
	value string // in TOML: the default, or else an example
	doc   string
	set   setter
	trait trait
}

type trait uint8

const (
	isDefault trait = 1 << iota // value is what applies if the key is left out
	isShown                     // the example file sets it
	benchOnly
	isOptional trait = 0
)

func (k key) is(t trait) bool { return k.trait&t != 0 }

// table returns the name of the key's table, and its name in it.
func (k key) table() (table, name string) {
	dot := strings.LastIndex(k.name, ".")
	return k.name[:max(dot, 0)], k.name[dot+1:]
}

// keys lists every setting, table by table, bound to the reader's Config.
func (r *reader) keys() []key {
	var all []key
	for _, table := range [][]key{
		r.topKeys(), r.vehicleKeys(), r.gnssKeys(), r.imsKeys(), r.mediaKeys(), r.softSIMKeys(), r.modemKeys(),
		r.eCallKeys(), r.audioKeys(), r.pinKeys(), r.canKeys(), r.timerKeys(),
	} {
		all = append(all, table...)
	}
	return all
}

func (r *reader) topKeys() []key {
	c := &r.config
	levels := named([]string{"debug", "info", "warn", "error"}, slog.LevelDebug, slog.LevelInfo, slog.LevelWarn, slog.LevelError)
	return []key{
		{"mode", `"bench"`, `Needed. "live" calls real emergency centres; "bench" never does`, one(&c.Mode, oneOf(Bench, Live)), isShown},
		{"state_dir", `"state"`, `Holds the incident record. Left out: "state" on the bench, "` + liveStateDir + `" live`, one(&c.StateDir, r.path), isShown},
		{"control_socket", `"ivs.sock"`, "For ivs ctl and other clients. Left out: none", one(&c.ControlSocket, r.path), isShown},
		{"trigger_fifo", `"trigger"`, "A named pipe that takes a line such as manual, automatic, test or cancel", one(&c.TriggerFIFO, r.path), isOptional},
		{"log_level", `"info"`, `"debug", "info", "warn" or "error". In live mode no level tells of calls`, one(&c.LogLevel, levels), isDefault},
	}
}

// timer makes the key of a time that holds its default now. It can be set to
// zero only if that is the default.
func timer(name string, field *time.Duration, doc string) key {
	parse := duration
	if *field == 0 {
		parse = durationOrZero
	}
	text := strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(field.String())
	return key{name, `"` + text + `"`, doc, one(field, parse), isDefault}
}
