package qmi

import (
	"context"
	"fmt"
)

const (
	wdsCreateProfile, wdsModifyProfile, wdsListProfiles, wdsReadProfile = 0x27, 0x28, 0x2A, 0x2B

	profile3GPP = 0

	profileName, profileType, profileAPN = 0x10, 0x11, 0x14
	profilePCSCF, profileSignalling      = 0x1F, 0x22
	profileDisabled, profileAPNTypes     = 0x2F, 0xDD
	// profileEmergency is in the Gobi API, and not in libqmi.
	profileEmergency = 0x36
)

// Flag is a yes or a no that the module may not have given.
type Flag int8

// The values of a Flag.
const (
	Unknown Flag = iota - 1
	No
	Yes
)

// flag reads a number of so many bytes. All but 0 and 1 are Unknown.
func (v *value) flag(size int) Flag {
	if n := v.bytes(size)[0]; v.ok && n <= 1 {
		return Flag(n)
	}
	return Unknown
}

// Profile is the stored definition of a bearer.
type Profile struct {
	Index        uint8
	Name, APN    string
	Emergency    Flag
	AsksForPCSCF bool
	Disabled     bool
}

// Profiles lists the indices of a WDS client's profiles.
func (c Client) Profiles(ctx context.Context) ([]uint8, error) {
	m, err := c.request(ctx, wdsListProfiles, u8(0x10, profile3GPP))
	v := m.read(0x01)
	indices := list(v, func() uint8 {
		_, index := v.u8(), v.u8()
		v.bytes(int(v.u8()))
		return index
	})
	if err == nil && !v.ok {
		err = fmt.Errorf("%w: the list of profiles is cut short", ErrMalformed)
	}
	return indices, err
}

// Profile reads one.
func (c Client) Profile(ctx context.Context, index uint8) (Profile, error) {
	const emergencyAPNType = 1 << 9
	m, err := c.request(ctx, wdsReadProfile, u8(0x01, profile3GPP, index))
	p := Profile{
		Index: index, Name: string(m.read(profileName).rest), APN: string(m.read(profileAPN).rest),
		Emergency:    m.read(profileEmergency).flag(1),
		AsksForPCSCF: m.read(profilePCSCF).u8() == 1, Disabled: m.read(profileDisabled).u8() == 1,
	}
	if m.read(profileAPNTypes).u16()&emergencyAPNType != 0 {
		p.Emergency = Yes
	}
	return p, err
}

// CreateProfile stores one for IMS signalling on both IP versions, and returns its index.
func (c Client) CreateProfile(ctx context.Context, name, apn string, emergency bool) (uint8, error) {
	const bothVersions = 3
	tlvs := []TLV{
		u8(0x01, profile3GPP), {profileName, []byte(name)}, u8(profileType, bothVersions), {profileAPN, []byte(apn)},
		u8(profilePCSCF, 1), u8(profileSignalling, 1),
	}
	if emergency {
		tlvs = append(tlvs, u8(profileEmergency, 1))
	}
	m, err := c.request(ctx, wdsCreateProfile, tlvs...)
	v := m.read(0x01)
	index := v.bytes(2)[1]
	if err == nil && !v.ok {
		err = fmt.Errorf("%w: the new profile has no index", ErrMalformed)
	}
	return index, err
}

// AskForPCSCF changes a profile so that the network names its P-CSCFs.
func (c Client) AskForPCSCF(ctx context.Context, index uint8) error {
	return c.command(ctx, wdsModifyProfile, u8(0x01, profile3GPP, index), u8(profilePCSCF, 1), u8(profileSignalling, 1))
}
