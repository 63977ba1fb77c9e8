package runner

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/sim/channel"
	"github.com/ecall/ecall/sim/internal/environment"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/words"
	"github.com/ecall/ecall/sim/vmodem"
)

const maxPCSCFs = 4

func networkSteps() []stepKind {
	kinds := []stepKind{
		{"network", "WORD...", "the IMS core: `ipv6`, `pcscfs=N`, `no-tcp` (connections are refused), `no-ipsec`, " +
			"and `codec=`, which it prefers to PCMA if the build has it", describes, parseNetwork},
		{"link", "[WORD...]", "the whole state of the IP path: `ok`, `cut`, `latency=TIME` (one way), `loss=%`, `duplicates=%`, " +
			"`jitter=TIME` (which reorders), `seed=N`, `tcp-silent`", acts, parseLink},
		{"pcscf", "N silent|stall|STATUS|ok", "one P-CSCF stops answering; or it still registers, but meets each INVITE with " +
			"100 Trying and silence, or with a status; or it is well again", acts, parsePCSCF},
		{"router", "ok|silent|delay=TIME", "how the IPv6 prefix is advertised to a unit whose modem has the habit `link-local` or " +
			"`identifier-only`", acts, parseRouter},
		{"cs", "ANSWER[, ANSWER...]", "how the coming circuit-switched calls are treated: `answer`, `reject CAUSE`, `ring` or `silent`, " +
			"with `after=TIME`, `clear=TIME` or `drop=TIME`", acts, parseCS},
		{"channel", "WORD...", "the speech channel of circuit-switched calls, as in `amr-12.2 dtx erasures=3%`", acts, parseChannel},
		{"judge", "WORD...", "what the judge is to demand: `location=` and `msd=` (`present`, `absent` or `either`), " +
			"`ipsec`, `tcp`, `keep-alives`, `preconditions`, `evs`, `patience=TIME`; `waive=CHECK` leaves a check out", acts, parseJudge},
	}
	// The simulated PSAP's own commands are steps too. Those that act, and do not set
	// a behaviour, stand behind "psap".
	for _, usage := range imscore.Commands() {
		name := usage.Name
		if name == "pcscf" {
			continue // the step above does more
		}
		if !slices.Contains([]string{"psap", "callee", "registrar", "emergency-registrar", "operator", "rtp", "refuse", "swallow"}, name) {
			name = "psap " + name
		}
		if usage.Name == "call-back" {
			usage.Args, usage.Summary = "[cs] "+usage.Args, usage.Summary+", over IMS unless `cs`"
		}
		kinds = append(kinds, stepKind{name, usage.Args, usage.Summary, acts, coreCommand(usage.Name)})
	}
	return append(kinds, mediaSteps()...)
}

func parseNetwork(p *parser, args string) (action, error) {
	s := &p.setup
	return nil, words.Vocabulary{
		"ipv6": words.Set(&s.ipv6, true), "pcscfs": words.Int(&s.pcscfs, 1, maxPCSCFs),
		"no-tcp": words.Set(&s.noTCP, true), "no-ipsec": words.Set(&s.noIPsec, true),
		"codec": words.Choice(&s.codec, map[string]string{"amr-wb": "AMR-WB", "amr": "AMR", "pcma": "PCMA", "pcmu": "PCMU"}),
	}.Read(args)
}

func parseLink(_ *parser, args string) (action, error) {
	state, latency := impairments{}, defaultLatency
	return does(func(w *world) {
			w.network.SetLatency(latency)
			if w.link.change(func(l *link) { l.impairments = state }); state != (impairments{}) {
				w.forgive()
			}
		}), words.Vocabulary{
			"ok": words.Set(&state.cut, false), "cut": words.Set(&state.cut, true), "tcp-silent": words.Set(&state.noTCP, true),
			"latency": environment.Time(&latency), "jitter": environment.Time(&state.jitter), "seed": words.Int(&state.seed, 0, 1<<31-1),
			"loss": environment.Decimal(&state.loss, "%", 0, 100), "duplicates": environment.Decimal(&state.duplicates, "%", 0, 100),
		}.Read(args)
}

