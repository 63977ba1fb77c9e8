package ims_test

import (
	"bytes"
	"errors"
	"log/slog"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/ims"
)

var (
	unit      = netip.MustParseAddrPort("192.0.2.10:5062")
	unitIPv6  = netip.MustParseAddr("2001:db8::10")
	testMSD   = []byte("\x03\x24\x00\x00\x00\r\n--\xff\r\n")
	frankfurt = &ims.Location{Latitude: 50.1109, Longitude: 8.6821, Radius: 12, Time: time.Date(2026, 3, 4, 10, 15, 30, 0, time.UTC)}
)

const (
	networkInfo = "3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=0010100010000101"
	instance    = `+sip.instance="<urn:gsma:imei:00440152-123456-0>"`
)

// testbed is an agent and its first P-CSCF on an in-memory network.
type testbed struct {
	*peer
	agent    *ims.Agent
	network  *mock.Network
	unit     *mock.Host
	events   chan ims.Event
	mediaErr error
	media    chan *fakeMedia
}

// run tests an agent with IPsec, which has both bearers open to one P-CSCF.
func run(t *testing.T, test func(*testing.T, *testbed)) {
	runWith(t, func(*ims.Config) {}, test)
}

func runWith(t *testing.T, adjust func(*ims.Config), test func(*testing.T, *testbed)) {
	synctest.Test(t, func(t *testing.T) {
		b := &testbed{network: mock.NewNetwork(), events: make(chan ims.Event, 256), media: make(chan *fakeMedia, 64)}
		b.unit = b.network.Host(unit.Addr(), unitIPv6)
		b.peer = b.newPeer(t, "192.0.2.1", true)
		var log bytes.Buffer
		config := ims.Config{
			OnEvent:  func(e ims.Event) { b.events <- e },
			NewMedia: b.newMedia,
			IPsec:    b.unit,
			Logger:   slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug})),
		}
		adjust(&config)
		b.agent = ims.New(config)
		defer b.checkClose(&log)
		require.NoError(t, b.agent.SetIMEI("004401521234563"))
		b.agent.SetCell(ims.Cell{Radio: ims.LTEFDD, MCC: "001", MNC: "01", TAC: 1, ID: 0x101})
		b.open(b.peer)
		test(t, b)
	})
}

// checkClose holds for every test: nothing is left behind, and nothing private logged.
func (b *testbed) checkClose(log *bytes.Buffer) {
	b.agent.Close()
	assert.Empty(b.t, b.unit.Associations())
	for len(b.media) > 0 {
		assert.Equal(b.t, 1, (<-b.media).state().closes)
	}
	assert.NotRegexp(b.t, `step of the user agent|[^:]50\.11|sip:|tel:|urn:|00101`, log.String())
}

func (b *testbed) newPeer(t *testing.T, ip string, tcp bool) *peer {
	addr := netip.MustParseAddr(ip)
	p := &peer{t: t, host: b.network.Host(addr), addr: netip.AddrPortFrom(addr, 5060), inbox: make(chan *packet, 2048)}
	p.udp = p.listenUDP(5060)
	if tcp {
		p.listenTCP(5060)
	}
	return p
}

func (b *testbed) open(peers ...*peer) {
	access := ims.Access{Sockets: b.unit, Local: netip.AddrPortFrom(netip.Addr{}, unit.Port())}
	for _, p := range peers {
		access.PCSCF = append(access.PCSCF, p.addr)
	}
	b.agent.Release(ims.Emergency)
	require.NoError(b.t, b.agent.Open(ims.Normal, access))
	require.NoError(b.t, b.agent.Open(ims.Emergency, access))
}

func eCall(id ims.CallID) ims.Call {
	return ims.Call{ID: id, Target: ims.URNECallAutomatic, MSD: testMSD, Location: frankfurt}
}

// place starts an eCall and returns its INVITE.
func (b *testbed) place() *packet {
	b.agent.Place(eCall(1))
	return b.expect("INVITE")
}

// connect makes an eCall whose 200 has some more lines.
func (b *testbed) connect(lines ...string) (*packet, *fakeMedia) {
	invite := b.place()
	invite.reply(200, control(ack(invite.msdID(), true), lines...)...)
	b.expect("ACK")
	return invite, next[ims.Answered](b).Media.(*fakeMedia)
}

// next returns the next event, which must be an E.
func next[E ims.Event](b *testbed) E {
	b.t.Helper()
	var want E
	select {
	case e := <-b.events:
		require.IsType(b.t, want, e, "%+v", e)
		return e.(E)
	case <-time.After(2 * time.Hour):
		require.FailNow(b.t, "no event", "want %T", want)
		return want
	}
}

func (b *testbed) expectNoEvent() {
	b.t.Helper()
	synctest.Wait()
	if len(b.events) > 0 {
		require.FailNow(b.t, "unexpected event", "%#v", <-b.events)
	}
}

// fakeMedia takes any SDP that does not say "unusable" or "fatal".
type fakeMedia struct {
	mu sync.Mutex
	mediaState
}

type mediaState struct {
	remote string
	closes int
}

func (b *testbed) newMedia(hal.Sockets, netip.Addr) (ims.Media, error) {
	if b.mediaErr != nil {
		return nil, b.mediaErr
	}
	m := &fakeMedia{}
	b.media <- m
	return m, nil
}

func (m *fakeMedia) state() mediaState {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.mediaState
}

func (*fakeMedia) Offer(attributes []string) ([]byte, error) {
	return []byte(strings.Join(append([]string{"v=0 offer"}, attributes...), "\r\na=") + "\r\n"), nil
}

func (m *fakeMedia) AcceptAnswer(sdp []byte) error {
	if bytes.Contains(sdp, []byte("fatal")) {
		panic(string(sdp))
	}
	if bytes.Contains(sdp, []byte("unusable")) {
		return errors.New("no common codec")
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.remote = string(sdp)
	return nil
}

func (m *fakeMedia) Answer(offer []byte, attributes []string) ([]byte, error) {
	own, _ := m.Offer(attributes)
	return bytes.Replace(own, []byte("offer"), []byte("answer"), 1), m.AcceptAnswer(offer)
}

func (m *fakeMedia) Close() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.closes++
	return nil
}
