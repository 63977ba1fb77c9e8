package evshelper_test

import (
	"bytes"
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/codec/evshelper"
	"github.com/ecall/ecall/sim/evsstandin"
)

func TestSelfTestNamesEachFault(t *testing.T) {
	for fault, want := range map[evsstandin.Fault]string{
		evsstandin.Missing: "it cannot be started: file does not exist",
		evsstandin.Dies:    "it ended",
		evsstandin.Hangs:   "it hangs or is too slow: no reply to E in time",
		evsstandin.Slow:    "it hangs or is too slow",
		evsstandin.Refuses: `it refuses E: "the stand-in was told to refuse"`,
		evsstandin.Garbles: "it gives 60 bytes for the ToC 0x06, which has 61",
		evsstandin.Mute:    "a tone of 500 Hz comes back as silence",
	} {
		synctest.Test(t, func(t *testing.T) {
			var program evsstandin.Program
			require.NoError(t, evshelper.SelfTest(t.Context(), program.Start, "/evs"))
			program.Set(fault, false)
			assert.ErrorContains(t, evshelper.SelfTest(t.Context(), program.Start, "/evs"), "the EVS helper /evs: "+want)
		})
	}
}

// scripted is a helper whose replies are written out beforehand.
type scripted struct {
	io.Reader
	bytes.Buffer
}

func (s *scripted) Read(p []byte) (int, error)               { return s.Reader.Read(p) }
func (s *scripted) Close() error                             { return nil }
func (s *scripted) start(string) (io.ReadWriteCloser, error) { return s, nil }

const greeting = "I\x00\x01\x01" + "R\x00\x00"

// decodingTo returns a helper that decodes every frame to the same tone.
func decodingTo(hertz, level float64) *scripted {
	pcm := make([]int16, evshelper.FrameSamples)
	for i := range pcm {
		pcm[i] = int16(level * math.Cos(2*math.Pi*hertz*float64(i)/16000))
	}
	frame := "E\x00\x3e\x06" + strings.Repeat("x", 61) + "D\x02\x80" + string(evshelper.AppendSamples(nil, pcm))
	return &scripted{Reader: strings.NewReader(greeting + strings.Repeat(frame, 25))}
}

func TestRequestsOnTheWire(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		helper := decodingTo(500, 6000)
		require.NoError(t, evshelper.SelfTest(t.Context(), helper.start, "/evs"), "in another phase, and a little softer")
		requests := helper.String()
		assert.Equal(t, greeting+"E\x02\x83\x06\x01\x00"+"\x00\x00\x18\x06", requests[:17], "24.4 kbit/s, wideband, no DTX; 0 and 1560")
		assert.Equal(t, "D\x00\x3e\x06"+strings.Repeat("x", 61), requests[7+646:][:65])
	})
}

func TestBadReplies(t *testing.T) {
	saying := func(text string) *scripted { return &scripted{Reader: strings.NewReader(text)} }
	for want, helper := range map[string]*scripted{
		"comes back as another sound":            decodingTo(1000, 8000),
		"changed by -20 dB":                      decodingTo(500, 800),
		`not of the protocol: it begins "Usa"`:   saying("Usage: evs FILE\n"),
		`answers protocol version 1 with "\x02"`: saying("I\x00\x01\x02"),
		"'D' in reply to E":                      saying(greeting + "D\x00\x00"),
		"without a ToC":                          saying(greeting + "E\x00\x00"),
		"the ToC 0x0d, which was not asked for":  saying(greeting + "E\x00\x01\x0d"),
		"the ToC 0x07, which was not asked for":  saying(greeting + "E\x00\x51\x07" + strings.Repeat("x", 80)),
		"it decodes a frame to 2 bytes, not 640": saying(greeting + "E\x00\x01\x0f" + "D\x00\x02xx"),
	} {
		synctest.Test(t, func(t *testing.T) {
			assert.ErrorContains(t, evshelper.SelfTest(t.Context(), helper.start, "/evs"), want)
		})
	}
}

func FuzzReplies(f *testing.F) {
	f.Add([]byte(greeting + "E\x00\x01\x0f" + "D\x00\x02xx"))
	f.Add([]byte("!\x00\x02no"))
	f.Fuzz(func(t *testing.T, replies []byte) {
		helper := &scripted{Reader: bytes.NewReader(replies)}
		if err := evshelper.SelfTest(t.Context(), helper.start, "/evs"); len(replies) < 25*640 {
			require.Error(t, err)
		}
	})
}

func TestSupervisor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var program evsstandin.Program
		var mu sync.Mutex
		var reports []bool
		program.Set(evsstandin.Hangs, true)
		s := evshelper.Supervise(program.Start, "/evs", func(err error) {
			mu.Lock()
			defer mu.Unlock()
			reports = append(reports, err == nil)
		})
		soundAfter := func(d time.Duration) bool {
			time.Sleep(d)
			synctest.Wait()
			return s.Sound()
		}
		assert.False(t, soundAfter(0), "not before the self-test")
		assert.False(t, soundAfter(time.Second))
		s.Check()
		assert.True(t, soundAfter(0))

		coder, pcm := s.NewCoder(func() { t.Error("given up after one failure") }), make([]int16, evshelper.FrameSamples)
		coder.SetMode(codec.EVSMode{ToC: codec.EVS13k2}.Int())
		synctest.Wait()
		program.Set(evsstandin.Dies, true)
		assert.Equal(t, []byte{0x0f}, coder.Encode(nil, pcm))
		synctest.Wait()
		assert.Len(t, coder.Encode(nil, pcm), 34)
		s.Check()
		assert.False(t, soundAfter(0), "the fault stands while the call lasts")
		coder.Close()
		synctest.Wait()
		s.Check()
		assert.True(t, soundAfter(0))

		program.Set(evsstandin.Hangs, false)
		s.Check()
		s.Close()
		assert.Equal(t, []bool{false, true, false, true}, reports)
	})
}

func script(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "helper")
	require.NoError(t, os.WriteFile(path, []byte("#!/bin/sh\n"+text+"\n"), 0o755))
	return path
}

func TestRealProcesses(t *testing.T) {
	_, err := evshelper.StartProcess(filepath.Join(t.TempDir(), "none"))
	require.EqualError(t, err, "no such file or directory")

	pipe, err := evshelper.StartProcess(script(t, "exit 3"))
	require.NoError(t, err)
	_, err = io.ReadAll(pipe)
	require.NoError(t, err)
	require.EqualError(t, pipe.Close(), "exit status 3")

	pipe, err = evshelper.StartProcess(script(t, `trap "" TERM; printf %10d $$; exec sleep 600`))
	require.NoError(t, err)
	text := make([]byte, 10)
	_, err = io.ReadFull(pipe, text)
	require.NoError(t, err)
	go pipe.Close()
	_, err = pipe.Read(text[:1])
	require.Error(t, err, "Close releases a reader")
	require.EqualError(t, pipe.Close(), "signal: killed")
	pid, err := strconv.Atoi(strings.TrimSpace(string(text)))
	require.NoError(t, err)
	assert.ErrorIs(t, syscall.Kill(pid, 0), syscall.ESRCH, "no zombie is left")
}
