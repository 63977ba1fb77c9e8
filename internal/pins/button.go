package pins

import (
	"fmt"
	"time"
)

// button turns presses into SOS and Cancel.
type button struct {
	panel   *Panel
	down    bool
	since   time.Time
	meaning Kind // of the press, until it has been reported
	hold    time.Duration
}

// begin gives a press no meaning: a button that is found down is more likely
// jammed than pressed.
func (b *button) begin(down bool, at time.Time) { b.down, b.since, b.meaning = down, at, "" }

func (b *button) change(down bool, at time.Time) {
	b.begin(down, at)
	switch config := b.panel.config; {
	case !down:
	case b.panel.inCancelWindow(at):
		b.meaning, b.hold = Cancel, config.CancelHold
	default:
		b.meaning, b.hold = SOS, config.Hold
	}
}

func (b *button) advance(now *instant) error {
	if b.meaning != "" && now.reached(b.since.Add(b.hold)) {
		b.panel.report(Event{Kind: b.meaning, Role: Button})
		b.meaning = ""
	}
	if b.down && now.reached(b.since.Add(b.panel.config.Stuck)) {
		return errStuck(b.panel.config.Button)
	}
	return nil
}

func errStuck(pin Pin) error { return fmt.Errorf("pin %s is stuck active", pin.Name) }
