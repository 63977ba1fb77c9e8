package main

import (
	"encoding/hex"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/internal/cli"
)

const standardMSD = "0324101A01C614A2873C52ABA870010010089AF166285C59A4C86408FE29C16C01054010F010"

type toolResult struct {
	status   int
	out, err string
}

func runTool(t *testing.T, command cli.Command, input string, args ...string) toolResult {
	var out, err strings.Builder
	status := cli.Run(t.Context(), command, cli.Streams{In: strings.NewReader(input), Out: &out, Err: &err}, args)
	return toolResult{status, out.String(), err.String()}
}

func toolInputFile(t *testing.T, content string) string {
	name := filepath.Join(t.TempDir(), "input")
	require.NoError(t, os.WriteFile(name, []byte(content), 0o600))
	return name
}

func asUTF16(ascii string) string {
	return "\xFF\xFE" + strings.Join(strings.Split(ascii, ""), "\x00") + "\x00"
}

func TestMSDGoesBothWaysInAnyForm(t *testing.T) {
	want := runTool(t, msdCommand(), "", "decode", "--json", standardMSD)
	require.Contains(t, want.out, `"vehicleIdentificationNumber":"ECALLEXAMPLE02020"`)
	raw, err := hex.DecodeString(standardMSD)
	require.NoError(t, err)

	for _, form := range []string{string(raw), "\uFEFF" + standardMSD + "\r\n", asUTF16(standardMSD), "0x03, 0x24, " + strings.ToLower(standardMSD[4:])} {
		assert.Equal(t, want, runTool(t, msdCommand(), form, "decode", "--json"))
		assert.Equal(t, want, runTool(t, msdCommand(), "", "decode", toolInputFile(t, form), "--json"))
	}
	assert.Equal(t, want, runTool(t, msdCommand(), "", "decode", "--json", "03", "24", standardMSD[4:]))
	assert.Contains(t, runTool(t, msdCommand(), standardMSD, "decode").out, "52.221230, 5.238700 (trusted)")

	assert.Equal(t, toolResult{out: standardMSD + "\n"}, runTool(t, msdCommand(), want.out, "encode"))
	assert.Equal(t, toolResult{out: string(raw)}, runTool(t, msdCommand(), "", "encode", "--binary", toolInputFile(t, asUTF16(want.out))))
}

func TestMSDSaysWhenItIgnoresMoreThanPadding(t *testing.T) {
	assert.Empty(t, runTool(t, msdCommand(), standardMSD+"0000", "decode").err)
	assert.Contains(t, runTool(t, msdCommand(), standardMSD+"\n"+standardMSD, "decode").err, "ignored")
}

func TestMSDChecksTheCRCOfABlock(t *testing.T) {
	block := standardMSD + strings.Repeat("0", 280-len(standardMSD))
	want := runTool(t, msdCommand(), standardMSD, "decode")
	assert.Equal(t, want, runTool(t, msdCommand(), block+"7ED07D3", "decode"))
	assert.Contains(t, runTool(t, msdCommand(), block+"1234567", "decode").err, "CRC-28")
}

func TestMSDRefusalsNameTheCause(t *testing.T) {
	for _, c := range []struct{ input, args, cause string }{
		{"", "decode", "no hex digits"},
		{"", "decode 0324101A", "4 of 38 octets"},
		{"", "decode missing.hex", "no such file"},
		{"\x04\x00", "decode", "unsupported version 4"},
		{strings.Repeat("0", 10*maxMSDInput), "decode", "limit"},
		{"", "encode", "empty"},
		{"{\n\"timestamp\": 1,\n}", "encode", "line 3"},
		{"{}", "encode", "missing"},
	} {
		got := runTool(t, msdCommand(), c.input, strings.Fields(c.args)...)
		assert.Equal(t, cli.ExitFailed, got.status, c.args)
		assert.Empty(t, got.out)
		assert.Contains(t, got.err, c.cause)
	}
	assert.Equal(t, cli.ExitUsage, runTool(t, msdCommand(), "", "encode", "one", "two").status)
}
