package imscore

import "github.com/ecall/ecall/sim/internal/operator"

// Circuit is a circuit-switched call at the PSAP. Its events, recording and
// verdicts come with those of the SIP calls, and the commands operator, pull
// and clear reach it. Its owner carries the audio, by Process or Serve.
type Circuit struct {
	*operator.Operator
	call *call
}

// AnswerCircuit takes a call that has just connected, which name describes. The
// command clear calls hangUp, on the goroutine of OnEvent.
func (c *Core) AnswerCircuit(name string, emergency bool, hangUp func()) (*Circuit, error) {
	var circuit *Circuit
	c.locked(func() {
		k := c.newCall("")
		k.hangUp, k.state = hangUp, connected
		k.emit(Event{Kind: Called, Text: name, Emergency: emergency})
		k.emit(Event{Kind: Connected, Text: "PCM"})
		k.seatOperator()
		circuit = &Circuit{k.operator, k}
	})
	if circuit == nil {
		return nil, ErrClosed
	}
	return circuit, nil
}

// End reports how the call has ended, unless it already has.
func (c *Circuit) End(how string) { c.call.core.locked(func() { c.call.end(how, 0) }) }
