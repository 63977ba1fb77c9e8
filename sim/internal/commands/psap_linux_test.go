package commands

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/pty"
	"github.com/ecall/ecall/sim/vmodem"
)

func TestPSAPTakesAnMSDThroughASecondModem(t *testing.T) {
	for _, dialect := range []vmodem.Dialect{vmodem.Generic, vmodem.Quectel, vmodem.SIMCom} {
		t.Run(string(dialect), func(t *testing.T) {
			t.Parallel()
			folder := t.TempDir()
			ports := vmodem.Ports{AT: filepath.Join(folder, "at"), NMEA: filepath.Join(folder, "nmea"), Audio: filepath.Join(folder, "audio")}
			sound := ports.Audio
			if dialect == vmodem.Quectel {
				sound = ports.NMEA
			}
			rack := new(pty.Rack)
			t.Cleanup(rack.Close)
			modem := vmodem.New(rack, vmodem.Config{
				Dialect: dialect, Ports: ports, SIM: &vmodem.SIM{IMSI: "001010000000002"}, Coverage: vmodem.Coverage{CS: true},
			})
			t.Cleanup(modem.Close)
			r := startPSAP(t, "--json", "--modem", ports.AT, "--modem-audio", sound, "--operator", "pull")
			r.await(&r.out, "waiting for calls")

			vehicle := inband.NewIVS()
			require.NoError(t, vehicle.SetMSD(psapMSD(t)))
			call, err := modem.Ring("+15550100", func(heard, reply []int16) { vehicle.Process((*inband.Frame)(heard), (*inband.Frame)(reply)) })
			require.NoError(t, err)
			r.await(&r.out, `"via":"inband"`)
			r.enter("request")
			r.await(&r.err, "has no SIP")
			r.enter("clear")
			<-call.Done()
			r.await(&r.out, "cleared by the network")
			r.enter("dial 112")
			r.await(&r.out, "bench mode allows no emergency")
			r.enter("quit")
			r.wait()
			assert.Equal(t, "WF9ABCDEFGH123456", r.reports(imscore.MSD)[0].MSD.VIN.String())
		})
	}
}
