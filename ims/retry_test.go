package ims_test

import (
	"context"
	"net/netip"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/ims"
)

// runTwoPCSCFs starts with an emergency registration at the first of two, without IPsec.
func runTwoPCSCFs(t *testing.T, test func(t *testing.T, r *registrar, sick, well *peer)) {
	runWith(t, func(c *ims.Config) { c.IPsec = nil }, func(t *testing.T, b *testbed) {
		r, sick, well := newRegistrar(b), b.peer, b.newPeer(t, "192.0.2.2", true)
		r.open(sick, well)
		r.register(ims.Emergency, 3600)
		r.peer = well
		test(t, r, sick, well)
	})
}

func (r *registrar) expectRegisteredInvite() *packet {
	r.t.Helper()
	grant(r.authenticate(r.expect("REGISTER")), 3600)
	next[ims.Registered](r.testbed)
	invite := r.expect("INVITE")
	assert.Contains(r.t, invite.Get("From"), publicID)
	return invite
}

func TestEmergencyRegistrationLeavesASickPCSCF(t *testing.T) {
	for _, status := range []int{305, 400, 404, 408, 480, 500, 504} {
		t.Run(strconv.Itoa(status), func(t *testing.T) {
			runTwoPCSCFs(t, func(_ *testing.T, r *registrar, sick, _ *peer) {
				r.agent.Place(registeredECall(1))
				sick.expect("INVITE").reply(status)
				next[ims.Failed](r.testbed)
				r.agent.Place(registeredECall(2))
				r.expectRegisteredInvite()
			})
		})
	}
	t.Run("503, within the attempt", func(t *testing.T) {
		runTwoPCSCFs(t, func(t *testing.T, r *registrar, sick, _ *peer) {
			r.agent.Place(registeredECall(1))
			sick.expect("INVITE").reply(503)
			r.expectRegisteredInvite().reply(503)
			assert.Equal(t, 503, next[ims.Failed](r.testbed).Status, "each is tried once")
		})
	})
	t.Run("100 Trying, and then a late answer", func(t *testing.T) {
		runTwoPCSCFs(t, func(t *testing.T, r *registrar, sick, well *peer) {
			r.agent.Place(registeredECall(1))
			stalled := sick.expect("INVITE")
			stalled.reply(100)
			well.expectNothing(15 * time.Second)
			r.agent.Abandon(1)
			r.agent.Register(ims.Emergency, r.subscriber)
			well.expect("REGISTER")
			stalled.reply(200, sdp(psapSDP)...)
			assert.EqualValues(t, 1, next[ims.Answered](r.testbed).Call)
		})
	})
	t.Run("but not one whose PSAP is busy", func(t *testing.T) {
		runTwoPCSCFs(t, func(_ *testing.T, r *registrar, first, second *peer) {
			for id := range ims.CallID(2) {
				r.agent.Place(registeredECall(id))
				first.expect("INVITE").reply(486)
				first.expect("ACK")
			}
			second.expectNothing(0)
		})
	})
}

func TestEmergencyRegistrationGoesOnAfterAServerError(t *testing.T) {
	runRegistrar(t, func(t *testing.T, r *registrar) {
		well := r.newPeer(t, "192.0.2.2", true)
		r.open(r.peer, well)
		r.start(ims.Emergency).reply(500)
		well.expect("REGISTER")
		r.expectNoEvent()
	})
}

func TestCallIsAnonymousIfTheRegistrationCannotMove(t *testing.T) {
	for wait, refuse := range map[time.Duration]func(*packet){0: func(m *packet) { m.reply(403) }, 5 * time.Second: func(*packet) {}} {
		runTwoPCSCFs(t, func(t *testing.T, r *registrar, sick, well *peer) {
			r.agent.Place(registeredECall(1))
			sick.expect("INVITE").reply(503)
			register := well.expect("REGISTER")
			refuse(register)
			m := well.expect("")
			for strings.HasPrefix(m.start, "REGISTER") {
				m = well.expect("")
			}
			assert.Contains(t, m.Get("From"), "Anonymous")
			assert.Equal(t, wait, m.at.Sub(register.at))
		})
	}
}

func TestRefusedAnonymousCallDoesNotBarARegisteredOne(t *testing.T) {
	runTwoPCSCFs(t, func(_ *testing.T, r *registrar, _, well *peer) {
		r.agent.Place(registeredECall(1))
		well.expect("INVITE").reply(403)
		well.expect("ACK")
		next[ims.Failed](r.testbed)
		r.agent.Place(registeredECall(2))
		r.expectRegisteredInvite()
	})
}

func TestEachSilenceChangesTheTransport(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		var invites []*packet
		for id := range ims.CallID(4) {
			b.agent.Place(eCall(id))
			invites = append(invites, b.expect("INVITE"))
			time.Sleep(15 * time.Second)
			b.agent.Abandon(id)
			b.drain()
		}
		assert.NotEqual(t, invites[0].from, invites[1].from)
		assert.NotNil(t, invites[1].conn)
		assert.Nil(t, invites[2].conn)
		assert.NotContains(t, []hal.Conn{nil, invites[0].conn, invites[1].conn}, invites[3].conn)

		invites[0].reply(200, sdp(psapSDP)...)
		assert.Zero(t, next[ims.Answered](b).Call, "the first connection is still read")
	})
}

