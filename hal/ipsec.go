package hal

import "net/netip"

// IPsec installs the security associations of TS 33.203.
type IPsec interface {
	// Probe reports why ESP cannot be used on this host, or nil if it can.
	Probe() error
	// Install protects UDP and TCP between the association's ports. From then
	// on, unprotected packets between them are discarded.
	Install(sa SA) error
	Remove(sa SA) error
	// Flush removes every association that this or an earlier run installed.
	Flush() error
}

// SA is one direction of ESP in transport mode.
type SA struct {
	Src, Dst netip.AddrPort
	Inbound  bool // Dst is this host
	SPI      uint32

	Integrity    Integrity
	IntegrityKey []byte
	Cipher       Cipher
	CipherKey    []byte // for AES-GCM, the key and then the four salt bytes
}

// Integrity is an ESP integrity algorithm, under its name in TS 33.203 annex H.
type Integrity string

// The integrity algorithms. IntegrityNull goes with CipherAESGCM only.
const (
	IntegrityHMACSHA1 Integrity = "hmac-sha-1-96"
	IntegrityHMACMD5  Integrity = "hmac-md5-96" // withdrawn, but some phones still offer it
	IntegrityNull     Integrity = "null"
)

// Cipher is an ESP encryption algorithm, under its name in TS 33.203 annex H.
type Cipher string

// The encryption algorithms.
const (
	CipherAESCBC Cipher = "aes-cbc"
	CipherAESGCM Cipher = "aes-gcm"
	CipherNull   Cipher = "null"
)
