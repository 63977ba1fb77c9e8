package at

import "time"

// Sync gets back in step with the modem: it aborts whatever is in progress and
// discards late replies. Do calls it when needed. If the modem stays silent for
// longer than patience, the Conn ends.
func (c *Conn) Sync(patience time.Duration) error {
	giveUp := time.Now().Add(patience + min(c.Busy(), busyPatience))
	if c.held {
		giveUp = time.Now().Add(patience + c.Busy())
	}
	roundsAnswered := 0
	for round := 0; c.err == nil; round++ {
		if !time.Now().Before(giveUp) {
			c.End(ErrSilent)
			break
		}
		if err := c.send(marker, round == 0); err != nil {
			return err
		}
		wait := Tick << min(round, 2)
		if c.IsHeld() && round > 2 {
			wait = min(c.Busy(), Patience) // or the markers would pile up in the modem
		}
		marked, answered := c.awaitMarker(time.Now().Add(wait))
		if answered {
			roundsAnswered++
		}
		// A modem that lacks the marker still refuses it each time.
		if marked || roundsAnswered == 2 {
			c.inStep, c.busyUntil = true, time.Time{}
			break
		}
	}
	return c.err
}

func (c *Conn) awaitMarker(deadline time.Time) (marked, answered bool) {
	for !marked && c.err == nil && time.Now().Before(deadline) {
		text, ok := c.receive(earlier(deadline, time.Now().Add(Tick)), nil)
		if !ok {
			c.hooks.Waiting()
			continue
		}
		line := ParseLine(text)
		if final, _ := line.result(false); final {
			marked, answered = c.inMarker, true
			deadline = earlier(deadline, time.Now().Add(Tick<<2)) // the modem is free again
		}
		c.stray(line)
	}
	return marked, answered
}

func earlier(a, b time.Time) time.Time {
	if a.Before(b) {
		return a
	}
	return b
}

// Settle handles the lines that are waiting and gets back in step, which may take long.
func (c *Conn) Settle() {
	if c.drain(); !c.inStep {
		_ = c.Sync(Patience) // Err tells
	}
}
