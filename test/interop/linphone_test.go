package interop

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/internal/wav"
	"github.com/ecall/ecall/test/internal/harness"
	"github.com/ecall/ecall/test/testenv"
)

// linphone holds the values for testdata/linphone.conf.
type linphone struct {
	Addr, RTP netip.AddrPort

	*harness.Process
	commands *os.File
}

// startLinphone starts a phone that answers, plays one file and records to another.
func startLinphone(t *testing.T, says, hears string) *linphone {
	p, dir := &linphone{Addr: harness.FreeAddr(t, harness.IPv4), RTP: harness.FreeAddr(t, harness.IPv4)}, t.TempDir()
	fillIn(t, "linphone.conf", filepath.Join(dir, "config"), p)
	require.NoError(t, os.MkdirAll(filepath.Join(dir, ".local", "share", "linphone"), 0o700))
	require.NoError(t, syscall.Mkfifo(filepath.Join(dir, "commands"), 0o600))
	var err error
	p.commands, err = os.OpenFile(filepath.Join(dir, "commands"), os.O_RDWR, 0)
	require.NoError(t, err)
	t.Cleanup(func() { p.commands.Close() })

	p.Process = harness.Start(t, dir, "sh", "-c", `HOME=$PWD exec "$0" -c config -a <commands`, testenv.Program(t, "linphonec"))
	p.tell(t, "soundcard use files\nplay "+says+"\nrecord "+hears+"\nstatus hook")
	p.AwaitOutput("hook=")
	return p
}

func (p *linphone) tell(t *testing.T, commands string) {
	_, err := fmt.Fprintln(p.commands, commands)
	require.NoError(t, err)
}

// linphone refuses a multipart INVITE, has no in-band modem, and is given no help with
// either: the P-CSCF changes only the Request-URI.
func TestAPSAPThatKnowsNothingOfECallGetsVoice(t *testing.T) {
	t.Parallel()
	occupant, operator := speak(t, occupantSays), speak(t, operatorSays)
	heardAtPSAP := filepath.Join(t.TempDir(), "heard.wav")
	phone := startLinphone(t, operator, heardAtPSAP)
	config := through(beforePhone(t, phone.Addr).start(t))
	audio, heardInCar := sound(t, occupant)
	config.Tables = audio + quickInband
	unit := harness.StartUnit(t, config)

	unit.Ctl("trigger", "automatic")
	unit.Expect(api.EventConnected, api.EventMSDFailed)
	said, err := wav.ReadFile(operator)
	require.NoError(t, err)
	phone.Await("the end of its speech", func() bool {
		recording, err := os.Stat(heardAtPSAP)
		return err == nil && recording.Size() > int64(2*(len(said.Mono())+said.Rate))
	})
	phone.tell(t, "terminate")
	unit.Expect(api.EventEnded)
	phone.tell(t, "quit")
	phone.Wait()

	assert.Zero(t, unit.Count(api.EventMSDAcknowledged))
	assertHeard(t, heardAtPSAP, occupant, operator)
	assertHeard(t, heardInCar, operator, occupant)
}
