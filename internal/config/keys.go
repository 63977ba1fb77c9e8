package config

import (
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/ecall/ecall/internal/pins"
	"github.com/ecall/ecall/internal/voice"
	"github.com/ecall/ecall/modem"
	"github.com/ecall/ecall/msd"
)

// key is one setting.
type key struct {
	name  string // dotted
	value string // in TOML: the default, or else an example
	doc   string
	set   setter
	trait trait
}

type trait uint8

const (
	isDefault trait = 1 << iota // value is what applies if the key is left out
	isShown                     // the example file sets it
	benchOnly
	isOptional trait = 0
)

func (k key) is(t trait) bool { return k.trait&t != 0 }

// table returns the name of the key's table, and its name in it.
func (k key) table() (table, name string) {
	dot := strings.LastIndex(k.name, ".")
	return k.name[:max(dot, 0)], k.name[dot+1:]
}

// keys lists every setting, table by table, bound to the reader's Config.
func (r *reader) keys() []key {
	var all []key
	for _, table := range [][]key{
		r.topKeys(), r.vehicleKeys(), r.gnssKeys(), r.imsKeys(), r.softSIMKeys(), r.modemKeys(),
		r.eCallKeys(), r.audioKeys(), r.pinKeys(), r.timerKeys(),
	} {
		all = append(all, table...)
	}
	return all
}

func (r *reader) topKeys() []key {
	c := &r.config
	levels := named([]string{"debug", "info", "warn", "error"}, slog.LevelDebug, slog.LevelInfo, slog.LevelWarn, slog.LevelError)
	return []key{
		{"mode", `"bench"`, `Needed. "live" calls real emergency centres; "bench" never does`, one(&c.Mode, oneOf(Bench, Live)), isShown},
		{"state_dir", `"state"`, `Holds the incident record. Left out: "state" on the bench, "` + liveStateDir + `" live`, one(&c.StateDir, r.path), isShown},
		{"control_socket", `"ivs.sock"`, "For ivs ctl and other clients. Left out: none", one(&c.ControlSocket, r.path), isShown},
		{"trigger_fifo", `"trigger"`, "A named pipe that takes a line such as manual, automatic, test or cancel", one(&c.TriggerFIFO, r.path), isOptional},
		{"log_level", `"info"`, `"debug", "info", "warn" or "error". In live mode no level tells of calls`, one(&c.LogLevel, levels), isDefault},
	}
}

func (r *reader) vehicleKeys() []key {
	v := &r.config.Vehicle
	return []key{
		{"vehicle.vin", `"ECALLEXAMPLE02020"`, "Without one, here or from the control socket, the MSD has zeros and the self-test fails", one(&v.VIN, msd.ParseVIN), isShown},
		{"vehicle.type", `"M1"`, "The category: M1 to M3, N1 to N3, L1e to L7e, or a later one of EN 15722", one(&v.Type, msd.ParseVehicleType), isDefault | isShown},
		{"vehicle.propulsion", `["gasoline", "electric"]`, "From gasoline, diesel, cng, lpg, electric, hydrogen and other", propulsion(&v.Propulsion), isShown},
		{"vehicle.occupants", `2`, "Until the control socket says otherwise. Left out: not sent", one(&v.Occupants, present(between[uint8](0, 255))), isOptional},
		{"vehicle.msd_version", `3`, "3 (EN 15722:2020) or 2 (2015)", one(&v.MSDVersion, between[uint8](2, 3)), isDefault},
		{"vehicle.heartbeat", `"30s"`, "The crash controller is faulty if no set command comes for this long. Left out: none is expected", one(&v.Heartbeat, durationOrZero), isOptional},
	}
}

func (r *reader) gnssKeys() []key {
	g := &r.config.GNSS
	return []key{
		{"gnss.port", `"/dev/ttyUSB1"`, "A serial device or pty with NMEA or UBX; in bench mode also a log to replay", one(&g.Port, r.path), isOptional},
		{"gnss.baud", `9600`, "USB ports ignore it", one(&g.Baud, baudRate), isDefault},
		timer("gnss.silence", &g.Silence, "A receiver that says nothing for this long is faulty"),
		{"gnss.ignore_antenna", `false`, "For a passive antenna, which some receivers call open", one(&g.IgnoreAntenna, boolean), isDefault},
		{"gnss.replay_speed", `1`, "Of a log: 1 is real time, and 0 goes straight to its last fix", one(&g.ReplaySpeed, speed), isDefault | benchOnly},
	}
}

