//go:build amr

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
	"github.com/ecall/ecall/test/internal/harness"
	"github.com/ecall/ecall/test/testenv"
)

// baresip holds the values for testdata/baresip.conf.
type baresip struct {
	Addr, RTP netip.AddrPort
	Says, Dir string
}

func (b baresip) LastRTPPort() uint16 { return b.RTP.Port() + 3 }

// start has baresip answer with one codec, and hang up at the end of its file.
func (b baresip) start(t *testing.T, codec string) *harness.Process {
	fillIn(t, "baresip.conf", filepath.Join(b.Dir, "config"), b)
	account := fmt.Sprintf("<sip:psap@%s>;regint=0;answermode=auto;audio_codecs=%s/1\n", b.Addr.Addr(), codec)
	require.NoError(t, os.WriteFile(filepath.Join(b.Dir, "accounts"), []byte(account), 0o600))
	phone := harness.Start(t, b.Dir, testenv.Program(t, "baresip"), "-4", "-f", b.Dir)
	phone.AwaitOutput("baresip is ready")
	return phone
}

// baresip has no in-band modem and sends no ack, so the speech also shows that
// a failed MSD leaves the occupants unmuted.
func TestSpeechBothWays(t *testing.T) {
	t.Parallel()
	for codec, rate := range map[string]string{"AMR": "8000", "AMR-WB": "16000"} {
		t.Run(codec, func(t *testing.T) {
			t.Parallel()
			occupant, operator := speakAt(t, occupantSays, rate), speakAt(t, operatorSays, rate)
			psap := baresip{Addr: harness.FreeAddr(t, harness.IPv4), RTP: harness.FreeAddr(t, harness.IPv4), Says: operator, Dir: t.TempDir()}
			phone := psap.start(t, codec+"/"+rate)
			pcscf := kamailio{Addr: harness.FreeAddr(t, harness.IPv4), Transports: []string{"udp", "tcp"}, PSAP: psap.Addr, PSAPTransport: "udp", VoiceOnly: true}
			config := through(pcscf.start(t))
			audio, heardInCar := sound(t, occupant)
			config.Tables = audio + quickInband
			unit := harness.StartUnit(t, config)

			unit.Ctl("trigger", "automatic")
			unit.Expect(api.EventConnected, api.EventMSDFailed, api.EventEnded)
			phone.AwaitOutput("terminated")
			phone.Stop(syscall.SIGTERM)
			assert.Contains(t, phone.Stdout(), "audio decoder: "+codec+" "+rate)

			recordings, err := filepath.Glob(filepath.Join(psap.Dir, "*-dec.wav"))
			require.NoError(t, err)
			require.Len(t, recordings, 1)
			assertHeard(t, recordings[0], occupant, operator)
			assertHeard(t, heardInCar, operator, occupant)
		})
	}
}
