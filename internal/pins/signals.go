package pins

// followButton turns presses into SOS and Cancel. A button that is down from the
// start is more likely jammed than pressed, and must be released first.
func (p *Panel) followButton(in *input) {
	for stuck := p.config.Stuck; in.released(stuck) && in.becomes(true, forever); {
		meaning, hold := SOS, p.config.Hold
		if p.inCancelWindow() {
			meaning, hold = Cancel, p.config.CancelHold
		}
		if in.heldFor(hold - in.filter) {
			p.report(Event{Kind: meaning, Role: Button})
		}
		stuck = p.config.Stuck - hold
	}
}

// ignitionFollower reports the ignition's first state and each change, also one
// that happened while the pin was out of order.
func (p *Panel) ignitionFollower() func(*input) {
	var last Kind
	return func(in *input) {
		for on, ok := in.level(); ok; on, ok = !on, in.becomes(!on, forever) {
			in.health.set(nil)
			kind := IgnitionOff
			if on {
				kind = IgnitionOn
			}
			if kind == last {
				continue
			}
			if on {
				p.checkLamps()
			}
			p.report(Event{Kind: kind, Role: Ignition, AtStartup: last == ""})
			last = kind
		}
	}
}

// crashDetector reports one crash for each signal on the line, however long that
// lasts or stutters. It outlives a failure of the pin, so as not to count twice.
type crashDetector struct {
	config   Config
	report   func(Event)
	pulses   int  // of the signal that is on the line
	reported bool // that signal
	rested   bool // the line has been seen inactive since start-up
}

func (d *crashDetector) follow(in *input) {
	active, ok := in.level()
	if !ok {
		return
	}
	in.health.set(nil)
	d.pulses = 0
	for ; active || d.awaitPulse(in); active = false {
		d.pulses++
		if !d.reported && (d.config.CrashSignal == CrashLevel || d.pulses >= d.config.CrashPulses) {
			d.reported = true
			d.report(Event{Kind: Crash, Role: CrashLine, AtStartup: !d.rested})
		}
		if !d.awaitRelease(in) {
			return
		}
	}
}

// awaitPulse waits on a line at rest. If that lasts, the signal before it is over.
func (d *crashDetector) awaitPulse(in *input) bool {
	d.rested = true
	if in.becomes(true, d.config.CrashGap) {
		return true
	}
	if in.err == nil {
		d.pulses, d.reported = 0, false
	}
	return in.becomes(true, forever)
}

func (d *crashDetector) awaitRelease(in *input) bool {
	if d.config.CrashSignal == CrashPulse {
		return in.released(d.config.Stuck)
	}
	return in.becomes(false, forever)
}
