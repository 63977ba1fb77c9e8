package imscore_test

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/ims"
	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/media"
	"github.com/ecall/ecall/internal/milenage"
	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/judge"
)

const (
	imsi = "001010123456789"
	imei = "004401521234563"
)

var (
	keys     = milenage.Keys{K: [16]byte{1, 2, 3}, OPc: [16]byte{4, 5, 6}}
	position = judge.Position{Lat: 50.1109, Lon: 8.6821}
	location = &ims.Location{Latitude: position.Lat, Longitude: position.Lon, Radius: 12, Time: time.Unix(1_800_000_000, 0)}
	hasAMR   = slices.Contains(codec.Available(), codec.AMR)
)

func encodedMSD(identifier uint8, change ...func(*msd.Message)) []byte {
	m := msd.Message{Identifier: identifier, VehicleType: msd.M1, Timestamp: 1_800_000_000, Location: msd.Location{
		Latitude: msd.Coordinate(position.Lat), Longitude: msd.Coordinate(position.Lon), Trusted: true,
	}}
	for _, apply := range change {
		apply(&m)
	}
	data, err := m.MarshalBinary()
	if err != nil {
		panic(err)
	}
	return data
}

type softSIM struct{ *milenage.SIM }

func (s softSIM) Authenticate(_ context.Context, rand, autn [16]byte) (ims.AKAResult, error) {
	result, err := s.SIM.Authenticate(rand, autn)
	if stale, ok := errors.AsType[*milenage.SyncError](err); ok {
		return ims.AKAResult{AUTS: stale.AUTS[:]}, nil
	}
	return ims.AKAResult{RES: result.RES[:], CK: result.CK, IK: result.IK, WrongMAC: err != nil}, nil
}

// setup is what differs from a device with IPsec on IPv4.
type setup struct {
	ipv6, noTCP           bool
	plainDevice, plainNet bool // without IPsec
	profile               func(*judge.Profile)
}

// testbed joins the firmware's real user agent to a core.
type testbed struct {
	*testing.T
	network *mock.Network
	host    *mock.Host // the core's
	core    *imscore.Core
	agent   *ims.Agent
	sim     softSIM
	profile judge.Profile
	calls   ims.CallID

	mu       sync.Mutex
	events   []imscore.Event
	reported []ims.Event
	heard    []int16
	shown    int // events that ladder has gone through
}

func newTestbed(t *testing.T, s setup) *testbed {
	addr := func(last int) netip.Addr {
		if s.ipv6 {
			return netip.MustParseAddr(fmt.Sprint("2001:db8::", last))
		}
		return netip.MustParseAddr(fmt.Sprint("192.0.2.", last))
	}
	b := &testbed{T: t, network: mock.NewNetwork(), sim: softSIM{milenage.NewSIM(keys, 0)}}
	b.network.SetLatency(10 * time.Millisecond)
	b.network.SetFilter(func(p mock.Packet) (fate mock.Fate) {
		if p.Kind == mock.TCPData {
			fate.Delay = time.Millisecond // or it would race a datagram of the same instant
		}
		return fate
	})
	b.host = b.network.Host(addr(1))
	b.profile = judge.Profile{
		Subscribers: []judge.Subscriber{{ID: imsi, K: keys.K, OPc: keys.OPc}},
		IMEI:        imei, Cell: "0010100010000101", Location: judge.Present, Position: &position, MSD: judge.Present,
		IPsec: !s.plainDevice, TCP: !s.noTCP, KeepAlives: true, Preconditions: true, Patience: 10 * time.Second,
	}
	if !hasAMR {
		b.profile.Waived = []string{"sdp.amr"}
	}
	if s.profile != nil {
		s.profile(&b.profile)
	}

	config := imscore.Config{
		Sockets: b.host, Listen: []netip.AddrPort{netip.AddrPortFrom(addr(1), 5060)}, NoTCP: s.noTCP, Profile: b.profile,
		OnEvent: func(e imscore.Event) { add(b, &b.events, e) },
		Record:  func(_ int, frame []int16) { add(b, &b.heard, frame...) },
	}
	if !s.plainNet {
		config.IPsec = b.host
	}
	var err error
	b.core, err = imscore.New(config)
	require.NoError(t, err)
	t.Cleanup(b.core.Close)
	b.do("rtp off")

	device := b.network.Host(addr(10))
	agent := ims.Config{OnEvent: b.react, NewMedia: func(sockets hal.Sockets, local netip.Addr) (ims.Media, error) {
		return media.New(sockets, local, media.Config{})
	}}
	if !s.plainDevice {
		agent.IPsec = device
	}
	b.agent = ims.New(agent)
	t.Cleanup(b.agent.Close)
	require.NoError(t, b.agent.SetIMEI(imei))
	b.agent.SetCell(ims.Cell{Radio: ims.LTEFDD, MCC: "001", MNC: "01", TAC: 1, ID: 0x101})
	for _, bearer := range []ims.Bearer{ims.Normal, ims.Emergency} {
		access := ims.Access{Sockets: device, Local: netip.AddrPortFrom(addr(10), 5060), PCSCF: b.core.Addrs()}
		require.NoError(t, b.agent.Open(bearer, access))
	}
	return b
}

