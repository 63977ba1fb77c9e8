package ip

import (
	"errors"
	"fmt"
	"io/fs"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/ecall/ecall/hal"
)

const (
	// The top byte of the request IDs that tie our policies to our states.
	unitMark  = 0x6C
	benchMark = 0x6D

	replayWindow = 32
	hmacICVBits  = 96
	gcmICVBits   = 128
)

// IPsec installs ESP through XFRM. It implements hal.IPsec and needs CAP_NET_ADMIN.
type IPsec struct {
	// Bench keeps the simulated network's associations apart from a unit's, so
	// that neither flushes the other's.
	Bench bool
}

// Probe implements hal.IPsec, by adding a state that no traffic uses.
func (s IPsec) Probe() error {
	self := netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), 0)
	state := s.state(hal.SA{
		Src: self, Dst: self, SPI: uint32(marked(s.mark(), "probe")),
		Integrity: hal.IntegrityHMACSHA1, IntegrityKey: make([]byte, 20), Cipher: hal.CipherNull,
	})
	switch err := ignoreExisting(netlink.XfrmStateAdd(state)); {
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("IPsec needs CAP_NET_ADMIN: %w", fs.ErrPermission)
	case err != nil:
		return fmt.Errorf("the kernel has no ESP: %w", err)
	}
	return ignoreMissing(netlink.XfrmStateDel(state))
}

// Install implements hal.IPsec.
func (s IPsec) Install(sa hal.SA) error {
	state := s.state(sa)
	if err := netlink.XfrmStateAdd(state); err != nil {
		return fmt.Errorf("add the ESP state: %w", err)
	}
	if err := s.setPolicies(sa); err != nil {
		return errors.Join(fmt.Errorf("add the ESP policy: %w", err), s.Remove(sa))
	}
	return nil
}

// Remove implements hal.IPsec. The policies go first: one that outlived its
// state would have the kernel ask for a key exchange.
func (s IPsec) Remove(sa hal.SA) error {
	return errors.Join(s.releasePolicies(sa), ignoreMissing(netlink.XfrmStateDel(s.state(sa))))
}

// releasePolicies deletes an association's policies. During re-keying others
// can cover the same ports; the policies then pass to the newest of them.
func (s IPsec) releasePolicies(sa hal.SA) error {
	newestFirst, err := netlink.XfrmStateList(netlink.FAMILY_ALL)
	if err != nil {
		return err
	}
	for _, other := range newestFirst {
		if other.Reqid == s.requestID(sa) && uint32(other.Spi) != sa.SPI {
			sa.SPI = uint32(other.Spi)
			return s.setPolicies(sa)
		}
	}
	var errs []error
	for _, policy := range s.policies(sa) {
		errs = append(errs, ignoreMissing(netlink.XfrmPolicyDel(policy)))
	}
	return errors.Join(errs...)
}

// Flush implements hal.IPsec. Other programs' associations stay.
func (s IPsec) Flush() error {
	policies, policyErr := netlink.XfrmPolicyList(netlink.FAMILY_ALL)
	states, stateErr := netlink.XfrmStateList(netlink.FAMILY_ALL)
	errs := []error{policyErr, stateErr}
	for _, policy := range policies {
		if len(policy.Tmpls) > 0 && policy.Tmpls[0].Reqid>>24 == s.mark() {
			errs = append(errs, ignoreMissing(netlink.XfrmPolicyDel(&policy)))
		}
	}
	for _, state := range states {
		if state.Reqid>>24 == s.mark() {
			errs = append(errs, ignoreMissing(netlink.XfrmStateDel(&state)))
		}
	}
	return errors.Join(errs...)
}

func (s IPsec) mark() int {
	if s.Bench {
		return benchMark
	}
	return unitMark
}

func (s IPsec) requestID(sa hal.SA) int {
	return marked(s.mark(), sa.Src.String()+" "+sa.Dst.String())
}

func (s IPsec) state(sa hal.SA) *netlink.XfrmState {
	state := &netlink.XfrmState{
		Src: sa.Src.Addr().AsSlice(), Dst: sa.Dst.Addr().AsSlice(),
		Proto: netlink.XFRM_PROTO_ESP, Mode: netlink.XFRM_MODE_TRANSPORT,
		Spi: int(sa.SPI), Reqid: s.requestID(sa), ReplayWindow: replayWindow,
		Selector: selector(sa), // or the peer could reach any port by it
	}
	switch sa.Cipher {
	case hal.CipherAESGCM:
		state.Aead = &netlink.XfrmStateAlgo{Name: "rfc4106(gcm(aes))", Key: sa.CipherKey, ICVLen: gcmICVBits}
	case hal.CipherAESCBC:
		state.Crypt = &netlink.XfrmStateAlgo{Name: "cbc(aes)", Key: sa.CipherKey}
	case hal.CipherNull:
		state.Crypt = &netlink.XfrmStateAlgo{Name: "ecb(cipher_null)"}
	}
	switch sa.Integrity {
	case hal.IntegrityHMACMD5:
		state.Auth = &netlink.XfrmStateAlgo{Name: "hmac(md5)", Key: sa.IntegrityKey, TruncateLen: hmacICVBits}
	case hal.IntegrityHMACSHA1:
		state.Auth = &netlink.XfrmStateAlgo{Name: "hmac(sha1)", Key: sa.IntegrityKey, TruncateLen: hmacICVBits}
	}
	return state
}

func (s IPsec) setPolicies(sa hal.SA) error {
	for _, policy := range s.policies(sa) {
		if err := netlink.XfrmPolicyUpdate(policy); err != nil {
			return err
		}
	}
	return nil
}

// policies send by exactly this association, and receive by any on its ports.
func (s IPsec) policies(sa hal.SA) []*netlink.XfrmPolicy {
	direction, spi := netlink.XFRM_DIR_OUT, int(sa.SPI)
	if sa.Inbound {
		direction, spi = netlink.XFRM_DIR_IN, 0
	}
	var policies []*netlink.XfrmPolicy
	for _, protocol := range []netlink.Proto{unix.IPPROTO_UDP, unix.IPPROTO_TCP} {
		policy := selector(sa)
		policy.Proto, policy.Dir = protocol, direction
		policy.Tmpls = []netlink.XfrmPolicyTmpl{{
			Src: sa.Src.Addr().AsSlice(), Dst: sa.Dst.Addr().AsSlice(),
			Proto: netlink.XFRM_PROTO_ESP, Mode: netlink.XFRM_MODE_TRANSPORT,
			Spi: spi, Reqid: s.requestID(sa),
		}}
		policies = append(policies, policy)
	}
	return policies
}

func selector(sa hal.SA) *netlink.XfrmPolicy {
	return &netlink.XfrmPolicy{
		Src: hostNet(sa.Src.Addr()), SrcPort: int(sa.Src.Port()),
		Dst: hostNet(sa.Dst.Addr()), DstPort: int(sa.Dst.Port()),
	}
}
