package main

import (
	"context"
	"encoding/hex"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/hal/linux"
	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/internal/journal"
	"github.com/ecall/ecall/msd"
)

// benchDir holds a config whose P-CSCF is a silent socket of the test's own.
func benchDir(t *testing.T, more string) string {
	t.Helper()
	pcscf, err := net.ListenPacket("udp", "127.0.0.1:0")
	require.NoError(t, err)
	dir, err := os.MkdirTemp("", "ivs") // short enough for a socket
	require.NoError(t, err)
	t.Cleanup(func() {
		pcscf.Close()
		os.RemoveAll(dir)
	})
	text := fmt.Sprintf("mode = 'bench'\ncontrol_socket = 'ivs.sock'\nvehicle.vin = 'ECALLEXAMPLE02020'\nims.imei = '004401521234563'\nims.pcscf = '%s'\n%s", pcscf.LocalAddr(), more)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "ivs.toml"), []byte(text), 0o600))
	return dir
}

// startUnit returns "ivs ctl" for a unit that runs until the test ends.
func startUnit(t *testing.T, dir string) (ctl func(line string) toolResult) {
	t.Helper()
	ctx, stop := context.WithCancel(t.Context())
	exit := make(chan int)
	go func() {
		exit <- cli.Run(ctx, rootCommand(), cli.Streams{Err: io.Discard}, []string{"run", "--config", filepath.Join(dir, "ivs.toml")})
	}()
	t.Cleanup(func() {
		stop()
		assert.Equal(t, cli.ExitDone, <-exit)
	})
	ctl = func(line string) toolResult {
		return runTool(t, ctlCommand(), "", strings.Fields("--socket "+filepath.Join(dir, "ivs.sock")+" "+line)...)
	}
	require.Eventually(t, func() bool { return ctl("status").status == cli.ExitDone }, time.Minute, 10*time.Millisecond)
	return ctl
}

func TestCtlSetsTriggersAndShows(t *testing.T) {
	ctl := startUnit(t, benchDir(t, ""))
	require.Equal(t, toolResult{}, ctl("set occupants=2 --battery LOW"))
	assert.Contains(t, ctl("set --rollover delta_v_x=-44.6").err, "warning: a delta-V that was not given is sent as 0")
	assert.Equal(t, toolResult{err: "left out: occupants: \"many\" is not a number\nwarning: impact: \"roof\" is none of [unknown none front rear driver_side non_driver_side other]\n"},
		ctl("trigger Automatic occupants=many impact=roof"))

	status := ctl("status").out
	assert.Contains(t, status, "automatic")
	assert.Contains(t, status, "ECALLEXAMPLE02020, occupants 2, battery low, delta-V x -45, rolled over")
	assert.Contains(t, status, "FAULT     battery: the back-up battery is low\n          → charge")
	assert.Contains(t, ctl("status --json").out, `"kind":"automatic"`)

	for line, want := range map[string]string{
		"cancel":             "1 ctl cancel: an automatic eCall cannot be cancelled\n",
		"dial 112":           "1 ctl dial: bench mode refuses 112, which could be an emergency number\n",
		"set occupants=1000": "2 ctl set: occupants: 1000 is not from 0 to 255\n",
		"set colour=red":     "2 ctl set: \"colour=red\" is not KEY=VALUE with a key that --help lists\n",
		"trigger":            "2 ctl trigger: say which eCall: manual, automatic, test, reconfiguration\n",
	} {
		result := ctl(line)
		assert.Equal(t, want, fmt.Sprint(result.status, " ", result.err))
	}
}

func TestFIFOTriggers(t *testing.T) {
	dir := benchDir(t, "trigger_fifo = 'trigger'")
	ctl := startUnit(t, dir)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "trigger"), []byte(" Manual\r\n"), 0o600))
	require.Eventually(t, func() bool { return strings.Contains(ctl("status").out, "manual") }, time.Minute, 10*time.Millisecond)
}

func TestFIFOLines(t *testing.T) {
	var requests []api.Request
	input := "\ufeffautomatic\n\n" + strings.Repeat("x", 10*maxFIFOLine) + "manual\ntrigger test\ndial 555 0100\ncancel"
	readCommands(strings.NewReader(input), func(r api.Request) api.Response {
		requests = append(requests, r)
		return api.Success()
	}, io.Discard)
	assert.Equal(t, []api.Request{
		{Command: api.CommandTrigger, Kind: api.KindAutomatic},
		{Command: api.CommandTrigger, Kind: api.KindTest},
		{Command: api.CommandDial, Number: "5550100"},
		{Command: api.CommandCancel},
	}, requests)
}

