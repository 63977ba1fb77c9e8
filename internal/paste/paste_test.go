package paste

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/test/testenv"
)

const exampleHex = "0324101A01C614A2873C52ABA870010010089AF166285C59A4C86408FE29C16C01054010F010"

var example, _ = hex.DecodeString(exampleHex)

func invite(body string) string {
	return "INVITE urn:service:sos.ecall.manual SIP/2.0\r\nAccept: application/EmergencyCallData.eCall.MSD\r\n" +
		"Content-Type: multipart/mixed; boundary=\"b\"\r\n\r\n--b\r\nContent-Type: application/sdp\r\n\r\nv=0\r\n" +
		"--b\r\ncontent-type:application/emergencycalldata.ecall.msd\r\nContent-ID: <m>\r\n\r\n" + body + "\r\n--b--\r\n"
}

func each(format string, value func(byte) int) string {
	var text strings.Builder
	for _, b := range example {
		fmt.Fprintf(&text, format, value(b))
	}
	return text.String()
}

func forms() map[string]string {
	unsigned, signed := func(b byte) int { return int(b) }, func(b byte) int { return int(int8(b)) }
	return map[string]string{
		"binary":         string(example),
		"hex in words":   "0324 101A 01C6 14A2 873C\n52AB A870 0100 1008 9AF1\n6628 5C59 A4C8 6408 FE29\nC16C 0105 4010 F010",
		"Wireshark":      fmt.Sprintf("Data (38 bytes):\n0310   % x   .$ab\n0320   % x   cd\n0330   % x      ef", example[:16], example[16:32], example[32:]),
		"squeezed":       fmt.Sprintf("0000 % x ab cd\n0010 % x ef\n0020 % x ..@", example[:16], example[16:32], example[32:]),
		"tcpdump":        fmt.Sprintf("\t0x0000:  %x %x  .$\n\t0x0020:  %x", example[:16], example[16:32], example[32:]),
		"base64":         base64.StdEncoding.EncodeToString(example),
		"base64 for URL": base64.RawURLEncoding.EncodeToString(example),
		"decimal":        "[" + each("%d, ", unsigned) + "]",
		"Java":           "byte[] msd = {" + each("(byte) %d, ", signed) + "};",
		"C":              "/* {x} */ static const uint8_t msd[38] = {\n" + each("0x%02x, // }\n", unsigned) + "};\nint size = 38;",
		"Python":         `b'\x03$` + each(`\x%02x`, unsigned)[8:] + "'",
		"SIP":            invite(string(example)),
		"SIP with LF":    strings.Replace(strings.ReplaceAll(invite("%"), "\r", ""), "%", string(example), 1),
		"base64 in SIP":  invite(base64.StdEncoding.EncodeToString(example)),
		"SIP in a dump":  hex.Dump([]byte("\x02\x00 Ethernet " + invite(string(example)))),
	}
}

func TestEveryFormGivesTheSameBytes(t *testing.T) {
	for name, form := range forms() {
		data, err := MSD([]byte(form))
		assert.NoError(t, err, name)
		assert.Equal(t, example, data, name)
	}
}

func TestDumpsOfTheRealTools(t *testing.T) {
	// The run of zeros makes hexdump and od leave rows out.
	sample := bytes.Join([][]byte{example, example[:11]}, make([]byte, 90))
	for _, line := range []string{"xxd", "xxd -a", "xxd -p", "xxd -i", "xxd -u -g1 -c8", "hexdump", "hexdump -C", "od -Ax -tx1z", "od -v -tx1", "od -An -v -tu1", "base64"} {
		words := strings.Fields(line)
		tool := exec.CommandContext(t.Context(), testenv.Program(t, words[0]), words[1:]...)
		tool.Stdin = bytes.NewReader(sample)
		dump, err := tool.Output()
		require.NoError(t, err, line)
		data, err := MSD(dump)
		assert.NoError(t, err, line)
		assert.Equal(t, sample, data, line)
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	for input, cause := range map[string]string{
		"\xD4\xC3\xB2\xA1\x02\x00":         "ivsim analyse",
		"BYE sip:a SIP/2.0\r\n\r\n":        "no application/EmergencyCallData.eCall.MSD part",
		invite("\x03$\uFFFD"):              "damaged",
		exampleHex[1:]:                     "a byte takes two",
		"3, 36, 300":                       "nor is it",
		"0000  03 24 .$\n0010  9a f1 ..\n": "nor is it",
	} {
		_, err := MSD([]byte(input))
		assert.ErrorContains(t, err, cause)
	}
}

func FuzzMSD(f *testing.F) {
	for _, form := range forms() {
		f.Add([]byte(form))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		data, _ := MSD(input)
		assert.LessOrEqual(t, len(data), len(input)+maxDump+maxRow)
	})
}
