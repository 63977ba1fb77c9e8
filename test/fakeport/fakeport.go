// Package fakeport has a fake for each of the unit's ports. They do nothing but note
// what they are asked, so that a test can play the devices itself.
package fakeport

import (
	"context"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/gnss"
	"github.com/ecall/ecall/internal/pins"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/internal/voice"
	"github.com/ecall/ecall/modem"
)

// Log is what the fakes have been asked, in order. It is safe for concurrent use.
type Log struct {
	mu    sync.Mutex
	lines []string
}

func (l *Log) note(words ...string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lines = append(l.lines, strings.Join(words, " "))
}

// Take returns the lines since it was last called.
func (l *Log) Take() (lines []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	lines, l.lines = l.lines, nil
	return lines
}

// Radio is a port.Radio whose status the test sets, on the loop.
type Radio struct {
	*Log
	State modem.Status
}

func (r *Radio) Status() modem.Status { return r.State }
func (r *Radio) SetDetached(on bool)  { r.note("radio: detached", strconv.FormatBool(on)) }

// SIM is a port.SIM that fails every challenge.
type SIM struct{ *Log }

func (s SIM) Authenticate(context.Context, [16]byte, [16]byte) (modem.AKAResult, error) {
	s.note("sim: authenticate")
	return modem.AKAResult{}, modem.ErrNoSIM
}

// Bearers is a port.Bearers that grants the same bearer at once.
type Bearers struct {
	*Log
	Loop    *port.Loop
	Granted port.Bearer
}

func (b Bearers) OpenBearer(_ modem.Bearer, report func(port.Bearer, error)) {
	b.note("bearers: open")
	b.Loop.Post(func() { report(b.Granted, nil) })
}

func (b Bearers) CloseBearer(modem.Bearer) { b.note("bearers: close") }

// Calls is a port.CircuitCalls, a port.PacketCalls and so a port.MSDCarrier.
type Calls struct {
	*Log
	Name string
	// ID is that of the latest attempt or answer, and MSD the latest to be sent.
	ID  ecallsm.ID
	MSD []byte
}

func (c *Calls) begin(what string, id ecallsm.ID) {
	c.ID = id
	c.note(c.Name+":", what)
}

func (c *Calls) Dial(a ecallsm.DialCS, number string) {
	c.begin(strings.TrimSpace("dial "+number), a.ID)
}
func (c *Calls) Answer(id ecallsm.ID)                   { c.begin("answer", id) }
func (c *Calls) OpenBearer(id ecallsm.ID)               { c.begin("open bearer", id) }
func (c *Calls) Register(id ecallsm.ID)                 { c.begin("register", id) }
func (c *Calls) Reject()                                { c.note(c.Name+":", "reject") }
func (c *Calls) Abandon(ecallsm.ID)                     { c.note(c.Name+":", "abandon") }
func (c *Calls) Release(ecallsm.ID)                     { c.note(c.Name+":", "release") }
func (c *Calls) CloseBearer()                           { c.note(c.Name+":", "close bearer") }
func (c *Calls) RefuseMSD(ecallsm.ID)                   { c.note(c.Name+":", "refuse MSD") }
func (c *Calls) SendLocation(ecallsm.ID, gnss.Position) { c.note(c.Name+":", "send location") }
func (c *Calls) SetDetached(bool)                       {}
func (c *Calls) Registration() port.Registration        { return port.Registration{} }

func (c *Calls) Invite(a ecallsm.Invite, content port.Invitation) {
	c.MSD = content.MSD
	c.begin("invite "+a.URN+content.Target, a.ID)
}

func (c *Calls) SendMSD(_ ecallsm.ID, encoded []byte) {
	c.MSD = encoded
	c.note(c.Name+":", "send MSD")
}

// Cabin is a port.CabinAudio. Its in-band modem is the embedded carrier.
type Cabin struct {
	Calls
	Hearing ecallsm.ID
	Tone    voice.Indication
}

func (c *Cabin) SetSound(ecallsm.ID, voice.Stream) {}
func (c *Cabin) SetTransferring(ecallsm.ID, bool)  {}
func (c *Cabin) Select(id ecallsm.ID, _ bool)      { c.Hearing = id }
func (c *Cabin) Mute(on bool)                      { c.note("cabin: mute", strconv.FormatBool(on)) }
func (c *Cabin) StartPush([]byte)                  { c.note("cabin: push") }
func (c *Cabin) StopInband(bool)                   { c.note("cabin: stop") }
func (c *Cabin) Indicate(tone voice.Indication)    { c.Tone = tone }
func (c *Cabin) TestLoop(done func(error))         { done(nil) }

// Panel is a port.Panel that holds what it shows.
type Panel struct {
	Lamp                           pins.Status
	Fault, RadioMuted, Cancellable bool
}

func (p *Panel) Show(lamp pins.Status)  { p.Lamp = lamp }
func (p *Panel) ShowFault(on bool)      { p.Fault = on }
func (p *Panel) MuteRadio(on bool)      { p.RadioMuted = on }
func (p *Panel) SetCancellable(on bool) { p.Cancellable = on }
func (p *Panel) SetIgnition(bool)       {}

// Locator is a port.Locator that stands at one place, and knows no date.
type Locator struct {
	At    gnss.Position
	Speed float64
}

func (l *Locator) Position() gnss.Position        { return l.At }
func (l *Locator) DateAt(time.Duration) time.Time { return time.Time{} }
func (l *Locator) SetSpeed(speed float64)         { l.Speed = speed }
