package vmodem_test

import (
	"encoding/hex"
	"io"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/sim/vmodem"
)

var fullCoverage = vmodem.Coverage{CS: true, Packet: vmodem.LTE, EMS: true, VoIMS: true, Area: 0x1F, Cell: 0x79D903}

// testSIM has the keys of the first test set of TS 35.208.
func testSIM() *vmodem.SIM {
	k, _ := hex.DecodeString("465B5CE8B199B49FAA5F0A2EE238A6BC")
	opc, _ := hex.DecodeString("CD63CB71954A9F4E48A5994E37A02BAF")
	return &vmodem.SIM{
		IMSI: "001010123456789", K: [16]byte(k), OPc: [16]byte(opc), SQN: 0xFF9BB4D0B600,
		EmergencyNumbers: []vmodem.EmergencyNumber{{Number: "911", Category: 1}},
		TestNumber:       "+491721217212",
		ISIM:             &vmodem.ISIM{IMPI: "u@ims", Domain: "ims", IMPUs: []string{"sip:u@ims"}},
	}
}

// listener collects what a port says.
type listener struct {
	hal.Port
	mu    sync.Mutex
	heard []byte
}

func (l *listener) take() string {
	synctest.Wait()
	l.mu.Lock()
	defer l.mu.Unlock()
	heard := l.heard
	l.heard = nil
	return string(heard)
}

type host struct {
	t       *testing.T
	serial  mock.Serial
	modem   *vmodem.Modem
	at      *listener
	calls   chan *vmodem.Call
	bearers chan vmodem.BearerEvent
}

func newHost(t *testing.T, dialect vmodem.Dialect, change ...func(*vmodem.Config)) *host {
	h := &host{t: t, calls: make(chan *vmodem.Call, 4), bearers: make(chan vmodem.BearerEvent, 16)}
	config := vmodem.Config{
		Dialect: dialect, SIM: testSIM(), Coverage: fullCoverage,
		Ports: vmodem.Ports{AT: "at", NMEA: "nmea", Audio: "audio"},
		Emergency: vmodem.Bearer{
			Addresses: []netip.Prefix{netip.MustParsePrefix("10.0.0.2/24")},
			PCSCFs:    []netip.Addr{netip.MustParseAddr("10.1.0.1")},
		},
		OnCall:   func(call *vmodem.Call) { h.calls <- call },
		OnBearer: func(event vmodem.BearerEvent) { h.bearers <- event },
	}
	for _, f := range change {
		f(&config)
	}
	h.modem = vmodem.New(&h.serial, config)
	t.Cleanup(h.modem.Close)
	h.at = h.open("at")
	h.ask("ATE0+CMEE=1", "ATE0+CMEE=1", "OK")
	return h
}

func (h *host) open(name string) *listener {
	port, err := h.serial.Open(name, 0)
	require.NoError(h.t, err)
	l := &listener{Port: port}
	go func() {
		for buffer := make([]byte, 4096); ; {
			n, err := port.Read(buffer)
			if err != nil {
				return
			}
			l.mu.Lock()
			l.heard = append(l.heard, buffer[:n]...)
			l.mu.Unlock()
		}
	}()
	synctest.Wait()
	return l
}

func (h *host) ask(command string, want ...string) {
	h.t.Helper()
	_, err := io.WriteString(h.at, command+"\r")
	require.NoError(h.t, err)
	h.hears(want...)
}

func (h *host) hears(want ...string) {
	h.t.Helper()
	lines := strings.FieldsFunc(h.at.take(), func(r rune) bool { return r == '\r' || r == '\n' })
	assert.Equal(h.t, strings.Join(want, "\n"), strings.Join(lines, "\n"))
}

