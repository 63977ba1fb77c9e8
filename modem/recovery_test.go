package modem_test

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/modem"
	"github.com/ecall/ecall/sim/vmodem"
)

// guarded starts a modem with a reset pin, whose calls have sound until fallSilent.
func guarded(v *virtual) (resets *atomic.Int32, fallSilent func()) {
	resets = new(atomic.Int32)
	var silentSince atomic.Pointer[time.Time]
	v.start(modem.Config{
		Reset: func() { resets.Add(1); v.device.Reset() },
		Silence: func() time.Duration {
			if since := silentSince.Load(); since != nil {
				return time.Since(*since)
			}
			return 0
		},
	})
	return resets, func() { silentSince.Store(new(time.Now())) }
}

func isUp(far *vmodem.Call) bool {
	select {
	case <-far.Done():
		return false
	default:
		return true
	}
}

func TestCallUnderAMutePort(t *testing.T) {
	for name, c := range map[string]struct {
		end    func(v *virtual, far *vmodem.Call, fallSilent func())
		reason modem.Reason
		lost   bool
	}{
		"sound stops": {func(_ *virtual, _ *vmodem.Call, fallSilent func()) { fallSilent() }, modem.Failed, true},
		"hung up":     {func(v *virtual, _ *vmodem.Call, _ func()) { v.HangUp(1) }, modem.HungUp, false},
		"no carrier":  {func(_ *virtual, far *vmodem.Call, _ func()) { far.Clear(vmodem.NormalClearing) }, modem.Failed, false},
	} {
		t.Run(name, func(t *testing.T) {
			inEachDialect(t, func(t *testing.T, v *virtual) {
				resets, fallSilent := guarded(v)
				v.connect(1)
				far := <-v.calls
				v.device.AddFault(vmodem.Fault{Command: "AT", Ignore: true})
				v.expect(2 * time.Minute)
				require.Zero(t, resets.Load())
				require.True(t, isUp(far))

				c.end(v, far, fallSilent)
				ended := expectOne[modem.CallEnded](v.rig, 25*time.Second)
				require.Equal(t, c.reason, ended.Reason)
				require.Equal(t, c.lost, ended.Err != nil)
				require.EqualValues(t, 1, resets.Load())
				require.False(t, isUp(far))
			})
		})
	}
}

func TestCallOutlivesItsPorts(t *testing.T) {
	inEachDialect(t, func(t *testing.T, v *virtual) {
		resets, fallSilent := guarded(v)
		v.connect(1)
		far := <-v.calls
		fallSilent()
		v.device.Vanish(45 * time.Second)
		v.expect(time.Minute)
		require.True(t, isUp(far))

		v.device.Vanish(5 * time.Second)
		far.Clear(vmodem.NormalClearing)
		v.expect(6*time.Second, modem.CallEnded{ID: 1, Reason: modem.Cleared, Cause: 16})
		require.Zero(t, resets.Load())
		require.Empty(t, v.sent("AT+CHUP"))

		v.connect(2)
		v.device.Vanish(time.Hour)
		require.ErrorIs(t, expectOne[modem.CallEnded](v.rig, 61*time.Second).Err, modem.ErrUnavailable)
		require.EqualValues(t, 1, resets.Load())
	})
}

func TestHangUpWithoutAPort(t *testing.T) {
	inEachDialect(t, func(t *testing.T, v *virtual) {
		v.start(modem.Config{})
		v.connect(1)
		v.device.Vanish(3 * time.Second)
		v.after(time.Second)
		v.HangUp(1)
		v.expect(5*time.Second, modem.CallEnded{ID: 1, Reason: modem.HungUp})
		require.False(t, isUp(<-v.calls), "the wish is carried out once the port is back")

		v.Dial(2, automaticECall)
		v.take(500 * time.Millisecond)
		v.device.Vanish(3 * time.Second)
		v.after(100 * time.Millisecond)
		v.HangUp(2)
		v.expect(5*time.Second, modem.CallEnded{ID: 2, Reason: modem.HungUp}, modem.Incoming{Connected: true})
		require.True(t, isUp(<-v.calls), "it was answered meanwhile")
	})
}

