package runner

import (
	"fmt"
	"sync"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/sim/channel"
	"github.com/ecall/ecall/sim/internal/environment"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/operator"
)

// csNetwork is the circuit-switched network and the PSAP behind it.
type csNetwork struct {
	environment.Exchange

	mu        sync.Mutex
	channel   channel.Config
	behaviour operator.Behaviour
	calls     int
}

// desk is an operator behind a speech channel.
type desk struct {
	world    *world
	name     string
	operator *operator.Operator

	mu   sync.Mutex
	line *channel.Line // nil once the call has ended
}

func (n *csNetwork) change(change func(*csNetwork)) {
	n.mu.Lock()
	defer n.mu.Unlock()
	change(n)
}

// operator returns that of the call under way, or nil.
func (n *csNetwork) operator() *operator.Operator {
	if _, current := n.Current(); current != nil {
		return current.(*desk).operator
	}
	return nil
}

func (n *csNetwork) instruct(behaviour operator.Behaviour) {
	n.change(func(n *csNetwork) { n.behaviour = behaviour })
	if current := n.operator(); current != nil {
		current.SetBehaviour(behaviour)
	}
}

func (w *world) newDesk() environment.Desk {
	n := &w.cs
	n.mu.Lock()
	defer n.mu.Unlock()
	n.calls++
	d := &desk{world: w, name: fmt.Sprint("cs ", n.calls)}
	d.line, _ = channel.NewLine(n.channel, n.channel) // it was tried when the file was read
	d.operator = operator.New(operator.Config{
		Behaviour: n.behaviour, Speech: operatorHum.cycle(narrowRate),
		OnEvent: func(e operator.Event) {
			if w.onInband(e.Event); e.Kind == inband.MSDReceived {
				w.onMSD(imscore.MSDEvent(imscore.ViaInband, e.MSD))
			}
		},
	})
	return d
}

func (d *desk) Talk(heard, reply []int16) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.line == nil {
		return
	}
	frame := (*channel.Frame)(heard)
	d.line.Up(frame, frame)
	said := d.operator.Process(heard)
	d.world.atPSAP(d.name, heard, said)
	d.line.Down((*channel.Frame)(said), (*channel.Frame)(reply))
}

func (d *desk) Leave() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.line.Close()
	d.line = nil
}

func (w *world) onInband(e inband.Event) {
	w.speech.interrupted(w.now())
	if entry, worth := w.inband.Entry(e); worth {
		w.add(entry)
	}
}

func (w *world) callBackOverCS() error {
	_ = w.cs.CallBack(w.modem) // the timeline says "unreachable"
	return nil
}
