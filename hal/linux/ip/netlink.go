package ip

import (
	"errors"
	"hash/fnv"
	"io/fs"
	"net"
	"net/netip"

	"golang.org/x/sys/unix"
)

// marked derives a kernel identifier from key, with mark as its top byte, so
// that a later run finds what this one made. A mark below 0x80 keeps it
// positive on 32 bits.
func marked(mark int, key string) int {
	hash := fnv.New32a()
	hash.Write([]byte(key))
	return mark<<24 | int(hash.Sum32()&0xFFFFFF)
}

func ignoreExisting(err error) error {
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	return err
}

// ignoreMissing takes each of netlink's ways to say that a thing is gone.
func ignoreMissing(err error) error {
	for _, gone := range []error{unix.ESRCH, unix.ENOENT, unix.ENODEV, unix.EADDRNOTAVAIL} {
		if errors.Is(err, gone) {
			return nil
		}
	}
	return err
}

func ipNet(prefix netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: prefix.Addr().AsSlice(), Mask: net.CIDRMask(prefix.Bits(), prefix.Addr().BitLen())}
}

func hostNet(addr netip.Addr) *net.IPNet { return ipNet(netip.PrefixFrom(addr, addr.BitLen())) }
