//go:build amr

package interop

import (
	"fmt"
	"net/netip"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/test/internal/harness"
	"github.com/ecall/ecall/test/testenv"
)

// startGateway starts rtpengine with ports for one call, and returns where it is controlled.
func startGateway(t *testing.T) netip.AddrPort {
	program := testenv.Program(t, "rtpengine")
	if !strings.Contains(harness.Run(t, "/", program, "--config-file=none", "--codecs"), "AMR-WB: fully supported") {
		testenv.Missing(t, "the AMR encoders of libavcodec-extra")
	}
	control, rtp := harness.FreeAddr(t, harness.IPv4), harness.FreeAddr(t, harness.IPv4)
	gateway := harness.Start(t, t.TempDir(), program, "--config-file=none", "--foreground", "--log-stderr", "--table=-1", "--num-threads=1",
		"--interface="+rtp.Addr().String(), "--listen-ng="+control.String(),
		fmt.Sprint("--port-min=", rtp.Port()), fmt.Sprint("--port-max=", rtp.Port()+3))
	gateway.AwaitOutput("Startup complete")
	return control
}

// The unit has only a mobile codec, and the PSAP only G.711. rtpengine takes the first
// format of the offer, so it reads and writes the bandwidth-efficient packing.
func TestSpeechThroughATranscodingGateway(t *testing.T) {
	t.Parallel()
	for _, codec := range []string{"AMR", "AMR-WB"} {
		t.Run(codec, func(t *testing.T) {
			t.Parallel()
			occupant, operator := speak(t, occupantSays), speak(t, operatorSays)
			psap := baresip{Addr: harness.FreeAddr(t, harness.IPv4), RTP: harness.FreeAddr(t, harness.IPv4), Says: operator, Dir: t.TempDir()}
			phone := psap.start(t, "PCMA/8000")
			pcscf := beforePhone(t, psap.Addr)
			pcscf.VoiceOnly, pcscf.Gateway = true, startGateway(t)
			config := through(pcscf.start(t))
			audio, heardInCar := sound(t, occupant)
			config.IMS, config.Tables = fmt.Sprintf("codecs = [%q]", codec), audio+quickInband
			unit := harness.StartUnit(t, config)

			unit.Ctl("trigger", "automatic")
			unit.Expect(api.EventConnected, api.EventEnded)
			phone.AwaitOutput("terminated")
			phone.Stop(syscall.SIGTERM)
			assert.Contains(t, phone.Stdout(), "audio decoder: PCMA")

			recordings, err := filepath.Glob(filepath.Join(psap.Dir, "*-dec.wav"))
			require.NoError(t, err)
			require.Len(t, recordings, 1)
			assertHeard(t, recordings[0], occupant, operator)
			assertHeard(t, heardInCar, operator, occupant)
		})
	}
}
