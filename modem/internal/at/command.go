package at

import (
	"slices"
	"strings"
	"time"
)

// Command is one command, and what to expect of it.
type Command struct {
	Text string
	// Reply is how the names of the reply's lines begin. Lines that have no
	// name, such as an IMSI, are always kept.
	Reply   string
	Timeout time.Duration // 0 means DefaultTimeout
	Dials   bool          // NO CARRIER and its like are final
	// HoldsPort says that the modem may ignore all input for the whole of Timeout.
	HoldsPort bool
	// IsLost, if not nil, is asked at each Tick whether to time out early.
	IsLost func() bool
	// GiveWay, if not nil, is asked at each Tick whether to stop waiting.
	GiveWay func() bool
}

// Do runs a command and returns the lines of its reply. A line that has no name
// is returned whole as Text.
func (c *Conn) Do(command Command) ([]Line, error) {
	began := time.Now()
	if c.Settle(); c.err != nil {
		return nil, c.err
	}
	if time.Since(began) >= Tick && command.GiveWay != nil && command.GiveWay() {
		return nil, ErrInterrupted
	}
	if err := c.send(command.Text, false); err != nil {
		return nil, err
	}
	if command.Timeout == 0 {
		command.Timeout = DefaultTimeout
	}
	c.inStep = false
	return c.await(command)
}

func (c *Conn) await(command Command) ([]Line, error) {
	var reply []Line
	echoed, lateMarkers := false, 0
	deadline, tick := time.Now().Add(command.Timeout), time.Now().Add(Tick)
	for {
		text, ok := c.receive(tick, nil)
		if !ok {
			if err := c.keepWaiting(command, deadline); err != nil {
				return nil, err
			}
			tick = time.Now().Add(Tick)
			continue
		}
		line := ParseLine(text)
		final, err := line.result(command.Dials)
		switch {
		case line.Name == markerName || final && c.inMarker:
			c.stray(line)
			if final && lateMarkers < maxLateMarkers { // the modem has not yet come to our command
				lateMarkers++
				deadline = time.Now().Add(command.Timeout)
			}
		case final:
			c.inStep = true
			c.echoIsOff = c.echoIsOff || !echoed && command.Text != "ATE0"
			return reply, err
		case line.isEcho():
			echoed = true
			if c.echoIsOff {
				c.End(ErrRestarted) // only a restart brings the echo back
			}
		case len(reply) == maxReplyLines:
			c.hooks.Unsolicited(line)
		case command.Reply != "" && strings.HasPrefix(line.Name, command.Reply):
			reply = append(reply, line)
		case !c.hooks.Unsolicited(line) && strings.IndexByte("+^$#", text[0]) < 0:
			reply = append(reply, Line{Text: text})
		}
	}
}

func (c *Conn) keepWaiting(command Command, deadline time.Time) error {
	switch {
	case c.err != nil:
		return c.err
	case !time.Now().Before(deadline):
		return ErrTimeout
	case command.GiveWay != nil && command.GiveWay():
		c.abandon(command, deadline)
		return ErrInterrupted
	case command.IsLost != nil && command.IsLost():
		c.abandon(command, deadline)
		return ErrTimeout
	}
	return nil
}

// abandon notes how long the modem may go on with a command. A character ends a dial.
func (c *Conn) abandon(command Command, deadline time.Time) {
	if c.busyUntil, c.held = deadline, command.HoldsPort; command.Dials {
		c.busyUntil = earlier(deadline, time.Now().Add(busyPatience))
	}
}

// Query runs a command that must give a line named command.Reply, and returns
// the fields of the last such line. A bare OK may have been another command's,
// so it gets back in step and asks once more.
func (c *Conn) Query(command Command) (Fields, error) {
	for range 2 {
		reply, err := c.Do(command)
		if err != nil {
			return nil, err
		}
		for _, line := range slices.Backward(reply) {
			if line.Name == command.Reply {
				return line.Fields(), nil
			}
		}
		c.inStep = false
	}
	return nil, ErrNoReply
}
