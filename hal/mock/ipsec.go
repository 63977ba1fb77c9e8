package mock

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/ecall/ecall/hal"
)

var errNoESP = errors.New("the kernel has no ESP")

// DisableESP makes the host behave like a kernel built without ESP.
func (h *Host) DisableESP() {
	h.network.mu.Lock()
	defer h.network.mu.Unlock()
	h.lacksESP = true
}

// Associations returns what is installed, oldest first.
func (h *Host) Associations() []hal.SA {
	h.network.mu.Lock()
	defer h.network.mu.Unlock()
	return slices.Clone(h.associations)
}

// Probe implements hal.IPsec.
func (h *Host) Probe() error {
	h.network.mu.Lock()
	defer h.network.mu.Unlock()
	if h.lacksESP {
		return errNoESP
	}
	return nil
}

// Install implements hal.IPsec.
func (h *Host) Install(sa hal.SA) error {
	if err := h.Probe(); err != nil {
		return err
	}
	h.network.mu.Lock()
	defer h.network.mu.Unlock()
	if h.find(sa) >= 0 {
		return fmt.Errorf("SPI %d is already installed for %s", sa.SPI, sa.Dst.Addr())
	}
	h.associations = append(h.associations, sa)
	return nil
}

// Remove implements hal.IPsec.
func (h *Host) Remove(sa hal.SA) error {
	h.network.mu.Lock()
	defer h.network.mu.Unlock()
	if i := h.find(sa); i >= 0 {
		h.associations = slices.Delete(h.associations, i, i+1)
	}
	return nil
}

// Flush implements hal.IPsec.
func (h *Host) Flush() error {
	h.network.mu.Lock()
	defer h.network.mu.Unlock()
	h.associations = nil
	return nil
}

// find looks an association up as a kernel does, by destination and SPI.
func (h *Host) find(sa hal.SA) int {
	return slices.IndexFunc(h.associations, func(have hal.SA) bool {
		return have.SPI == sa.SPI && have.Dst.Addr() == sa.Dst.Addr()
	})
}

// protection is the newest outbound association that covers p.
func (h *Host) protection(p Packet) *hal.SA {
	for _, sa := range slices.Backward(h.associations) {
		if !sa.Inbound && covers(sa, p) {
			return &sa
		}
	}
	return nil
}

// admits lets a protected packet in only under a matching association, and an
// unprotected one only between ports that have none.
func (h *Host) admits(p Packet) bool {
	if p.SA == nil {
		return !slices.ContainsFunc(h.associations, func(sa hal.SA) bool { return sa.Inbound && covers(sa, p) })
	}
	i := h.find(*p.SA)
	if i < 0 {
		return false
	}
	sa := h.associations[i]
	return sa.Inbound && covers(sa, p) &&
		sa.Integrity == p.SA.Integrity && bytes.Equal(sa.IntegrityKey, p.SA.IntegrityKey) &&
		sa.Cipher == p.SA.Cipher && bytes.Equal(sa.CipherKey, p.SA.CipherKey)
}

func covers(sa hal.SA, p Packet) bool { return sa.Src == p.Src && sa.Dst == p.Dst }
