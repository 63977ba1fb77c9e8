package runner

import (
	"time"

	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/echo"
	"github.com/ecall/ecall/sim/internal/words"
)

// soundFault is what a "sound" step breaks.
type soundFault struct {
	card                        mock.CardCondition
	deadSpeaker, deadMicrophone bool
}

func soundSteps() []stepKind {
	return []stepKind{
		{"sound", "ok|unplugged|hung|panicking|dead-speaker|dead-microphone", "the condition of the microphone and speaker; a dead one opens, but is silent", acts, oneOf(
			map[string]soundFault{
				"ok": {}, "unplugged": {card: mock.CardUnplugged}, "hung": {card: mock.CardHung}, "panicking": {card: mock.CardPanicking},
				"dead-speaker": {deadSpeaker: true}, "dead-microphone": {deadMicrophone: true},
			}, (*world).breakSound)},
		{"cabin echo", "[delay=TIME] [gain=DB] [drift=PPM]", "the microphone hears the speaker, by default at full level after 20 ms. " +
			"This turns the unit's canceller on, unless a `config` above has set `audio.echo_cancellation`", acts, parseCabinEcho},
	}
}

func (w *world) breakSound(fault soundFault) {
	w.board.cabin.Set(fault.card)
	w.changeCabin(func(a *acoustics) { a.deadSpeaker, a.deadMicrophone = fault.deadSpeaker, fault.deadMicrophone })
	w.speech.excuse()
}

// parseCabinEcho turns the canceller on. Other scenarios do without it, since it would
// take most of their time.
func parseCabinEcho(p *parser, args string) (action, error) {
	const key = "audio.echo_cancellation"
	if p.setting(key) == "" {
		p.settings = append(p.settings, setting{p.line, key, "true"})
		if !echo.Available {
			p.setup.skip = `this build has no echo canceller; "make build" gives one that has`
		}
	}
	delay, gain, drift := 20*time.Millisecond, 0, 0
	err := words.Vocabulary{
		"delay": words.Duration(&delay, 0), "gain": words.Int(&gain, -60, 20), "drift": words.Int(&drift, -2000, 2000),
	}.Read(args)
	return does(func(w *world) {
		w.changeCabin(func(a *acoustics) { a.echoes, a.delay, a.gain, a.drift = true, delay, gain, drift })
	}), err
}