func TestOnlyALaterMessageShowsASilentConnectionToBeAlive(t *testing.T) {
	for after, alive := range map[time.Duration]bool{50 * time.Millisecond: false, 5 * time.Second: true} {
		run(t, func(t *testing.T, b *testbed) {
			first := b.place()
			time.Sleep(after)
			first.ask("NOTIFY")
			b.expect("481")
			time.Sleep(15*time.Second - after)
			b.agent.Abandon(1)
			b.drain()
			b.agent.Place(eCall(2))
			assert.Equal(t, alive, b.expect("INVITE").conn == first.conn, "a message after %v", after)
		})
	}
}

func TestSmallRequestTurnsToTCPAfterSilence(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		for id, transport := range []string{"/UDP", "/TCP"} {
			b.agent.Place(ims.Call{ID: ims.CallID(id), Target: ims.URNSOS})
			assert.Contains(t, b.expect("INVITE").Get("Via"), transport)
			time.Sleep(15 * time.Second)
			b.agent.Abandon(ims.CallID(id))
			b.drain()
		}
	})
}

func TestRefusedBodyShedsItsParts(t *testing.T) {
	for _, status := range []int{413, 415, 424, 513} {
		run(t, func(t *testing.T, b *testbed) {
			refuse := func(invite *packet) {
				invite.reply(status)
				b.expect("ACK")
			}
			refuse(b.place())
			second := b.expect("INVITE " + ims.URNECallAutomatic)
			assert.Len(t, second.parts(), 2)
			assert.Equal(t, string(testMSD), second.parts()[typeMSD].data)
			assert.Empty(t, second.Get("Geolocation"))
			refuse(second)
			third := b.expect("INVITE " + ims.URNECallAutomatic)
			assert.Equal(t, "application/sdp", third.Get("Content-Type"))
			assert.Empty(t, third.Get("Call-Info"))
			assert.Equal(t, "3 INVITE", third.Get("CSeq"))
			refuse(third)
			assert.Equal(t, status, next[ims.Failed](b).Status)

			b.agent.Place(eCall(2))
			assert.Len(t, b.expect("INVITE").parts(), 3, "the next attempt is whole again")
		})
	}
}

func TestAnswerWithoutSDPMakesTheNextInvitesPlain(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		b.place().reply(200, psapContact)
		b.drain()
		b.agent.Place(eCall(2))
		assert.Equal(t, "application/sdp", b.expect("INVITE "+ims.URNECallAutomatic).Get("Content-Type"))
		time.Sleep(5 * time.Minute)
		b.drain()
		b.agent.Place(eCall(3))
		assert.Len(t, b.expect("INVITE "+ims.URNECallAutomatic).parts(), 3)
	})
}

func TestDefaultPortIsTakenWhenFree(t *testing.T) {
	run(t, func(t *testing.T, b *testbed) {
		portOfACall := func(id ims.CallID) uint16 {
			b.agent.Release(ims.Emergency)
			require.NoError(t, b.agent.Open(ims.Emergency, ims.Access{Sockets: b.unit, PCSCF: []netip.AddrPort{b.addr}}))
			b.agent.Place(eCall(id))
			return b.expect("INVITE").sentBy().Port()
		}
		taken, err := b.unit.ListenUDP(netip.AddrPortFrom(unit.Addr(), 5060))
		require.NoError(t, err)
		assert.NotEqualValues(t, 5060, portOfACall(1))
		require.NoError(t, taken.Close())
		assert.EqualValues(t, 5060, portOfACall(2))
	})
}

// markedSockets note the DSCP that each UDP socket and outgoing connection is given.
type markedSockets struct {
	hal.Sockets
	marks marks
}

type marks chan uint8

func (m marks) SetDSCP(dscp uint8) error {
	m <- dscp
	return nil
}

func (s markedSockets) ListenUDP(local netip.AddrPort) (hal.PacketConn, error) {
	socket, err := s.Sockets.ListenUDP(local)
	return struct {
		hal.PacketConn
		marks
	}{socket, s.marks}, err
}

func (s markedSockets) DialTCP(ctx context.Context, local, remote netip.AddrPort) (hal.Conn, error) {
	socket, err := s.Sockets.DialTCP(ctx, local, remote)
	return struct {
		hal.Conn
		marks
	}{socket, s.marks}, err
}

func TestSignallingIsMarkedAndNamesTheProduct(t *testing.T) {
	runWith(t, func(c *ims.Config) { c.UserAgent = "Maker/1" }, func(t *testing.T, b *testbed) {
		sockets := markedSockets{b.unit, make(marks, 2)}
		require.NoError(t, b.agent.Open(ims.Emergency, ims.Access{Sockets: sockets, PCSCF: []netip.AddrPort{b.addr}}))
		invite, _ := b.connect()
		invite.ask("OPTIONS")
		assert.Equal(t, "Maker/1", invite.Get("User-Agent"))
		assert.Equal(t, "Maker/1", b.expect("200").Get("Server"))
		synctest.Wait()
		assert.Equal(t, []uint8{40, 40}, []uint8{<-sockets.marks, <-sockets.marks})
	})
}
