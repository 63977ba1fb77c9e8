package milenage

import (
	"encoding/binary"
	"errors"
	"slices"
	"sync"
)

// ErrMAC means that a challenge or an AUTS was not made with these keys.
var ErrMAC = errors.New("wrong message authentication code")

// SyncError means that a challenge was genuine but not fresh.
type SyncError struct {
	AUTS [14]byte // for the network to resynchronise from
}

func (*SyncError) Error() string { return "sequence number out of range" }

const (
	sqnMask = 1<<48 - 1
	// An SQN is a counter followed by a five-bit index, and a SIM keeps one
	// counter for each index, so that challenges may overtake each other
	// (TS 33.102 annex C).
	indexes = 32
	// resyncAMF is the dummy AMF of TS 33.102 6.3.3.
	resyncAMF = 0
	// networkAMF has the separation bit set, which EPS and 5GS ask for.
	networkAMF = 0x8000
)

// SIM is the card's end of AKA. It is safe for concurrent use.
type SIM struct {
	keys Keys

	mu       sync.Mutex
	accepted [indexes]uint64
}

// NewSIM returns a SIM that takes sequence numbers above sqn as fresh.
func NewSIM(keys Keys, sqn uint64) *SIM {
	s := &SIM{keys: keys}
	for i := range s.accepted {
		s.accepted[i] = sqn & sqnMask
	}
	return s
}

// Authenticate answers a challenge. It fails with ErrMAC or a *SyncError.
func (s *SIM) Authenticate(rand, autn [16]byte) (Result, error) {
	k := newKernel(s.keys, rand)
	head, mac := split(autn)
	sqn := head>>16 ^ k.f5()
	if want, _ := k.f1(sqn, uint16(head)); mac != want {
		return Result{}, ErrMAC
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if sqn <= s.accepted[sqn%indexes] {
		return Result{}, &SyncError{AUTS: makeAUTS(k, slices.Max(s.accepted[:]))}
	}
	s.accepted[sqn%indexes] = sqn
	return k.result(), nil
}

func makeAUTS(k kernel, sqn uint64) [14]byte {
	_, mac := k.f1(sqn, resyncAMF)
	block := join(sqn^k.f5Star(), mac)
	return [14]byte(block[2:])
}

// Vector is a challenge with the answer that it should get.
type Vector struct {
	RAND, AUTN [16]byte
	Result
}

// NewVector makes the challenge for a given sequence number.
func NewVector(keys Keys, rand [16]byte, sqn uint64, amf uint16) Vector {
	k := newKernel(keys, rand)
	mac, _ := k.f1(sqn, amf)
	return Vector{RAND: rand, AUTN: join((sqn^k.f5())<<16|uint64(amf), mac), Result: k.result()}
}

// Network is the authentication centre's record of one subscriber. It is safe
// for concurrent use.
type Network struct {
	keys Keys

	mu  sync.Mutex
	sqn uint64
}

// NewNetwork returns a record whose challenges have sequence numbers above sqn.
func NewNetwork(keys Keys, sqn uint64) *Network {
	return &Network{keys: keys, sqn: sqn}
}

// Vector makes the next challenge.
func (n *Network) Vector(rand [16]byte) Vector {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.sqn = (n.sqn + indexes + 1) & sqnMask // the next counter and the next index
	return NewVector(n.keys, rand, n.sqn, networkAMF)
}

// Resynchronise takes the SIM's sequence number from the AUTS with which it
// answered the challenge rand, so that the next vector is fresh. It fails with
// ErrMAC.
func (n *Network) Resynchronise(rand [16]byte, auts [14]byte) error {
	k := newKernel(n.keys, rand)
	sqn := binary.BigEndian.Uint64(auts[:8])>>16 ^ k.f5Star()
	if auts != makeAUTS(k, sqn) {
		return ErrMAC
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	n.sqn = sqn
	return nil
}
