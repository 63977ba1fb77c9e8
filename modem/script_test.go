package modem_test

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/modem"
	"github.com/ecall/ecall/sim/vmodem"
)

// script is a modem that knows only its replies, by command, with | between
// lines. It refuses any other command.
type script map[string]string

// untilAborted is the reply of a command that runs until a character arrives.
const untilAborted = "..."

// published holds lines that real modems have been seen to send.
var published = script{
	"AT": "OK", "ATE0": "OK", "AT+CMEE?": "+CMEE: 1|OK", "AT+CLCC": `+CLCC: 1,1,0,1,0,"",128|OK`,
	"AT+CGSN":     `+CGSN: "004401521234563"|OK`,
	"AT+CGDCONT?": "OK",
	"AT+CPIN?":    "+CPIN: READY|OK",
	"AT+CIMI":     "+CIREPI: 0|460001234567890|OK",
	"AT+CREG?":    `+CREG: 2|+CREG:002,001,"18d8","ffff"|OK`,
	"AT+CEREG?":   "+CEREG: 2,1, 1F00, 20 ,79D903 ,7|OK",
	"AT+COPS?":    `+cops: 1,2,"46000",7|OK`,
	"AT+CNEM?":    "COMMAND NOT SUPPORT",
	"AT+CIREP?":   "NA",
	"AT+CEN?":     `+CEN1: 0,286,01F|+CEN2: 4,"112"|+CEN2: 4,110|OK`,

	"AT+CRSM=176,28589,0,0,0": "+CRSM: 108,4|OK",
	"AT+CRSM=176,28589,0,0,4": "+CRSM: 144,0,00000002|OK",
	"AT+CRSM=178,28599,1,4,0": `+CRSM: 144,0,"19F1FF01"|OK`,
	"AT+CRSM=178,28599,2,4,0": "+CRSM: 106,131|OK",
}

func (s script) with(more script) script {
	s = maps.Clone(s)
	maps.Copy(s, more)
	return s
}

func (s script) serve(device hal.Port) {
	for input := bufio.NewReader(device); ; {
		command, err := input.ReadString('\r')
		if err != nil {
			return
		}
		if command = strings.TrimSpace(command); command == "" {
			continue
		}
		reply, known := s[command]
		if reply == untilAborted {
			_, _ = input.ReadByte()
		}
		if !known || reply == untilAborted {
			reply = "ERROR"
		}
		fmt.Fprintf(device, "\r\n%s\r\n", strings.ReplaceAll(reply, "|", "\r\n\r\n"))
	}
}

func (s script) run(t *testing.T, test func(*testing.T, *rig)) { s.runWith(t, modem.Config{}, test) }

func (s script) runWith(t *testing.T, config modem.Config, test func(*testing.T, *rig)) {
	synctest.Test(t, func(t *testing.T) {
		serial := &mock.Serial{}
		serial.Plug(port, s.serve)
		r := &rig{t: t, serial: serial}
		r.open(config)
		test(t, r)
	})
}

func TestPublishedReplies(t *testing.T) {
	published.run(t, func(t *testing.T, r *rig) {
		require.Equal(t, modem.Status{
			Health: modem.Healthy, Dialect: modem.Dialect3GPP, IMEI: "004401521234563",
			SIM: modem.SIMReady, Subscriber: modem.Subscriber{IMSI: "460001234567890", MNCLength: 2},
			SIMNumbers: modem.NewNumberList(modem.EmergencyNumber{Number: "911", Category: modem.Police}),
			NetworkNumbers: modem.NewNumberList(
				modem.EmergencyNumber{Number: "112", Category: modem.Fire}, modem.EmergencyNumber{Number: "110", Category: modem.Fire}),
			CS: modem.Attached, PS: modem.Attached, EMS: true, ECL: true,
			Cell: modem.Cell{Radio: modem.LTE, MCC: "460", MNC: "00", Area: 0x1F00, ID: 0x79D903},
		}, r.after(time.Second))
		r.expect(time.Minute)
	})
}

func TestBearerOfTwoFamilies(t *testing.T) {
	published.with(script{
		`AT+CGDCONT=3,"IPV4V6","sos"`: "OK",
		"AT+CGACT=1,3":                "+CGEV: ME PDN ACT 3|OK|+CGEV: NW DEACT 3,4,0",
		"AT+CGCONTRDP=3": `+CGCONTRDP: 3,6,"sos","2.197.17.49","255.255.255.252","2.197.17.50","","","10.0.0.9","0.0.0.0",1,0,1400` +
			`|+CGCONTRDP: 3,6,"sos","253.0.151.106.0.0.0.0.0.0.0.0.0.0.0.9",,,,"fd00:976a::1"|OK`,
	}).run(t, func(_ *testing.T, r *rig) {
		r.OpenBearer(modem.EmergencyBearer)
		r.expect(time.Minute, modem.BearerUp{
			Addresses: []netip.Prefix{netip.MustParsePrefix("2.197.17.49/30"), netip.MustParsePrefix("fd00:976a::9/64")},
			Gateways:  []netip.Addr{netip.MustParseAddr("2.197.17.50")},
			PCSCF:     []netip.Addr{pcscf, netip.MustParseAddr("fd00:976a::1")},
			MTU:       1400,
		})
	})
}