func parseRouter(_ *parser, args string) (action, error) {
	router := usualRouter
	return does(func(w *world) { w.network.SetRouter(router) }), words.Vocabulary{
		"ok": words.Set(&router, usualRouter), "silent": words.Set(&router, mock.Router{}), "delay": environment.Time(&router.Delay),
	}.Read(args)
}

func parsePCSCF(p *parser, args string) (action, error) {
	var n int
	number, word := cutWord(args)
	silent := strings.EqualFold(word, "silent")
	if silent {
		word = "ok"
	}
	command, err := imscore.ParseCommand("pcscf " + number + " " + word)
	if err != nil {
		err = errors.New("needs silent, stall, a status from 300 to 699, or ok")
	}
	return func(w *world) error {
		w.link.carry(w.setup.address(pcscfHost+n-1), !silent)
		w.profile.Reordering = w.profile.Reordering || silent // a request that it missed is sent again later
		w.briefJudge()
		return w.core.Do(command)
	}, cmp.Or(words.Int(&n, 1, p.setup.pcscfs)(number), err)
}

func parseCS(_ *parser, args string) (action, error) {
	plan, err := environment.ParsePlan(args)
	return does(func(w *world) { w.cs.SetPlan(plan) }), err
}

func parseChannel(p *parser, args string) (action, error) {
	config, err := channel.Parse(args)
	if err != nil {
		return nil, err
	}
	trial, err := channel.New(config)
	if errors.Is(err, codec.ErrNotBuilt) {
		return parseNeedsAMR(p, "")
	}
	if err != nil {
		return nil, err
	}
	trial.Close()
	return does(func(w *world) {
		w.cs.change(func(n *csNetwork) { n.channel = config })
		if len(config.Outages) > 0 || config.Noise > 0 || config.Gain < 0 {
			w.speech.excuse()
		}
	}), nil
}

func parseJudge(_ *parser, args string) (action, error) {
	read := func(p *judge.Profile) error {
		presence := map[string]judge.Presence{"present": judge.Present, "absent": judge.Absent, "either": judge.Either}
		return words.Vocabulary{
			"location": words.Choice(&p.Location, presence), "msd": words.Choice(&p.MSD, presence),
			"ipsec": words.Set(&p.IPsec, true), "tcp": words.Set(&p.TCP, true), "keep-alives": words.Set(&p.KeepAlives, true),
			"preconditions": words.Set(&p.Preconditions, true), "evs": words.Set(&p.EVS, true),
			"patience": environment.Time(&p.Patience),
			"waive": func(name string) error {
				p.Waived = append(slices.Clip(p.Waived), name)
				return checkVerdictName(name)
			},
		}.Read(args)
	}
	return func(w *world) error {
		defer w.briefJudge()
		return read(&w.profile)
	}, read(new(judge.Profile))
}

// coreCommand passes a command to the IMS core or, where it can be meant for one, to
// the circuit-switched call.
func coreCommand(name string) parse {
	return func(p *parser, args string) (action, error) {
		if name == "call-back" && strings.EqualFold(args, "cs") {
			return needsModem(plain((*world).callBackOverCS))(p, "")
		}
		command, err := imscore.ParseCommand(name + " " + args)
		if err != nil {
			return nil, cmp.Or(errors.Unwrap(err), err)
		}
		return func(w *world) error {
			call, _ := w.cs.Current()
			switch {
			case command.Operator != nil:
				w.cs.instruct(*command.Operator)
			case call != nil && command.Pull:
				return w.cs.operator().Pull()
			case call != nil && name == "clear":
				call.Clear(vmodem.NormalClearing)
				return nil
			case call != nil && name == "drop":
				call.Clear(vmodem.TemporaryFailure)
				return nil
			}
			if silences(name, args, command) {
				w.speech.excuse()
			}
			if name == "transfer" && args != "" {
				w.speech.passOn()
			}
			return w.core.Do(command)
		}, nil
	}
}

// silences reports whether a command takes the operator's hum out of a call.
func silences(name, args string, command imscore.Command) bool {
	return name == "rtp" || (name == "drop" && args != "") || name == "reinvite" || strings.Contains(args, "no-rtp") || strings.Contains(args, "no-sdp") ||
		(command.Operator != nil && command.Operator.Echo)
}