func add[T any](b *testbed, list *[]T, items ...T) {
	b.mu.Lock()
	defer b.mu.Unlock()
	*list = append(*list, items...)
}

// react does the least that the rest of the firmware would.
func (b *testbed) react(event ims.Event) {
	add(b, &b.reported, event)
	switch e := event.(type) {
	case ims.MSDRequested:
		b.agent.SendMSD(e.Call, encodedMSD(uint8(1+len(reported[ims.MSDRequested](b)))))
	case ims.EmergencyDetected:
		b.agent.SendLocation(e.Call, location)
	}
}

func reported[E ims.Event](b *testbed) []E {
	b.mu.Lock()
	defer b.mu.Unlock()
	var found []E
	for _, event := range b.reported {
		if e, ok := event.(E); ok {
			found = append(found, e)
		}
	}
	return found
}

// latest returns the agent's last event of that type.
func latest[E ims.Event](b *testbed) E {
	b.Helper()
	found := reported[E](b)
	require.NotEmpty(b, found, "the agent reported no %T", *new(E))
	return found[len(found)-1]
}

func (b *testbed) wait(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func (b *testbed) try(line string) error {
	b.Helper()
	command, err := imscore.ParseCommand(line)
	require.NoError(b, err)
	return b.core.Do(command)
}

func (b *testbed) do(line string) {
	b.Helper()
	require.NoError(b, b.try(line))
}

func (b *testbed) register(bearer ims.Bearer) {
	b.agent.Register(bearer, ims.Subscriber{IMSI: imsi, MNCLength: 2, AKA: b.sim})
}

func (b *testbed) dial(target string) {
	b.calls++
	call := ims.Call{ID: b.calls, Target: target, Registered: true}
	if judge.IsEmergency(target) {
		call.Location = location
	}
	if judge.IsECall(target) {
		call.MSD = encodedMSD(1)
	}
	b.agent.Place(call)
}

func (b *testbed) seen(kind imscore.Kind) []imscore.Event {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(b.events), func(e imscore.Event) bool { return e.Kind != kind })
}

func (b *testbed) last(kind imscore.Kind) imscore.Event {
	b.Helper()
	events := b.seen(kind)
	require.NotEmpty(b, events, "the core reported no %s", kind)
	return events[len(events)-1]
}

// ladderStep names a message: > from the device, < to it, and + for a repeat.
func ladderStep(e imscore.Event) string {
	name := "<"
	if e.Packet.FromDevice {
		name = ">"
	}
	if e.Repeat {
		name += "+"
	}
	switch {
	case e.Message == nil:
		return name + "junk"
	case e.Message.Status != 0:
		return fmt.Sprint(name, e.Message.Status)
	}
	return name + e.Message.Method
}

// ladder waits a second and checks the messages since the last time.
func (b *testbed) ladder(expected string) {
	b.Helper()
	b.wait(time.Second)
	var steps []string
	messages := b.seen(imscore.SIP)
	for _, e := range messages[b.shown:] {
		steps = append(steps, ladderStep(e))
	}
	b.shown = len(messages)
	// Calls here have no RTP, which saves time, so the device keeps asking after them.
	shown := strings.ReplaceAll(strings.Join(steps, " "), ">OPTIONS <200", "")
	require.Equal(b, expected, strings.Join(strings.Fields(shown), " "), "notes: %v", b.notes())
}

func (b *testbed) notes() (notes []string) {
	for _, e := range b.seen(imscore.Note) {
		notes = append(notes, e.Text)
	}
	return notes
}

func (b *testbed) findings(verdict judge.Verdict) (found []string) {
	for _, e := range b.seen(imscore.Verdicts) {
		for _, f := range e.Findings {
			if f.Verdict == verdict {
				found = append(found, f.String())
			}
		}
	}
	return found
}
