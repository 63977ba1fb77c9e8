package modem

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/modem/internal/qmi"
)

const (
	// A bearer that has one IP version waits secondFamilyTime for the other, or pcscfTime
	// if the first has named no P-CSCF.
	secondFamilyTime, pcscfTime = 200 * time.Millisecond, 1500 * time.Millisecond
	// quectelUSBInterface is assumed where the host cannot tell.
	quectelUSBInterface = 4
)

var (
	muxIDs = [2]uint8{EmergencyBearer: 1, IMSBearer: 2}

	errNotRawIP = errors.New("the module's network interface is not set to raw IP")
)

// qmiData is a session's data path: its format, its interfaces and its bearers.
type qmiData struct {
	wda      qmi.Client
	flows    [2][2]*qmiFlow // for each bearer, IPv4 and IPv6
	profiles qmiProfiles

	err          error // why no bearer can reach the host
	multiplexed  bool  // by QMAP, so both bearers can be up at once
	usbInterface int
	interfaces   [2]string
}

func (d *qmiData) allocate(allocate func(qmi.Service) qmi.Client) {
	d.wda = allocate(qmi.WDA)
	for b := range d.flows {
		news := make(chan struct{}, 1)
		for i, family := range []qmi.Family{qmi.IPv4, qmi.IPv6} {
			d.flows[b][i] = &qmiFlow{client: allocate(qmi.WDS), family: family, news: news}
		}
	}
}

func (d *qmiData) anyClient() qmi.Client { return d.flows[EmergencyBearer][0].client }

func (d *qmiData) setUp(ctx context.Context, config *Config, device hal.QMIDevice) {
	d.profiles = qmiProfiles{client: d.anyClient(), config: config}
	link := device.DataLink()
	d.usbInterface = cmp.Or(link.USBInterface, quectelUSBInterface)
	switch {
	case link.Interface != "" && !link.RawIP:
		d.err = errNotRawIP
	case !d.anyClient().Valid():
		d.err = errors.New("the module gives no client of its data service")
	case !d.multiplex(ctx, config, device):
		d.err = d.usePlainFormat(ctx, config, device)
	}
	if d.err == nil && !config.Bench {
		_, _ = d.profiles.choose(ctx, EmergencyBearer) // so that a trigger waits for no write to flash
	}
}

// multiplex reports whether the module takes QMAP and the host has two links for it:
// those that the config names, or else two that are made now.
func (d *qmiData) multiplex(ctx context.Context, config *Config, device hal.QMIDevice) bool {
	names := []string{config.EmergencyInterface, config.IMSInterface}
	named := names[0] != "" && names[0] != names[1]
	if !named && device.DataLink().Interface == "" {
		return false
	}
	format, err := d.wda.SetFormat(ctx, true, d.usbInterface)
	if err != nil || !format.RawIP || !format.QMAP {
		return false
	}
	if !named {
		if names, err = device.Multiplex(muxIDs[:], format.FrameSize); err != nil {
			config.Logger.Info("the host cannot use QMAP", "cause", err.Error())
			return false
		}
	}
	d.multiplexed, d.interfaces = true, [2]string(names)
	return true
}

func (d *qmiData) usePlainFormat(ctx context.Context, config *Config, device hal.QMIDevice) error {
	name := cmp.Or(device.DataLink().Interface, config.EmergencyInterface)
	d.interfaces = [2]string{name, name}
	// The driver drops plain packets for as long as it has a QMAP link.
	if _, err := device.Multiplex(nil, 0); err != nil && !errors.Is(err, errors.ErrUnsupported) {
		return fmt.Errorf("removing the QMAP links of %s: %w", name, err)
	}
	format, err := d.wda.SetFormat(ctx, false, d.usbInterface)
	if err == nil && (!format.RawIP || format.QMAP) {
		err = errors.New("the module has chosen another")
	}
	if err != nil {
		return fmt.Errorf("setting the data format to raw IP: %w", err)
	}
	return nil
}

func (d *qmiData) state() QMIState {
	switch {
	case d.err == nil:
		return QMIReady
	case errors.Is(d.err, errNotRawIP):
		return QMINotRawIP
	}
	return QMINoData
}

func (d *qmiData) indicate(m qmi.Message) {
	for _, flows := range d.flows {
		for _, flow := range flows {
			flow.indicate(m)
		}
	}
}

// raise starts both IP versions at once. One is enough. Whatever the outcome,
// drop must follow.
func (d *qmiData) raise(ctx context.Context, b Bearer) (up BearerUp, used []*qmiFlow, err error) {
	if d.err != nil {
		return up, nil, d.err
	}
	profile, err := d.profiles.choose(ctx, b)
	if err != nil {
		return up, nil, fmt.Errorf("choosing the bearer's profile: %w", err)
	}
	outcomes := make(chan flowOutcome, len(d.flows[b]))
	for _, flow := range d.flows[b] {
		if d.multiplexed {
			err = flow.client.BindMux(ctx, d.usbInterface, muxIDs[b])
		}
		if err != nil {
			outcomes <- flowOutcome{err: fmt.Errorf("binding the QMAP link: %w", err)}
		} else {
			flow.start(ctx, profile, outcomes)
		}
	}
	up, err = BearerUp{Bearer: b, Interface: d.interfaces[b], Exclusive: b == EmergencyBearer && !d.multiplexed}, nil
	for range d.flows[b] {
		var enough <-chan time.Time
		if len(up.PCSCF) > 0 {
			enough = time.After(secondFamilyTime)
		} else if len(used) > 0 {
			enough = time.After(pcscfTime)
		}
		o := flowOutcome{err: qmi.ErrTimeout}
		select {
		case o = <-outcomes:
		case <-enough:
		case <-ctx.Done():
		}
		if err = errors.Join(err, o.err); o.err == nil {
			used = append(used, o.flow)
			up.add(o.settings)
		}
	}
	if len(used) == 0 {
		return up, nil, fmt.Errorf("starting the bearer: %w", err)
	}
	return up, used, nil
}

// add keeps IPv4 first, whichever version the network has granted first.
func (up *BearerUp) add(s qmi.Settings) {
	address, pcscf := len(up.Addresses), len(up.PCSCF)
	if s.Address.Addr().Is4() {
		address, pcscf = 0, 0
	}
	up.Addresses, up.PCSCF = slices.Insert(up.Addresses, address, s.Address), slices.Insert(up.PCSCF, pcscf, s.PCSCF...)
	if up.MTU == 0 || s.MTU != 0 && s.MTU < up.MTU {
		up.MTU = s.MTU
	}
}

func (d *qmiData) drop(b Bearer) {
	var stopping sync.WaitGroup
	for _, flow := range d.flows[b] {
		stopping.Go(flow.stop)
	}
	stopping.Wait()
}
