package mock_test

import (
	"fmt"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
)

var car, pcscf = netip.MustParseAddrPort("192.0.2.2:5062"), netip.MustParseAddrPort("192.0.2.1:5060")

func Example() {
	network := mock.NewNetwork()
	sender, _ := network.Host(car.Addr()).ListenUDP(car)
	receiver, _ := network.Host(pcscf.Addr()).ListenUDP(pcscf)
	network.SetFilter(func(p mock.Packet) mock.Fate { return mock.Fate{Drop: string(p.Payload) == "first"} })

	_ = sender.WriteTo([]byte("first"), pcscf)
	_ = sender.WriteTo([]byte("second"), pcscf)
	packet := make([]byte, 16)
	n, from, _ := receiver.ReadFrom(packet)
	fmt.Println(string(packet[:n]), "from", from)
	// Output: second from 192.0.2.2:5062
}

// arrivals sends one packet over a network that prepare has set up, and says when
// each copy came.
func arrivals(t *testing.T, prepare func(network *mock.Network, from, to *mock.Host)) (times []time.Duration) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		network := mock.NewNetwork()
		network.SetLatency(50 * time.Millisecond)
		from, to := network.Host(car.Addr()), network.Host(pcscf.Addr())
		prepare(network, from, to)
		sender, err := from.ListenUDP(car)
		require.NoError(t, err)
		defer sender.Close()
		receiver, err := to.ListenUDP(pcscf)
		require.NoError(t, err)
		time.AfterFunc(time.Minute, func() { receiver.Close() })

		start := time.Now()
		require.NoError(t, sender.WriteTo([]byte("x"), pcscf))
		for {
			if _, _, err := receiver.ReadFrom(make([]byte, 1)); err != nil {
				return
			}
			times = append(times, time.Since(start))
		}
	})
	return times
}

func TestFates(t *testing.T) {
	const ms = time.Millisecond
	for fate, want := range map[mock.Fate][]time.Duration{
		{}:                {50 * ms},
		{Drop: true}:      nil,
		{Delay: 30 * ms}:  {80 * ms},
		{Duplicate: true}: {50 * ms, 50 * ms},
	} {
		assert.Equal(t, want, arrivals(t, func(network *mock.Network, _, _ *mock.Host) {
			network.SetFilter(func(mock.Packet) mock.Fate { return fate })
		}), fate)
	}
}

func TestOnlyMatchingAssociationsPass(t *testing.T) {
	good := hal.SA{Src: car, Dst: pcscf, SPI: 4096, Integrity: hal.IntegrityHMACSHA1, IntegrityKey: make([]byte, 20), Cipher: hal.CipherNull}
	otherSPI, otherKey := good, good
	otherSPI.SPI++
	otherKey.IntegrityKey = append(make([]byte, 19), 1)
	for name, c := range map[string]struct {
		sent, expected *hal.SA
		copies         int
	}{
		"both ends agree":     {&good, &good, 1},
		"unprotected":         {nil, &good, 0},
		"not expected at all": {&good, nil, 0},
		"another SPI":         {&otherSPI, &good, 0},
		"another key":         {&otherKey, &good, 0},
	} {
		assert.Len(t, arrivals(t, func(_ *mock.Network, from, to *mock.Host) {
			if c.sent != nil {
				require.NoError(t, from.Install(*c.sent))
			}
			if c.expected != nil {
				inbound := *c.expected
				inbound.Inbound = true
				require.NoError(t, to.Install(inbound))
			}
		}), c.copies, name)
	}
}
