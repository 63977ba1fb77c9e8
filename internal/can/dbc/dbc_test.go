package dbc

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/test/testenv"
)

const sample = `VERSION ""

NS_ :
	CM_
	VAL_
	SG_MUL_VAL_

BU_: ACU TCU

BO_ 80 Airbag: 8 ACU
 SG_ State : 0|3@1+ (1,0) [0|0] "" TCU
 SG_ Intel : 4|12@1+ (1,0) [0|0] "°" TCU
 SG_ Motorola : 3|12@0- (0.5,1e1) [0|0] "km/h" TCU
 SG_ Byte : 8|8@1- (-1,0) [0|0] "" TCU

BO_ 419368993 Pages: 64 ACU
 SG_ Page M : 0|2@1+ (1,0) [0|3] "" TCU
 SG_ Left m1 : 8|8@1+ (1,0) [0|0] "" TCU
 SG_ Sub m2M : 8|4@1+ (1,0) [0|0] "" TCU
 SG_ Deep m0 : 16|8@1+ (1,0) [0|0] "" TCU
 SG_ 64th : 504|8@1+ (1,0) [0|0] "" TCU

BO_ 2147483728 Wide: 8 ACU
 SG_ Float : 0|32@1- (1,0) [0|0] "" TCU
 SG_ All : 0|64@1+ (1,0) [0|0] "" TCU

CM_ SG_ 80 State "A comment";
VAL_ 80 State 2 "Side (left/right)" 1 "Front" 0 "None" 3 "Front" 7 "ungültig" ;
VAL_ 80 Byte 128 "SNA" -1 "Back";
SIG_VALTYPE_ 2147483728 Float : 1;
SG_MUL_VAL_ 2566852641 Deep Sub 3-4, 9-9;
`

func read(tb testing.TB, text string) *File {
	tb.Helper()
	f, err := Read(strings.NewReader(text))
	require.NoError(tb, err)
	return f
}

func signal(tb testing.TB, f *File, name string) *Signal {
	tb.Helper()
	s, err := f.Signal(name)
	require.NoError(tb, err)
	return s
}

func TestValues(t *testing.T) {
	f := read(t, sample)
	for _, c := range []struct{ name, data, want string }{
		{"Airbag.Intel", "1FAC00", "2753"},
		{"Airbag.Motorola", "1FAC00", "-32"},
		{"airbag.BYTE", "00FE", "2"},
		{"Airbag.Intel", "1F", "absent"},
		{"Pages.Left", "0107", "7"},
		{"Pages.Left", "0207", "absent"},
		{"Pages.Deep", "020905", "5"},
		{"Pages.Deep", "020005", "absent"},
		{"Pages.Deep", "010905", "absent"},
		{"Pages.64th", strings.Repeat("00", 63) + "2A", "42"},
		{"Wide.Float", "0000C0BF", "-1.5"},
		{"Wide.All", "FFFFFFFFFFFFFFFF", "1.8446744073709552e+19"},
	} {
		data, err := hex.DecodeString(c.data)
		require.NoError(t, err)
		s, got := signal(t, f, c.name), "absent"
		if raw, present := s.Raw(data); present {
			got = fmt.Sprint(s.Value(raw))
		}
		assert.Equal(t, c.want, got, c)
	}
	assert.Equal(t, []hal.CANID{0x50, hal.CANExtended | 0x18FF1021, hal.CANExtended | 0x50},
		[]hal.CANID{signal(t, f, "Airbag.State").ID, signal(t, f, "Pages.Page").ID, signal(t, f, "Wide.All").ID})
	assert.Equal(t, []ValueName{{-128, "SNA"}, {-1, "Back"}}, signal(t, f, "Airbag.Byte").Names)
}

func TestLookup(t *testing.T) {
	state := signal(t, read(t, sample), "Airbag.State")
	for text, want := range map[string]string{
		"front":             "[1 3] <nil>",
		"Side (left/right)": "[2] <nil>",
		"0x4":               "[4] <nil>",
		"8":                 "[] 8 does not fit the 3 bits of Airbag.State",
		"-1":                "[] -1 does not fit the 3 bits of Airbag.State",
		"Frnt":              `[] Airbag.State has no value "Frnt"; did you mean "Front"?`,
	} {
		raws, err := state.Lookup(text)
		assert.Equal(t, want, fmt.Sprint(raws, " ", err))
	}
}

