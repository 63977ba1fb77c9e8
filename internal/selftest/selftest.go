// Package selftest words the unit's faults and their cures, for the running unit
// and for "ivs doctor" alike. Each function returns the zero Fault for a part
// that is sound.
package selftest

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/gnss"
	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/pins"
	"github.com/ecall/ecall/internal/voice"
	"github.com/ecall/ecall/modem"
	"github.com/ecall/ecall/msd"
)

// The items that can be at fault, besides each pins.Role and voice.Device.
const (
	Modem           = "modem"
	SIM             = "sim"
	ModemAudio      = "modem_audio"
	GNSS            = "gnss"
	CAN             = "can"
	Storage         = "storage"
	Record          = "record"
	Battery         = "battery"
	CrashController = "crash_controller"
	VIN             = "vin"
	MSD             = "msd"
	Route           = "route"
	IPsec           = "ipsec"
	Codecs          = "codecs"
	SIPPort         = "sip_port"
	PCSCF           = "pcscf"
	Bearer          = "bearer"
	Speech          = "speech"
	NoMedia         = "no_media"
	Config          = "config"
	ControlSocket   = "control_socket"
	TriggerFIFO     = "trigger_fifo"
)

// ErrNoAMR is the fault of Codecs.
var ErrNoAMR = errors.New("this build has no AMR, only G.711")

const soundCure = `check the cable, that "%s -L" lists the device, and that the unit's user is in the group audio`

var cures = map[string]string{
	ModemAudio:      "set modem.audio to the modem's sound card or PCM port, and check modem.audio_route",
	Storage:         "give state_dir a writable file system with free space, owned by the unit's user",
	Record:          "it has been erased; check the medium if this happens again",
	Battery:         "charge, connect or replace the back-up battery",
	CrashController: "check that the crash controller runs and can reach the control socket",
	VIN:             "set vehicle.vin, or send it over the control socket",
	Route:           "set ims.pcscf, or modem.port and ecall.bench_number",
	IPsec:           "give the unit CAP_NET_ADMIN and a kernel with XFRM_USER, INET_ESP and INET6_ESP; until then eCalls over IMS are anonymous",
	Codecs:          `build with "make build"; mobile networks need AMR`,
	SIPPort:         "stop the program that has the port, or change ims.listen",
	PCSCF:           "check ims.pcscf and the host's name service",
	Bearer:          "check modem.interface, and give the unit CAP_NET_ADMIN",
	NoMedia:         "check that the firewall lets RTP in on ims.rtp_ports, and modem.audio",
	Config:          `mend the file, which "ivs doctor" checks, and restart the unit`,
	ControlSocket:   "give control_socket a folder that the unit's user can write",
	TriggerFIFO:     "give trigger_fifo a folder that the unit's user can write",

	string(voice.Microphone):   fmt.Sprintf(soundCure, "arecord"),
	string(voice.Speaker):      fmt.Sprintf(soundCure, "aplay"),
	string(voice.AcousticLoop): "check the wires of the microphone and the speaker, the amplifier, and the mixer's levels",
	string(voice.Prompts):      "check the files under [audio.prompts]",
}

// Of makes the fault that err stands for.
func Of(item string, err error) api.Fault {
	if err == nil {
		return api.Fault{}
	}
	return api.Fault{Item: item, Message: err.Error(), Cure: cures[item]}
}

// OfReceiver words the health of the GNSS receiver on a port.
func OfReceiver(port string, health gnss.Health) api.Fault {
	if health.Fault == gnss.NoFault {
		return api.Fault{}
	}
	return api.Fault{Item: GNSS, Message: port + ": " + health.String(), Cure: health.Fault.Cure()}
}

// OfModem picks the problem of Modem or SIM.
func OfModem(item string, problems []modem.Problem) api.Fault {
	i := slices.IndexFunc(problems, func(p modem.Problem) bool { return p.Item == item })
	if i < 0 {
		return api.Fault{}
	}
	return api.Fault{Item: item, Message: problems[i].What, Cure: problems[i].Cure}
}

// OfPin words the fault of a pin.
func OfPin(role pins.Role, err error) api.Fault {
	fault := Of(string(role), err)
	switch {
	case err == nil:
	case errors.Is(err, fs.ErrPermission):
		fault.Cure = "add the unit's user to the group that owns /dev/gpiochip*, usually gpio"
	case errors.Is(err, fs.ErrNotExist):
		fault.Cure = fmt.Sprintf("set pins.%s.pin to a name that gpioinfo shows", role)
	default:
		fault.Cure = fmt.Sprintf("check the wiring and pins.%s.active, and that no other program has the pin", role)
	}
	return fault
}

// OfConfig returns what is missing from a config, or from the build, that is
// valid all the same.
func OfConfig(cfg *config.Config) (faults []api.Fault) {
	lacks := func(missing bool, item, message string) {
		if missing {
			faults = append(faults, Of(item, errors.New(message)))
		}
	}
	live := cfg.Mode == config.Live
	lacks(!cfg.HasIMS() && !cfg.HasCS(), Route, "this unit has nowhere to send an eCall")
	lacks(cfg.HasCS() && cfg.Modem.AudioCard+cfg.Modem.AudioPort == "", ModemAudio, "a circuit-switched eCall would have no sound and no MSD")
	lacks(cfg.Vehicle.VIN == msd.VIN{}, VIN, "the vehicle has no VIN")
	lacks(live && cfg.HasIMS() && !HasAMR(), Codecs, ErrNoAMR.Error())
	for i, device := range []voice.Device{voice.Microphone, voice.Speaker} {
		if live && cfg.HasIMS() && []string{cfg.Audio.Microphone, cfg.Audio.Speaker}[i] == "" {
			faults = append(faults, api.Fault{Item: string(device), Message: "there is none, so a call over IMS would have no voice", Cure: "set audio." + string(device)})
		}
	}
	if live && cfg.GNSS.Port == "" {
		faults = append(faults, api.Fault{Item: GNSS, Message: "there is no receiver", Cure: "set gnss.port"})
	}
	return faults
}

// HasAMR reports whether this build has the codecs of mobile networks.
func HasAMR() bool { return slices.Contains(codec.Available(), codec.AMR) }

// NeedsESP reports whether the unit may come to register with IPsec.
func NeedsESP(cfg *config.Config) bool {
	return cfg.HasIMS() && cfg.IMS.IPsec && (cfg.HasModem() || cfg.IMS.SoftSIM.IMSI != "")
}

// OfESP words the outcome of hal.IPsec's Probe.
func OfESP(err error) api.Fault {
	if err != nil {
		err = fmt.Errorf("no ESP: %w", err)
	}
	return Of(IPsec, err)
}
