// Package milenage implements the MILENAGE algorithms of TS 35.206 and both
// ends of the UMTS AKA that uses them (TS 33.102 6.3): a soft SIM for the bench
// and the network's authentication centre.
package milenage

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"encoding/binary"
)

// Keys are one subscriber's secrets.
type Keys struct {
	K, OPc [16]byte
}

// KeysFromOP derives OPc from the operator's OP.
func KeysFromOP(k, op [16]byte) Keys {
	return Keys{K: k, OPc: xor(encrypt(newCipher(k), op), op)}
}

// String hides the keys from logs and error messages.
func (Keys) String() string { return "(secret)" }

// Result is what both ends derive from a challenge.
type Result struct {
	RES    [8]byte
	CK, IK [16]byte
}

// kernel evaluates the functions for one RAND (TS 35.206 4.1).
type kernel struct {
	cipher    cipher.Block
	opc, temp [16]byte
}

func newKernel(keys Keys, rand [16]byte) kernel {
	c := newCipher(keys.K)
	return kernel{cipher: c, opc: keys.OPc, temp: encrypt(c, xor(rand, keys.OPc))}
}

// f1 returns f1 and f1*, the network's and the resynchronisation MAC.
func (k kernel) f1(sqn uint64, amf uint16) (macA, macS uint64) {
	in := join(sqn<<16|uint64(amf), sqn<<16|uint64(amf))
	return split(xor(encrypt(k.cipher, xor(k.temp, rotate(xor(in, k.opc), 64))), k.opc))
}

// result returns f2, f3 and f4.
func (k kernel) result() Result {
	out2 := k.out(0, 1)
	return Result{RES: [8]byte(out2[8:]), CK: k.out(32, 2), IK: k.out(64, 4)}
}

// f5 returns the anonymity key that conceals the SQN in AUTN.
func (k kernel) f5() uint64 { return first48(k.out(0, 1)) }

// f5Star returns the anonymity key that conceals the SQN in AUTS.
func (k kernel) f5Star() uint64 { return first48(k.out(96, 8)) }

// out returns one of OUT2 to OUT5, chosen by its rotation and constant.
func (k kernel) out(r int, c byte) [16]byte {
	in := rotate(xor(k.temp, k.opc), r)
	in[15] ^= c
	return xor(encrypt(k.cipher, in), k.opc)
}

func newCipher(key [16]byte) cipher.Block {
	c, _ := aes.NewCipher(key[:]) // only a wrong key length fails
	return c
}

func encrypt(c cipher.Block, in [16]byte) (out [16]byte) {
	c.Encrypt(out[:], in[:])
	return out
}

func xor(a, b [16]byte) (out [16]byte) {
	subtle.XORBytes(out[:], a[:], b[:])
	return out
}

// rotate turns a block left by a whole number of bytes, given in bits.
func rotate(in [16]byte, bits int) (out [16]byte) {
	for i := range out {
		out[i] = in[(i+bits/8)%len(in)]
	}
	return out
}

func join(high, low uint64) (out [16]byte) {
	binary.BigEndian.PutUint64(out[:8], high)
	binary.BigEndian.PutUint64(out[8:], low)
	return out
}

func split(in [16]byte) (high, low uint64) {
	return binary.BigEndian.Uint64(in[:8]), binary.BigEndian.Uint64(in[8:])
}

func first48(in [16]byte) uint64 { return binary.BigEndian.Uint64(in[:8]) >> 16 }