func TestCallOverABearerUnderAMutePort(t *testing.T) {
	inEachDialect(t, func(t *testing.T, v *virtual) {
		resets, _ := guarded(v)
		v.OpenBearer(modem.EmergencyBearer)
		expectOne[modem.BearerUp](v.rig, time.Second)
		v.KeepBearers(true)
		v.device.Hang(vmodem.UntilHardReset)
		v.expect(2 * time.Minute)
		require.Zero(t, resets.Load())
		v.KeepBearers(false)
		require.ErrorIs(t, expectOne[modem.BearerLost](v.rig, 6*time.Second).Err, modem.ErrUnavailable)
		require.EqualValues(t, 1, resets.Load())
	})
}

func TestFoundCallIsOfferedBeforeAnythingClearsIt(t *testing.T) {
	inEachDialect(t, func(t *testing.T, v *virtual) {
		s := v.start(modem.Config{})
		v.connect(1)
		v.Close()
		v.open(modem.Config{})
		v.OpenBearer(modem.EmergencyBearer)
		v.Dial(2, automaticECall)
		v.expect(900*time.Millisecond, modem.Incoming{Connected: true})
		v.CloseBearer(modem.EmergencyBearer)
		v.Answer(3)
		v.expect(time.Minute, modem.CallEnded{ID: 2, Reason: modem.HungUp}, modem.Answered{ID: 3}, audioReady(3, s))
		require.Empty(t, v.sent("AT+CHUP"))
		require.Len(t, v.calls, 1)
	})
}

func TestDialKeepsThePlaceOfACallThatRingsOut(t *testing.T) {
	inEachDialect(t, func(t *testing.T, v *virtual) {
		s := v.start(modem.Config{})
		v.Dial(1, automaticECall)
		v.take(400 * time.Millisecond)
		v.Close()
		v.open(modem.Config{})
		v.OpenBearer(modem.EmergencyBearer)
		expectOne[modem.BearerFailed](v.rig, 100*time.Millisecond)
		v.Dial(2, automaticECall)
		v.expect(time.Minute, modem.Alerting{ID: 2}, modem.Answered{ID: 2}, audioReady(2, s))
		require.Len(t, v.dials(), 1)
	})
}

func TestCallWaiting(t *testing.T) {
	inEachDialect(t, func(t *testing.T, v *virtual) {
		s := v.start(modem.Config{})
		v.connect(1)
		first := <-v.calls
		knock := func() *vmodem.Call {
			far, err := v.device.Ring("112", nil)
			require.NoError(t, err)
			v.expect(5*time.Second, modem.Incoming{})
			return far
		}
		second := knock()
		v.Reject()
		v.expect(5 * time.Second)
		require.True(t, isUp(first) && !isUp(second))

		knock().Clear(vmodem.NoAnswer)
		v.expect(5 * time.Second)

		second = knock()
		v.Answer(2)
		v.expect(5*time.Second, modem.CallEnded{ID: 1, Reason: modem.HungUp}, modem.Answered{ID: 2}, audioReady(2, s))
		require.True(t, !isUp(first) && isUp(second))

		third := knock()
		v.HangUp(2)
		v.expect(time.Second, modem.CallEnded{ID: 2, Reason: modem.HungUp})
		v.Answer(3)
		v.expect(5*time.Second, modem.Answered{ID: 3}, audioReady(3, s))
		require.True(t, !isUp(second) && isUp(third))
	})
}

func TestNetworkTime(t *testing.T) {
	noon := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	inEachDialect(t, func(_ *testing.T, v *virtual) {
		v.start(modem.Config{})
		v.expect(10 * time.Minute)
		v.device.SetNetworkTime(noon)
		v.expect(time.Second, modem.NetworkTime{Time: noon})
	})
	inDialect(t, vmodem.Quectel, func(_ *testing.T, v *virtual) {
		v.device.SetNetworkTime(noon)
		v.after(time.Minute)
		v.open(modem.Config{})
		v.expect(time.Hour, modem.NetworkTime{Time: noon.Add(time.Minute)})
	})
	inDialect(t, vmodem.SIMCom, func(_ *testing.T, v *virtual) {
		v.start(modem.Config{})
		v.device.Announce("+CTZV: +04") // a zone without a time leaves the clock in 1980
		v.expect(time.Minute)
	})
}
