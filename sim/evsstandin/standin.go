// Package evsstandin stands in for an EVS helper in tests. It is not EVS, and no real
// decoder can play what it makes. It speaks the helper protocol of docs/evs.md, and
// fills frames of the right sizes with a toy code that carries tones.
package evsstandin

import (
	"errors"
	"fmt"
	"io"

	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/codec/evshelper"
)

const (
	encodeSize  = 3 + 2*evshelper.FrameSamples
	sidInterval = 8 // frames
)

// Serve answers requests until the input ends.
func Serve(in io.Reader, out io.Writer) error {
	return serve(in, out, new(standIn).answer)
}

type answerFunc func(op byte, request []byte) (reply []byte, err error)

func serve(in io.Reader, out io.Writer, answer answerFunc) error {
	var buf evshelper.Buffer
	var message []byte
	for {
		op, request, err := evshelper.ReadMessage(in, &buf)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		reply, err := answer(op, request)
		if err != nil {
			op, reply = evshelper.OpError, []byte(err.Error())
		}
		message = evshelper.AppendMessage(message[:0], op, reply)
		if _, err := out.Write(message); err != nil {
			return err
		}
	}
}

// standIn is the state of one helper.
type standIn struct {
	quietFrames int
	pcm         [evshelper.FrameSamples]int16
	reply       []byte
}

func (s *standIn) answer(op byte, request []byte) ([]byte, error) {
	switch {
	case op == evshelper.OpInit && len(request) == 1:
		return []byte{evshelper.Version}, nil
	case op == evshelper.OpReset && len(request) == 0:
		s.quietFrames = 0
		return nil, nil
	case op == evshelper.OpEncode && len(request) == encodeSize:
		evshelper.ReadSamples(s.pcm[:], request[3:])
		return s.encode(codec.ToC(request[0]), codec.Bandwidth(request[1]), request[2] != 0)
	case op == evshelper.OpDecode && len(request) > 0:
		return s.decode(codec.ToC(request[0]), request[1:])
	}
	return nil, fmt.Errorf("the EVS stand-in has no request %q of %d bytes", op, len(request))
}

func (s *standIn) encode(toc codec.ToC, band codec.Bandwidth, dtx bool) ([]byte, error) {
	if !toc.IsSpeech() || band > codec.SuperWideband {
		return nil, fmt.Errorf("the EVS stand-in has no ToC 0x%02x at bandwidth %d", byte(toc), band)
	}
	if s.quietFrames++; !dtx || s.pcm != [evshelper.FrameSamples]int16{} {
		s.quietFrames = 0
	}
	switch {
	case s.quietFrames%sidInterval == 1 && toc.IsIO():
		toc = codec.EVSIOSID
	case s.quietFrames%sidInterval == 1:
		toc = codec.EVSSID
	case s.quietFrames > 0:
		toc = codec.EVSNoData
	}
	bits, _ := toc.Bits()
	size, _ := toc.Size()
	s.reply = append(append(s.reply[:0], byte(toc)), make([]byte, size)...)
	analyse(s.reply[1:1+bits/8], &s.pcm)
	return s.reply, nil
}

func (s *standIn) decode(toc codec.ToC, frame []byte) ([]byte, error) {
	if size, ok := toc.Size(); !ok || size != len(frame) {
		return nil, fmt.Errorf("the EVS stand-in has no frame of %d bytes with the ToC 0x%02x", len(frame), byte(toc))
	}
	bits, _ := toc.Bits()
	synthesise(&s.pcm, frame[:bits/8])
	s.reply = evshelper.AppendSamples(s.reply[:0], s.pcm[:])
	return s.reply, nil
}
