package ims

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestNetworkInfo(t *testing.T) {
	for want, cell := range map[string]Cell{
		"":                 {},
		"3GPP-E-UTRAN-TDD": {Radio: LTETDD, MCC: "26"},
		"3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=31041000AB000CDEF":  {Radio: LTEFDD, MCC: "310", MNC: "410", TAC: 0xab, ID: 0xcdef},
		"3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=001010000010000101": {Radio: LTEFDD, MCC: "001", MNC: "01", TAC: 1, ID: 0x101, Core5G: true},
		"3GPP-NR-FDD;utran-cell-id-3gpp=00101000001F00000101":    {Radio: NRFDD, MCC: "001", MNC: "01", TAC: 1, ID: 0xf00000101},
	} {
		assert.Equal(t, want, cell.networkInfo())
	}
}

func TestBlankISIMFallsBackOnTheIMSI(t *testing.T) {
	identity, err := Subscriber{IMSI: "310410123456789", MNCLength: 3, ISIM: Identity{Private: "\xff"}}.identity()
	require.NoError(t, err)
	assert.Equal(t, "sip:310410123456789@ims.mnc410.mcc310.3gppnetwork.org", identity.Public)
}
