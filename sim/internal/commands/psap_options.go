package commands

import (
	"errors"
	"flag"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ecall/ecall/hal/sockets"
	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/internal/resample"
	"github.com/ecall/ecall/internal/textenc"
	"github.com/ecall/ecall/internal/wav"
	"github.com/ecall/ecall/sim/internal/environment"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/psap"
)

const (
	psapAddress  = "127.0.0.1:5060"
	psapPatience = 10 * time.Second
)

// psapOptions are the flags that shape the PSAP.
type psapOptions struct {
	psap.Config
	address     string // to listen on unless told
	modem       psap.Modem
	subscribers []string
	ipsec       bool
	play        string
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
	flags.Func("subscriber", "a SIM that may register, as `IMSI,K,OPC`; may be repeated (default: a test SIM)", func(text string) error {
		o.subscribers = append(o.subscribers, text) // read later, since a flag's error quotes its value
		return nil
	})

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
	flags.StringVar(&o.play, "play", "", "play this WAV `FILE` to each caller, over and over")
	flags.StringVar(&o.Recordings, "record", "", "record each call to a WAV file in this `FOLDER`")

	flags.BoolVar(&network.Profile.EVS, "5gs", false, "judge as on 5GS, where an offer should hold EVS")
	flags.Func("waive", "leave out these `CHECKS`, such as sdp.ptime,invite.instance", o.waive)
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

func (o *psapOptions) waive(list string) error {
	for _, name := range splitList(list) {
		if !slices.ContainsFunc(judge.Checks(), func(c judge.Check) bool { return c.Name == name }) {
			return fmt.Errorf("there is no check %q", name)
		}
		o.Core.Profile.Waived = append(o.Core.Profile.Waived, name)
	}
	return nil
}

func parseSubscriber(text string) (judge.Subscriber, error) {
	fields := strings.Split(text, ",")
	if len(fields) != 3 || strings.TrimSpace(fields[0]) == "" {
		return judge.Subscriber{}, errors.New("--subscriber needs an IMSI, K and OPc, with commas between")
	}
	subscriber := judge.Subscriber{ID: strings.TrimSpace(fields[0])}
	for i, key := range []*[16]byte{&subscriber.K, &subscriber.OPc} {
		raw, err := textenc.Hex(fields[1+i])
		if err != nil || len(raw) != len(key) {
			return subscriber, fmt.Errorf("--subscriber: %s needs 32 hex digits", []string{"K", "OPc"}[i])
		}
		*key = [16]byte(raw)
	}
	return subscriber, nil
}

// config completes what the flags have said.
func (o *psapOptions) config() (psap.Config, error) {
	network := &o.Core
	network.Sockets, network.Profile.Patience = sockets.Host{}, psapPatience
	if len(network.Listen) == 0 {
		network.Listen = []netip.AddrPort{netip.MustParseAddrPort(o.address)}
	}
	if len(o.subscribers) == 0 {
		network.Profile.Subscribers = environment.Subscribers()
	}
	for _, text := range o.subscribers {
		subscriber, err := parseSubscriber(text)
		if err != nil {
			return o.Config, cli.Usage(err)
		}
		network.Profile.Subscribers = append(network.Profile.Subscribers, subscriber)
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
	err := o.addDevices()
	return o.Config, err
}
