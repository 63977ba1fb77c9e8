package rig

import (
	"sync"

	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/vmodem"
)

// desk puts a circuit-switched call through to the PSAP, with its first sound.
type desk struct {
	rig *Rig

	mu      sync.Mutex
	circuit *imscore.Circuit
	left    bool
}

func (d *desk) Talk(heard, reply []int16) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if call, current := d.rig.exchange.Current(); d.circuit == nil && !d.left && current == d {
		d.circuit, _ = d.rig.AnswerCircuit("circuit-switched", call.Emergency, func() { call.Clear(vmodem.NormalClearing) }) // nil once closed
	}
	if d.circuit != nil {
		copy(reply, d.circuit.Process(heard))
	}
}

func (d *desk) Leave() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.left = true; d.circuit != nil {
		d.circuit.End("released")
		d.circuit = nil
	}
}