func (r *reader) imsKeys() []key {
	i := &r.config.IMS
	return []key{
		{"ims.enabled", `true`, "false makes every call circuit-switched", one(&i.Enabled, boolean), isDefault},
		{"ims.pcscf", `["127.0.0.1:5060"]`, "Tried in turn. In live mode with a modem, found from the bearer if left out", list(&i.PCSCF, server), isShown},
		{"ims.listen", `"127.0.0.1:5062"`, "UDP and TCP. Left out: a free port. On a bearer only the port counts", one(&i.Listen, localAddress), isShown},
		{"ims.imei", `"004401521234563"`, "With a modem, read from it if left out", one(&i.IMEI, digits(14, 16)), isShown},
		{"ims.codecs", `["AMR-WB", "AMR", "PCMA", "PCMU"]`, "Best first. Left out: all that the build has", list(&i.Codecs, codecName), isOptional},
		{"ims.rtp_ports", `"16384-32767"`, "For RTP and RTCP", portRange(&i.RTPPorts), isDefault},
		{"ims.apn", `"ims"`, "Of the bearer for the normal registration", one(&r.config.Modem.IMSAPN, anyText), isDefault},
		{"ims.register_in_limited_service", `false`, "Try an emergency registration there too. Otherwise such calls are anonymous", one(&i.RegisterInLimitedService, boolean), isDefault},
		{"ims.security", `"ipsec"`, `"none", in bench mode only, is AKA without IPsec`, one(&i.IPsec, named([]string{"ipsec", "none"}, true, false)), isDefault},
	}
}

func (r *reader) softSIMKeys() []key {
	s := &r.config.IMS.SoftSIM
	return []key{
		{"ims.soft_sim.imsi", `"001010123456789"`, "With a soft SIM the unit registers; with no SIM of either kind it calls anonymously", one(&s.IMSI, digits(6, 15)), benchOnly},
		{"ims.soft_sim.k", `"465b5ce8b199b49faa5f0a2ee238a6bc"`, "The subscriber's key", one(&s.Keys.K, key128), benchOnly},
		{"ims.soft_sim.opc", `"cd63cb71954a9f4e48a5994e37a02baf"`, "MILENAGE's OPc", one(&s.Keys.OPc, key128), benchOnly},
		{"ims.soft_sim.op", `"cdc202d5123e20f62b6d676ac72cb318"`, "Or the OP that it derives from", one(&r.op, key128), benchOnly},
		{"ims.soft_sim.mnc_length", `2`, "Digits of the network code in the IMSI", one(&s.MNCLength, between(2, 3)), isDefault | benchOnly},
	}
}

func (r *reader) modemKeys() []key {
	m := &r.config.Modem
	dialects := oneOf(modem.DialectAuto, modem.Dialect3GPP, modem.DialectQuectel, modem.DialectSIMCom)
	routes := oneOf(modem.AudioAuto, modem.AudioCard, modem.AudioSerial, modem.AudioFixed)
	indications := oneOf(modem.IndicationAuto, modem.IndicationOn, modem.IndicationOff)
	return []key{
		{"modem.port", `"/dev/ttyUSB2"`, "The AT port; a link under /dev/serial/by-id outlasts a restart of the modem", one(&m.Port, r.path), isOptional},
		{"modem.baud", `115200`, "USB ports ignore it", one(&m.Baud, baudRate), isDefault},
		{"modem.dialect", `"auto"`, `Or "3gpp", "quectel" or "simcom"`, one(&m.Dialect, dialects), isDefault},
		{"modem.pin", `"1234"`, "The SIM's. It is never retried into a lock", one(&m.PIN, digits(4, 8)), isOptional},
		{"modem.audio", `"/dev/ttyUSB4"`, `The sound of a circuit-switched call: a serial port, or "alsa:NAME". The in-band MSD needs it`, r.modemAudio, isOptional},
		{"modem.audio_route", `"auto"`, `"card" or "serial" has the modem switch its sound there; "fixed" sends no command. "auto" follows modem.audio`, one(&m.Audio, routes), isDefault},
		{"modem.gnss", `true`, "Switch the modem's own GNSS receiver on", one(&m.GNSS, boolean), isDefault},
		{"modem.interface", `"wwan0"`, "The emergency bearer's network interface. Left out: the host's own addresses and routes", one(&m.EmergencyInterface, interfaceName), isOptional},
		{"modem.ims_interface", `"wwan1"`, "The normal IMS bearer's. Left out: modem.interface", one(&m.IMSInterface, interfaceName), isOptional},
		{"modem.ecall_indication", `"auto"`, `Whether the cell has eCall over IMS: "on", "off", or "auto", wherever it has IMS emergency calls`, one(&m.ECallIndication, indications), isDefault},
	}
}

