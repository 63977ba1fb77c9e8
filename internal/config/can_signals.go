package config

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ecall/ecall/internal/can/dbc"
	"github.com/ecall/ecall/internal/can/signals"
	"github.com/ecall/ecall/internal/suggest"
	"github.com/ecall/ecall/internal/textenc"
)

// completeCAN finds the signals in the DBC file. A live unit goes on after a mistake,
// so each one leaves out only what it concerns, and never widens what counts as a crash.
func (r *reader) completeCAN() {
	c := &r.config.CAN
	for name := range r.lines {
		onBus := strings.HasPrefix(name, "can.") || strings.HasPrefix(name, "uds.")
		r.require(!onBus || r.has("can.port"), name, "needs can.port")
	}
	namesSignals := r.lineOf("can.crash") != 0 || r.lineOf("can.signals") != 0
	r.require(r.has("can.dbc") || !namesSignals || !r.has("can.port"), "can.port", "needs can.dbc, which describes the signals")
	if c.Port != "" && c.DBC != "" {
		file, err := r.readDBC()
		if r.accept("can.dbc", err); err == nil {
			r.findSignals(file)
		}
	}
	r.completeUDS()
}

func (r *reader) readDBC() (*dbc.File, error) {
	c := &r.config.CAN
	data, isGiven := r.files[filepath.Base(c.DBC)]
	if !isGiven {
		// Opening a pipe or a device could hold up the start for ever.
		if info, err := os.Stat(c.DBC); err == nil && !info.Mode().IsRegular() {
			return nil, fmt.Errorf("%s is not a file", c.DBC)
		}
		file, err := os.Open(c.DBC)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		if data, err = textenc.ReadBytes(file, dbc.MaxFileSize); err != nil {
			return nil, fmt.Errorf("%s: %w", c.DBC, err)
		}
	}
	digest := sha256.Sum256(data)
	c.DBCDigest = digest[:]
	file, err := dbc.Read(bytes.NewReader(data))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", c.DBC, err)
	}
	return file, nil
}

func (r *reader) findSignals(file *dbc.File) {
	s, n := &r.config.CAN.Signals, &r.signalNames
	find := func(key string, name signalName) *signals.Input {
		signalKey, valuesKey := key, key
		if r.has(key+".signal") || r.has(key+".values") {
			signalKey, valuesKey = key+".signal", key+".values"
		}
		r.require(name.signal != "" || name.values == nil, valuesKey, "needs "+signalKey)
		if name.signal == "" || name.broken || name.values == nil && r.misspells(key, "values") {
			return nil
		}
		signal, err := file.Signal(name.signal)
		if r.accept(signalKey, err); err != nil {
			return nil
		}
		input, err := signals.NewInput(signal, name.values...)
		// Of a crash's values the right ones are worth keeping. Of any other signal's
		// they would tell a falsehood, such as an empty seat.
		if r.accept(valuesKey, err); err != nil && !strings.HasPrefix(key, "can.crash") {
			return nil
		}
		return input
	}
	*s = signals.Config{
		Crash: find("can.crash", n.crash), Inhibit: find("can.crash.inhibit", n.inhibit), Counter: find("can.crash.counter", n.counter),
		Ignition: find("can.signals.ignition", n.ignition), Speed: find("can.signals.speed", n.speed),
		DeltaVX: find("can.signals.delta_v_x", n.deltaVX), DeltaVY: find("can.signals.delta_v_y", n.deltaVY),
		Rollover: find("can.signals.rollover", n.rollover),
	}
	for _, seat := range n.seats {
		s.Seats = append(s.Seats, find("can.signals.occupants", seat))
	}
	if slices.Contains(s.Seats, nil) {
		s.Seats = nil // a part of the seats would give too few occupants
	}

	r.require(r.lineOf("can.crash") == 0 || r.has("can.crash.signal") || r.has("can.crash.values"), "can.crash", "needs can.crash.signal")
	if s.Crash != nil && s.Counter != nil && s.Counter.ID != s.Crash.ID {
		r.require(false, "can.crash.counter", "must be in the message of can.crash.signal")
		s.Counter = nil
	}
}

// misspells reports whether a table has a key that is unknown, and nearly the one named.
func (r *reader) misspells(table, name string) bool {
	return slices.ContainsFunc(r.problems, func(p problem) bool {
		leaf, inTable := strings.CutPrefix(p.key, table+".")
		_, isNear := suggest.Closest(leaf, []string{name})
		return inTable && isNear
	})
}

func (r *reader) completeUDS() {
	u := &r.config.UDS
	if r.lineOf("uds") == 0 || r.config.CAN.Port == "" {
		return
	}
	before := len(r.problems)
	hasIDs := u.RequestID != 0 && u.ResponseID != 0
	r.require(hasIDs || r.lineOf("uds.request_id")+r.lineOf("uds.response_id") == 0 && !u.Roadworthiness, "uds", "needs both request_id and response_id")
	r.require(!hasIDs || u.RequestID != u.ResponseID, "uds.response_id", "is the same as uds.request_id")
	for _, role := range r.config.CAN.Signals.Roles() {
		r.require(!hasIDs || role.ID != u.RequestID, "uds.request_id", "is the identifier of "+role.Signal.Name)
		r.require(!hasIDs || role.ID != u.ResponseID, "uds.response_id", "is the identifier of "+role.Signal.Name)
	}
	u.Enabled = hasIDs && len(r.problems) == before
}
