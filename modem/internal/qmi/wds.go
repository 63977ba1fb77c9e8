package qmi

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"net/netip"
	"slices"
	"time"
)

const (
	wdsAbort, wdsStart, wdsStop, wdsStatus = 0x02, 0x20, 0x21, 0x22
	wdsSettings, wdsSetFamily, wdsBindMux  = 0x2D, 0x4D, 0xA2

	statusDown = 1
)

// StartTimeout is how long the network may take over a bearer, as in ModemManager.
const StartTimeout = 3 * time.Minute

// Family is an IP version. A WDS client carries one.
type Family uint8

// The families.
const (
	IPv4 Family = 4
	IPv6 Family = 6
)

// Handle names a started bearer.
type Handle uint32

// AnyHandle stands in for the handle of a bearer that was up already. It is unconfirmed
// that every module takes it.
const AnyHandle Handle = 0xFFFFFFFF

// BindMux sends a WDS client's packets over one QMAP link.
func (c Client) BindMux(ctx context.Context, usbInterface int, mux uint8) error {
	return c.command(ctx, wdsBindMux, endpoint(0x10, usbInterface), u8(0x11, mux))
}

// SetFamily chooses the client's IP version.
func (c Client) SetFamily(ctx context.Context, family Family) error {
	return c.command(ctx, wdsSetFamily, u8(0x01, uint8(family)))
}

// Starting is a request for a bearer that has been sent.
type Starting struct {
	client Client
	call   call
}

// Start asks the network for the bearer of a profile. Wait must follow.
func (c Client) Start(profile uint8, family Family) (*Starting, error) {
	sent, err := c.send(wdsStart, u8(0x19, uint8(family)), u8(0x31, profile))
	return &Starting{c, sent}, err
}

// Wait returns the outcome, which may take minutes, and may be a success even after Abort.
func (s *Starting) Wait() (Handle, error) {
	m, err := s.call.wait(context.Background(), StartTimeout)
	reason := m.read(0x11)
	switch kind, code := reason.u16(), reason.u16(); {
	case errors.Is(err, ErrNoEffect):
		return AnyHandle, nil
	case errors.Is(err, ErrCallFailed) && reason.ok:
		return 0, fmt.Errorf("%w: reason %d of type %d", err, code, kind)
	}
	return Handle(m.read(0x01).u32()), err
}

// Abort asks the module to give the request up.
func (s *Starting) Abort(ctx context.Context) error {
	return s.client.command(ctx, wdsAbort, TLV{0x01, le.AppendUint16(nil, s.call.number)})
}

// Stop drops the client's bearer.
func (c Client) Stop(ctx context.Context, handle Handle) error {
	return c.command(ctx, wdsStop, u32(0x01, uint32(handle)))
}

// IsDown asks whether the client has no bearer.
func (c Client) IsDown(ctx context.Context) (bool, error) {
	m, err := c.request(ctx, wdsStatus)
	return err == nil && m.read(0x01).u8() == statusDown, err
}

// StatusNews reads an indication that may be for this client: its bearer has gone, or
// has new settings.
func (c Client) StatusNews(m Message, family Family) (down, changed bool) {
	if named := m.read(0x12); !c.isFor(m, wdsStatus) || named.ok && Family(named.u8()) != family {
		return false, false
	}
	v := m.read(0x01)
	return v.u8() == statusDown, v.u8() != 0
}

// Settings is what the network has given to one family of a bearer.
type Settings struct {
	Address netip.Prefix
	PCSCF   []netip.Addr
	MTU     int // 0 if none is given
}

// Settings reads them. The gateway is left out: a raw IP link has no neighbours.
func (c Client) Settings(ctx context.Context, family Family) (Settings, error) {
	// The profile, APN, address, gateway, PCO flag, P-CSCFs by address and name, MTU and family.
	const wanted = 0xBF09
	m, err := c.request(ctx, wdsSettings, u32(0x10, wanted))
	if err != nil {
		return Settings{}, err
	}
	return parseSettings(m, family)
}

func parseSettings(m Message, family Family) (s Settings, err error) {
	const minMTU, maxMTU = 576, 9000
	own, pcscfs := m.read(0x1E), m.read(0x23)
	if family == IPv6 {
		own, pcscfs = m.read(0x25), m.read(0x2E) // the second is in the Gobi API, and not in libqmi
	}
	address, length := own.address(family), bits.OnesCount32(m.read(0x21).u32())
	if family == IPv6 {
		length = int(own.u8())
	}
	if !own.ok || address.IsUnspecified() {
		return s, errors.New("the bearer has no address")
	}
	if length == 0 || length > address.BitLen() {
		length = min(address.BitLen(), 64)
	}
	s.Address = netip.PrefixFrom(address, length)
	s.PCSCF = slices.DeleteFunc(list(pcscfs, func() netip.Addr { return pcscfs.address(family) }), netip.Addr.IsUnspecified)
	if mtu := m.read(0x29).u32(); mtu >= minMTU && mtu <= maxMTU {
		s.MTU = int(mtu)
	}
	return s, nil
}
