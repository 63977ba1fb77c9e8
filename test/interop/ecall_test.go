package interop

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/test/internal/harness"
)

func TestECall(t *testing.T) {
	t.Parallel()
	for _, tc := range []struct {
		route, transport string
		host             netip.Addr
		kind, log        string
	}{
		{"direct", "udp", harness.IPv4, "automatic", "ublox-neo-m8l.log"},
		{"direct", "tcp", harness.IPv4, "manual", "quectel-l76k-dual.log"},
		{"direct", "udp", harness.IPv6, "manual", "ublox-neo-m8n.log"},
		{"direct", "tcp", harness.IPv6, "automatic", "quectel.log"},
		{"Kamailio", "udp", harness.IPv4, "manual", "quectel-eg25-g.log"},
		{"Kamailio", "tcp", harness.IPv4, "automatic", "ublox-f9p-hpnmea.log"},
		{"Kamailio", "udp", harness.IPv6, "automatic", "mtk-3301.log"},
		{"Kamailio", "tcp", harness.IPv6, "manual", "ublox-neo-m9n-nmea.log"},
	} {
		t.Run(fmt.Sprint(tc.route, " ", tc.transport, " ", tc.host), func(t *testing.T) {
			t.Parallel()
			drive := loadDrive(t, tc.log)
			psap := harness.StartPSAP(t, tc.transport, tc.host, harness.WholeCall)
			pcscf, hops := psap.Addr, 1
			if tc.route == "Kamailio" {
				pcscf, hops = before(t, psap).start(t), 2
			}
			capture := harness.StartCapture(t, pcscf, psap.Addr)
			unit := drive.start(t, through(pcscf))

			unit.Ctl("trigger", tc.kind)
			assert.EqualValues(t, tc.kind, unit.Expect(api.EventTriggered).Kind)
			assert.Equal(t, api.DomainIMS, unit.Expect(api.EventAttempt).Domain)
			assert.Equal(t, api.ViaSIP, unit.Expect(api.EventMSDAcknowledged).Via)
			unit.Expect(api.EventEnded)
			psap.Finish()
			assert.Equal(t, 1, unit.Count(api.EventAttempt))
			assert.Equal(t, 1, unit.Count(api.EventConnected))

			packets := capture.Messages()
			require.Len(t, msds(t, packets, "INVITE"), hops)
			for _, invite := range requests(packets, "INVITE") {
				assert.Contains(t, invite.Get("frame.protocols"), tc.transport+":sip")
				assert.Equal(t, "urn:service:sos.ecall."+tc.kind, invite.Get("sip.r-uri"))
				assert.Equal(t, "sip:anonymous@anonymous.invalid", invite.Get("sip.from.addr"))
				assert.Contains(t, invite.Get("sip.Contact"), "urn:gsma:imei:00440152-123456-0")
				var latitude, longitude float64
				_, err := fmt.Sscan(invite.Get("xml.cdata"), &latitude, &longitude)
				require.NoError(t, err, "the position in the PIDF-LO")
				assert.InDeltaSlice(t, []float64{drive.Fix.Lat, drive.Fix.Lon}, []float64{latitude, longitude}, 2*tolerance)
			}
			for _, m := range msds(t, packets, "INVITE") {
				drive.assertPosition(t, m)
				assert.Equal(t, harness.VIN, m.VIN.String())
				assert.Equal(t, tc.kind == "automatic", m.Automatic)
				assert.EqualValues(t, 1, m.Identifier)
			}
		})
	}
}

// The first outcome of TS 24.229 5.1.6.11.2. TestECall has the second.
func TestAnswerWithoutAPositiveAckKeepsTheCall(t *testing.T) {
	t.Parallel()
	for name, ack := range map[string]harness.Ack{"none": harness.NoAck, "negative": harness.NegativeAck, "for another part": harness.ForeignAck} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			psap := harness.StartPSAP(t, "tcp", harness.IPv4, harness.Call{harness.Answer(ack), harness.Pause(2 * time.Second), harness.Clear})
			config := through(psap.Addr)
			config.Tables = quickInband
			unit := harness.StartUnit(t, config)

			unit.Ctl("trigger", "automatic")
			unit.Expect(api.EventConnected, api.EventMSDFailed, api.EventEnded)
			psap.Finish()
			assert.Zero(t, unit.Count(api.EventMSDAcknowledged))
		})
	}
}

// quickInband soon gives up waiting for a PSAP's in-band modem.
const quickInband = "[timers]\nt3 = \"100ms\"\nt5 = \"200ms\"\n"

