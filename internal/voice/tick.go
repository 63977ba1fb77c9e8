package voice

import (
	"fmt"
	"slices"
)

// tick moves one frame each way. The speaker is served first, since the microphone
// may have to be waited for.
func (c *clock) tick() {
	clear(c.heard[:])
	switch {
	case c.stream != nil:
		narrow, signal := c.downlink()
		c.sound()
		c.uplink(narrow, signal)
	case c.loop != nil:
		c.stepLoopTest()
		c.sound()
	default:
		c.sound()
	}
}

// sound gives the speaker what is heard, with the indication.
func (c *clock) sound() {
	if c.earlyFor = max(0, c.earlyFor-1); c.early && slices.Max(c.heard[:]) > earlyLevel {
		c.earlyFor = earlyHold
	}
	if c.draining = max(0, c.draining-1); c.announcer.playing() {
		c.draining = drainFrames
	}
	if c.earlyFor == 0 {
		c.announcer.mix(c.heard[:], c.stream != nil && !c.muted && !c.early)
	}
	c.speaker.buffer.put(c.heard[:])
}

// downlink takes the stream's frame, and returns the in-band modem's answer, if any.
// Each step is guarded by itself, so that a broken decoder or modem leaves the rest of
// the call standing.
func (c *clock) downlink() (narrow bool, signal []int16) {
	received := c.receive()
	if !c.guard(func() { signal = c.modem.process(received) }) {
		c.modem.reset(true) // or it might hold the occupants off the call for ever
	}
	if data := c.muted || signal != nil || c.modem.hearing(); data != c.dataMode {
		c.dataMode = data
		c.guard(func() { c.stream.SetDataMode(data) })
	}
	if narrow = len(received) == narrowFrame; narrow {
		c.widen.Append(c.heard[:0], received)
	} else {
		copy(c.heard[:], received)
	}
	if c.muted || c.modem.hearing() {
		clear(c.heard[:])
	}
	return narrow, signal
}

// uplink sends the microphone, or in its place the modem's signal, which does not wait for it.
func (c *clock) uplink(narrow bool, signal []int16) {
	if signal != nil {
		c.guard(func() { c.stream.Send(signal) })
	}
	said := c.said[:]
	if c.microphone.buffer.take(said); c.muted {
		clear(said)
	}
	if narrow {
		said = c.narrow.Append(c.scratch[:0], said)
	}
	if signal == nil {
		c.guard(func() { c.stream.Send(said) })
	}
}

// receive returns the stream's next frame, or silence in place of a bad one.
func (c *clock) receive() (frame []int16) {
	c.guard(func() { frame = c.stream.Receive() })
	if len(frame) == narrowFrame || len(frame) == wideFrame {
		return frame
	}
	c.callHealth.set(fmt.Errorf("the stream gave a frame of %d samples", len(frame)))
	clear(c.scratch[:])
	return c.scratch[:narrowFrame]
}

// guard reports whether step ran to its end.
func (c *clock) guard(step func()) bool {
	err := survive(func() error { step(); return nil })
	if err != nil {
		c.callHealth.set(err)
	}
	return err == nil
}
