package milenage

import (
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/test/testenv"
)

// Test sets of TS 35.207.
var sets = []struct {
	k, op, opc, rand, autn, res, ck, ik string
	sqn, f1, f1Star, f5, f5Star         uint64
	amf                                 uint16
}{{
	k: "465b5ce8b199b49faa5f0a2ee238a6bc", op: "cdc202d5123e20f62b6d676ac72cb318", opc: "cd63cb71954a9f4e48a5994e37a02baf",
	rand: "23553cbe9637a89d218ae64dae47bf35", sqn: 0xff9bb4d0b607, amf: 0xb9b9, autn: "55f328b43577b9b94a9ffac354dfafb3",
	f1: 0x4a9ffac354dfafb3, f1Star: 0x01cfaf9ec4e871e9, f5: 0xaa689c648370, f5Star: 0x451e8beca43b,
	res: "a54211d5e3ba50bf", ck: "b40ba9a3c58b2a05bbf0d987b21bf8cb", ik: "f769bcd751044604127672711c6d3441",
}, {
	k: "0396eb317b6d1c36f19c1c84cd6ffd16", op: "ff53bade17df5d4e793073ce9d7579fa", opc: "53c15671c60a4b731c55b4a441c0bde2",
	rand: "c00d603103dcee52c4478119494202e8", sqn: 0xfd8eef40df7d, amf: 0xaf17, autn: "39f96cd9800faf175df5b31807e258b0",
	f1: 0x5df5b31807e258b0, f1Star: 0xa8c016e51ef4a343, f5: 0xc47783995f72, f5Star: 0x30f1197061c1,
	res: "d3a628ed988620f0", ck: "58c433ff7a7082acd424220f2b67c556", ik: "21a8c1f929702adb3e738488b9f5c5da",
}, {
	k: "fec86ba6eb707ed08905757b1bb44b8f", op: "dbc59adcb6f9a0ef735477b7fadf8374", opc: "1006020f0a478bf6b699f15c062e42b3",
	rand: "9f7c8d021accf4db213ccff0c7f71a6a", sqn: 0x9d0277595ffc, amf: 0x725c, autn: "ae4a3a9b4c97725c9cabc3e99baf7281",
	f1: 0x9cabc3e99baf7281, f1Star: 0x95814ba2b3044324, f5: 0x33484dc2136b, f5Star: 0xdeacdd848cc6,
	res: "8011c48c0c214ed2", ck: "5dbdbb2954e8f3cde665b046179a5098", ik: "59a92d3b476a0443487055cf88b2307b",
}}

func block(t *testing.T, text string) [16]byte {
	t.Helper()
	b, err := hex.DecodeString(text)
	require.NoError(t, err)
	return [16]byte(b)
}

func randomBlock(r *rand.Rand) [16]byte { return join(r.Uint64(), r.Uint64()) }

func TestSets(t *testing.T) {
	for _, set := range sets {
		keys := KeysFromOP(block(t, set.k), block(t, set.op))
		assert.Equal(t, block(t, set.opc), keys.OPc)

		k := newKernel(keys, block(t, set.rand))
		f1, f1Star := k.f1(set.sqn, set.amf)
		assert.Equal(t, []uint64{set.f1, set.f1Star, set.f5, set.f5Star}, []uint64{f1, f1Star, k.f5(), k.f5Star()})

		v := NewVector(keys, block(t, set.rand), set.sqn, set.amf)
		assert.Equal(t, block(t, set.autn), v.AUTN)
		assert.Equal(t, set.res+set.ck+set.ik, fmt.Sprintf("%x%x%x", v.RES, v.CK, v.IK))

		got, err := NewSIM(keys, 0).Authenticate(v.RAND, v.AUTN)
		require.NoError(t, err)
		assert.Equal(t, v.Result, got)
	}
}

func TestSIMRefusesEveryFlippedBit(t *testing.T) {
	keys := Keys{K: [16]byte{1}}
	v := NewNetwork(keys, 0).Vector([16]byte{2})
	for bit := range 128 {
		autn := v.AUTN
		autn[bit/8] ^= 1 << (bit % 8)
		_, err := NewSIM(keys, 0).Authenticate(v.RAND, autn)
		assert.ErrorIs(t, err, ErrMAC)
	}
}

func TestChallengesMayOvertakeButNotRepeat(t *testing.T) {
	keys := Keys{K: [16]byte{1}}
	sim, network := NewSIM(keys, 0), NewNetwork(keys, 0)
	first, second := network.Vector([16]byte{1}), network.Vector([16]byte{2})
	for _, v := range []Vector{second, first} {
		_, err := sim.Authenticate(v.RAND, v.AUTN)
		require.NoError(t, err)
		_, err = sim.Authenticate(v.RAND, v.AUTN)
		assert.ErrorAs(t, err, new(*SyncError))
	}
}

func TestResynchronise(t *testing.T) {
	keys := Keys{K: block(t, sets[0].k), OPc: block(t, sets[0].opc)}
	sim, network := NewSIM(keys, 0xff9bb4d0b620), NewNetwork(keys, 0)
	v := network.Vector(block(t, sets[0].rand))
	_, err := sim.Authenticate(v.RAND, v.AUTN)
	var stale *SyncError
	require.ErrorAs(t, err, &stale)
	assert.Equal(t, "ba853f3c121b1d42e794305f81bd", hex.EncodeToString(stale.AUTS[:]))

	assert.ErrorIs(t, network.Resynchronise([16]byte{}, stale.AUTS), ErrMAC)
	require.NoError(t, network.Resynchronise(v.RAND, stale.AUTS))
	v = network.Vector([16]byte{7})
	_, err = sim.Authenticate(v.RAND, v.AUTN)
	assert.NoError(t, err)
}

func TestKeysAreNotPrinted(t *testing.T) {
	assert.Equal(t, "(secret)", fmt.Sprintf("%+v", Keys{K: [16]byte{1}}))
}

func TestAgainstOsmoAucGen(t *testing.T) {
	program := testenv.Program(t, "osmo-auc-gen")
	r := rand.New(rand.NewPCG(1, 2))
	for range 10 {
		keys, challenge := Keys{K: randomBlock(r), OPc: randomBlock(r)}, randomBlock(r)
		sqn := r.Uint64N(1<<47) + indexes
		run := func(option, value string) string {
			out, err := exec.Command(program, "-3", "-a", "milenage", "-f", "8000", option, value,
				"-k", hex.EncodeToString(keys.K[:]), "-o", hex.EncodeToString(keys.OPc[:]),
				"-r", hex.EncodeToString(challenge[:])).CombinedOutput()
			require.NoError(t, err, "%s", out)
			return string(out)
		}

		v := NewVector(keys, challenge, sqn, 0x8000)
		assert.Contains(t, run("-s", fmt.Sprint(sqn)), fmt.Sprintf("AUTN:\t%x\nIK:\t%x\nCK:\t%x\nRES:\t%x\n", v.AUTN, v.IK, v.CK, v.RES))

		_, err := NewSIM(keys, sqn).Authenticate(v.RAND, v.AUTN)
		var stale *SyncError
		require.ErrorAs(t, err, &stale)
		assert.Contains(t, run("-A", hex.EncodeToString(stale.AUTS[:])), fmt.Sprintf("SQN.MS:\t%d\n", sqn))
	}
}