func TestFilesAsTheyAreSavedAndDamaged(t *testing.T) {
	legacy, err := charmap.Windows1252.NewEncoder().String(sample)
	require.NoError(t, err)
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(sample)
	require.NoError(t, err)
	replace := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(sample) }
	comment := func(text string) string { return replace(`"A comment";`, text) }
	clean := read(t, sample)
	for name, text := range map[string]string{
		"Windows-1252":             legacy,
		"two encodings":            comment("\"\xE4\x81\";"),
		"UTF-16":                   wide,
		"byte-order mark":          "\ufeff" + sample[strings.Index(sample, "BO_"):],
		"CRLF":                     replace("\n", "\r\n"),
		"CR":                       replace("\n", "\r"),
		"padded with NUL":          sample + "\x1a\x00\x00",
		"no semicolons":            replace(";", ""),
		"spaces":                   replace("\n SG_ ", "\n\tSG_\t", "|", " | ", ",0)", ", 0 )", "Airbag:", "Airbag :"),
		"no spaces":                replace("\n SG_", "\nSG_", " : ", ":", " (1", "(1", `1 "Front" 0 "None"`, `1"Front"0"None"`),
		"a bare m":                 replace("Page M", "Page m"),
		"values on several lines":  replace(` 1 "Front"`, "\n  1 \"Front\"\n"),
		"statements on one line":   replace(";\n", "; "),
		"a comment of many lines":  comment("\"a \\\"b\\\";c\nBO_ 1 Airbag: 8 X\n SG_ State : 9|1@1+ (1,0)\nVAL_ 80 State 5\n\";"),
		"a comment that is open":   comment(`"a 5" wheel";`),
		"a comment with a path":    comment(`"C:\dbc\";`),
		"lines that are commented": replace("BO_ 80", "// it's 5\" long\nBO_ 80", " SG_ Intel", "// SG_ State : 9|1@1+ (1,0)\n SG_ Intel"),
		"broken neighbours":        replace(" SG_ Intel", " SG_ Bad : 0|99@7 (\"\n SG_\n???\n SG_ Intel", "CM_ SG_", "BO_ x\n SG_ State : 1\nVAL_ y;\nCM_ SG_"),
		"signals with no message":  sample + "BO_ 3221225472 VECTOR__INDEPENDENT_SIG_MSG: 0 X\n SG_ State : 0|8@1+ (1,0) [0|0] \"\" X\n",
	} {
		f := read(t, text)
		for l := range clean.all {
			got, err := f.Signal(l.fullName())
			require.NoError(t, err, name)
			assert.Equal(t, signal(t, clean, l.fullName()), got, name)
		}
	}
}

func TestWindows1252(t *testing.T) {
	for b := range 256 {
		assert.Equal(t, charmap.Windows1252.DecodeByte(byte(b)), windows1252(byte(b)))
	}
}

func TestMistakes(t *testing.T) {
	f := read(t, sample+`BO_ 1 Bad: 8 X
 SG_ Long : 0|65@1+ (1,0) [0|0] "" X
 SG_ Far : 510|8@1+ (1,0) [0|0] "" X
 SG_ Comma : 0|8@1+ (0,5,0) [0|0] "" X
 SG_ Lost m1 : 0|8@1+ (1,0) [0|0] "" X
 SG_ Loop m1M : 0|8@1+ (1,0) [0|0] "" X
 SG_ Twin : 0|8@1+ (1,0) [0|0] "" X
 SG_ Twin : 8|8@1+ (1,0) [0|0] "" X
SG_MUL_VAL_ 1 Loop Loop 1-1;`)
	for name, want := range map[string]string{
		"Airbag.Stat":    "did you mean Airbag.State?",
		"Airbg.Stat":     "did you mean Airbag.State?",
		"State":          "did you mean Airbag.State?",
		"Wide.Motorola":  "did you mean Airbag.Motorola?",
		"Wide.Nothing":   "Wide has Float, All",
		"Nothing":        "write it as Message.Signal",
		"Nothing.At_all": `it has no message "Nothing"`,
		"Bad.Long":       "line 33 of the DBC file: Bad.Long: its length of 65 bits",
		"Bad.Far":        "does not fit a frame",
		"Bad.Comma":      "is not written as",
		"Bad.Lost":       "its multiplexer cannot be found",
		"Bad.Loop":       "more than 8 multiplexers",
		"Bad.Twin":       "defined twice, on lines 38 and 39",
	} {
		_, err := f.Signal(name)
		assert.ErrorContains(t, err, want, name)
	}
}

