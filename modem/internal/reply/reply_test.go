package reply

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/modem/internal/at"
)

func lines(text string) (all []at.Line) {
	for line := range strings.SplitSeq(text, "\n") {
		all = append(all, at.ParseLine(line))
	}
	return all
}

func TestRegistration(t *testing.T) {
	for text, want := range map[string]Registration{
		"+CREG: 2":                           {-1, 2, 0, 0, -1},
		"+CREG: 2,,":                         {-1, 2, 0, 0, -1},
		"+CREG: 0,5":                         {0, 5, 0, 0, -1},
		"+CREG: 2,1,8BE3,2BAF":               {2, 1, 0x8BE3, 0x2BAF, -1},
		"+CREG: 1,0001,0010,0":               {-1, 1, 1, 0x10, 0},
		"+CREG:2,1,0001,0010":                {2, 1, 1, 0x10, -1},
		`+CREG:002,001,"18d8","ffff"`:        {2, 1, 0x18D8, 0xFFFF, -1},
		"+CREG: 2,1,000B,2816, B, C2816":     {2, 1, 0xB, 0x2816, -1},
		"+CEREG: 1, 1F00, 79D903 ,7":         {-1, 1, 0x1F00, 0x79D903, 7},
		"+CEREG: 2,1, 1F00, 20 ,79D903 ,7":   {2, 1, 0x1F00, 0x79D903, 7},
		`+C5GREG: 8,"00A001","F00000001",11`: {-1, 8, 0xA001, 0xF00000001, 11},
	} {
		got, ok := ParseRegistration(at.ParseLine(text))
		require.True(t, ok)
		require.Equal(t, want, got, text)
	}
}

func TestOperator(t *testing.T) {
	for text, want := range map[string]Operator{
		`+COPS: 0,2,"310410",7`:           {MCC: "310", MNC: "410", Access: 7},
		`+cops: 0,0,"Verizon Wireless",7`: {Named: true, Access: 7},
		"+COPS: 2":                        {Deregistered: true, Access: -1},
	} {
		require.Equal(t, want, ParseOperator(at.ParseLine(text).Fields()), text)
	}
}

func TestCalls(t *testing.T) {
	require.Equal(t, []Call{{1, false, Ringing, "123456789"}, {2, false, Active, ""}, {4, true, Alerting, ""}}, ParseCalls(lines(
		`+CLCC: 1,1,4,0,0,"123456789",129,"",,0`+"\n+CLCC: 2,1,0,0,1\n+CLCC: 3,0,0,1,0\n+CLCC: 4,0,3,0,0\n+CLCC: 5,0,6,0,0")))
}

func TestDualStackOnOneLine(t *testing.T) {
	want := Context{
		APN:       "sos",
		Addresses: []netip.Prefix{netip.MustParsePrefix("192.0.2.10/32"), netip.MustParsePrefix("2001:db8::1/64")},
		PCSCF:     []netip.Addr{netip.MustParseAddr("192.0.2.9"), netip.MustParseAddr("2001:db8::9")},
	}
	for _, rest := range []string{
		`192.0.2.10,2001:db8::1,,192.0.2.53,192.0.2.54,192.0.2.9,2001:db8::9`,
		`192.0.2.10,255.255.255.255,32.1.13.184.0.0.0.0.0.0.0.0.0.0.0.1,,192.0.2.53,,192.0.2.9,2001:db8::9`,
		`"192.0.2.10" "2001:db8::1","","192.0.2.53" "2001:db8::53","","192.0.2.9" "2001:db8::9"`,
		`"192.0.2.10 2001:db8::1 ffff:ffff:ffff:ffff::",,,,192.0.2.9,2001:db8::9`,
	} {
		require.Equal(t, want, ParseContext(lines(`+CGCONTRDP: 3,6,"sos",`+rest), 3), rest)
	}
}

func TestCause(t *testing.T) {
	for text, want := range map[string]int{
		`"No report available",0,"No cause information available"`: 0,
		`"CC disconnect",16,"Normal call clearing"`:                16,
		"User busy": 17, "Abnormal release": 0, "1,41": 41, "6,-1": 0, "6,258": 0, "": 0,
	} {
		require.Equal(t, want, ParseCause(at.Line{Text: text}), text)
	}
}

func TestAddresses(t *testing.T) {
	const v6 = "253.0.151.106.0.0.0.0.0.0.0.0.0.0.0.9"
	for text, want := range map[string]string{
		"2.197.17.49.255.255.255.0": "2.197.17.49/24", "2.197.17.49": "2.197.17.49/32", v6: "fd00:976a::9/64",
		v6 + ".255.255" + strings.Repeat(".0", 14): "fd00:976a::9/16",
		"fd00::9/56": "fd00::9/56", "fd00::9 ffff:ffff::": "fd00::9/32",
		"0.0.0.0": "", "": "", "1.2.3": "", "1.2.3.256": "",
	} {
		got := ParseContext(lines(`+CGCONTRDP: 1,5,"ims","`+text+`"`), 1)
		require.Equal(t, "["+want+"]", fmt.Sprint(got.Addresses), text)
	}
}

func TestDeactivates(t *testing.T) {
	for text, want := range map[string]bool{
		"NW PDN DEACT 3": true, "ME DETACH": true, `NW DEACT "IP","10.0.0.2",3`: true,
		"ME PDN DEACT 2": false, "NW DEACT 3,4,0": false, "NW DEACT 1,4,3": false, "ME PDN ACT 3": false,
	} {
		require.Equal(t, want, Deactivates(at.Line{Text: text}, 3), text)
	}
}
