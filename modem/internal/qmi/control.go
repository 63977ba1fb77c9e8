package qmi

import (
	"context"
	"fmt"
	"slices"
)

// This file has the services that concern the device as a whole: CTL and WDA.

const (
	ctlVersions, ctlAllocate, ctlRelease, ctlSync = 0x21, 0x22, 0x23, 0x27
	wdaSetFormat                                  = 0x20
)

func (c *Conn) control() Client { return Client{conn: c, service: CTL} }

// Services lists what the module offers.
func (c *Conn) Services(ctx context.Context) ([]Service, error) {
	m, err := c.control().request(ctx, ctlVersions)
	v := m.read(0x01)
	return list(v, func() Service { return Service(v.bytes(5)[0]) }), err
}

// Sync frees every client on the device, and with them their bearers.
func (c *Conn) Sync(ctx context.Context) error { return c.control().command(ctx, ctlSync) }

// IsSync reports whether an indication says that every client has been freed.
func IsSync(m Message) bool { return m.Service == CTL && m.ID == ctlSync }

// Allocate gets a client. It outlives the process, until Release or Sync.
func (c *Conn) Allocate(ctx context.Context, service Service) (Client, error) {
	m, err := c.control().request(ctx, ctlAllocate, u8(0x01, uint8(service)))
	if err != nil {
		return Client{}, fmt.Errorf("allocating a client of service %d: %w", service, err)
	}
	v := m.read(0x01)
	if given, id := Service(v.u8()), v.u8(); v.ok && given == service {
		return Client{c, service, id}, nil
	}
	return Client{}, fmt.Errorf("%w: no client of service %d", ErrMalformed, service)
}

// Release frees the client.
func (c Client) Release(ctx context.Context) error {
	return c.conn.control().command(ctx, ctlRelease, u8(0x01, uint8(c.service), c.id))
}

// Format is how packets cross the module's network interface.
type Format struct {
	RawIP bool // or else Ethernet
	QMAP  bool
	// FrameSize is the most that the module sends at once under QMAP.
	FrameSize int
}

// endpoint names a USB interface.
func endpoint(t uint8, usbInterface int) TLV {
	const usb = 2
	return u32(t, usb, uint32(usbInterface))
}

// SetFormat asks a WDA client for raw IP, with or without the first version of QMAP. It
// returns what the module has chosen, which may be something else.
func (c Client) SetFormat(ctx context.Context, qmap bool, usbInterface int) (Format, error) {
	const rawIP, withQMAP, datagrams, frameSize = 2, 5, 8, 4096
	tlvs := []TLV{u8(0x10, 0), u32(0x11, rawIP), u32(0x12, 0), u32(0x13, 0)}
	if qmap {
		tlvs = append(tlvs[:2], u32(0x12, withQMAP), u32(0x13, withQMAP), u32(0x15, datagrams), u32(0x16, frameSize), endpoint(0x17, usbInterface))
	}
	m, err := c.request(ctx, wdaSetFormat, tlvs...)
	return Format{
		RawIP:     m.read(0x11).u32() == rawIP,
		QMAP:      m.read(0x12).u32() == withQMAP && m.read(0x13).u32() == withQMAP,
		FrameSize: int(min(max(m.read(0x16).u32(), frameSize), 1<<15)),
	}, err
}

var harmless = map[Service][]uint16{
	CTL: {ctlVersions, ctlAllocate, ctlRelease, ctlSync},
	WDA: {wdaSetFormat},
	WDS: {wdsListProfiles, wdsReadProfile, wdsStatus, wdsSettings},
	DMS: {dmsIdentities},
	NAS: {nasSystemInfo, nasRegister},
}

// StaysOffTheAir reports whether a request is known to ask nothing of the network, and
// to change no profile. A Start names only a number, so its bytes cannot tell an
// emergency bearer from another.
func StaysOffTheAir(m Message) bool { return slices.Contains(harmless[m.Service], m.ID) }
