package commands

import (
	"errors"
	"flag"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/internal/suggest"
	"github.com/ecall/ecall/internal/textenc"
	"github.com/ecall/ecall/sim/internal/environment"
	"github.com/ecall/ecall/sim/internal/judge"
)

// devicePatience is how long a device may take over a message that it owes.
const devicePatience = 10 * time.Second

// judgeOptions are the flags that tell the judge of somebody's device.
type judgeOptions struct {
	subscribers, waived []string
	evs                 bool
}

func (o *judgeOptions) declare(flags *flag.FlagSet) {
	flags.Func("subscriber", "the keys of a SIM that registers, as `IMSI,K,OPC`; may be repeated (default: a test SIM)", func(text string) error {
		o.subscribers = append(o.subscribers, text) // read later, since a flag's error quotes its value
		return nil
	})
	flags.BoolVar(&o.evs, "5gs", false, "judge as on 5GS, where an offer should hold EVS")
	flags.Func("waive", "leave out these `CHECKS`, such as sdp.ptime,invite.instance", o.waive)
}

func (o *judgeOptions) waive(list string) error {
	for _, name := range splitList(list) {
		if slices.Contains(judge.CheckNames(), name) {
			o.waived = append(o.waived, name)
		} else if near, ok := suggest.Closest(name, judge.CheckNames()); ok {
			return fmt.Errorf("there is no check %q; did you mean %q?", name, near)
		} else {
			return fmt.Errorf("there is no check %q", name)
		}
	}
	return nil
}

func (o *judgeOptions) profile() (judge.Profile, error) {
	profile := judge.Profile{Patience: devicePatience, EVS: o.evs, Waived: o.waived}
	if len(o.subscribers) == 0 {
		profile.Subscribers = environment.Subscribers()
	}
	for _, text := range o.subscribers {
		subscriber, err := parseSubscriber(text)
		if err != nil {
			return profile, cli.Usage(err)
		}
		profile.Subscribers = append(profile.Subscribers, subscriber)
	}
	return profile, nil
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