// The third and fourth outcomes.
func TestRefusalLeadsToAnotherAttempt(t *testing.T) {
	t.Parallel()
	for _, tc := range []struct {
		status    int
		ack       harness.Ack
		delivered bool
	}{
		{486, harness.PositiveAck, true},
		{600, harness.PositiveAck, true},
		{603, harness.PositiveAck, true},
		{486, harness.NoAck, false},
		{480, harness.PositiveAck, false},
	} {
		t.Run(fmt.Sprint(tc.status, " delivered ", tc.delivered), func(t *testing.T) {
			t.Parallel()
			psap := harness.StartPSAP(t, "udp", harness.IPv4, harness.Call{harness.Refuse(tc.status, tc.ack)}, harness.WholeCall)
			unit := harness.StartUnit(t, through(psap.Addr))

			unit.Ctl("trigger", "automatic")
			unit.Expect(api.EventAttempt, api.EventAttempt, api.EventConnected, api.EventEnded)
			psap.Finish()
			events := unit.Events()
			acknowledged := slices.IndexFunc(events, func(e api.Event) bool { return e.Event == api.EventMSDAcknowledged })
			second := slices.IndexFunc(events, func(e api.Event) bool { return e.Event == api.EventAttempt && e.Attempt == 2 })
			require.Positive(t, acknowledged)
			assert.Equal(t, tc.delivered, acknowledged < second, "acknowledged before the second attempt: %v", events)
		})
	}
}

// TS 34.229-1 21.3 with a shorter timer. The scenario of that name holds it to 15 s.
func TestNewInviteAfterSilence(t *testing.T) {
	t.Parallel()
	psap := harness.StartPSAP(t, "tcp", harness.IPv4, harness.Call{harness.Trying, harness.ExpectCancel}, harness.WholeCall)
	capture := harness.StartCapture(t, psap.Addr)
	config := through(psap.Addr)
	config.Tables = "[timers]\nemerg_request = \"5s\"\n"
	unit := loadDrive(t, anyDrive).start(t, config)

	unit.Ctl("trigger", "manual")
	unit.Expect(api.EventAttempt, api.EventAttempt, api.EventMSDAcknowledged, api.EventEnded)
	psap.Finish()

	packets := capture.Messages()
	invites, sent := requests(packets, "INVITE"), msds(t, packets, "INVITE")
	require.Len(t, sent, 2)
	assert.NotEqual(t, invites[0].Get("sip.Call-ID"), invites[1].Get("sip.Call-ID"))
	assert.Equal(t, sent[0].Timestamp, sent[1].Timestamp)
	assert.Greater(t, seconds(t, invites[1])-seconds(t, invites[0]), 3.0)
}

func seconds(t *testing.T, p harness.Packet) float64 {
	at, err := strconv.ParseFloat(p.Get("frame.time_relative"), 64)
	require.NoError(t, err)
	return at
}

func TestPRACKAndUpdatedMSD(t *testing.T) {
	t.Parallel()
	drive := loadDrive(t, anyDrive)
	psap := harness.StartPSAP(t, "udp", harness.IPv4, harness.Call{
		harness.RingReliably, harness.Answer(harness.PositiveAck),
		harness.RequestMSD, harness.Pause(1100 * time.Millisecond), harness.RequestMSD, harness.Clear,
	})
	capture := harness.StartCapture(t, psap.Addr)
	unit := drive.start(t, through(before(t, psap).start(t)))

	unit.Ctl("trigger", "automatic")
	unit.Expect(api.EventMSDAcknowledged, api.EventMSDRequested, api.EventMSDRequested, api.EventEnded)
	psap.Finish()

	packets := capture.Messages()
	sent := append(msds(t, packets, "INVITE"), msds(t, packets, "INFO")...)
	require.Len(t, sent, 3)
	require.NotZero(t, sent[0].Timestamp)
	for i, m := range sent {
		assert.EqualValues(t, i+1, m.Identifier)
		assert.Equal(t, sent[0].Timestamp, m.Timestamp)
		drive.assertPosition(t, m)
	}
}

func TestSecondPCSCFTakesTheCall(t *testing.T) {
	t.Parallel()
	psap := harness.StartPSAP(t, "tcp", harness.IPv4, harness.WholeCall)
	overloaded := harness.StartPSAP(t, "tcp", harness.IPv4, harness.Call{harness.Refuse(503, harness.NoAck)})
	unit := harness.StartUnit(t, harness.Config{PCSCF: []netip.AddrPort{overloaded.Addr, psap.Addr}})

	unit.Ctl("trigger", "automatic")
	unit.Expect(api.EventMSDAcknowledged, api.EventEnded)
	overloaded.Finish()
	psap.Finish()
	assert.Equal(t, 1, unit.Count(api.EventAttempt))
}
