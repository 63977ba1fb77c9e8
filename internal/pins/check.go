package pins

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/ecall/ecall/hal"
)

// Finding is what Check saw on one pin.
type Finding struct {
	Role Role
	Seen string // the pattern on a crash wire that is in order
	Err  error
}

// Check returns a Finding for each pin that cannot be had, for a button or crash
// wire that is active, as a wrong polarity makes it, and for a pattern on the
// crash wire. It drives no output.
func Check(pins hal.Pins, config Config) (findings []Finding) {
	config = config.withDefaults()
	for _, w := range config.wires() {
		finding := Finding{Role: w.role}
		finding.Err = survive(func() (err error) {
			if w.isInput {
				finding.Seen, err = checkInput(pins, config, w)
			} else {
				_, err = pins.Output(w.Name)
			}
			return err
		})
		if finding.Err != nil || finding.Seen != "" {
			findings = append(findings, finding)
		}
	}
	return findings
}

func checkInput(pins hal.Pins, c Config, w wire) (seen string, err error) {
	pin, err := openInput(pins, w)
	if err != nil {
		return "", err
	}
	defer pin.Close()
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	meter := &cycleMeter{done: stop}
	if w.role == CrashLine {
		meter.limit = max(c.Silence, 3*c.AlivePattern.Period, 3*c.CrashPattern.Period)
	}
	filter := &glitchFilter{wire: w, length: min(c.CrashFilter, time.Millisecond), decoder: meter}
	if err := decode(ctx, pin, filter, func(error) {}); ctx.Err() == nil {
		return "", fmt.Errorf("pin %s: %w", w.Name, err)
	}
	wantsLife := w.role == CrashLine && c.CrashSignal == CrashPWM && c.AlivePattern.Period > 0
	switch {
	case meter.pause > 0:
		return meter.judge(c)
	case wantsLife:
		return "", fmt.Errorf("pin %s shows no pattern: is the ignition on?", w.Name)
	case meter.active && w.role != Ignition:
		return "", fmt.Errorf("pin %s is active now: check its wiring and polarity", w.Name)
	}
	return "", nil
}

// cycleMeter is a decoder that measures one cycle, or gives up after its limit.
type cycleMeter struct {
	limit time.Duration
	done  func()

	active       bool
	began, since time.Time
	pulse, pause time.Duration
}

func (m *cycleMeter) begin(active bool, at time.Time) { m.active, m.began, m.since = active, at, at }

func (m *cycleMeter) change(active bool, at time.Time) {
	switch length := at.Sub(m.since); {
	case m.since.Equal(m.began), m.pause > 0: // the first phase was not seen whole
	case !active:
		m.pulse = length
	case m.pulse > 0:
		m.pause = length
	}
	m.active, m.since = active, at
}

func (m *cycleMeter) advance(now *instant) error {
	if m.pause > 0 || now.reached(m.began.Add(m.limit)) {
		m.done()
	}
	return nil
}

func (m *cycleMeter) judge(c Config) (seen string, err error) {
	period := m.pulse + m.pause
	pattern := PWM{period.Round(100 * time.Microsecond), int(math.Round(100 * m.pulse.Seconds() / period.Seconds()))}
	seen = fmt.Sprintf("pin %s has %v", c.CrashLine.Name, pattern)
	switch {
	case c.CrashSignal != CrashPWM:
		return "", fmt.Errorf(`%s, which needs signal = "pwm"`, seen)
	case c.AlivePattern.matches(m.pulse, m.pause, c.Tolerance):
		return seen + ": the alive pattern", nil
	case c.CrashPattern.matches(m.pulse, m.pause, c.Tolerance):
		return "", fmt.Errorf("%s: the crash pattern, which would start an eCall", seen)
	}
	return "", fmt.Errorf("%s: neither the alive nor the crash pattern", seen)
}
