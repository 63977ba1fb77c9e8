// Package isotp carries messages in CAN frames by ISO 15765-2, with normal
// addressing. It takes classic and FD frames, and sends classic ones.
package isotp

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ecall/ecall/hal"
)

// MaxMessage is the most bytes in a message.
const MaxMessage = 4095

// The kinds of frame, in the high half of the first byte.
const (
	single      = 0x00
	first       = 0x10
	consecutive = 0x20
	flowControl = 0x30
)

// The states of a flow control frame.
const (
	goOn     = 0
	wait     = 1
	overflow = 2
)

const (
	timeout  = time.Second // N_Bs and N_Cr
	maxWaits = 16          // N_WFTmax
	padding  = 0xCC
	payload  = hal.MaxCANData - 1 // of a single or a consecutive frame
)

// The reasons for which a message is given up.
var (
	ErrTimeout     = errors.New("the other side fell silent")
	ErrRefused     = errors.New("the other side does not take the message")
	ErrInterrupted = errors.New("the other side began a message of its own")
)

// Conn is one end of a connection. It belongs to one goroutine.
type Conn struct {
	// In delivers the data of the other side's frames, and Out sends a frame's data.
	In  <-chan []byte
	Out func(data []byte) error

	unread []byte // the frame that interrupted Send
}

// Receive returns the next whole message. Broken ones are dropped, so it fails only
// when ctx ends.
func (c *Conn) Receive(ctx context.Context) ([]byte, error) {
	var (
		message  []byte
		size     int // of the message under way, or 0
		sequence byte
		deadline <-chan time.Time
	)
	for {
		frame, err := c.next(ctx, deadline)
		switch {
		case errors.Is(err, ErrTimeout):
			size, deadline = 0, nil
		case err != nil:
			return nil, err
		case singleData(frame) != nil:
			return singleData(frame), nil
		case isFirst(frame):
			message, size, sequence, deadline = slices.Clone(frame[2:]), c.accept(frame), 1, time.After(timeout)
		case frame[0]&0xF0 != consecutive || size == 0:
		case frame[0]&0x0F != sequence&0x0F:
			size = 0
		case len(frame)-1 >= min(payload, size-len(message)):
			if message = append(message, frame[1:]...); len(message) >= size {
				return message[:size], nil
			}
			sequence, deadline = sequence+1, time.After(timeout)
		}
	}
}

// singleData returns the message in a single frame, or nil.
func singleData(frame []byte) []byte {
	size, data := int(frame[0]&0x0F), frame[1:]
	if size == 0 && len(frame) > hal.MaxCANData {
		size, data = int(frame[1]), frame[2:]
	}
	if frame[0]&0xF0 != single || size == 0 || size > len(data) {
		return nil
	}
	return data[:size]
}

// isFirst takes the size 0 too, which announces a message beyond MaxMessage.
func isFirst(frame []byte) bool {
	return frame[0]&0xF0 == first && len(frame) >= hal.MaxCANData && (firstSize(frame) == 0 || firstSize(frame) >= len(frame))
}

func firstSize(frame []byte) int { return int(frame[0]&0x0F)<<8 | int(frame[1]) }

// accept answers a first frame, and returns the size of the message or 0.
func (c *Conn) accept(frame []byte) int {
	size, state := firstSize(frame), byte(goOn)
	if size == 0 {
		state = overflow
	}
	if c.write([]byte{flowControl | state, 0, 0}) != nil {
		return 0
	}
	return size
}

// Send sends a message at the pace that the other side asks for.
func (c *Conn) Send(ctx context.Context, message []byte) error {
	size := len(message)
	switch {
	case size == 0 || size > MaxMessage:
		return fmt.Errorf("a message of %d bytes cannot be sent", size)
	case size <= payload:
		return c.write([]byte{single | byte(size)}, message)
	}
	err := c.write([]byte{first | byte(size>>8), byte(size)}, message[:payload-1])
	var (
		granted  int
		gap      time.Duration
		sequence byte
	)
	for part := range slices.Chunk(message[payload-1:], payload) {
		if err == nil && granted == 0 {
			granted, gap, err = c.awaitFlowControl(ctx)
		}
		if err != nil {
			break
		}
		select {
		case <-time.After(gap):
			granted, sequence = granted-1, sequence+1
			err = c.write([]byte{consecutive | sequence&0x0F}, part)
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	return err
}

// awaitFlowControl returns how many frames may be sent, and the least gap between them.
func (c *Conn) awaitFlowControl(ctx context.Context) (frames int, gap time.Duration, err error) {
	for waits, deadline := 0, time.After(timeout); ; {
		frame, err := c.next(ctx, deadline)
		switch {
		case err != nil:
			return 0, 0, err
		case singleData(frame) != nil || isFirst(frame):
			c.unread = frame
			return 0, 0, ErrInterrupted
		case frame[0]&0xF0 != flowControl || len(frame) < 3:
		case frame[0]&0x0F == wait && waits < maxWaits:
			waits, deadline = waits+1, time.After(timeout)
		case frame[0]&0x0F != goOn:
			return 0, 0, ErrRefused
		case frame[1] == 0:
			return MaxMessage, separation(frame[2]), nil
		default:
			return int(frame[1]), separation(frame[2]), nil
		}
	}
}

// separation reads STmin. A reserved value means the longest.
func separation(code byte) time.Duration {
	if code >= 0xF1 && code <= 0xF9 {
		return time.Duration(code-0xF0) * 100 * time.Microsecond
	}
	return time.Duration(min(code, 0x7F)) * time.Millisecond
}

// next returns a frame of at least one byte.
func (c *Conn) next(ctx context.Context, deadline <-chan time.Time) (frame []byte, err error) {
	for frame, c.unread = c.unread, nil; len(frame) == 0; {
		select {
		case frame = <-c.In:
		case <-deadline:
			return nil, ErrTimeout
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	return frame, nil
}

func (c *Conn) write(parts ...[]byte) error {
	frame := bytes.Repeat([]byte{padding}, hal.MaxCANData)
	copy(frame, slices.Concat(parts...))
	return c.Out(frame)
}