func TestSIM(t *testing.T) {
	const challenge = `AT+CSIM=78,"00880081221023553CBE9637A89D218AE64DAE47BF351055F328B43577B9B94A9FFAC354DFAFB3"`
	synctest.Test(t, func(t *testing.T) {
		h := newHost(t, vmodem.Quectel)
		h.ask("at+cimi", "001010123456789", "OK")
		h.ask("AT+CRSM=176,28589,0,0,4", `+CRSM: 144,0,"00000002"`, "OK")
		h.ask("AT+CRSM=178,28599,1,4,0", `+CRSM: 144,0,"19F1FF01"`, "OK")
		h.ask("AT+CRSM=178,28599,3,4,0", `+CRSM: 106,131,""`, "OK")
		h.ask("AT+CRSM=178,28489,2,4,0", `+CRSM: 144,0,"6543616C6C2074657374FFFFFFFF0791947112122721FFFFFFFFFFFF"`, "OK")
		h.ask(challenge, `+CSIM: 92,"DB08A54211D5E3BA50BF10B40BA9A3C58B2A05BBF0D987B21BF8CB10F769BCD751044604127672711C6D34419000"`, "OK")
		h.ask(strings.Replace(challenge, "AFB3", "AFB4", 1), `+CSIM: 4,"9862"`, "OK")
		_, _ = io.WriteString(h.at, challenge+"\r")
		assert.Contains(t, h.at.take(), `+CSIM: 36,"DC0E`, "a replayed challenge is stale")

		h.ask(`AT+CCHO="A0000000871004"`, "+CCHO: 1", "OK")
		h.ask(`AT+CGLA=1,14,"01A4000C026F02"`, `+CGLA: 4,"9000"`, "OK")
		h.ask(`AT+CGLA=1,10,"01B0000007"`, `+CGLA: 18,"80057540696D739000"`, "OK")
		h.ask("AT+CCHC=1", "OK")
		h.ask(`AT+CGLA=1,10,"01B0000007"`, "+CME ERROR: 22")

		h.modem.SetSIM(nil)
		h.hears("+CPIN: NOT READY")
		h.ask("AT+CMEE=2;+CPIN?", "+CME ERROR: SIM not inserted")
	})
}

func TestWrongPINsLockTheCard(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHost(t, vmodem.Generic, func(c *vmodem.Config) { c.SIM.PIN = "1234" })
		h.ask("AT+CIMI", "+CME ERROR: 11")
		h.ask(`AT+CPIN="0000"`, "+CME ERROR: 16")
		h.ask(`AT+CPIN="1234"`, "OK")
		assert.Equal(t, 3, h.modem.PINAttempts())
		h.modem.Restart()
		h.ask("ATE0", "ATE0", "OK")
		for range 3 {
			h.ask(`AT+CPIN="0000"`, "ERROR")
		}
		h.ask("AT+CPIN?", "+CPIN: SIM PUK", "OK")
	})
}

func TestRegistration(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHost(t, vmodem.Generic)
		h.ask("AT+CEREG=2;+CNEM=1;+CEREG?", `+CEREG: 2,1,"001F","079D903",7`, "OK")
		h.modem.SetCoverage(vmodem.Coverage{Packet: vmodem.LTE, MCC: "208", MNC: "10", Area: 1, Cell: 2})
		h.hears(`+CEREG: 5,"0001","0000002",7`, "+CNEMS1: 0")
		h.ask("AT+COPS=3,2;+COPS?", `+COPS: 0,2,"20810",7`, "OK")
		h.ask("AT+CFUN=4", "OK", "+CEREG: 0")
		h.ask("AT+CEREG=1;+CFUN=1", "OK", "+CEREG: 2")
		time.Sleep(time.Second)
		h.hears("+CEREG: 5")
		h.ask("AT+COPS=2", "OK", "+CEREG: 0")
		assert.False(t, h.modem.Registered())
	})
}

func TestEmergencyBearer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHost(t, vmodem.Generic, func(c *vmodem.Config) { c.Coverage.Limited = true })
		h.ask(`AT+CEREG=1;+CGEREP=1;+CGDCONT=2,"IP","sos";+CGACT=1,2`, "+CME ERROR: 32")
		assert.Contains(t, (<-h.bearers).Departure, "request type is 0")

		h.ask(`AT+CGDCONT=2,"IPV4V6","",,0,0,0,1,1,1;+CGACT=1,2`, "OK", "+CGEV: ME PDN ACT 2", "+CEREG: 8")
		event := <-h.bearers
		assert.Equal(t, "4.5A.5", event.Procedure)
		assert.Empty(t, event.Departure)
		h.ask("AT+CGCONTRDP=2", `+CGCONTRDP: 2,6,"sos","10.0.0.2.255.255.255.0","","","","10.1.0.1","",1,0,1500`, "OK")
		h.modem.LoseBearer(true)
		h.hears("+CGEV: NW PDN DEACT 2", "+CEREG: 3")
	})
}

