package config

import (
	"strings"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/milenage"
	"github.com/ecall/ecall/msd"
)

// This file holds what depends on more than one key.

const liveStateDir = "/var/lib/ivs"

func (r *reader) complete() {
	c := &r.config
	if c.StateDir == "" {
		c.StateDir = liveStateDir
		if c.Mode == Bench {
			c.StateDir, _ = r.path("state") // no such name is refused
		}
	}
	if r.has("ims.soft_sim.op") {
		c.IMS.SoftSIM.Keys = milenage.KeysFromOP(c.IMS.SoftSIM.Keys.K, r.op)
	}
	r.completeModem()
	r.completeCAN()
}

func (r *reader) check(keys []key) {
	c := &r.config
	r.require(c.Mode != "", "mode", `is needed: "bench", or "live" to call real emergency centres`)
	if c.Mode == Live {
		r.checkLive(keys)
	}
	r.checkSoftSIM()
	r.checkMedia()
	for name := range r.lines {
		r.require(c.HasModem() || name == "modem.port" || !strings.HasPrefix(name, "modem.") && name != "ecall.bench_number", name, "needs modem.port")
	}
	r.require(!c.HasModem() || c.GNSS.Port != c.Modem.Port, "gnss.port", "is the modem's AT port; NMEA comes on another")
	r.require(c.Rules.Retention <= ecallsm.MaxRetention, "timers.retention", "is at most 13 hours, by Regulation (EU) 2017/79")

	example := msd.Message{Version: c.Vehicle.MSDVersion, Identifier: 1, VehicleType: c.Vehicle.Type, Propulsion: c.Vehicle.Propulsion, Location: msd.UnknownLocation()}
	_, err := example.MarshalBinary()
	r.accept("vehicle.type", err)
	r.accept("pins", c.Pins.Validate())
	if c.HasModem() {
		r.accept("modem", c.Modem.Validate())
	}
}

func (r *reader) checkLive(keys []key) {
	c := &r.config
	const text = "is for bench mode only"
	before := len(r.problems)
	for _, k := range keys {
		r.require(!k.is(benchOnly) || !r.has(k.name), k.name, text)
	}
	isFile := func(device string) bool { return strings.HasPrefix(device, string(hal.AudioFile)) }
	r.require(c.IMS.IPsec, "ims.security", `"none" `+text)
	r.require(!isFile(c.Audio.Microphone), "audio.microphone", "a file "+text)
	r.require(!isFile(c.Audio.Speaker), "audio.speaker", "a file "+text)
	r.benchOnlyKey = len(r.problems) > before
	r.require(c.HasIMS() || c.HasCS(), "mode", "a live unit needs a way to call: set modem.port or ims.pcscf")
}

func (r *reader) has(key string) bool { return r.lines[key] != 0 }

func (r *reader) require(ok bool, name, text string) {
	if !ok {
		r.problems = append(r.problems, problem{r.lineOf(name), name, text})
	}
}

func (r *reader) accept(name string, err error) {
	if err != nil {
		for text := range strings.SplitSeq(err.Error(), "\n") {
			r.require(false, name, text)
		}
	}
}

// lineOf gives the line of a key, or of the first key in a table.
func (r *reader) lineOf(name string) (first int) {
	for key, line := range r.lines {
		if (key == name || strings.HasPrefix(key, name+".")) && (first == 0 || line < first) {
			first = line
		}
	}
	return first
}
