// Package evscodec puts the integrator's EVS helper under the unit's self-test.
package evscodec

import (
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/internal/codec/evshelper"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/internal/selftest"
)

// Adapter implements port.Device.
type Adapter struct {
	*evshelper.Supervisor
}

// Start begins the helper's first self-test, and does not wait for it.
func Start(host port.Host, start evshelper.Starter, path string) Adapter {
	return Adapter{evshelper.Supervise(start, path, port.OnLoop(host.Loop, func(err error) {
		host.SetFault(selftest.EVS, selftest.OfEVS(err))
	}))}
}

// Follow implements port.Device.
func (Adapter) Follow(ecallsm.Status) {}

// SelfTest implements port.Device.
func (a Adapter) SelfTest() { a.Check() }
