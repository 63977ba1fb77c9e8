// Package at runs AT commands on a serial port, one at a time, and knows
// nothing of what they mean.
package at

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"time"
)

// Errors that leave the Conn usable. A *Refusal does too.
var (
	ErrTimeout     = errors.New("the modem did not answer in time")
	ErrInterrupted = errors.New("the command gave way to a more urgent one")
	ErrNoReply     = errors.New("the modem answered OK and nothing else")
)

// Errors that end the Conn, as any error of the port does.
var (
	ErrSilent    = errors.New("the modem does not answer")
	ErrRestarted = errors.New("the modem has restarted")
	ErrStopped   = errors.New("the modem is closed")
)

const (
	// DefaultTimeout is for a command that does not involve the network.
	DefaultTimeout = 5 * time.Second
	// Tick is how often a command in progress asks whether to give way.
	Tick = 200 * time.Millisecond

	// Patience is how long a modem may ignore the marker before it counts as
	// silent. One that was interrupted gets up to busyPatience more, as not
	// every command can be aborted.
	Patience     = 5 * time.Second
	busyPatience = 10 * time.Second

	// marker is a harmless query that nothing else sends. Its reply shows where
	// the replies to earlier commands end.
	marker     = "AT+CMEE?"
	markerName = "+CMEE"

	maxReplyLines = 128
	// maxLateMarkers is twice what a modem is sent while it is busy for as long as it may be.
	maxLateMarkers = 48
)

// Hooks are the owner's part in a Conn. They are called on the goroutine that
// uses it. Only Tap may be nil.
type Hooks struct {
	// Guard may forbid a command. Nothing is written that it has not passed.
	Guard func(command string) error
	// Unsolicited gets, in order, each line that is not part of a reply, and
	// reports whether it knows the line.
	Unsolicited func(Line) bool
	// Waiting is called at each Tick while Sync waits.
	Waiting func()
	// Tap sees each line, with secrets masked.
	Tap func(outgoing bool, line string)
}

// Conn is an open AT port. One goroutine uses it.
type Conn struct {
	port  io.ReadWriteCloser
	hooks Hooks
	stop  <-chan struct{}

	lines   chan string // closed when reading fails
	readErr error       // set before that
	writes  chan string
	closed  chan struct{}
	timer   *time.Timer

	err       error     // why the Conn has ended
	inStep    bool      // every command so far has had its result
	busyUntil time.Time // when the command that was interrupted would have timed out
	held      bool      // that command was one that HoldsPort
	inMarker  bool      // the next result is a marker's
	echoIsOff bool
}

// New takes over a port. Every wait ends when stop is closed.
func New(port io.ReadWriteCloser, stop <-chan struct{}, hooks Hooks) *Conn {
	c := &Conn{
		port: port, hooks: hooks, stop: stop,
		lines:  make(chan string, 32),
		writes: make(chan string, 4),
		closed: make(chan struct{}),
		timer:  time.NewTimer(time.Hour),
	}
	go c.readLoop()
	go c.writeLoop()
	return c
}

// Close closes the port.
func (c *Conn) Close() {
	close(c.closed)
	close(c.writes)
	c.timer.Stop()
	c.port.Close()
	for open := true; open; {
		_, open = <-c.lines
	}
}

// Err returns why the Conn has ended, or nil.
func (c *Conn) Err() error { return c.err }

// Busy returns how much longer the modem may be at work on an interrupted command.
func (c *Conn) Busy() time.Duration { return max(time.Until(c.busyUntil), 0) }

// IsHeld reports whether a command that HoldsPort has not let go of it yet.
func (c *Conn) IsHeld() bool { return c.held && c.Busy() > 0 }

// End ends the Conn, if nothing else has.
func (c *Conn) End(err error) {
	if c.err == nil {
		c.err = err
	}
}

func (c *Conn) readLoop() {
	defer close(c.lines)
	var split splitter
	buffer := make([]byte, 512)
	for c.readErr == nil {
		var n int
		n, c.readErr = c.port.Read(buffer)
		for _, b := range buffer[:n] {
			if line := split.feed(b); line != "" {
				select {
				case c.lines <- line:
				case <-c.closed:
					return
				}
			}
		}
	}
}

// writeLoop stands apart because a write to a hung USB modem can block. A write
// that is lost shows as a failed read, or as silence.
func (c *Conn) writeLoop() {
	for text := range c.writes {
		_, _ = io.WriteString(c.port, text)
	}
}

// send is the only way to the port. abort puts a character first, which aborts
// a command in progress (V.250 5.6.1) and ends one that was left half written.
func (c *Conn) send(command string, abort bool) error {
	if strings.ContainsFunc(command, func(r rune) bool { return !printable(r) }) {
		return errors.New("a command may hold only printable ASCII")
	}
	if err := c.hooks.Guard(command); err != nil {
		return err
	}
	c.tap(true, command)
	text := command + "\r"
	if abort {
		text = "\r" + text
	}
	select {
	case c.writes <- text:
	default:
	}
	return nil
}

// SendBlind writes a command to a modem that has stopped answering, and gives
// the bytes a moment to leave.
func (c *Conn) SendBlind(command string) {
	if c.send(command, true) == nil {
		time.Sleep(Tick)
	}
}

func (c *Conn) tap(outgoing bool, line string) {
	if c.hooks.Tap != nil {
		c.hooks.Tap(outgoing, mask(line))
	}
}

// receive returns the next line, or false at the deadline, on wake, or when the
// Conn has ended.
func (c *Conn) receive(deadline time.Time, wake <-chan struct{}) (string, bool) {
	wait := time.Until(deadline)
	if c.err != nil || wait <= 0 {
		return "", false
	}
	c.timer.Reset(wait)
	select {
	case line, open := <-c.lines:
		if open {
			c.tap(false, line)
			return line, true
		}
		c.End(fmt.Errorf("reading the port: %w", c.readErr))
	case <-c.stop:
		c.End(ErrStopped)
	case <-wake:
	case <-c.timer.C:
	}
	return "", false
}

// Idle waits until the deadline, a wake, or a line, which it handles along with
// any that have come with it.
func (c *Conn) Idle(deadline time.Time, wake <-chan struct{}) {
	if text, ok := c.receive(deadline, wake); ok {
		c.stray(ParseLine(text))
		c.drain()
	}
}

// drain handles the lines that are waiting.
func (c *Conn) drain() {
	for range len(c.lines) {
		if text, ok := c.receive(time.Now().Add(Tick), nil); ok {
			c.stray(ParseLine(text))
		}
	}
}

// stray handles a line that no command is waiting for.
func (c *Conn) stray(line Line) {
	switch final, _ := line.result(false); {
	case final:
		c.inStep = c.inStep && c.inMarker // a result too many: the last one was not ours
		c.inMarker = false
	case line.Name == markerName:
		c.inMarker = true
	case !line.isEcho():
		c.hooks.Unsolicited(line)
	}
}
