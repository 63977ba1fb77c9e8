package runner

import (
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
)

func TestMistakesAreRefusedWithTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"power on\ntriger manual":                        `f:2: unknown step "triger"; did you mean "trigger"?`,
		"power on\ntrigger manaul":                       `f:2: trigger: unknown word "manaul"; did you mean "manual"?`,
		"modem quectl\npower on":                         `f:1: modem: unknown word "quectl"; did you mean "quectel"?`,
		"power on\nmodem simcom":                         `f:2: "modem simcom" describes the bench`,
		"power on\nnever event conected":                 `did you mean "connected"?`,
		"power on\nnever sip -> INVTE":                   `did you mean "INVITE"?`,
		"power on\nexpect msd\nwith trustd=true":         `f:3: with: unknown field "trustd"; did you mean "trusted"?`,
		"power on\nwith id=1":                            `f:2: with: belongs under an "expect"`,
		"power on\nexpect msd distance<far":              `< needs a number`,
		"power on\nexpect event -> ended":                `event has no direction`,
		"power on\nexpect msd after 5s within 1s":        "`within` must be no less than `after`",
		"power on\nexpect msd since crash":               `no line above says "mark crash"`,
		"power on\nexpect no msd":                        `needs a time`,
		"power on\nnever msd within 5s":                  `"within" does not go with this step`,
		"power on\nwait 5":                               `f:2: wait: "5" is not a time`,
		"power on\nat 5s expect msd":                     `"expect msd" is not an action`,
		"power on\ncheck verdict sdp.evz passed":         `did you mean "sdp.evs"?`,
		"modem none\nsim none\npower on":                 `f:2: sim: this scenario has no modem`,
		"psap reject\npower on":                          `f:1: psap: reject needs a status`,
		"cs answer, reject\npower on":                    `f:1: cs: needs answer`,
		"\n\nconfig timers.t99 = 1m\npower on":           `f:3: timers.t99: unknown key; did you mean timers.t9?`,
		"config timers.t9 = soon\npower on":              `f:1: timers.t9: `,
		"trigger manual":                                 `f:1: the unit is never started`,
		"":                                               `f:1: the unit is never started`,
		"power on\ntitle " + strings.Repeat("x", 20_000): `f:2: longer than 2000 bytes`,
		strings.Repeat("power on\n", 10*MaxFileSize/8):   `f: longer than`,
	} {
		_, err := Parse("f", []byte(text))
		assert.ErrorContains(t, err, want)
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const typed = "TITLE Crash\r\n\tModem  SIMCom # ours\r\nConfig Timers.T9=10m\r\nPower On\r\nWait 2 s\r\nTrigger\u00a0Manual\r\n" +
		"Expect SIP → invite within 1 s\r\n  With Accept ~ “control+xml”\r\nEXPECT MSD Via = Invite"
	for name, encoder := range map[string]interface{ String(string) (string, error) }{
		"UTF-8 with a mark": unicode.UTF8BOM.NewEncoder(),
		"UTF-16":            unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder(),
	} {
		text, err := encoder.String(typed)
		require.NoError(t, err)
		result := play(t, text)
		assert.Equal(t, "Crash", result.Scenario.Title, name)
		assert.Len(t, result.Scenario.steps, 6, name)
		assert.Empty(t, result.Failures, name)
	}
}

func TestLoadAllSortsByTestNumber(t *testing.T) {
	file := &fstest.MapFile{Data: []byte("power on")}
	scenarios, err := LoadAll(fstest.MapFS{
		"10.6-b.scenario": file, "more/8.1-a.SCENARIO": file, "._8.1-a.scenario": {Data: []byte{0, 5}}, "notes.txt": {},
	}, "tests")
	require.NoError(t, err)
	require.Len(t, scenarios, 2)
	assert.Equal(t, "tests/more/8.1-a.SCENARIO", scenarios[0].File)
}

func FuzzParse(f *testing.F) {
	for _, group := range stepGroups() {
		for _, kind := range group.kinds {
			f.Add("power on\n" + kind.name + " " + kind.args)
		}
	}
	f.Add("config ims.codecs = [\"PCMA\"]\npower on\nexpect sip -> INVITE * To~\"a b\" after 1s within 2s\nwithout Geolocation")
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := Parse("f", []byte(text)); err != nil {
			require.True(t, strings.HasPrefix(err.Error(), "f:"), err)
		}
	})
}
