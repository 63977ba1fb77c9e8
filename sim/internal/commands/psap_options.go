package commands

import (
	"errors"
	"flag"
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"github.com/ecall/ecall/hal/sockets"
	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/internal/codec/evshelper"
	"github.com/ecall/ecall/internal/resample"
	"github.com/ecall/ecall/internal/wav"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/psap"
)

const psapAddress = "127.0.0.1:5060"

// psapOptions are the flags that shape the PSAP.
type psapOptions struct {
	psap.Config
	address string // to listen on unless told
	modem   psap.Modem
	judging judgeOptions
	ipsec   bool
	play    string
}

func (o *psapOptions) declare(flags *flag.FlagSet) {
	network := &o.Core
	flags.Func("listen", "IP `ADDRESS` and port for UDP and TCP; may be repeated (default "+o.address+")", func(text string) error {
		addr, err := parseListenAddress(text, psapAddress)
		network.Listen = append(network.Listen, addr)
		return err
	})
	flags.BoolVar(&network.NoTCP, "no-tcp", false, "refuse TCP connections")
	flags.BoolVar(&o.ipsec, "ipsec", false, "protect registrations with the kernel's ESP (Linux, CAP_NET_ADMIN)")
	o.judging.declare(flags)

	for name, usage := range map[string]string{
		"psap":                "how emergency calls are treated, in `WORDS` such as \"silent, reject 486 ack, no-ack\"",
		"callee":              "how ordinary calls are treated, in `WORDS` such as \"redirect\" or \"reveal\"",
		"registrar":           "how normal registrations are treated, in `WORDS` such as \"wrong-mac=2\"",
		"emergency-registrar": "how emergency registrations are treated, in `WORDS` such as \"reject 403\"",
		"operator":            "how the in-band modem and the voice behave, in `WORDS` such as \"pull echo\"",
	} {
		flags.Func(name, usage, func(words string) error {
			command, err := imscore.ParseCommand(name + " " + words)
			network.Commands = append(network.Commands, command)
			return err
		})
	}

	flags.Func("codecs", "the `CODECS` to accept, best first (default: all of this build)", func(list string) error {
		network.Media.Codecs = splitList(list)
		return network.Media.Validate()
	})
	flags.Func("evs-helper", "accept EVS, coded by this `PROGRAM`", func(path string) (err error) {
		network.Media.EVS, err = evshelper.SuperviseTested(evshelper.StartProcess, path)
		return err
	})
	flags.StringVar(&o.play, "play", "", "play this WAV `FILE` to each caller, over and over")
	flags.StringVar(&o.Recordings, "record", "", "record each call to a WAV file in this `FOLDER`")
}

func (o *psapOptions) declareModem(flags *flag.FlagSet) {
	flags.StringVar(&o.modem.Config.Port, "modem", "", "answer ordinary calls on the modem at this `PORT`, with the in-band PSAP (Linux)")
	flags.StringVar(&o.modem.Sound, "modem-audio", "", "that modem's call audio: a serial `PORT`, or alsa:CARD")
	flags.IntVar(&o.modem.Config.Baud, "modem-baud", 0, "the `RATE` of its AT port, if not 115200")
	flags.StringVar(&o.modem.Config.PIN, "modem-pin", "", "the `PIN` of its SIM")
}

func splitList(list string) []string { return strings.Fields(strings.ReplaceAll(list, ",", " ")) }

// parseListenAddress takes an address with or without its port, or a port on loopback.
func parseListenAddress(text, usual string) (netip.AddrPort, error) {
	loopback := netip.MustParseAddrPort(usual)
	text = strings.Replace(text, "localhost", loopback.Addr().String(), 1)
	if addr, err := netip.ParseAddr(strings.Trim(text, "[]")); err == nil {
		return netip.AddrPortFrom(addr, loopback.Port()), nil
	}
	if port, err := strconv.ParseUint(strings.TrimPrefix(text, ":"), 10, 16); err == nil {
		return netip.AddrPortFrom(loopback.Addr(), uint16(port)), nil
	}
	addr, err := netip.ParseAddrPort(text)
	if err != nil {
		return addr, errors.New("needs an IP address and a port, such as 192.0.2.1:5060 or [::1]:5060")
	}
	return addr, nil
}

// config completes what the flags have said.
func (o *psapOptions) config() (psap.Config, error) {
	network := &o.Core
	network.Sockets = sockets.Host{}
	if len(network.Listen) == 0 {
		network.Listen = []netip.AddrPort{netip.MustParseAddrPort(o.address)}
	}
	var err error
	if network.Profile, err = o.judging.profile(); err != nil {
		return o.Config, err
	}
	if o.play != "" {
		sound, err := wav.ReadFile(o.play)
		if err != nil {
			return o.Config, cli.Usage(fmt.Errorf("--play: %w", err))
		}
		network.Speech = resample.Convert(sound.Mono(), sound.Rate, inband.SampleRate)
	}

	if (o.modem.Config.Port == "") != (o.modem.Sound == "") {
		return o.Config, cli.Usage(errors.New("--modem and --modem-audio go together"))
	}
	if o.modem.Sound != "" {
		if err := o.modem.Config.Validate(); err != nil {
			return o.Config, cli.Usage(err)
		}
		o.Modem = &o.modem
	}
	err = o.addDevices()
	return o.Config, err
}
