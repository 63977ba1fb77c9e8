package commands

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/internal/echo"
	"github.com/ecall/ecall/internal/wav"
	"github.com/ecall/ecall/test/cabin"
)

func runEcho(t *testing.T, args string) (status int, messages string) {
	var stderr strings.Builder
	status = cli.Run(t.Context(), echoCommand(), cli.Streams{Out: &stderr, Err: &stderr}, strings.Fields(args))
	return status, stderr.String()
}

func TestEchoOnFiles(t *testing.T) {
	const rate = 8000
	t.Chdir(t.TempDir())
	far, near := cabin.Babble(3, rate, 3*time.Second, -22), cabin.Babble(4, rate, 4003*time.Millisecond, -25)
	clear(near[:13*rate/4])
	room := cabin.Cabin{Rate: rate, Delay: 75 * time.Millisecond, Decay: 10 * time.Millisecond}
	microphone := room.Microphone(append(far, make([]int16, len(near)-len(far))...), near)
	require.NoError(t, wav.WriteFile("far.wav", rate, far))
	require.NoError(t, wav.WriteFile("mic.wav", rate, microphone))
	require.NoError(t, wav.WriteFile("empty.wav", rate, nil))
	require.NoError(t, os.WriteFile("text.wav", []byte("this is not a recording at all"), 0o600))

	for args, want := range map[string]string{
		"far.wav mic.wav":                    "three files",
		"far.wav mic.wav ./mic.wav":          "would replace",
		"--boost 40 far.wav mic.wav out.wav": "from 0 to 12",
		"far.wav absent.wav out.wav":         "absent.wav",
		"text.wav mic.wav out.wav":           "text.wav",
	} {
		status, messages := runEcho(t, args)
		assert.NotZero(t, status, args)
		assert.Contains(t, messages, want)
		assert.NoFileExists(t, "out.wav")
	}

	status, messages := runEcho(t, "far.wav mic.wav out.wav")
	if !echo.Available {
		assert.Contains(t, messages, "no echo canceller")
		return
	}
	require.Zero(t, status, messages)
	assert.Regexp(t, `after 7[45] ms`, messages)
	sound, err := wav.ReadFile("out.wav")
	require.NoError(t, err)
	out := sound.Mono()
	require.Len(t, out, len(microphone))
	assert.Less(t, cabin.Level(out[2*rate:3*rate]), -22-40.0)
	assert.InDelta(t, 0, cabin.Lost(near, out, rate), 1.5, "the occupant is as loud as before, and in place")

	status, messages = runEcho(t, "far.wav empty.wav out.wav")
	assert.Zero(t, status)
	assert.Contains(t, messages, "found no echo")
}
