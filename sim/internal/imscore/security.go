package imscore

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/milenage"
	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// agreement is a security agreement and its four associations (TS 33.203 7.1).
type agreement struct {
	binding         *binding
	device, network sipmsg.Mechanism
	addr            netip.Addr     // the device's
	server          netip.AddrPort // the P-CSCF's protected server port
	client          *port
	installed       []hal.SA
}

var errNoAlgorithm = errors.New("no acceptable algorithm in Security-Client")

// choose picks from a device's offer, in the network's order of preference.
func choose(offer []sipmsg.Mechanism, how admission) (sipmsg.Mechanism, error) {
	for _, cipher := range []hal.Cipher{hal.CipherAESCBC, hal.CipherAESGCM, hal.CipherNull} {
		integrity := hal.IntegrityHMACSHA1
		if how.md5 {
			integrity = hal.IntegrityHMACMD5
		} else if cipher == hal.CipherAESGCM {
			integrity = hal.IntegrityNull
		}
		for _, m := range offer {
			complete := m.SPIC != 0 && m.SPIS != 0 && m.PortC != 0 && m.PortS != 0
			if complete && m.Cipher == string(cipher) && m.Integrity == string(integrity) && cmp.Or(how.cipher, cipher) == cipher {
				return m, nil
			}
		}
	}
	return sipmsg.Mechanism{}, errNoAlgorithm
}

// agree sets up the associations that a challenge offers. The server port stays
// the same through re-keying, and the client port is new each time (TS 33.203 7.4).
func (b *binding) agree(r *request, keys milenage.Result) (*agreement, error) {
	c, local := b.core, r.arrived.local.Addr()
	device, err := choose(r.Mechanisms("Security-Client"), b.how)
	if err != nil {
		return nil, err
	}
	if c.serverPorts[local] == nil {
		if c.serverPorts[local], err = c.openPort(netip.AddrPortFrom(local, 0), !c.config.NoTCP); err != nil {
			return nil, err
		}
	}
	a := &agreement{binding: b, device: device, addr: r.arrived.remote.Addr(), server: c.serverPorts[local].udp.LocalAddr()}
	if a.client, err = c.openPort(netip.AddrPortFrom(local, 0), false); err != nil {
		return nil, err
	}
	spi := 1<<16 + rand.Uint32N(1<<30)
	a.network = sipmsg.Mechanism{
		Integrity: device.Integrity, Cipher: device.Cipher,
		SPIC: spi, SPIS: spi + 1, PortC: a.client.udp.LocalAddr().Port(), PortS: a.server.Port(),
	}

	for old := newest(c.agreements, a.displaces); old != nil; old = newest(c.agreements, a.displaces) {
		old.release()
	}
	c.agreements = append(c.agreements, a)
	if err := a.install(keys); err != nil {
		a.release()
		return nil, err
	}
	return a, nil
}

// displaces reports whether the device has used an old agreement's port or SPIs again.
func (a *agreement) displaces(old *agreement) bool {
	spis := []uint32{old.device.SPIC, old.device.SPIS}
	return old.addr == a.addr &&
		(old.device.PortC == a.device.PortC || slices.Contains(spis, a.device.SPIC) || slices.Contains(spis, a.device.SPIS))
}

func (a *agreement) install(keys milenage.Result) error {
	deviceC, deviceS := netip.AddrPortFrom(a.addr, a.device.PortC), netip.AddrPortFrom(a.addr, a.device.PortS)
	client := a.client.udp.LocalAddr()
	for _, sa := range []hal.SA{
		{Src: deviceC, Dst: a.server, SPI: a.network.SPIS, Inbound: true},
		{Src: deviceS, Dst: client, SPI: a.network.SPIC, Inbound: true},
		{Src: a.server, Dst: deviceC, SPI: a.device.SPIC},
		{Src: client, Dst: deviceS, SPI: a.device.SPIS},
	} {
		sa.Integrity, sa.Cipher = hal.Integrity(a.network.Integrity), hal.Cipher(a.network.Cipher)
		sa.IntegrityKey, sa.CipherKey = expandKeys(sa.Cipher, keys)
		if sa.Integrity == hal.IntegrityHMACMD5 {
			sa.IntegrityKey = keys.IK[:]
		}
		if err := a.binding.core.config.IPsec.Install(sa); err != nil {
			return err
		}
		a.installed = append(a.installed, sa)
	}
	return nil
}

// expandKeys follows TS 33.203 annex I.
func expandKeys(cipher hal.Cipher, keys milenage.Result) (integrityKey, cipherKey []byte) {
	switch cipher {
	case hal.CipherAESGCM:
		kdf := hmac.New(sha256.New, slices.Concat(keys.CK[:], keys.IK[:]))
		kdf.Write([]byte("\x59AES_GCM_SALT\x00\x0c"))
		return nil, slices.Concat(keys.CK[:], kdf.Sum(nil)[sha256.Size-4:])
	case hal.CipherAESCBC:
		cipherKey = keys.CK[:]
	}
	return slices.Concat(keys.IK[:], make([]byte, 4)), cipherKey
}

func (a *agreement) header() string {
	m := a.network
	return fmt.Sprintf("ipsec-3gpp;q=0.9;alg=%s;ealg=%s;prot=esp;mod=trans;spi-c=%d;spi-s=%d;port-c=%d;port-s=%d",
		m.Integrity, m.Cipher, m.SPIC, m.SPIS, m.PortC, m.PortS)
}

// datagrams is the flow for all that goes to the device by UDP.
func (a *agreement) datagrams() flow {
	return flow{local: a.client.udp.LocalAddr(), remote: netip.AddrPortFrom(a.addr, a.device.PortS), udp: a.client.udp}
}

func (a *agreement) carries(f flow) bool {
	return slices.ContainsFunc(a.installed, func(sa hal.SA) bool { return sa.Src == f.local && sa.Dst == f.remote })
}

func (c *Core) agreementOf(f flow) *agreement {
	return newest(c.agreements, func(a *agreement) bool { return a.carries(f) })
}

// retire releases an agreement once its transactions have had time to end.
func (a *agreement) retire() {
	if a != nil {
		a.binding.core.after(timeout, a.release)
	}
}

func (a *agreement) release() {
	if a == nil || !slices.Contains(a.binding.core.agreements, a) {
		return
	}
	c := a.binding.core
	for _, s := range slices.Clone(c.streams) {
		if a.carries(s.flow) {
			s.close()
		}
	}
	c.closePort(a.client)
	c.agreements = without(c.agreements, a)
	for _, sa := range a.installed {
		if err := c.config.IPsec.Remove(sa); err != nil {
			c.note("cannot remove the association %d: %v", sa.SPI, err)
		}
	}
	if a.binding.agreement == a {
		a.binding.agreement = nil
	}
}