func TestExitStatusOfDoctorAndRun(t *testing.T) {
	ivs := func(command, dir string) toolResult {
		return runTool(t, rootCommand(), "", command, "--config", filepath.Join(dir, "ivs.toml"))
	}
	sound := benchDir(t, "")
	assert.Equal(t, cli.ExitDone, ivs("doctor", sound).status)
	assert.NoDirExists(t, filepath.Join(sound, "state"))

	faulty := ivs("doctor", benchDir(t, "gnss.port = 'nowhere'"))
	assert.Equal(t, cli.ExitFailed, faulty.status)
	assert.Regexp(t, `FAULT +gnss +.*nowhere.*\n +→ `, faulty.out)

	for _, command := range []string{"run", "doctor"} {
		assert.Equal(t, cli.ExitUsage, ivs(command, benchDir(t, "colour = 'red'")).status)
		assert.Equal(t, cli.ExitUsage, ivs(command, t.TempDir()).status)
	}

	startUnit(t, sound)
	assert.Contains(t, ivs("run", sound).err, "in use by another running unit")
	assert.Contains(t, ivs("doctor", sound).err, "a unit is running")
}

func TestLogThatNobodyReadsBlocksNothing(t *testing.T) {
	reader, writer := io.Pipe()
	queue := newLogQueue(writer)
	queue.open("")
	for i := range 10 * logBacklog {
		fmt.Fprintln(queue, i)
	}
	var first int
	_, err := fmt.Fscanln(reader, &first)
	require.NoError(t, err)
	assert.Zero(t, first)
	require.NoError(t, reader.Close())
	queue.close()
}

func TestNoLineOfTheLogComesBeforeTheReadyLine(t *testing.T) {
	reader, writer := io.Pipe()
	queue := newLogQueue(writer)
	defer queue.close()
	defer reader.Close()
	fmt.Fprintln(queue, "modem")
	queue.open("ivs\n")
	var first, second string
	_, err := fmt.Fscan(reader, &first, &second)
	require.NoError(t, err)
	assert.Equal(t, "ivs modem", first+" "+second)
}

func TestCtlGivesAdditionalDataAndReadsTheMSD(t *testing.T) {
	ctl := startUnit(t, benchDir(t, ""))
	assert.Contains(t, ctl("msd").err, "no incident is open")
	assert.Equal(t, cli.ExitUsage, ctl("set additional_oid=1.2.125").status)
	assert.Equal(t, cli.ExitUsage, ctl("set additional_oid=1.2.125 additional_data="+strings.Repeat("AB", 120)).status)
	require.Equal(t, toolResult{}, ctl("set additional_oid=1.2.125 additional_data=c0ffee"))
	assert.Contains(t, ctl("trigger automatic impact=front").err, "room for one block")

	read := func() msd.AdditionalData {
		encoded, err := hex.DecodeString(strings.TrimSpace(ctl("msd").out))
		require.NoError(t, err)
		message, err := msd.Decode(encoded)
		require.NoError(t, err)
		return message.Additional
	}
	assert.Equal(t, "1.2.125", read().OID())
	assert.Equal(t, []byte{0xC0, 0xFF, 0xEE}, read().Data())
	ctl("set additional_oid=none")
	assert.Equal(t, msd.OIDEuroNCAP, read().OID())
}

// These live units have nowhere to call but a silent socket of the test's own.
func TestALiveUnitRunsOnTheLastGoodConfig(t *testing.T) {
	dir := benchDir(t, "state_dir = 'state'\n")
	path := filepath.Join(dir, "ivs.toml")
	bench, err := os.ReadFile(path)
	require.NoError(t, err)
	kept := func() bool { return journal.LoadConfig(linux.Storage{Dir: filepath.Join(dir, "state")}, path) != nil }
	run := func(name, text string, check func(t *testing.T, status string)) {
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
		t.Run(name, func(t *testing.T) { check(t, startUnit(t, dir)("status").out) })
	}
	run("good", strings.Replace(string(bench), "bench", "live", 1), func(t *testing.T, status string) {
		assert.NotContains(t, status, "config:")
		require.Eventually(t, kept, time.Minute, time.Millisecond)
	})
	run("broken", "state_dir = 'state'\n[vehi", func(t *testing.T, status string) {
		assert.Regexp(t, "(?s)live mode.*ECALLEXAMPLE02020.*config:.*not valid TOML.*last good config", status)
	})
	run("bench", string(bench), func(t *testing.T, _ string) {
		require.Eventually(t, func() bool { return !kept() }, time.Minute, time.Millisecond)
	})
}
