package vmodem_test

import (
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/sim/vmodem"
)

func TestTheVendorsHaveTheirHabitsByDefault(t *testing.T) {
	for _, dialect := range []vmodem.Dialect{vmodem.Quectel, vmodem.SIMCom} {
		synctest.Test(t, func(t *testing.T) {
			h := newHost(t, dialect)
			h.ask("AT+CGDCONT?", `+CGDCONT: 1,"IPV4V6","internet","",0,0,0,0,0`, `+CGDCONT: 2,"IPV4V6","ims","",0,0,0,0,0`,
				`+CGDCONT: 3,"IPV4V6","SOS","",0,0,0,1,0`, "OK")
			h.ask("ATD112@64,#;", "OK")
			call := <-h.calls
			assert.Equal(t, "11264#", call.Number)
			assert.False(t, call.Emergency)
			call.Answer(nil)
			if dialect == vmodem.SIMCom {
				h.hears("VOICE CALL: BEGIN")
				h.ask("AT+CPCMREG=1", "ERROR")
				h.ask("AT+CPCMBANDWIDTH?", "+CPCMBANDWIDTH: 0,1", "OK")
				return
			}
			h.ask("AT+CNEM?", "ERROR")
			h.ask(`AT+QURCCFG="urcport","uart1"`, "OK")
			call.Clear(vmodem.TemporaryFailure)
			h.ask("AT+CEER", "+CEER: 5,31", "OK") // and no NO CARRIER
		})
	}
}

func FuzzQMI(f *testing.F) {
	f.Add([]byte("\x01\x0f\x00\x00\x00\x00\x00\x01\x22\x00\x04\x00\x01\x01\x00\x01" +
		"\x01\x10\x00\x00\x01\x01\x00\x02\x00\x20\x00\x04\x00\x31\x01\x00\x03"))
	f.Fuzz(func(t *testing.T, data []byte) {
		synctest.Test(t, func(t *testing.T) {
			var serial mock.Serial
			m := vmodem.New(&serial, vmodem.Config{
				Dialect: vmodem.Quectel, Ports: vmodem.Ports{QMI: "qmi"}, Coverage: vmodem.Coverage{CS: true, Packet: vmodem.LTE, EMS: true},
				Emergency: vmodem.Bearer{Addresses: []netip.Prefix{netip.MustParsePrefix("192.0.2.2/24")}},
			})
			defer m.Close()
			port, _ := serial.Open("qmi", 0)
			_, _ = port.Write(data)
			time.Sleep(time.Second)
			assert.LessOrEqual(t, m.QMIClients(), 40)
		})
	})
}
