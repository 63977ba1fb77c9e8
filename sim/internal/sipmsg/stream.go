package sipmsg

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
)

// Ping is the keep-alive of RFC 5626 3.5.1 on a stream.
const Ping = "\r\n\r\n"

// Stream cuts the bytes of one direction of a TCP connection into messages. The
// zero value is ready.
type Stream struct {
	held       []byte
	searched   int // bytes that are known not to end the header
	head, size int // of the message under way, once its header is whole
}

// Add takes the next bytes, cut anywhere.
func (s *Stream) Add(data []byte) { s.held = append(s.held, data...) }

// Next returns the next message or Ping, or nil if it is not whole yet. An error
// comes with the bytes at fault; where the next message begins is then unknown.
func (s *Stream) Next() ([]byte, error) {
	for s.size == 0 {
		switch {
		case bytes.HasPrefix(s.held, []byte(Ping)):
			return s.take(len(Ping)), nil
		case bytes.HasPrefix([]byte(Ping), s.held):
			return nil, nil
		case s.held[0] == '\r' || s.held[0] == '\n':
			s.held = s.held[1:]
			continue
		}
		if s.head = headLength(s.held, s.searched); s.head == 0 && len(s.held) <= MaxSize {
			s.searched = max(0, len(s.held)-len("\n\r"))
			return nil, nil
		}
		if s.head == 0 {
			return s.take(len(s.held)), ErrTooLarge
		}
		body, err := bodyLength(s.held[:s.head])
		if err != nil {
			return s.take(s.head), err
		}
		s.size = s.head + body
	}
	if len(s.held) < s.size {
		return nil, nil
	}
	return s.take(s.size), nil
}

// Waiting reports whether a message has begun and is not whole.
func (s *Stream) Waiting() bool { return len(bytes.TrimSpace(s.held)) > 0 }

// GiveUp returns the part of a message that is held, with an error that says what it lacks.
func (s *Stream) GiveUp() ([]byte, error) {
	err := errNoEmptyLine
	if s.size > 0 {
		err = shortBody(len(s.held)-s.head, s.size-s.head)
	}
	return s.take(len(s.held)), err
}

func (s *Stream) take(n int) []byte {
	frame := s.held[:n:n]
	*s = Stream{held: s.held[n:]}
	return frame
}

// headLength finds the empty line that ends a header, from an offset on. It returns 0 for none.
func headLength(data []byte, from int) int {
	for {
		line := bytes.IndexByte(data[from:], '\n')
		if line < 0 {
			return 0
		}
		from += line + 1
		for _, empty := range []string{"\n", "\r\n"} {
			if bytes.HasPrefix(data[from:], []byte(empty)) {
				return from + len(empty)
			}
		}
	}
}

func bodyLength(head []byte) (int, error) {
	m, err := Parse(head)
	switch {
	case err != nil:
		return 0, err
	case !m.Has("Content-Length") && m.Has("Content-Type"):
		return 0, errors.New("a body on a stream has no Content-Length")
	}
	length, err := m.contentLength()
	if length > MaxSize-len(head) {
		return 0, fmt.Errorf("the Content-Length makes a %w", ErrTooLarge)
	}
	return length, err
}

func (m *Message) contentLength() (int, error) {
	if !m.Has("Content-Length") {
		return 0, nil
	}
	length, err := strconv.Atoi(m.First("Content-Length"))
	if err != nil || length < 0 {
		return 0, errors.New("the Content-Length is not a number of bytes")
	}
	return length, nil
}

func shortBody(have, promised int) error {
	return fmt.Errorf("the body has %d bytes of the %d in Content-Length", have, promised)
}
