package interop

import (
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/test/internal/harness"
)

// saved is long enough for the incident to reach the disk, which the call does
// not wait for, and for a new timestamp to differ from the crash's.
const saved = 1200 * time.Millisecond

func TestRestartInMidCallSendsTheSameIncident(t *testing.T) {
	t.Parallel()
	ringing := harness.Call{harness.Ring}
	answered := harness.Call{harness.Answer(harness.NoAck)}
	for name, tc := range map[string]struct {
		transport string
		first     harness.Call
		reached   api.EventName
		signal    syscall.Signal
		status    int
	}{
		"SIGKILL while ringing": {"tcp", ringing, api.EventRinging, syscall.SIGKILL, -1},
		"SIGKILL when answered": {"udp", answered, api.EventConnected, syscall.SIGKILL, -1},
		"SIGTERM when answered": {"tcp", answered, api.EventConnected, syscall.SIGTERM, 0},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			drive := loadDrive(t, anyDrive)
			psap := harness.StartPSAP(t, tc.transport, harness.IPv4, tc.first, harness.WholeCall)
			capture := harness.StartCapture(t, psap.Addr)
			unit := drive.start(t, through(psap.Addr))
			unit.Ctl("trigger", "automatic")
			unit.Expect(tc.reached)
			time.Sleep(saved)
			assert.Equal(t, tc.status, unit.Stop(tc.signal))

			config := unit.Config
			config.GNSSLog = "" // the position can only come from the record
			unit = harness.StartUnit(t, config)
			psap.Finish()
			unit.AwaitStatus("the end of the call", func(s api.Status) bool { return s.State == api.StateStandby && s.MSDAcknowledged })

			packets := capture.Messages()
			sent := msds(t, packets, "INVITE")
			require.Len(t, sent, 2)
			require.NotZero(t, sent[0].Timestamp)
			assert.Equal(t, sent[0].Timestamp, sent[1].Timestamp)
			assert.True(t, sent[1].Automatic)
			drive.assertPosition(t, sent[1])
			assert.Len(t, requests(packets, "BYE"), 1, "only the PSAP clears")
		})
	}
}

func TestCallBackIsAnsweredAfterARestart(t *testing.T) {
	t.Parallel()
	drive := loadDrive(t, anyDrive)
	psap := harness.StartPSAP(t, "udp", harness.IPv4, harness.WholeCall)
	caller := harness.FreeAddr(t, harness.IPv4)
	capture := harness.StartCapture(t, psap.Addr, caller)
	unit := drive.start(t, through(psap.Addr))
	unit.Ctl("trigger", "automatic")
	unit.Expect(api.EventMSDAcknowledged, api.EventEnded)
	psap.Finish()
	time.Sleep(saved)
	unit.Stop(syscall.SIGKILL)

	unit = drive.start(t, unit.Config)
	harness.StartCallBack(t, caller, unit.Config.Listen, harness.Call{harness.RequestMSD, harness.Clear}).Finish()
	unit.Expect(api.EventConnected, api.EventMSDRequested, api.EventEnded)

	packets := capture.Messages()
	first, updates := msds(t, packets, "INVITE"), msds(t, packets, "INFO")
	require.Len(t, first, 1, "an acknowledged eCall is not made again")
	require.Len(t, updates, 1)
	assert.Equal(t, first[0].Timestamp, updates[0].Timestamp)
	assert.EqualValues(t, 2, updates[0].Identifier)
}

func TestOneInstanceAtATime(t *testing.T) {
	t.Parallel()
	psap := harness.StartPSAP(t, "tcp", harness.IPv4, harness.WholeCall)
	unit := harness.StartUnit(t, through(psap.Addr))

	second := unit.Config
	second.Listen = harness.FreeAddr(t, harness.IPv4) // so that the state is all they share
	refused := harness.Start(t, "/", harness.IVS(t, "run", "--config", second.Write(t))...)
	assert.Equal(t, 1, refused.Wait())
	assert.Regexp(t, `another|already|in use`, refused.Stderr())
	assert.Equal(t, api.StateIdle, unit.Status().State, "the first keeps its socket")

	unit.Stop(syscall.SIGKILL)
	_, err := os.Stat(unit.Config.Socket())
	require.NoError(t, err, "a stale socket is left")
	unit = harness.StartUnit(t, unit.Config)
	unit.Ctl("trigger", "automatic")
	unit.Expect(api.EventMSDAcknowledged, api.EventEnded)
	psap.Finish()
}