func (r *reader) eCallKeys() []key {
	n, rules := &r.config.Numbers, &r.config.Rules
	return []key{
		{"ecall.bench_number", `"+12025550100"`, "The ordinary number that a circuit-switched eCall goes to. Left out: a bench makes none", one(&n.BenchECall, ordinaryNumber), benchOnly},
		{"ecall.test_number", `"+12025550101"`, "A number or a SIP URI for test eCalls. Left out: the SIM's, or over IMS the test URN of RFC 8147", one(&n.Test, ordinaryTarget), isOptional},
		{"ecall.reconfiguration_number", `"+12025550102"`, "Likewise for reconfiguration calls. Left out: the SIM's", one(&n.Reconfiguration, ordinaryTarget), isOptional},
		{"ecall.wait_after_busy_ack", `false`, "After a 486, 600 or 603 that acknowledges the MSD, wait for a call-back and do not call again", one(&rules.WaitAfterBusyAck, boolean), isDefault},
		{"ecall.max_redirects", `2`, "380 responses followed for one dialled call", one(&rules.MaxRedirects, between(1, 10)), isDefault},
	}
}

func (r *reader) audioKeys() []key {
	a := &r.config.Audio
	keys := []key{
		{"audio.microphone", `"alsa:default"`, `Or, in bench mode, "file:speech.wav". Left out: silence`, one(&a.Microphone, r.soundDevice), isOptional},
		{"audio.speaker", `"alsa:default"`, `Or, in bench mode, "file:heard.wav". Left out: silence`, one(&a.Speaker, r.soundDevice), isOptional},
	}
	for _, state := range []voice.Indication{voice.Triggered, voice.Calling, voice.SendingData, voice.Connected, voice.Ended, voice.Failed, voice.Cancelled} {
		keys = append(keys, key{"audio.prompts." + string(state), fmt.Sprintf(`"%s.wav"`, state), "A WAV file in place of this tone", r.prompt(state), isOptional})
	}
	return keys
}

