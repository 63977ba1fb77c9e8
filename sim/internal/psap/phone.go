package psap

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/voice"
	"github.com/ecall/ecall/modem"
	"github.com/ecall/ecall/sim/internal/imscore"
)

// Modem describes the second modem.
type Modem struct {
	Serial hal.Serial
	Audio  hal.Audio
	// Config is always taken as being in bench mode.
	Config modem.Config
	// Sound is where the audio of a call is: a serial port, or "alsa:" and a card.
	Sound string
}

func (m Modem) soundIsCard() bool { return strings.HasPrefix(m.Sound, "alsa:") }

// hangUpTime is how long Close waits for a call to be cleared.
const hangUpTime = 3 * time.Second

// phone answers the second modem's calls, one at a time.
type phone struct {
	core    *imscore.Core
	config  Modem
	modem   *modem.Modem
	opened  chan struct{}
	lastID  atomic.Uint32
	current atomic.Pointer[phoneCall]
	served  sync.WaitGroup
	state   string // as last reported
}

type phoneCall struct {
	id      modem.CallID
	name    string
	circuit *imscore.Circuit // once there is audio
	ended   context.Context
	end     context.CancelFunc
}

func openPhone(network *imscore.Core, config Modem) *phone {
	config.Config.Bench = true
	if !config.soundIsCard() {
		config.Config.Audio = cmp.Or(config.Config.Audio, modem.AudioSerial)
	}
	p := &phone{core: network, config: config, opened: make(chan struct{})}
	p.modem = modem.Open(config.Serial, config.Config, p.take)
	p.modem.ExpectCalls(true)
	close(p.opened)
	return p
}

func (p *phone) note(format string, args ...any) {
	p.core.Note("modem: " + fmt.Sprintf(format, args...))
}

// begin returns the ID for a new call, or false during another.
func (p *phone) begin(name string) (modem.CallID, bool) {
	call := &phoneCall{id: modem.CallID(p.lastID.Add(1)), name: name}
	call.ended, call.end = context.WithCancel(context.Background())
	return call.id, p.current.CompareAndSwap(nil, call)
}

func (p *phone) dial(number string) error {
	number, err := modem.CleanNumber(number)
	if err != nil {
		return err
	}
	id, free := p.begin("circuit-switched, to " + number)
	if !free {
		return errors.New("the second modem is in a call")
	}
	p.modem.Dial(id, modem.Call{Number: number})
	return nil
}

func (p *phone) take(event modem.Event) {
	<-p.opened
	call := p.current.Load()
	switch e := event.(type) {
	case modem.Status:
		p.report(e)
	case modem.Incoming:
		if id, free := p.begin("circuit-switched"); free {
			p.modem.Answer(id)
		} else {
			p.modem.Reject()
		}
	case modem.AudioFailed:
		p.note("no audio yet: %v", e.Err)
	case modem.AudioReady:
		if call != nil && call.circuit == nil {
			p.connect(call, e)
		}
	case modem.CallEnded:
		if call != nil {
			p.finish(call, e)
		}
	}
}

func (p *phone) report(status modem.Status) {
	var state string
	switch problems := status.Problems(); {
	case len(problems) > 0:
		state = problems[0].What + "; " + problems[0].Cure
	case status.Health == modem.Starting:
		state = "starting"
	case status.CS == modem.Attached || status.PS == modem.Attached:
		state = "waiting for calls"
	default:
		state = "not registered"
	}
	if state != p.state {
		p.state = state
		p.note("%s", state)
	}
}

func (p *phone) connect(call *phoneCall, ready modem.AudioReady) {
	hangUp := func() { p.modem.HangUp(call.id) }
	line, err := p.openStream(ready)
	if err != nil {
		p.note("no audio: %v", err)
		hangUp()
		return
	}
	if call.circuit, err = p.core.AnswerCircuit(call.name, false, hangUp); err != nil {
		line.Close()
		return
	}
	p.served.Go(func() {
		defer line.Close()
		line.SetDataMode(true)
		call.circuit.Serve(call.ended, line)
	})
}

func (p *phone) openStream(ready modem.AudioReady) (*voice.ModemStream, error) {
	report := func(e voice.Event) {
		if e.Kind == voice.Fault {
			p.note("%s: %v", e.Device, e.Err)
		}
	}
	if p.config.soundIsCard() {
		return voice.OpenCardStream(p.config.Audio, p.config.Sound, ready.Rate, report)
	}
	pcm := voice.SerialPCM{Port: p.config.Sound, Rate: ready.Rate, WriteBlock: ready.WriteBlock}
	return voice.OpenSerialStream(p.config.Serial, pcm, report)
}

func (p *phone) finish(call *phoneCall, e modem.CallEnded) {
	how := fmt.Sprintf("%s, cause %d", e.Reason, e.Cause)
	switch {
	case e.Err != nil:
		how = "failed: " + e.Err.Error()
	case e.Reason == modem.Cleared:
		how = "cleared by the device"
	case e.Reason == modem.HungUp:
		how = "cleared by the network"
	}
	p.current.Store(nil) // first, for whoever dials on hearing of the end
	if call.circuit != nil {
		call.circuit.End(how)
	} else {
		p.note("the call did not connect: %s", how)
	}
	call.end()
}

// close clears any call first, since a modem keeps one up, and charged, without its host.
func (p *phone) close() {
	if call := p.current.Load(); call != nil {
		p.modem.HangUp(call.id)
		select {
		case <-call.ended.Done():
		case <-time.After(hangUpTime):
		}
	}
	p.modem.Close()
	if call := p.current.Load(); call != nil {
		call.end()
	}
	p.served.Wait()
}
