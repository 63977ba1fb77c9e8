package interop

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/test/internal/harness"
)

const junkASecond = 1000 // to each port

// SIPp echoes the speech, so the car must hear its own occupant through the junk.
func TestECallUnderJunk(t *testing.T) {
	t.Parallel()
	occupant := speak(t, occupantSays)
	psap := harness.StartPSAP(t, "udp", harness.IPv4, harness.Call{
		harness.Ring, harness.Pause(500 * time.Millisecond), harness.Answer(harness.PositiveAck),
		harness.Pause(3 * time.Second), harness.RequestMSD, harness.Pause(3 * time.Second), harness.Clear,
	})
	config := through(psap.Addr)
	var heard string
	config.Tables, heard = sound(t, occupant)
	unit := loadDrive(t, anyDrive).start(t, config)

	stopSIP := sendJunk(t, unit.Config.Listen, sipJunk)
	unit.Ctl("trigger", "automatic")
	stopRTP := sendJunk(t, netip.AddrPortFrom(harness.IPv4, psap.AwaitRTPPort()), rtpJunk)
	unit.Expect(api.EventMSDAcknowledged, api.EventMSDRequested)
	time.Sleep(2100 * time.Millisecond)
	assert.Greater(t, stopRTP(), 2*junkASecond) // while the port is still the unit's
	unit.Expect(api.EventEnded)
	assert.Greater(t, stopSIP(), 2*junkASecond)

	psap.Finish()
	assert.Equal(t, 1, unit.Count(api.EventAttempt))
	assertHeard(t, heard, occupant, speak(t, operatorSays))
}

// sendJunk sends datagrams to a port of the unit until stop, which returns how
// many they were, or for harness.Patience at most. However late it is scheduled, it
// sends all that were due by then.
func sendJunk(t *testing.T, to netip.AddrPort, junk func(*rand.ChaCha8, net.Addr) []byte) (stop func() int) {
	socket, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(harness.FreeAddr(t, to.Addr())))
	require.NoError(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), harness.Patience)
	var sender sync.WaitGroup
	sent, start := 0, time.Now()
	var due atomic.Int64 // by the stop
	sender.Go(func() {
		defer socket.Close()
		random := rand.NewChaCha8([32]byte{})
		for ; ctx.Err() == nil || int64(sent) < due.Load(); sent++ {
			time.Sleep(time.Until(start.Add(time.Duration(sent) * time.Second / junkASecond)))
			_, err := socket.WriteToUDPAddrPort(junk(random, socket.LocalAddr()), to)
			assert.NoError(t, err)
		}
	})
	t.Cleanup(sender.Wait)
	return func() int {
		due.Store(int64(time.Since(start) * junkASecond / time.Second))
		cancel()
		sender.Wait()
		return sent
	}
}

func noise(random *rand.ChaCha8, size int) []byte {
	data := make([]byte, size)
	_, _ = random.Read(data) // it never fails
	return data
}

// sipJunk is noise, or a message of no dialog, whole or cut short. Its Via has
// any response come back to the sender.
func sipJunk(random *rand.ChaCha8, from net.Addr) []byte {
	pick := rand.New(random)
	method := []string{"BYE", "CANCEL", "INFO", "OPTIONS", "INVITE", "ACK"}[pick.IntN(6)]
	tag := []string{"", ";tag=1"}[pick.IntN(2)]
	headers := fmt.Sprintf("\r\nVia: SIP/2.0/UDP %s;branch=z9hG4bK%x;rport\r\nFrom: <sip:junk@junk.invalid>;tag=psap1\r\n"+
		"To: <sip:anonymous@anonymous.invalid>%s\r\nCall-ID: %[2]x\r\nCSeq: 1 %[4]s\r\nContent-Length: 0\r\n\r\n", from, pick.Uint64(), tag, method)
	request := []byte(method + " sip:ivs@ivs.invalid SIP/2.0" + headers)
	switch pick.IntN(4) {
	case 0:
		return request
	case 1:
		return request[:pick.IntN(len(request))]
	case 2:
		return []byte("SIP/2.0 603 Decline" + headers)
	default:
		return noise(random, pick.IntN(1400))
	}
}

// rtpJunk is noise, bare or as G.711 in a well-formed packet of some other stream.
func rtpJunk(random *rand.ChaCha8, _ net.Addr) []byte {
	pick := rand.New(random)
	if pick.IntN(2) == 0 {
		return noise(random, pick.IntN(1400))
	}
	return append([]byte{0x80, 8}, noise(random, 10+160)...)
}
