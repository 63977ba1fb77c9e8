package interop

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/test/internal/harness"
)

// Two challenges whose RES has a zero byte, at which a C string would end.
const (
	normalRAND    = "00000000000000000000000000000014"
	emergencyRAND = "00000000000000000000000000000017"
)

func TestRegisteredECall(t *testing.T) {
	t.Parallel()
	for _, tc := range []struct {
		name, transport string
		refused         bool
		from            string
	}{
		{"udp", "udp", false, "sip:" + imsi + "@" + realm},
		{"tcp", "tcp", false, "sip:" + imsi + "@" + realm},
		{"403 leads to an anonymous call", "tcp", true, "sip:anonymous@anonymous.invalid"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			t.Parallel()
			drive := loadDrive(t, anyDrive)
			psap := harness.StartPSAP(t, tc.transport, harness.IPv4, harness.WholeCall)
			registrar := before(t, psap)
			registrar.Normal, registrar.Emergency = newVector(t, normalRAND, 32), newVector(t, emergencyRAND, 64)
			require.Contains(t, registrar.Emergency.res, byte(0))
			wantStatus := "200"
			if tc.refused {
				registrar.Emergency.HA1, wantStatus = registrar.Normal.HA1, "403"
			}
			config := through(registrar.start(t))
			config.IMS = softSIM
			capture := harness.StartCapture(t, registrar.Addr)
			unit := drive.start(t, config)
			unit.AwaitStatus("the normal registration", func(s api.Status) bool { return s.Network.IMSRegistered })

			unit.Ctl("trigger", "automatic")
			unit.Expect(api.EventMSDAcknowledged, api.EventEnded)
			psap.Finish()
			assert.NotContains(t, unit.Stderr(), simK)
			assert.NotContains(t, unit.Stderr(), simOPc)

			packets := capture.Messages()
			packets = packets[:slices.IndexFunc(packets, func(p harness.Packet) bool { return p.Get("sip.Method") == "ACK" })]
			assert.Equal(t, []string{"401", "200", "401", wantStatus}, statuses(packets, "REGISTER"))
			registers := requests(packets, "REGISTER")
			require.Len(t, registers, 4)
			assert.NotContains(t, registers[1].Get("sip.Contact"), ";sos>")
			assert.Contains(t, registers[3].Get("sip.Contact"), ";sos>")
			assert.Equal(t, tc.from, requests(packets, "INVITE")[0].Get("sip.from.addr"))
			drive.assertPosition(t, msds(t, packets, "INVITE")[0])
		})
	}
}

// statuses returns those of the responses to a method.
func statuses(packets []harness.Packet, method string) []string {
	var found []string
	for _, p := range packets {
		if status := p.Get("sip.Status-Code"); status != "" && p.Get("sip.CSeq.method") == method {
			found = append(found, status)
		}
	}
	return slices.Compact(found)
}