func (r *reader) pinKeys() []key {
	p := &r.config.Pins
	keys := []key{timer("pins.lamp_check", &p.LampCheck, "Both lamps light for this long when the ignition comes on")}
	wire := func(role pins.Role, pin *pins.Pin, example string, more ...key) {
		table := "pins." + string(role)
		keys = append(keys,
			key{table + ".pin", `"` + example + `"`, "As gpioinfo names it, or chip and offset", one(&pin.Name, anyText), isOptional},
			key{table + ".active", `"high"`, `Or "low"`, one(&pin.ActiveLow, named([]string{"high", "low"}, false, true)), isDefault})
		if role == pins.Button || role == pins.CrashLine || role == pins.Ignition {
			pulls := oneOf(pins.PullUp, pins.PullDown, pins.PullNone)
			keys = append(keys, key{table + ".pull", `"down"`, `"up", "down" or "none". Left out: to the inactive level`, one(&pin.Pull, pulls), isOptional})
		}
		keys = append(keys, more...)
	}
	wire(pins.Button, &p.Button, "GPIO17",
		timer("pins.sos_button.debounce", &p.Debounce, "Shorter changes are ignored, on the ignition too"),
		timer("pins.sos_button.hold", &p.Hold, "A press this long starts a manual eCall"),
		timer("pins.sos_button.cancel_window", &p.CancelWindow, "A new press that begins this soon after it means cancel"),
		timer("pins.sos_button.cancel_hold", &p.CancelHold, "That press must last this long"),
		timer("pins.sos_button.stuck", &p.Stuck, "Down for this long is a fault"))
	wire(pins.CrashLine, &p.CrashLine, "GPIO27",
		key{"pins.crash.signal", `"level"`, `Or "pulse"`, one(&p.CrashSignal, oneOf(pins.CrashLevel, pins.CrashPulse)), isDefault},
		key{"pins.crash.pulses", `1`, "That make a crash", one(&p.CrashPulses, between(1, 100)), isDefault},
		timer("pins.crash.filter", &p.CrashFilter, "Shorter spikes and gaps are ignored"),
		timer("pins.crash.gap", &p.CrashGap, "A rest this long ends one signal"))
	wire(pins.Ignition, &p.Ignition, "GPIO22")
	wire(pins.StatusLamp, &p.StatusLamp, "GPIO23")
	wire(pins.FaultLamp, &p.FaultLamp, "GPIO24")
	wire(pins.RadioMute, &p.RadioMute, "GPIO25")
	wire(pins.ModemPower, &p.ModemPower, "GPIO6", timer("pins.modem_power.pulse", &p.ModemPowerPulse, "From the modem's hardware guide"))
	wire(pins.ModemReset, &p.ModemReset, "GPIO5", timer("pins.modem_reset.pulse", &p.ModemResetPulse, "From the modem's hardware guide"))
	return keys
}

func (r *reader) timerKeys() []key {
	t := &r.config.Rules
	return []key{
		timer("timers.t1", &t.T1, "A manual trigger waits this long to be cancelled"),
		timer("timers.t2", &t.T2, "The longest call"),
		timer("timers.t3", &t.T3, "The longest in-band INITIATION signal"),
		timer("timers.t5", &t.T5, "The wait for the PSAP's SEND MSD"),
		timer("timers.t6", &t.T6, "The wait for the AL-ACK"),
		timer("timers.t7", &t.T7, "The longest in-band transmission"),
		timer("timers.t9", &t.T9, "Call-backs are answered"),
		timer("timers.t10", &t.T10, "An eCall-only unit stays on the network"),
		timer("timers.emerg_reg", &t.EmergReg, "The emergency bearer and registration together"),
		timer("timers.emerg_request", &t.EmergRequest, "From an emergency INVITE to its first 18x or final response"),
		timer("timers.setup", &t.Setup, "From any other dial to ringing"),
		timer("timers.alerting", &t.Alerting, "From ringing to answer"),
		timer("timers.join_wait", &t.JoinWait, "An eCall-only unit waits for service before an emergency call"),
		timer("timers.bearer_hold", &t.BearerHold, "The emergency bearer is kept after the last call"),
		timer("timers.retry_period", &t.RetryPeriod, "An eCall that has never connected keeps trying"),
		timer("timers.redial_period", &t.RedialPeriod, "So does a dropped eCall, or a dialled emergency call"),
		timer("timers.retry_gap", &t.RetryGap, "The pause before the third attempt; it doubles for each after"),
		timer("timers.max_retry_gap", &t.MaxRetryGap, "The longest such pause"),
		timer("timers.checkpoint", &t.Checkpoint, "A live incident is saved at least this often"),
		timer("timers.retention", &t.Retention, "From a trigger to the erasure of its record; at most 13 hours"),
		timer("timers.clock_wait", &r.config.ClockWait, "After a power cut, a stored incident waits for GNSS time to tell its age"),
		timer("timers.self_test", &r.config.SelfTest, "Between rounds of the self-test"),
	}
}

// timer makes the key of a time that holds its default now. It can be set to
// zero only if that is the default.
func timer(name string, field *time.Duration, doc string) key {
	parse := duration
	if *field == 0 {
		parse = durationOrZero
	}
	text := strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(field.String())
	return key{name, `"` + text + `"`, doc, one(field, parse), isDefault}
}
