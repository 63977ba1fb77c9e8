package signals

import (
	"fmt"
	"time"
)

const (
	// framesInARow is how many believed frames make a crash, or end its signal.
	framesInARow = 2
	// inhibitWait is how long a crash waits for an inhibit in another message that
	// has not been heard yet, since the unit may have woken in an actuator test.
	inhibitWait = 500 * time.Millisecond
	// longestTest is how long the inhibit may hide crashes before that is a fault.
	longestTest = time.Minute
)

// crashMessage follows the airbag controller's message.
type crashMessage struct {
	heard   reading       // its latest frame, with the counter as the value
	since   time.Duration // when it began to come
	trouble string        // why that frame told nothing, or ""

	toldAt         time.Duration // when a frame last said yes or no
	crashes, rests int           // believed frames in a row that did

	armedAt    time.Duration // when the inhibit was last off
	pending    bool          // a crash waits for the inhibit to be heard
	signalled  bool
	seenAtRest bool
}

// believe reports whether a frame of the message is whole and new. One that is not
// breaks no row, since gateways and CAN itself repeat frames.
func (c *crashMessage) believe(now time.Duration, cfg *Config, data []byte) bool {
	for _, in := range []*Input{cfg.Crash, cfg.Inhibit, cfg.Counter} {
		if in != nil && in.ID == cfg.Crash.ID && len(data) < in.Size() {
			c.heard.at, c.trouble = now, "is too short"
			return false
		}
	}
	before := c.heard
	c.heard = reading{at: now, heard: true}
	if cfg.Counter != nil {
		c.heard.raw, _ = cfg.Counter.Raw(data)
	}
	switch {
	case !before.isFresh(now):
		c.since = now
	case cfg.Counter != nil && c.heard.raw == before.raw:
		c.trouble = "has a counter that stands still"
		return false
	}
	c.trouble = "does not hold the crash signal"
	return true
}

// count takes the crash signal of a believed frame.
func (c *crashMessage) count(now time.Duration, crash *Input, raw int64) {
	if now-c.toldAt >= Timeout {
		c.crashes, c.rests = 0, 0
	}
	switch {
	case crash.isYes(raw):
		c.crashes, c.rests, c.toldAt = c.crashes+1, 0, now
	case crash.isKnown(raw):
		c.crashes, c.rests, c.toldAt = 0, c.rests+1, now
	default:
		c.crashes, c.rests, c.trouble = 0, 0, fmt.Sprintf("says %q", crash.NameOf(raw))
	}
}

// fault says why a crash would not be heard. Its times count from no earlier than awake.
func (c *crashMessage) fault(now, awake time.Duration, cfg *Config) error {
	switch crash := cfg.Crash; {
	case c.toldAt-max(c.armedAt, c.since, awake) >= longestTest:
		return fmt.Errorf("%s has told of an actuator test for over a minute", cfg.Inhibit.Name)
	case now-max(c.toldAt, awake) < Timeout:
		return nil
	case c.trouble == "" || c.heard.at <= c.toldAt || now-c.heard.at >= Timeout:
		return fmt.Errorf("the message of %s (%s) does not come", crash.Name, crash.ID)
	default:
		return fmt.Errorf("the message of %s (%s) %s", crash.Name, crash.ID, c.trouble)
	}
}
