package imscore

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/ecall/ecall/sim/internal/operator"
	"github.com/ecall/ecall/sim/internal/words"
)

// Command is a change of behaviour or an action. It may be used any number of
// times, on any Core.
type Command struct {
	text string
	run  action
	// Operator is set by the command "operator", and Pull by "pull", so that they
	// can be passed on to the operator of a circuit-switched call.
	Operator *operator.Behaviour
	Pull     bool
}

// String returns the command's text.
func (c Command) String() string { return c.text }

type action func(*Core) error

// Usage describes one command.
type Usage struct{ Name, Args, Summary string }

var commands = []struct {
	Usage
	parse func(args string) (Command, error)
}{
	{Usage{"psap", "ANSWER[, ANSWER...]", "how the coming emergency calls are treated"},
		planned(parseAnswer, func(c *Core) *plan[answer] { return &c.psap })},
	{Usage{"callee", "ANSWER[, ANSWER...]", "how the coming ordinary calls are treated"},
		planned(parseAnswer, func(c *Core) *plan[answer] { return &c.callee })},
	{Usage{"registrar", "ADMISSION[, ADMISSION...]", "how the coming normal registrations are treated"},
		planned(parseAdmission, func(c *Core) *plan[admission] { return &c.registrar })},
	{Usage{"emergency-registrar", "ADMISSION[, ADMISSION...]", "how the coming emergency registrations are treated"},
		planned(parseAdmission, func(c *Core) *plan[admission] { return &c.emergencyRegistrar })},
	{Usage{"operator", "WORDS", "how the in-band modem and the voice behave"}, parseOperator},
	{Usage{"rtp", "on|off", "whether calls have audio"}, parseRTP},
	{Usage{"pcscf", "N stall|STATUS|ok", "one P-CSCF still registers, but meets each INVITE with 100 Trying and silence, or with a status"}, parsePCSCF},
	{Usage{"refuse", "location|multipart|anonymous|nothing [STATUS]", "which INVITEs the network refuses, with 424, 415 or 403 unless told"}, parseRefuse},
	{Usage{"swallow", "[N]", "the next N TCP connections that bring an INVITE die without a reset"}, parseSwallow},

	{Usage{"request", "[action=A] [datatype=D]", "ask by INFO for a new MSD, or for something else"}, parseRequest},
	{Usage{"pull", "", "ask in-band for a new MSD"}, parsePull},
	{Usage{"acknowledge", "[nack|wrong-ref]", "acknowledge the latest MSD by INFO"}, parseAcknowledge},
	{Usage{"reinvite", "[hold|inactive] [no-offer]", "send a re-INVITE: hold with sound, hold in silence, or else resume"}, parseReinvite},
	{Usage{"options", "", "send OPTIONS within the call"}, parseOptions},
	{Usage{"session-timer", "TIME [refresher=device|network]", "start a session timer by UPDATE"}, parseSessionTimer},
	{Usage{"transfer", "[blind]", "pass the call on by REFER; `blind` clears it without waiting for the outcome"}, parseTransfer},
	{Usage{"clear", "", "end the call normally"}, parseClear},
	{Usage{"drop", "[forget|silent]", "lose the call: BYE with cause 503, or 481 from now on, or silence"}, parseDrop},
	{Usage{"call-back", "[preconditions|ready|stray-qos] [unmarked|ordinary]", "call the device: as a PSAP, as one without `Priority`, or as a caller who asks for no MSD"}, parseCallBack},
	{Usage{"notify", "deactivated|rejected|shortened=TIME", "change the normal registration through the reg event"}, parseNotify},
	{Usage{"stray", "[bye|info]", "send the unprotected port a request from outside any dialog"}, parseStray},
}

// Commands describes every command.
func Commands() []Usage {
	var usages []Usage
	for _, c := range commands {
		usages = append(usages, c.Usage)
	}
	return usages
}

// maxCommand is far above a plan for a hundred attempts.
const maxCommand = 16 << 10

// ParseCommand reads a line such as "psap silent, reject 486 ack, answer" or
// "request". docs/psap.md lists the words.
func ParseCommand(line string) (Command, error) {
	if len(line) > maxCommand {
		return Command{}, fmt.Errorf("a command of over %d bytes", maxCommand)
	}
	line = strings.Join(strings.Fields(line), " ")
	name, args, _ := strings.Cut(line, " ")
	var names []string
	for _, c := range commands {
		if !strings.EqualFold(c.Name, name) {
			names = append(names, c.Name)
			continue
		}
		command, err := c.parse(args)
		if err != nil {
			return Command{}, fmt.Errorf("%s: %w", c.Name, err)
		}
		command.text = line
		return command, nil
	}
	return Command{}, fmt.Errorf("unknown command %q; there are %s", name, strings.Join(names, ", "))
}

func planned[B any](parse func(string) (B, error), target func(*Core) *plan[B]) func(string) (Command, error) {
	return func(args string) (Command, error) {
		p, err := parsePlan(args, parse)
		return Command{run: func(c *Core) error {
			*target(c) = p
			return nil
		}}, err
	}
}

// command reads args, and returns a command that runs with what they have set.
func command(args string, vocabulary words.Vocabulary, run action) (Command, error) {
	return Command{run: run}, vocabulary.Read(args)
}

