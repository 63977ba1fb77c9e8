package wav_test

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/internal/wav"
	"github.com/ecall/ecall/test/testenv"
)

var samples = []int16{0, 1, -1, 12345, math.MinInt16, math.MaxInt16, -300, 7, 8, 9}

func sized(name string, size uint32, body ...[]byte) []byte {
	return append(binary.LittleEndian.AppendUint32([]byte(name), size), slices.Concat(body...)...)
}

func chunk(name string, body ...[]byte) []byte {
	return sized(name, uint32(len(slices.Concat(body...))), body...)
}

func riff(chunks ...[]byte) []byte { return chunk("RIFF", []byte("WAVE"), slices.Concat(chunks...)) }

func format(tag, channels int16, rate uint32, bits int16) []byte {
	return chunk("fmt ", wav.AppendPCM(nil, []int16{tag, channels, int16(rate), int16(rate >> 16), 0, 0, 0, bits}))
}

func untidyFiles() map[string][]byte {
	mono, pcm := format(1, 1, 8000, 16), wav.AppendPCM(nil, samples)
	data, info := chunk("data", pcm), chunk("LIST", []byte("INFOabcdefgh"))
	return map[string][]byte{
		"clean":                   riff(mono, data),
		"chunks all round":        riff(chunk("JUNK", make([]byte, 9000)), mono, info, data, chunk("cue ", pcm)),
		"odd chunk":               riff(mono, chunk("note", []byte("abc")), []byte{0}, data),
		"odd chunk not padded":    riff(mono, chunk("note", []byte("abc")), data),
		"streamed, all ones":      sized("RIFF", math.MaxUint32, []byte("WAVE"), mono, sized("data", math.MaxUint32, pcm)),
		"streamed, zeros":         sized("RIFF", 0, []byte("WAVE"), mono, sized("data", 0, pcm)),
		"streamed, mixed":         sized("RIFF", math.MaxUint32, []byte("WAVE"), mono, sized("data", 0, pcm)),
		"RF64":                    sized("RF64", math.MaxUint32, []byte("WAVE"), chunk("ds64", make([]byte, 28)), mono, sized("data", math.MaxUint32, pcm)),
		"header behind":           append(riff(mono, chunk("data", pcm[:4])), pcm[4:]...),
		"cut off within a sample": riff(mono, sized("data", 1000, pcm, []byte{1})),
		"tag appended":            append(riff(mono, data), "TAG and a title"...),
	}
}

func TestUntidyFilesGiveTheSameSound(t *testing.T) {
	for name, file := range untidyFiles() {
		sound, err := wav.Decode(iotest.OneByteReader(bytes.NewReader(file)))
		require.NoError(t, err, name)
		assert.Equal(t, wav.Sound{Rate: 8000, Channels: [][]int16{samples}}, sound, name)
	}
}

func TestChannelsAreKeptOrMixed(t *testing.T) {
	file := riff(format(1, 2, 44100, 16), chunk("data", wav.AppendPCM(nil, []int16{100, 300, 32767, 32767})))
	sound, err := wav.Decode(bytes.NewReader(file))
	require.NoError(t, err)
	assert.Equal(t, [][]int16{{100, 32767}, {300, 32767}}, sound.Channels)
	assert.Equal(t, []int16{200, 32767}, sound.Mono())

	r, err := wav.NewReader(bytes.NewReader(file))
	require.NoError(t, err)
	got := make([]int16, 3)
	n, err := r.Read(got)
	assert.Equal(t, io.EOF, err)
	assert.Equal(t, sound.Mono(), got[:n])
}

func TestRefusalsNameTheCause(t *testing.T) {
	data := chunk("data", []byte{1, 2})
	for want, file := range map[string][]byte{
		"not a WAV file":  []byte("ID3"),
		"ends before":     riff(format(1, 1, 8000, 16)),
		"no format chunk": riff(data),
		"has 2 bytes":     riff(chunk("fmt ", []byte{1, 0}), data),
		"0 channels":      riff(format(1, 0, 8000, 16), data),
		"1000000 Hz":      riff(format(1, 1, 1000000, 16), data),
		"encoding 0x0055": riff(format(0x55, 1, 8000, 0), data),
		"first 16 MB":     riff(sized("JUNK", math.MaxUint32)),
	} {
		_, err := wav.Decode(bytes.NewReader(file))
		assert.ErrorContains(t, err, want)
	}
}

func sox(t *testing.T, args ...string) []byte {
	out, err := exec.Command(testenv.Program(t, "sox"), append([]string{"-D"}, args...)...).Output()
	require.NoError(t, err)
	return out
}

func TestEveryEncodingReadsAsSoxReadsIt(t *testing.T) {
	path := filepath.Join(t.TempDir(), "sweep.wav")
	for _, encoding := range []string{
		"-b 8", "-b 16", "-b 24", "-b 32", "-b 16 -B", "-b 24 -c 6", "-e float -b 32", "-e float -b 64", "-e a-law", "-e u-law",
	} {
		sox(t, slices.Concat([]string{"-r", "11025", "-n"}, strings.Fields(encoding), []string{path, "synth", "1001s", "sine", "100-3000"})...)
		want := wav.AppendSamples(nil, sox(t, path, "-t", "s16", "-L", "-", "remix", "1"))
		sound, err := wav.ReadFile(path)
		require.NoError(t, err, encoding)
		assert.Equal(t, 11025, sound.Rate)
		require.Len(t, sound.Mono(), 1001, encoding)
		assert.InDeltaSlice(t, want, sound.Mono(), 1, encoding)
	}
}

func TestAFileIsWholeAfterEachWrite(t *testing.T) {
	path := filepath.Join(t.TempDir(), "heard.wav")
	w, err := wav.Create(path, 16000)
	require.NoError(t, err)
	defer w.Close()
	for writes := range 3 {
		written := slices.Repeat(samples, writes)
		file, err := os.ReadFile(path)
		require.NoError(t, err)
		assert.EqualValues(t, len(file)-8, binary.LittleEndian.Uint32(file[4:]))
		assert.EqualValues(t, 2*len(written), binary.LittleEndian.Uint32(file[40:]))
		require.NoError(t, w.Write(samples))
	}
	assert.Equal(t, slices.Repeat(samples, 3), wav.AppendSamples(nil, sox(t, path, "-t", "s16", "-L", "-r", "16000", "-")))
}

func FuzzDecode(f *testing.F) {
	for _, file := range untidyFiles() {
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		if sound, err := wav.Decode(bytes.NewReader(file)); err == nil {
			assert.LessOrEqual(t, len(sound.Mono())*len(sound.Channels), len(file))
		}
	})
}
