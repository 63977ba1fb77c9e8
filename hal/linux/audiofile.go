package linux

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/resample"
	"github.com/ecall/ecall/internal/wav"
)

// fileMicrophone plays a WAV file in real time.
type fileMicrophone struct {
	io.Closer
	reader    *wav.Reader
	resampler *resample.Resampler
	clock     sampleClock
	block     [256]int16
	ready     []int16
}

func openFileMicrophone(path string, rate int) (hal.Microphone, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	reader, err := wav.NewReader(file)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), file.Close())
	}
	return &fileMicrophone{
		Closer:    file,
		reader:    reader,
		resampler: resample.New(reader.Rate(), rate),
		clock:     sampleClock{rate: float64(rate), due: time.Now()},
	}, nil
}

func (m *fileMicrophone) Read(samples []int16) error {
	for len(m.ready) < len(samples) {
		n, err := m.reader.Read(m.block[:])
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		clear(m.block[n:])
		m.ready = m.resampler.Append(m.ready, m.block[:])
	}
	m.ready = slices.Delete(m.ready, 0, copy(samples, m.ready))
	m.clock.pass(len(samples))
	return nil
}

// fileSpeaker records in real time. It leaves out the silence before the first
// sound, so that a check of the speaker does not touch an earlier recording.
type fileSpeaker struct {
	audio *Audio
	path  string
	rate  int
	clock sampleClock
	begun bool
}

func (a *Audio) openFileSpeaker(path string, rate int) (hal.Speaker, error) {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err == nil {
		err = file.Close()
	} else if errors.Is(err, fs.ErrNotExist) {
		a.forget(path)
		err = wav.WriteFile(path, rate, nil)
	}
	if err != nil {
		return nil, err
	}
	clock := sampleClock{rate: float64(rate), due: time.Now()}
	return &fileSpeaker{audio: a, path: path, rate: rate, clock: clock}, nil
}

func (s *fileSpeaker) Write(samples []int16) error {
	s.begun = s.begun || slices.ContainsFunc(samples, func(v int16) bool { return v != 0 })
	if s.begun {
		if err := s.audio.record(s.path, s.rate, samples); err != nil {
			return err
		}
	}
	s.clock.pass(len(samples))
	return nil
}

func (s *fileSpeaker) Close() error { return nil }

func (a *Audio) record(path string, rate int, samples []int16) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.recordings[path] == nil {
		recording, err := wav.Create(path, rate)
		if err != nil {
			return err
		}
		if a.recordings == nil {
			a.recordings = map[string]*wav.Writer{}
		}
		a.recordings[path] = recording
	}
	return a.recordings[path].Write(samples)
}

// forget lets go of a recording whose file has been moved or deleted.
func (a *Audio) forget(path string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if recording := a.recordings[path]; recording != nil {
		_ = recording.Close()
		delete(a.recordings, path)
	}
}
