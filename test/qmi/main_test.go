// Package qmi judges both ends of QMI by libqmi, and has the real binary make an eCall on
// a bearer that it raises by QMI.
package qmi

import (
	"net/netip"
	"testing"

	"github.com/ecall/ecall/sim/vmodem"
	"github.com/ecall/ecall/test/internal/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

var (
	address4, pcscf4 = netip.MustParsePrefix("192.0.2.2/24"), netip.MustParseAddr("192.0.2.9")
	address6, pcscf6 = netip.MustParsePrefix("2001:db8::2/64"), netip.MustParseAddr("2001:db8::9")

	dualStack = vmodem.Bearer{Addresses: []netip.Prefix{address4, address6}, PCSCFs: []netip.Addr{pcscf4, pcscf6}}
)

// quectel describes a module on a cell that offers every service.
func quectel(at, qmi string, bearer vmodem.Bearer) vmodem.Config {
	return vmodem.Config{
		Dialect: vmodem.Quectel, Ports: vmodem.Ports{AT: at, QMI: qmi}, SIM: &vmodem.SIM{IMSI: "001010123456789"},
		Coverage: vmodem.Coverage{CS: true, Packet: vmodem.LTE, EMS: true, VoIMS: true, Area: 1, Cell: 1},
		Normal:   bearer, Emergency: bearer,
	}
}
