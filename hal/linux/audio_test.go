package linux_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal/linux"
	"github.com/ecall/ecall/internal/wav"
	"github.com/ecall/ecall/test/testenv"
)

// sawtooth lasts a fifth of a second at 16 kHz.
func sawtooth() []int16 {
	s := make([]int16, 3200)
	for i := range s {
		s[i] = int16(1 + 7*i)
	}
	return s
}

func TestMicrophoneFileStartsAfreshAndKeepsTime(t *testing.T) {
	path := filepath.Join(t.TempDir(), "speech.wav")
	require.NoError(t, wav.WriteFile(path, 8000, slices.Repeat([]int16{1000}, 4000)))
	synctest.Test(t, func(t *testing.T) {
		var audio linux.Audio
		for range 2 {
			microphone, err := audio.OpenMicrophone(" FILE: "+path, 16000)
			require.NoError(t, err)
			start, second := time.Now(), make([]int16, 16000)
			for frame := range slices.Chunk(second, 320) {
				require.NoError(t, microphone.Read(frame))
			}
			assert.Equal(t, time.Second, time.Since(start))
			assert.InDelta(t, 1000, second[7900], 1)
			assert.Equal(t, make([]int16, 7800), second[8200:])
			require.NoError(t, microphone.Close())
		}
	})
}

func TestSpeakerFileKeepsAllThatARunHeard(t *testing.T) {
	path := filepath.Join(t.TempDir(), "heard.wav")
	require.NoError(t, wav.WriteFile(path, 16000, []int16{9, 9}))
	var audio linux.Audio
	defer audio.Close()
	play := func(samples ...int16) []int16 {
		speaker, err := audio.OpenSpeaker("file:"+path, 16000)
		require.NoError(t, err)
		require.NoError(t, speaker.Write(samples))
		require.NoError(t, speaker.Close())
		sound, err := wav.ReadFile(path)
		require.NoError(t, err)
		return sound.Mono()
	}
	assert.Equal(t, []int16{9, 9}, play(0, 0), "a silent check spares the last run's file")
	assert.Equal(t, []int16{1, 2}, play(1, 2))
	assert.Equal(t, []int16{1, 2, 3}, play(3))
	require.NoError(t, os.Remove(path))
	assert.Equal(t, []int16{4}, play(4))
}

func TestBadSoundDevicesAreRefused(t *testing.T) {
	var audio linux.Audio
	for name, want := range map[string]string{
		"hw:1,0":                  `"alsa:NAME" or "file:PATH"`,
		"alsa:":                   `"alsa:NAME" or "file:PATH"`,
		"file:/nowhere/sound.wav": "no such file",
	} {
		_, err := audio.OpenMicrophone(name, 8000)
		assert.ErrorContains(t, err, want)
		_, err = audio.OpenSpeaker(name, 8000)
		assert.ErrorContains(t, err, want)
	}
	_, err := audio.OpenMicrophone("file:audio_test.go", 8000)
	assert.ErrorIs(t, err, wav.ErrNotWAV)
}

// alsaFiles defines the ALSA device "files", which reads one file and writes another.
func alsaFiles(t *testing.T) (in, out string) {
	testenv.Program(t, "arecord")
	testenv.Program(t, "aplay")
	dir := t.TempDir()
	in, out = filepath.Join(dir, "in.raw"), filepath.Join(dir, "out.raw")
	config := fmt.Sprintf("pcm.files { type file; slave.pcm { type null }; infile %q; file %q }\n", in, out)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "alsa.conf"), []byte(config), 0o600))
	t.Setenv("ALSA_CONFIG_PATH", filepath.Join(dir, "alsa.conf"))
	return in, out
}

func TestALSAMicrophone(t *testing.T) {
	in, _ := alsaFiles(t)
	require.NoError(t, os.WriteFile(in, wav.AppendPCM(nil, sawtooth()), 0o600))
	microphone, err := new(linux.Audio).OpenMicrophone("alsa:files", 16000)
	require.NoError(t, err)
	got := make([]int16, len(sawtooth()))
	for frame := range slices.Chunk(got, 320) {
		require.NoError(t, microphone.Read(frame))
	}
	assert.Equal(t, sawtooth(), got)
	require.NoError(t, microphone.Close())
	assert.Error(t, microphone.Read(got))
}

func TestALSASpeaker(t *testing.T) {
	_, out := alsaFiles(t)
	speaker, err := new(linux.Audio).OpenSpeaker("alsa:files", 16000)
	require.NoError(t, err)
	for frame := range slices.Chunk(append(sawtooth(), make([]int16, 3200)...), 320) {
		require.NoError(t, speaker.Write(frame))
	}
	require.NoError(t, speaker.Close())
	played, err := os.ReadFile(out)
	require.NoError(t, err)
	require.GreaterOrEqual(t, len(played), 2*len(sawtooth()))
	assert.Equal(t, sawtooth(), wav.AppendSamples(nil, played)[:len(sawtooth())])
}

func TestALSAFailuresAreExplained(t *testing.T) {
	alsaFiles(t)
	var audio linux.Audio
	frame := make([]int16, 320)
	microphone, err := audio.OpenMicrophone("alsa:absent", 16000)
	require.NoError(t, err)
	assert.ErrorContains(t, microphone.Read(frame), "Unknown PCM absent")

	speaker, err := audio.OpenSpeaker("alsa:absent", 16000)
	require.NoError(t, err)
	_ = speaker.Write(frame) // the pipe may take one frame
	assert.ErrorContains(t, speaker.Write(frame), "Unknown PCM absent")

	t.Setenv("PATH", t.TempDir())
	_, err = audio.OpenSpeaker("alsa:files", 16000)
	assert.ErrorContains(t, err, "alsa-utils")
}

// The stand-in for aplay has an under-run after one frame.
func TestALowDelaySpeakerGrowsAfterAnUnderRun(t *testing.T) {
	dir := t.TempDir()
	script := `#!/bin/sh
echo "$*" >>"$0.log"
case "$*" in *--fatal-errors*) ;; *) exec cat >/dev/null ;; esac
head -c 640 >/dev/null
echo "aplay: xrun:1672: fatal underrun: Success" >&2
`
	require.NoError(t, os.WriteFile(filepath.Join(dir, "aplay"), []byte(script), 0o700))
	t.Setenv("PATH", dir+":"+os.Getenv("PATH"))
	speaker, err := new(linux.Audio).OpenLowDelaySpeaker("alsa:busy", 16000)
	require.NoError(t, err)
	for frame := range slices.Chunk(sawtooth(), 320) {
		require.NoError(t, speaker.Write(frame))
	}
	require.NoError(t, speaker.Close())
	log, err := os.ReadFile(filepath.Join(dir, "aplay.log"))
	require.NoError(t, err)
	assert.Regexp(t, `^.*buffer-time=40000 .*\n.*buffer-time=80000 .*\n.*buffer-time=120000\n$`, string(log))
}