// The card has no +CCHO, and holds an ISIM with one-letter identities.
func TestISIMOverCSIM(t *testing.T) {
	const (
		res = "A54211D5E3BA50BF"
		key = "B40BA9A3C58B2A05BBF0D987B21BF8CB"
	)
	card := script{}
	for command, answer := range map[string]string{
		"0070000001": "019000", "01A4040407A0000000871004": "9000", "0070800100": "9000",
		"01A40004026F02": "9000", "01A40004026F03": "9000", "01A40004026F04": "9000",
		"01B0000000": "800161FF9000", "01B2010400": "80057369703A619000",
		"0188008122" + "10" + strings.Repeat("00", 16) + "10" + strings.Repeat("00", 16): "612c",
		"01C000002C": "DB08" + res + "10" + key + "10" + strings.ToLower(key) + "9000",
	} {
		card[fmt.Sprintf(`AT+CSIM=%d,"%s"`, len(command), command)] = `+CSIM: 0,"` + answer + `"|OK`
	}
	published.with(card).run(t, func(t *testing.T, r *rig) {
		require.Equal(t, modem.ISIM{Private: "a", Public: "sip:a", Domain: "a"}, r.after(time.Second).Subscriber.ISIM)
		got, err := r.Authenticate(t.Context(), [16]byte{}, [16]byte{})
		require.NoError(t, err)
		require.Equal(t, res+key+key, fmt.Sprintf("%X%X%X", got.RES, got.CK, got.IK))
		r.after(time.Second)
		require.Len(t, r.sent(`AT+CSIM=10,"00708001`), 2)
		require.NotContains(t, strings.ToUpper(r.transcript()), key)
	})
}

func TestDialAbortsASlowCommand(t *testing.T) {
	for _, slow := range []string{"AT+COPS?", "AT+CIMI", "AT+COPS=2", "AT+CGACT=1,2", "AT+CGACT=1,3"} {
		published.with(script{
			slow: untilAborted, "AT+CECALL=?": "+CECALL: (0-3)|OK", "AT+CECALL=3": "OK", `AT+CGDCONT=2,"IPV4V6","ims"`: "OK", `AT+CGDCONT=3,"IPV4V6","sos"`: "OK",
		}).run(t, func(t *testing.T, r *rig) {
			r.LeaveNetwork()
			r.OpenBearer(modem.IMSBearer)
			r.OpenBearer(modem.EmergencyBearer)
			r.after(time.Second)
			require.Equal(t, slow, r.commands[len(r.commands)-1])
			r.Dial(1, automaticECall)
			r.after(200 * time.Millisecond)
			require.Equal(t, []string{"AT+CECALL=3"}, r.dials(), slow)
		})
	}
}

func TestLateReplyIsNotTakenForTheNext(t *testing.T) {
	inEachDialect(t, func(t *testing.T, v *virtual) {
		v.device.AddFault(vmodem.Fault{Command: "+CGSN", Delay: 7 * time.Second, Times: 1})
		v.device.AddFault(vmodem.Fault{Command: "+CRSM", Reply: "+CME ERROR: 14", Times: 2})
		v.device.AddFault(vmodem.Fault{Command: "+CEREG?", Ignore: true, Times: 1})
		v.start(modem.Config{})
		s := v.after(10 * time.Minute)
		require.Equal(t, "001010123456789", s.Subscriber.IMSI)
		require.Equal(t, "+4930123456", s.TestNumber)
		require.Equal(t, vmodem.DefaultIMEI, s.IMEI)

		v.connect(1)
		v.device.AddFault(vmodem.Fault{Command: "+CLCC", Reply: "OK", Times: 1})
		v.expect(time.Minute)
	})
}

// slowPort answers nothing at first, and then one command at a time.
type slowPort struct {
	hal.Port
	free time.Time
}

func (p slowPort) Write(reply []byte) (int, error) {
	time.Sleep(max(time.Until(p.free), 0) + 400*time.Millisecond)
	return p.Port.Write(reply)
}

