package gnss

import (
	"bufio"
	"io"
	"net/netip"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/gpsd"
)

const (
	tpv = `{"class":"TPV","mode":3,"time":"2026-05-14T09:30:00.000Z","lat":48.1372,"lon":11.5756,"track":87,"speed":10,"eph":4}` + "\r\n"
	gpx = `<?xml version="1.0" encoding="ISO-8859-1"?><gpx><wpt lat="1" lon="1"/><trk><name>M` + "\xFC" + `nchen</name><trkseg>
		<trkpt lat="48" lon="11"><time>2026-05-14T09:29:00Z</time></trkpt>
		<trkpt lon='11.5756' lat='48.1372'><time> 2026-05-14T11:30:00+02:00 </time><extensions><g:course>87</g:course></extensions></trkpt>
		<trkpt lat="2" lon="2"><fix>none</fix></trkpt>`
	cgpsinfo = "AT+CGPSINFO\r\n[09:30] +CGPSINFO: 4808.232000,N,01134.536000,E,140526,093000.0,519.0,0.0,87.0"
)

func fixesOfLog(log string) (fixes []Fix, err error) {
	err = new(Decoder).ReadLog(iotest.HalfReader(strings.NewReader(log)), func(fix Fix) { fixes = append(fixes, fix) })
	return fixes, err
}

func TestLogsOfOtherKinds(t *testing.T) {
	for name, log := range map[string]string{
		"GPX":                 "\uFEFF" + gpx + "</trkseg></trk></gpx>",
		"unfinished GPX":      gpx + `<trkpt lat="3`,
		"+CGPSINFO":           cgpsinfo,
		"then no fix":         cgpsinfo + "\r\nOK\r\n+CGPSINFO: ,,,,,,,,\r\n",
		"gpsd":                `{"class":"VERSION"}` + "\n" + tpv,
		"an epoch in parts":   tpv + strings.Replace(tpv, `"track":87,`, "", 1) + `{"class":"TPV","mode":2,"lat":48.1372,"lon":11.5756}`,
		"after a long report": `{"class":"SKY",` + strings.Repeat(" ", 3*maxReport) + "}\n" + tpv,
	} {
		fixes, err := fixesOfLog(log)
		require.NoError(t, err, name)
		require.NotEmpty(t, fixes, name)
		last := fixes[len(fixes)-1]
		assert.InDeltaSlice(t, []float64{48.1372, 11.5756, 87}, []float64{last.Latitude, last.Longitude, last.Course.Value}, 1e-9, name)
		assert.Equal(t, time.Date(2026, 5, 14, 9, 30, 0, 0, time.UTC), last.Time, name)
	}
	for _, log := range []string{`<gpx><wpt lat="1" lon="1"/></gpx>`, "<kml></kml>", `{"class":"VERSION"}`} {
		_, err := fixesOfLog(log)
		assert.ErrorIs(t, err, ErrNotALog, log)
	}
}

func TestReportsThatAreNoFix(t *testing.T) {
	invalidLLH := []byte(pvt(3, 1))[ubxHeaderSize:][:92]
	invalidLLH[78] = 1
	for name, log := range map[string]string{
		"no fix":     strings.Replace(tpv, `"mode":3`, `"mode":1`, 1),
		"simulated":  strings.Replace(tpv, `"mode":3`, `"mode":3,"status":8`, 1),
		"surveyed":   strings.Replace(tpv, `"mode":3`, `"mode":3,"status":7`, 1),
		"no lon":     strings.Replace(tpv, `"lon"`, `"alt"`, 1),
		"off Earth":  strings.Replace(tpv, "48.1372", "98", 1),
		"invalidLlh": ubx(invalidLLH),
	} {
		fixes, err := fixesOfLog(log)
		require.NoError(t, err, name)
		assert.Empty(t, fixes, name)
	}
}

func TestGPSDIsWatchedAsAPortIs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		address := netip.MustParseAddrPort("127.0.0.1:2947")
		host := mock.NewNetwork().Host(address.Addr())
		var l listener
		config := l.config()
		config.Port = "gpsd://127.0.0.1"
		defer Start(gpsd.Serial{Network: host}, config).Close()
		l.expect(t, time.Second, NoGPSD)

		server, err := host.ListenTCP(address)
		require.NoError(t, err)
		defer server.Close()
		for range 2 {
			conn, err := server.Accept()
			require.NoError(t, err)
			request, _ := bufio.NewReader(conn).ReadString('\n')
			assert.Contains(t, request, `?WATCH={"enable":true,"json":true}`)
			_, _ = io.WriteString(conn, `{"class":"DEVICES","devices":[]}`+"\r\n")
			l.expect(t, DefaultSilence+time.Second, Silent)

			_, _ = io.WriteString(conn, tpv)
			fixes := l.expect(t, time.Second, NoFault)
			require.Len(t, fixes, 1)
			assert.InDelta(t, 9.8, fixes[0].Radius, 1e-9)
			conn.Close()
			l.expect(t, 100*time.Millisecond, PortFailed)
		}
	})
}

func FuzzReadLog(f *testing.F) {
	for _, log := range []string{tpv, gpx, cgpsinfo} {
		f.Add(log)
	}
	f.Fuzz(func(t *testing.T, log string) {
		fixes, _ := fixesOfLog(log)
		for _, fix := range fixes {
			assert.InDelta(t, 0, fix.Latitude, 90)
			assert.InDelta(t, 0, fix.Longitude, 180)
		}
	})
}
