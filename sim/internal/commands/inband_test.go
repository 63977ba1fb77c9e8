package commands

import (
	"bytes"
	"encoding/hex"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/internal/resample"
	"github.com/ecall/ecall/internal/wav"
	"github.com/ecall/ecall/test/testenv"
)

// inbandMSD is the example of EN 15722.
const inbandMSD = "0324101a01c614a2873c52aba870010010089af166285c59a4c86408fe29c16c01054010f010"

var inbandBlock = inbandMSD + strings.Repeat("0", hex.EncodedLen(inband.MSDBytes)-len(inbandMSD))

func runInband(t *testing.T, in io.Reader, out io.Writer, args ...string) (status int, messages string) {
	var stderr strings.Builder
	status = cli.Run(t.Context(), inbandCommand(), cli.Streams{In: in, Out: out, Err: &stderr}, args)
	return status, stderr.String()
}

// inbandLoop joins the two filters for seven seconds, and returns their events and the vehicle's audio.
func inbandLoop(t *testing.T, ivsFlags, psapFlags []string) (ivsEvents, psapEvents string, uplink []int16) {
	const frameBytes, frames = 2 * inband.FrameSamples, 350
	upReader, upWriter := io.Pipe()
	downReader, downWriter := io.Pipe()
	var recorded bytes.Buffer
	var ends sync.WaitGroup
	ends.Go(func() {
		defer upWriter.Close()
		_, ivsEvents = runInband(t, downReader, io.MultiWriter(upWriter, &recorded),
			append([]string{"ivs", "--msd", inbandMSD}, ivsFlags...)...)
	})
	primed := io.MultiReader(bytes.NewReader(make([]byte, frameBytes)), upReader)
	status, psapEvents := runInband(t, io.LimitReader(primed, frames*frameBytes), downWriter, append([]string{"psap"}, psapFlags...)...)
	require.NoError(t, downWriter.Close())
	_, err := io.Copy(io.Discard, upReader)
	ends.Wait()
	require.NoError(t, err)
	require.Equal(t, cli.ExitDone, status)
	require.Equal(t, frames*frameBytes, recorded.Len())
	return ivsEvents, psapEvents, wav.AppendSamples(nil, recorded.Bytes())
}

func TestInbandFiltersTalkToEachOther(t *testing.T) {
	ivs, psap, _ := inbandLoop(t, nil, []string{"--hlack", "0"})
	assert.Contains(t, ivs, `{"frame":59,"event":"tx_begin","mode":"fast"}`+"\n")
	assert.Contains(t, ivs, `"event":"llack"}`)
	assert.Contains(t, ivs, `"event":"hlack","value":0}`)
	assert.Contains(t, psap, `"event":"msd","rv":0,"hex":"`+inbandBlock+`"}`)

	ivs, psap, _ = inbandLoop(t, []string{"--push", "--robust"}, []string{"--wait-send"})
	assert.Contains(t, ivs, `"event":"tx_begin","mode":"robust"}`)
	assert.NotContains(t, ivs, "hlack")
	assert.Contains(t, psap, inbandBlock)

	ivs, psap, _ = inbandLoop(t, nil, []string{"--wait-send"})
	assert.Empty(t, ivs+psap)
}

func TestInbandFilterAnswersAShortFrameInKind(t *testing.T) {
	var out bytes.Buffer
	status, _ := runInband(t, bytes.NewReader(make([]byte, 500)), &out, "psap")
	assert.Equal(t, cli.ExitDone, status)
	assert.Equal(t, 500, out.Len())
}

func TestInbandRefusesWrongUsage(t *testing.T) {
	for args, want := range map[string]string{
		"ivs":                                    "--msd HEX is needed",
		"ivs --msd 0g":                           "--msd:",
		"ivs --msd " + strings.Repeat("00", 141): "not 141",
		"psap --hlack 16":                        "0 to 15",
		"psap call.wav":                          "inband decode",
		"decode a.wav b.wav":                     "one file",
	} {
		status, messages := runInband(t, strings.NewReader(""), io.Discard, strings.Fields(args)...)
		assert.Equal(t, cli.ExitUsage, status, args)
		assert.Contains(t, messages, want, args)
	}
}

func TestInbandDecodeReadsRecordings(t *testing.T) {
	_, _, uplink := inbandLoop(t, nil, nil)
	save := func(rate int, samples []int16) string {
		path := filepath.Join(t.TempDir(), "call.wav")
		require.NoError(t, wav.WriteFile(path, rate, resample.Convert(samples, inband.SampleRate, rate)))
		return path
	}
	decodes := func(t *testing.T, path string) {
		var out strings.Builder
		status, messages := runInband(t, nil, &out, "decode", path)
		require.Equal(t, cli.ExitDone, status, messages)
		assert.True(t, strings.HasPrefix(out.String(), inbandBlock+"\n"))
		assert.Equal(t, 1, strings.Count(out.String(), "ECALLEXAMPLE02020"))
	}

	for _, rate := range []int{8000, 11025, 16000, 44100, 48000} {
		decodes(t, save(rate, uplink))
	}
	decodes(t, save(inband.SampleRate, slices.Repeat(uplink, 2)))
	t.Run("as a filter's input", func(t *testing.T) {
		file, err := os.ReadFile(save(44100, uplink))
		require.NoError(t, err)
		_, events := runInband(t, bytes.NewReader(file), io.Discard, "psap")
		assert.Contains(t, events, inbandBlock)
	})
	t.Run("by sox", func(t *testing.T) {
		for _, conversion := range []string{"-r 22050 -b 24 OUT remix 0 1", "-e u-law OUT", "-r 96000 -e float OUT speed 1.0001"} {
			path := filepath.Join(t.TempDir(), "converted.wav")
			args := append([]string{save(inband.SampleRate, uplink)}, strings.Fields(conversion)...)
			args[slices.Index(args, "OUT")] = path
			require.NoError(t, exec.CommandContext(t.Context(), testenv.Program(t, "sox"), args...).Run())
			decodes(t, path)
		}
	})

	for seconds, want := range map[int]string{1: "must hold the vehicle's side", 2: "cut short"} {
		status, messages := runInband(t, nil, io.Discard, "decode", save(inband.SampleRate, uplink[:seconds*inband.SampleRate]))
		assert.Equal(t, cli.ExitFailed, status)
		assert.Contains(t, messages, want)
	}
}