func TestBacklogOfMarkersDoesNotShiftTheReplies(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		serial := &mock.Serial{}
		simcom := published.with(script{"AT+CGMI": "SIMCOM INCORPORATED|OK"})
		serial.Plug(port, func(device hal.Port) { simcom.serve(slowPort{device, time.Now().Add(4400 * time.Millisecond)}) })
		t.Cleanup(func() { time.Sleep(time.Minute) }) // for the port's last replies
		r := &rig{t: t, serial: serial}
		r.open(modem.Config{})
		require.Equal(t, modem.DialectSIMCom, r.after(20*time.Second).Dialect)
	})
}

func TestMakerIsAskedForAgain(t *testing.T) {
	for name, prompt := range map[string]func(*virtual){
		"before a call": func(v *virtual) { v.connect(1) },
		"while idle":    func(v *virtual) { v.after(time.Minute) },
	} {
		t.Run(name, func(t *testing.T) {
			inDialect(t, vmodem.SIMCom, func(t *testing.T, v *virtual) {
				v.device.AddFault(vmodem.Fault{Command: "+CGMI", Reply: "ERROR", Times: 1})
				require.Equal(t, modem.Dialect3GPP, v.start(modem.Config{}).Dialect)
				prompt(v)
				require.Equal(t, modem.DialectSIMCom, v.after(time.Second).Dialect)
			})
		})
	}
}

// openFunc is a hal.Serial.
type openFunc func(name string, baud int) (hal.Port, error)

func (f openFunc) Open(name string, baud int) (hal.Port, error) { return f(name, baud) }

func TestProbeNamesWhatIsWrongWithThePort(t *testing.T) {
	failing := func(err error) openFunc { return func(string, int) (hal.Port, error) { return nil, err } }
	device := func(serve func(device hal.Port, baud int)) openFunc {
		return func(_ string, baud int) (hal.Port, error) {
			host, far := mock.Pipe()
			go func() {
				serve(far, baud)
				_, _ = io.Copy(io.Discard, far)
			}()
			return host, nil
		}
	}
	for want, c := range map[modem.Health]struct {
		serial openFunc
		says   string
	}{
		modem.NoPort:     {failing(fs.ErrNotExist), "by-id"},
		modem.Forbidden:  {failing(fs.ErrPermission), "dialout"},
		modem.PortBusy:   {failing(hal.ErrPortBusy), "ModemManager"},
		modem.PortFailed: {failing(errors.New("not a terminal")), "not a terminal"},
		modem.Silent:     {device(func(hal.Port, int) {}), "switch the modem on"},
		modem.WrongPort:  {device(func(far hal.Port, _ int) { fmt.Fprint(far, "$GPRMC,,V,,,,,,,,,,N*53\r\n") }), "NMEA"},
		modem.WrongBaud: {device(func(far hal.Port, baud int) {
			if baud == 57600 {
				published.serve(far)
			}
		}), "from 115200 to 57600"},
	} {
		synctest.Test(t, func(t *testing.T) {
			report := modem.Probe(t.Context(), c.serial, modem.Config{Port: port})
			require.Equal(t, want, report.Status.Health)
			require.Len(t, report.Problems, 1)
			require.Contains(t, fmt.Sprint(report.Problems), c.says)
		})
	}
}

func TestProbeOnlyLooks(t *testing.T) {
	inEachDialect(t, func(t *testing.T, v *virtual) {
		probe := func(config modem.Config) modem.Report {
			config.Port = port
			config.Tap = func(_ modem.Direction, line string) { v.commands = append(v.commands, line) }
			return modem.Probe(t.Context(), v.serial, config)
		}
		report := probe(modem.Config{GNSS: true})
		require.Empty(t, report.Problems)
		require.Equal(t, -71, report.Signal)

		sim := testSIM()
		sim.PIN = "1234"
		v.device.SetSIM(sim)
		require.Contains(t, probe(modem.Config{}).Problems[0].Cure, "modem.pin")
		require.Empty(t, probe(modem.Config{PIN: "9999"}).Problems)
		require.Equal(t, 3, v.device.PINAttempts())
		v.device.SetSIM(nil)
		require.Equal(t, modem.SIMAbsent, probe(modem.Config{}).Status.SIM)
		require.Empty(t, v.sent("ATD", "AT+CECALL", "AT+CGACT", "AT+CFUN=", "AT+CPIN=", "AT+QGPS", "AT+CGPS"))

		v.device.SetSIM(testSIM())
		require.Equal(t, report.Status, v.start(modem.Config{}))
	})
}

func TestNamedDialectOutranksTheMaker(t *testing.T) {
	inDialect(t, vmodem.Quectel, func(t *testing.T, v *virtual) {
		require.Equal(t, modem.Dialect3GPP, v.start(modem.Config{Dialect: modem.Dialect3GPP}).Dialect)
		v.connect(1)
		require.Empty(t, v.sent("AT+Q", "AT^"))
	})
}