func TestCallAudioComesBackInEachDialect(t *testing.T) {
	for dialect, test := range map[vmodem.Dialect]struct{ dial, connected, port string }{
		vmodem.Generic: {"AT+CECALL=3", "AT", "audio"},
		vmodem.Quectel: {"AT+QPCMV=0;+QPCMV=1,0;D112@64,#;", "AT", "nmea"},
		vmodem.SIMCom:  {"ATD112@64,#;", "AT+CPCMREG=1", "audio"},
	} {
		synctest.Test(t, func(t *testing.T) {
			h := newHost(t, dialect)
			h.modem.SetHabits(vmodem.Habits{})
			audio := h.open(test.port)
			h.ask(test.dial, "OK")
			call := <-h.calls
			assert.True(t, call.Emergency, dialect)
			assert.Equal(t, vmodem.AutomaticECall, call.Category, dialect)
			call.Answer(func(heard, reply []int16) { copy(reply, heard) })
			h.at.take()
			h.ask(test.connected, "OK")

			sound := strings.Repeat("0123456789", 160)
			_, _ = io.WriteString(audio, sound[:801])
			_, _ = io.WriteString(audio, sound[801:])
			time.Sleep(time.Second)
			assert.Equal(t, sound, strings.Trim(audio.take(), "\x00"), dialect)

			call.Clear(vmodem.NormalClearing)
			assert.Contains(t, h.at.take(), "NO CARRIER", dialect)
		})
	}
}

func TestGNSSSwitch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHost(t, vmodem.Quectel)
		nmea := h.open("nmea")
		for _, step := range [][2]string{{"AT", ""}, {"AT+QGPS=1", "$"}, {"AT+QPCMV=1,0", ""}, {"AT+QPCMV=0", "$"}, {`AT+QGPSCFG="outport","none"`, ""}} {
			h.ask(step[0], "OK")
			h.modem.WriteNMEA([]byte("$"))
			assert.Equal(t, step[1], nmea.take(), step[0])
		}
	})
}

func TestOneModemCallsAnother(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		callee := newHost(t, vmodem.Generic)
		caller := newHost(t, vmodem.Generic, func(c *vmodem.Config) {
			c.OnCall = func(call *vmodem.Call) { call.Forward(callee.modem, "5550101") }
		})
		mouth, ear := caller.open("audio"), callee.open("audio")
		caller.ask("ATD5550102;", "OK")
		time.Sleep(time.Second)
		callee.hears("RING")
		callee.ask("ATA;+CLCC", `+CLCC: 1,1,0,0,0,"5550101",129`, "OK")
		sound := strings.Repeat("hello", 128)
		_, _ = io.WriteString(mouth, sound)
		time.Sleep(time.Second)
		assert.Equal(t, sound, strings.Trim(ear.take(), "\x00"))
		callee.ask("AT+CHUP", "OK")
		caller.hears("NO CARRIER")
	})
}

func TestFaults(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHost(t, vmodem.Quectel)
		h.modem.AddFault(vmodem.Fault{Command: "+csq", Reply: "ERROR", Delay: time.Second, Times: 1})
		h.ask("AT+CSQ")
		h.ask("AT+CSQ")
		time.Sleep(time.Second)
		h.hears("ERROR", "+CSQ: 21,99", "OK")

		h.modem.AddFault(vmodem.Fault{Command: "+COPS", Delay: time.Second, Abortable: true})
		h.ask("AT+COPS?")
		h.ask("", "ERROR")
		time.Sleep(time.Second)
		h.ask("AT", "OK")

		h.modem.SetQuirks(vmodem.Quirks{Interrupt: true, Sloppy: true})
		h.ask("AT+CREG?", "+CREG: 1", "+CREG: 0, 1", "+CIREPI: 1", "OK")
		h.modem.SetQuirks(vmodem.Quirks{})

		h.modem.Hang(vmodem.UntilSoftReset)
		h.ask("AT")
		h.ask("AT+CFUN=1,1", "OK")
		time.Sleep(time.Second)
		_, err := h.serial.Open("at", 0)
		require.Error(t, err, "the ports are away while it boots")
		time.Sleep(10 * time.Second)
		h.at = h.open("at")
		h.ask("AT", "AT", "OK")

		h.modem.Hang(vmodem.UntilHardReset)
		h.ask("AT+CFUN=1,1")
	})
}

func FuzzCommands(f *testing.F) {
	for _, seed := range []string{"ATD112@64,#;\r", `AT+CSIM=14,"00A4000C026F02"` + "\r", "AT+CFUN=0;+CRSM=178,28599,1,4,0\r", "AT+COPS=2;+CGACT=1,1\r"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, input string) {
		synctest.Test(t, func(t *testing.T) {
			h := newHost(t, vmodem.SIMCom, func(c *vmodem.Config) { c.OnCall, c.OnBearer = nil, nil })
			_, _ = io.WriteString(h.at, input+"\r")
			time.Sleep(time.Minute)
			h.at = h.open("at")
			_, _ = io.WriteString(h.at, "AT\r")
			assert.Contains(t, h.at.take(), "OK")
		})
	})
}
