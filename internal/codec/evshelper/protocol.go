// Package evshelper runs the program that an integrator supplies for EVS, and keeps
// its faults away from the call. docs/evs.md has the protocol.
package evshelper

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/ecall/ecall/internal/codec"
)

// The operations. A request or a reply is one of these, a big-endian u16 length, and
// the payload.
const (
	OpInit   = 'I'
	OpReset  = 'R'
	OpEncode = 'E'
	OpDecode = 'D'
	OpError  = '!' // only in a reply, with a text
)

const (
	// Version is that of the protocol.
	Version = 1
	// FrameSamples is the length of 20 ms at 16 kHz.
	FrameSamples = 320

	headerSize = 3
	maxPayload = 1024 // a frame of samples takes 643 bytes
	maxQuoted  = 200  // bytes of a helper's error text

	startLimit = 3 * time.Second // for the reply to OpInit
	// A helper must keep up with two requests in 20 ms. It has hung once it is maxLag
	// behind, which is less than the voice path can catch up on.
	requestTime = codec.FrameTime / 2
	maxLag      = 400 * time.Millisecond
)

// Starter starts a program and returns its standard input and output. Close releases
// a blocked Read or Write, ends the program, and says how it ended. It may be called
// more than once.
type Starter func(path string) (io.ReadWriteCloser, error)

// Buffer holds the payload of any message.
type Buffer [maxPayload]byte

// ReadMessage reads a request or a reply. Its payload lies in buf.
func ReadMessage(r io.Reader, buf *Buffer) (op byte, payload []byte, err error) {
	if _, err := io.ReadFull(r, buf[:headerSize]); err != nil {
		return 0, nil, err
	}
	op, size := buf[0], int(binary.BigEndian.Uint16(buf[1:]))
	if size > len(buf) {
		return 0, nil, fmt.Errorf("%w: it begins %q, and %d bytes is the most", errNotProtocol, buf[:headerSize], len(buf))
	}
	_, err = io.ReadFull(r, buf[:size])
	return op, buf[:size], err
}

// AppendMessage appends a request or a reply.
func AppendMessage(dst []byte, op byte, payload []byte) []byte {
	return append(binary.BigEndian.AppendUint16(append(dst, op), uint16(len(payload))), payload...)
}

// AppendSamples appends samples as s16le.
func AppendSamples(dst []byte, pcm []int16) []byte {
	for _, sample := range pcm {
		dst = binary.LittleEndian.AppendUint16(dst, uint16(sample))
	}
	return dst
}

// ReadSamples fills pcm from s16le.
func ReadSamples(pcm []int16, data []byte) {
	for i := range pcm {
		pcm[i] = int16(binary.LittleEndian.Uint16(data[2*i:]))
	}
}

var (
	errNotProtocol = errors.New("a message is not of the protocol")
	errEnded       = errors.New("it ended")
)

// helper is one running program. It takes one request at a time, and none after an error.
type helper struct {
	pipe     io.ReadWriteCloser
	deadline *time.Timer // closes the pipe
	lag      time.Duration

	request, payload []byte
	reply            Buffer
}

// launch starts a helper and agrees on the protocol. The helper is ended with ctx.
func launch(ctx context.Context, start Starter, path string) (*helper, error) {
	pipe, err := start(path)
	if err != nil {
		return nil, fmt.Errorf("it cannot be started: %w", err)
	}
	end := func() { _ = pipe.Close() } // close reports the result
	h := &helper{pipe: pipe, deadline: time.AfterFunc(startLimit, end)}
	defer context.AfterFunc(ctx, end)()
	reply, err := h.askWithin(startLimit, OpInit, []byte{Version})
	if err == nil && string(reply) != string(rune(Version)) {
		err = fmt.Errorf("it answers protocol version %d with %q", Version, reply[:min(len(reply), maxQuoted)])
	}
	if err != nil {
		return nil, h.close(err)
	}
	return h, nil
}

// close ends the program. It returns cause, with the exit status if that explains it.
func (h *helper) close(cause error) error {
	if status := h.pipe.Close(); status != nil && errors.Is(cause, errEnded) {
		return fmt.Errorf("%w: %w", cause, status)
	}
	return cause
}

func (h *helper) ask(op byte, payload []byte) ([]byte, error) {
	began := time.Now()
	reply, err := h.askWithin(maxLag-h.lag, op, payload)
	h.lag = max(0, h.lag+time.Since(began)-requestTime)
	return reply, err
}

func (h *helper) askWithin(limit time.Duration, op byte, payload []byte) (reply []byte, err error) {
	h.deadline.Reset(limit)
	h.request = AppendMessage(h.request[:0], op, payload)
	var replyOp byte
	if _, err = h.pipe.Write(h.request); err == nil {
		replyOp, reply, err = ReadMessage(h.pipe, &h.reply)
	}
	switch inTime := h.deadline.Stop(); {
	case !inTime:
		return nil, fmt.Errorf("it hangs or is too slow: no reply to %c in time", op)
	case errors.Is(err, errNotProtocol):
		return nil, err
	case err != nil:
		return nil, errEnded
	case replyOp == OpError:
		return nil, fmt.Errorf("it refuses %c: %q", op, reply[:min(len(reply), maxQuoted)])
	case replyOp != op:
		return nil, fmt.Errorf("%w: %q in reply to %c", errNotProtocol, replyOp, op)
	}
	return reply, nil
}

// encode returns a coded frame, which is valid until the next request.
func (h *helper) encode(pcm []int16, mode codec.EVSMode, dtx bool) ([]byte, error) {
	h.payload = append(h.payload[:0], byte(mode.ToC), byte(mode.Bandwidth), 0)
	if dtx {
		h.payload[2] = 1
	}
	h.payload = AppendSamples(h.payload, pcm)
	frame, err := h.ask(OpEncode, h.payload)
	if err != nil {
		return nil, err
	}
	return frame, checkFrame(frame)
}

// checkFrame refuses what would not make a valid packet within any bandwidth that we agree to.
func checkFrame(frame []byte) error {
	if len(frame) == 0 {
		return errors.New("it gives a frame without a ToC")
	}
	toc := codec.ToC(frame[0])
	size, ok := toc.Size()
	switch largest, _ := codec.ToC(codec.EVS24k4).Size(); {
	case !ok || toc>>6 != 0 || size > largest:
		return fmt.Errorf("it gives a frame with the ToC 0x%02x, which was not asked for", frame[0])
	case size != len(frame[1:]):
		return fmt.Errorf("it gives %d bytes for the ToC 0x%02x, which has %d", len(frame[1:]), frame[0], size)
	}
	return nil
}

func (h *helper) decode(pcm []int16, frame []byte) error {
	reply, err := h.ask(OpDecode, frame)
	if err != nil {
		return err
	}
	if len(reply) != 2*FrameSamples {
		return fmt.Errorf("it decodes a frame to %d bytes, not %d", len(reply), 2*FrameSamples)
	}
	ReadSamples(pcm, reply)
	return nil
}
