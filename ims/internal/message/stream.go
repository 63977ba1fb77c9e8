package message

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"github.com/ecall/ecall/ims/internal/contain"
)

// Stream reads the messages of a TCP connection, however it is cut up. What is
// not a usable message is skipped, and reading resumes at the next start line.
type Stream struct {
	reader *bufio.Reader
	blank  func()
}

// NewStream returns a stream that calls blank for each empty line between
// messages.
func NewStream(r io.Reader, blank func()) *Stream {
	return &Stream{reader: bufio.NewReader(r), blank: blank}
}

// Next returns the next message. Its only errors are those of the connection.
func (s *Stream) Next() (*Message, error) {
	for {
		m, err := contain.Get(s.read)
		if m != nil || err != nil && !errors.Is(err, contain.ErrPanic) {
			return m, err
		}
	}
}

// read returns neither a message nor an error for what has to be skipped.
func (s *Stream) read() (*Message, error) {
	head, err := s.readHead()
	if err != nil {
		return nil, err
	}
	m, length, unusable := head.parse()
	if unusable != nil || length > MaxSize {
		return nil, nil
	}
	m.Body = make([]byte, max(length, 0))
	if _, err := io.ReadFull(s.reader, m.Body); err != nil || m.check() != nil {
		return nil, err
	}
	return m, nil
}

func (s *Stream) readHead() (head, error) {
	var h head
	for {
		line, err := s.readLine()
		if err != nil || h.add(line) {
			return h, err
		}
		if string(line) == "\r" {
			s.blank()
		}
	}
}

// readLine returns a line without its LF, cut short a little beyond MaxSize.
func (s *Stream) readLine() ([]byte, error) {
	var line []byte
	for {
		piece, err := s.reader.ReadSlice('\n')
		if len(line) <= MaxSize {
			line = append(line, piece...)
		}
		if !errors.Is(err, bufio.ErrBufferFull) {
			return bytes.TrimSuffix(line, []byte("\n")), err
		}
	}
}
