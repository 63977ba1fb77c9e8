package uicc

import (
	"encoding/hex"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func unhex(s string) []byte {
	data, _ := hex.DecodeString(s)
	return data
}

// card serves files, given as records, and has no details of them.
func card(files map[uint16][]string) Files {
	return func(instruction byte, file uint16, p1, _, _ byte) (Response, error) {
		record := max(int(p1), 1)
		if instruction == insGetResponse || record > len(files[file]) {
			return Response{SW1: 0x6A, SW2: 0x83}, nil
		}
		return Response{Data: unhex(files[file][record-1]), SW1: 0x90}, nil
	}
}

func serviceTable(services ...int) []string {
	table := make([]byte, 16)
	for _, n := range services {
		table[(n-1)/8] |= 1 << ((n - 1) % 8)
	}
	return []string{hex.EncodeToString(table)}
}

func TestECall(t *testing.T) {
	const (
		international = "0791947112122721FFFFFFFFFFFF"
		national      = "4142" + "038121F3FFFFFFFFFFFFFFFFFFFF"
		unused        = "FFFFFFFFFFFFFFFFFFFFFFFFFFFF"
	)
	fixed, service := [2]string{"+491721217212", "123"}, [2]string{"123", "+491721217212"}
	for name, c := range map[string]struct {
		ust  []string
		est  string
		want ECall
	}{
		"eCall only":    {serviceTable(2, 89), "01", ECall{Only: true, Numbers: fixed}},
		"FDN disabled":  {serviceTable(2, 4, 89), "00", ECall{Numbers: service}},
		"no eCall data": {serviceTable(2, 4), "01", ECall{}},
		"over IMS":      {serviceTable(2, 99, 112), "01", ECall{true, fixed, [2]string{"tel:1", ""}}},
	} {
		require.Equal(t, c.want, card(map[uint16][]string{
			efUST: c.ust, efEST: {c.est},
			efFDN:    {international, national, national},
			efSDN:    {international, national, international, unused},
			efFDNURI: {"800574656C3A31FFFF", "8003610D62"},
		}).ECall(), name)
	}
}

func TestEmergencyCodes(t *testing.T) {
	files := card(map[uint16][]string{efECC: {"19F1FF01", "FFFFFFFF", "11F2FF534F53FF", "1AFFFF00", "11"}})
	require.Equal(t, []EmergencyCode{{"911", 1}, {"112", 0}}, files.EmergencyCodes())
}

// The answer of the first test set of TS 35.208.
const accepted = "DB08A54211D5E3BA50BF10B40BA9A3C58B2A05BBF0D987B21BF8CB10F769BCD751044604127672711C6D34419000"

func TestAuthenticate(t *testing.T) {
	const rand, autn = "23553CBE9637A89D218AE64DAE47BF35", "55F328B43577B9B94A9FFAC354DFAFB3"
	run := func(answer string) (Verdict, error) {
		return Channel{Transmit: func(apdu []byte) (Response, error) {
			require.Equal(t, unhex("008800812210"+rand+"10"+autn), apdu)
			return SplitResponse(unhex(answer))
		}}.Authenticate([16]byte(unhex(rand)), [16]byte(unhex(autn)))
	}
	got, err := run(accepted)
	require.NoError(t, err)
	require.Equal(t, Verdict{
		RES: unhex("A54211D5E3BA50BF"),
		CK:  [16]byte(unhex("B40BA9A3C58B2A05BBF0D987B21BF8CB")),
		IK:  [16]byte(unhex("F769BCD751044604127672711C6D3441")),
	}, got)
	for _, answer := range []string{"", "9000", "6982", "DC01009000", strings.Replace(accepted, "3441", "", 1)} {
		_, err := run(answer)
		require.Error(t, err, answer)
	}
}

// FuzzCard answers each command with the next piece of the input, which has its
// length before it.
func FuzzCard(f *testing.F) {
	for _, seed := range []string{
		"2E" + accepted, "02612C2E" + accepted, "16621282054221001C0383026F498A0105800200549000" + "0619F1FF019000",
		"029000" + "120A0000000000000000000001040080009000" + "029000" + "03019000" + "029000" + "100791947112122721FFFFFFFFFFFF9000",
		"029000" + "0D61094F07A00000008710049000", strings.Repeat("029000"+"0980057369703A619000", 3),
	} {
		f.Add(unhex(seed))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		channel := func() Channel {
			rest := input
			return Channel{Transmit: func([]byte) (Response, error) {
				var answer []byte
				answer, rest = cutValue(rest)
				return SplitResponse(answer)
			}}
		}
		for _, code := range channel().Files().EmergencyCodes() {
			require.Empty(t, strings.Trim(code.Number, "0123456789"))
		}
		eCall, id := channel().Files().ECall(), channel().Files().Identity()
		require.Empty(t, strings.Trim(eCall.Numbers[0]+eCall.Numbers[1], "+0123456789"))
		require.False(t, strings.ContainsAny(id.Private+id.Public+id.Domain+eCall.URIs[0]+eCall.URIs[1], "\r\n \"<>"))
		require.Contains(t, []int{0, 2, 3}, channel().Files().MNCLength())
		require.LessOrEqual(t, len(channel().Files().Applications().ISIM), 16)
		require.Less(t, channel().PINTries(), 16)
		if v, err := channel().Authenticate([16]byte{}, [16]byte{}); err == nil {
			require.True(t, v.WrongMAC || len(v.AUTS) == 14 || len(v.RES) >= 4)
		}
	})
}