// ErrNoCall is the error of an action that needs a call when there is none.
var ErrNoCall = errors.New("no call is connected")

// inCall makes an action on the newest connected call, which must be a SIP call.
func inCall(act func(*call) error) action {
	return inAnyCall(func(k *call) error {
		if k.hangUp != nil {
			return errors.New("a circuit-switched call has no SIP")
		}
		return act(k)
	})
}

func inAnyCall(act func(*call) error) action {
	return func(c *Core) error {
		if k := c.newestCall(connected); k != nil {
			return act(k)
		}
		return ErrNoCall
	}
}

func parseOperator(args string) (Command, error) {
	behaviour, err := operator.ParseBehaviour(args)
	return Command{Operator: &behaviour, run: func(c *Core) error {
		c.operator = behaviour
		for _, k := range c.calls {
			if k.operator != nil && !k.ordinary {
				k.operator.SetBehaviour(behaviour)
			}
		}
		return nil
	}}, err
}

func parseRTP(args string) (Command, error) {
	var on bool
	err := words.Choice(&on, map[string]bool{"on": true, "off": false})(args)
	return Command{run: func(c *Core) error {
		c.noRTP = !on
		for _, k := range c.calls {
			k.switchAudio()
		}
		return nil
	}}, err
}

func parseRequest(args string) (Command, error) {
	request, datatype := "send-data", ""
	vocabulary := words.Vocabulary{"action": words.Text(&request), "datatype": words.Text(&datatype)}
	return command(args, vocabulary, inCall(func(k *call) error {
		if k.ordinary {
			return errors.New("an ordinary caller asks for no MSD")
		}
		k.sendControl(requestBlock(request, datatype))
		return nil
	}))
}

func parsePull(args string) (Command, error) {
	c, err := command(args, nil, inAnyCall((*call).pull))
	c.Pull = true
	return c, err
}

func parseAcknowledge(args string) (Command, error) {
	kind := ackPositive
	vocabulary := words.Vocabulary{"nack": words.Set(&kind, ackNegative), "wrong-ref": words.Set(&kind, ackWrongRef)}
	return command(args, vocabulary, inCall(func(k *call) error {
		if k.msdPart == nil {
			return errors.New("no MSD has come by SIP in this call")
		}
		k.sendControl(ackBlock(kind, k.msdPart.ID()))
		return nil
	}))
}

func parseReinvite(args string) (Command, error) {
	var direction []string
	var noOffer bool
	vocabulary := words.Vocabulary{
		"hold":     words.Set(&direction, []string{"sendonly"}),
		"inactive": words.Set(&direction, []string{"inactive"}),
		"no-offer": words.Set(&noOffer, true),
	}
	return command(args, vocabulary, inCall(func(k *call) error { return k.reinvite(direction, noOffer) }))
}

func parseOptions(args string) (Command, error) {
	return command(args, nil, inCall(func(k *call) error {
		k.ask(k.dialog.request("OPTIONS"), nil)
		return nil
	}))
}

func parseSessionTimer(args string) (Command, error) {
	timer := sessionTimer{interval: leastSessionInterval}
	vocabulary := words.Vocabulary{
		words.Number: words.Duration(&timer.interval, leastSessionInterval), "refresher": timer.refresherWord(),
	}
	return command(args, vocabulary, inCall(func(k *call) error {
		k.refresh(timer)
		return nil
	}))
}

func parseClear(args string) (Command, error) {
	return command(args, nil, func(c *Core) error {
		k := c.newestCall(connected)
		if k == nil {
			k = c.newestCall(ringing)
		}
		if k == nil {
			return ErrNoCall
		}
		k.clear()
		return nil
	})
}

func parseDrop(args string) (Command, error) {
	var forget, silent bool
	vocabulary := words.Vocabulary{"forget": words.Set(&forget, true), "silent": words.Set(&silent, true)}
	return command(args, vocabulary, inCall(func(k *call) error {
		k.drop(forget, silent)
		return nil
	}))
}

func parseCallBack(args string) (Command, error) {
	var how callBack
	vocabulary := words.Vocabulary{
		"preconditions": words.Set(&how.resources, qosNone),
		"ready":         words.Set(&how.resources, qosReady),
		"stray-qos":     words.Set(&how.strayQoS, true),
		"unmarked":      words.Set(&how.unmarked, true),
		"ordinary":      words.Set(&how.ordinary, true),
	}
	return command(args, vocabulary, func(c *Core) error { return c.callBack(how) })
}

func parseNotify(args string) (Command, error) {
	var event string
	var left time.Duration
	c, err := command(args, words.Vocabulary{
		"deactivated": words.Set(&event, "deactivated"),
		"rejected":    words.Set(&event, "rejected"),
		"shortened": func(value string) error {
			event = "shortened"
			return words.Duration(&left, time.Second)(value)
		},
	}, func(c *Core) error { return c.changeRegistration(event, left) })
	if err == nil && event == "" {
		err = errors.New("needs deactivated, rejected or shortened=TIME")
	}
	return c, err
}

func parseStray(args string) (Command, error) {
	method := "BYE"
	vocabulary := words.Vocabulary{"bye": words.Set(&method, "BYE"), "info": words.Set(&method, "INFO")}
	return command(args, vocabulary, func(c *Core) error { return c.stray(method) })
}