func TestLimits(t *testing.T) {
	for text, want := range map[string]string{
		"mode = 'bench'":                           "not a DBC file",
		strings.Repeat("x", MaxFileSize+1):         "longer than the limit",
		strings.Repeat("SG_ a\n", maxStatements+1): "more than the limit",
	} {
		_, err := Read(strings.NewReader(text))
		assert.ErrorContains(t, err, want)
	}
}

// canmatrixScript prints the value of each signal that canmatrix finds in the data.
// Its reader drops messages whose 29-bit identifier has no mark, so they get one. It
// also needs a bare m spelt M, and room for signals that overrun their message.
const canmatrixScript = `
import io, json, re, sys, canmatrix.formats
text = re.sub(rb'(?m)^BO_ (\d+)', lambda m: b'BO_ %d' % (int(m[1]) | (int(m[1]) > 0x7FF) << 31), open(sys.argv[1], 'rb').read())
text = re.sub(rb'(?m)^( SG_ \w+) m :', rb'\1 M :', text)
bus = canmatrix.formats.load_flat(io.BytesIO(text), 'dbc')
for f in bus.frames: f.size = 64
json.dump([{f.name + '.' + name: float(s.phys_value) for f in bus.frames for name, s in f.decode(bytes.fromhex(data)).items()}
           for data in sys.argv[2:]], sys.stdout)
`

func TestRealFilesAgainstCanmatrix(t *testing.T) {
	python := testenv.Program(t, "/usr/bin/python3")
	if exec.Command(python, "-c", "import canmatrix").Run() != nil {
		testenv.Missing(t, "python3-canmatrix")
	}
	random := rand.NewChaCha8([32]byte{})
	var frames [8][hal.MaxCANFDData]byte
	var args []string
	for i := range frames {
		_, _ = random.Read(frames[i][:])
		args = append(args, hex.EncodeToString(frames[i][:]))
	}
	for name, count := range map[string]int{"mazda_rx8": 17, "gm_global_a_lowspeed": 27, "gwm_haval_h6_phev_2024": 135, "vw_pq": 1331} {
		path := testenv.Shared(t, "vectors", "dbc", name+".dbc")
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		out, err := exec.Command(python, append([]string{"-c", canmatrixScript, path}, args...)...).Output()
		require.NoError(t, err, name)
		var theirs []map[string]float64
		require.NoError(t, json.Unmarshal(out[bytes.LastIndex(out, []byte("[{")):], &theirs))

		f := read(t, string(text))
		for l := range f.all {
			count--
			s, err := f.parse(l, 0)
			require.NoError(t, err)
			for i, values := range theirs {
				raw, present := s.Raw(frames[i][:])
				want, wanted := values[s.Name]
				if assert.Equal(t, wanted, present, s.Name) && present {
					assert.InDelta(t, want, s.Value(raw), 1e-9*max(1, want, -want), s.Name)
				}
			}
		}
		assert.Zero(t, count, name)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(sample, []byte{2, 9, 5})
	f.Fuzz(func(t *testing.T, text string, data []byte) {
		file, err := Read(strings.NewReader(text))
		if err != nil {
			return
		}
		for l := range file.all {
			if s, err := file.Signal(l.fullName()); err == nil {
				raw, present := s.Raw(data)
				require.True(t, !present || s.fits(raw) && len(data) >= s.Size())
			}
		}
	})
}

func BenchmarkRead(b *testing.B) {
	text, err := os.ReadFile(testenv.Shared(b, "vectors", "dbc", "vw_pq.dbc"))
	require.NoError(b, err)
	b.SetBytes(int64(len(text)))
	for b.Loop() {
		signal(b, read(b, string(text)), "Airbag_1.Rollover")
	}
}
