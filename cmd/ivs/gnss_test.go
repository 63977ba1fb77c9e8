package main

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ecall/ecall/internal/cli"
)

func TestGNSSShowsTheLastFix(t *testing.T) {
	const log = "[10:15:00] $GPRMC,101500.25,A,5230.0000,S,01315.0000,W,0.0,,220899,,,A*77\n$GPRMC,,V,,,,,,,,,,N*53\n"
	want := toolResult{out: `{"time":"1999-08-22T10:15:00.250Z","lat":-52.5,"lon":-13.25,"course":null}` + "\n"}
	assert.Equal(t, want, runTool(t, gnssCommand(), "", "--json", toolInputFile(t, log)))
	assert.Equal(t, want, runTool(t, gnssCommand(), asUTF16(log), "--json"))
	assert.Contains(t, runTool(t, gnssCommand(), log, "--not-before", "2019-01-01").out, "2019-04-07 10:15:00.250 UTC")
}

func TestGNSSWithoutAFix(t *testing.T) {
	assert.Equal(t, toolResult{out: "null\n"}, runTool(t, gnssCommand(), "$GPRMC,,V,,,,,,,,,,N*53", "--json"))
	junk := runTool(t, gnssCommand(), "a shopping list", "--json")
	assert.Equal(t, cli.ExitFailed, junk.status)
	assert.Empty(t, junk.out)
	assert.Contains(t, junk.err, "baud rate")

	assert.Equal(t, cli.ExitFailed, runTool(t, gnssCommand(), "", "missing.log").status)
	assert.Equal(t, cli.ExitUsage, runTool(t, gnssCommand(), "", "--not-before", "01/02/2024").status)
}
