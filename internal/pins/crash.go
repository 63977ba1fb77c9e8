package pins

import "time"

// crashWire is what the decoders of the crash wire share. It outlives a failure
// of the pin, so that no signal is counted twice.
type crashWire struct {
	config Config
	arming *arming
	report func(Event)

	active bool
	since  time.Time

	reported bool // the signal that is on the wire
	rested   bool // at some time since start-up
	released bool // and no crash has come since
}

func newCrashDecoder(config Config, arming *arming, report func(Event)) decoder {
	wire := crashWire{config: config, arming: arming, report: report}
	if config.CrashSignal == CrashPWM {
		return &pwmDecoder{crashWire: wire}
	}
	return &pulseDecoder{crashWire: wire}
}

// crash reports one crash for each signal, however long that lasts or stutters.
func (w *crashWire) crash(began time.Time) {
	if !w.reported {
		w.reported, w.released = true, false
		w.arming.crash(began, !w.rested)
	}
}

// rest ends the signal.
func (w *crashWire) rest() {
	w.reported, w.rested = false, true
	if !w.released {
		w.released = true
		w.report(Event{Kind: CrashReleased, Role: CrashLine})
	}
}

// stuck reports whether a signal has gone on for too long. A unit that is armed by
// the ignition counts only the time with that on: the controller may be unpowered.
func (w *crashWire) stuck(now *instant, began time.Time) bool {
	if w.config.Armed == ArmedByIgnition {
		on, since := w.arming.ignition()
		if !on {
			return false
		}
		began = latest(began, since)
	}
	return now.reached(began.Add(w.config.Stuck))
}
