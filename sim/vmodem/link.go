package vmodem

import "sync"

// Forward puts the call through to another modem, which sees it come from the given
// number. It returns once the call has ended. Two modems whose OnCall forward to
// each other are two phones on one network.
func (c *Call) Forward(to *Modem, from string) {
	var (
		mu          sync.Mutex
		there, back playout
	)
	relay := func(out, in *playout) Talk {
		return func(heard, reply []int16) {
			mu.Lock()
			defer mu.Unlock()
			out.put(heard)
			in.take(reply)
		}
	}
	leg, err := to.Ring(from, relay(&back, &there))
	if err != nil {
		c.Clear(Busy)
		return
	}
	c.Alert()
	for answered := leg.Connected(); ; answered = nil {
		select {
		case <-answered:
			c.Answer(relay(&there, &back))
		case <-leg.Done():
			cause, _ := leg.Outcome()
			c.Clear(cause)
			return
		case <-c.Done():
			leg.Clear(NormalClearing)
			return
		}
	}
}
