package wav

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
)

const (
	headerSize = fileHeaderSize + chunkHeaderSize + plainFormatSize + chunkHeaderSize
	maxData    = math.MaxUint32 - headerSize
)

// Writer writes a 16-bit mono file. The file is whole and valid after each
// Write, so nothing is lost if the process is killed.
type Writer struct {
	file *os.File
	rate int
	size int64 // bytes of samples
	buf  []byte
}

// Create starts an empty recording at path, replacing what was there. Only its
// owner and group may read a new file, since it may come to hold a call.
func Create(path string, rate int) (*Writer, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o640)
	if err != nil {
		return nil, err
	}
	w := &Writer{file: file, rate: rate}
	if err := w.writeHeader(); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return w, nil
}

// Write appends samples.
func (w *Writer) Write(samples []int16) error {
	if w.size+2*int64(len(samples)) > maxData {
		return fmt.Errorf("%s has reached the 4 GB that a WAV file can hold", w.file.Name())
	}
	w.buf = AppendPCM(w.buf[:0], samples)
	if _, err := w.file.WriteAt(w.buf, headerSize+w.size); err != nil {
		return err
	}
	w.size += int64(len(w.buf))
	return w.writeHeader()
}

// Close closes the file.
func (w *Writer) Close() error { return w.file.Close() }

func (w *Writer) writeHeader() error {
	le := binary.LittleEndian
	b := le.AppendUint32(append(w.buf[:0], "RIFF"...), uint32(headerSize-chunkHeaderSize+w.size))
	b = le.AppendUint32(append(b, "WAVEfmt "...), plainFormatSize)
	b = le.AppendUint16(b, tagInteger)
	b = le.AppendUint16(b, 1) // channels
	b = le.AppendUint32(b, uint32(w.rate))
	b = le.AppendUint32(b, uint32(2*w.rate)) // bytes a second
	b = le.AppendUint16(b, 2)                // bytes a sample
	b = le.AppendUint16(b, 16)               // bits a sample
	w.buf = le.AppendUint32(append(b, "data"...), uint32(w.size))
	_, err := w.file.WriteAt(w.buf, 0)
	return err
}
