package runner

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"periph.io/x/conn/v3/gpio"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/pins"
	"github.com/ecall/ecall/internal/unit"
	"github.com/ecall/ecall/sim/internal/annotate"
	"github.com/ecall/ecall/sim/internal/timeline"
)

const watchdogLimit = 30 * time.Second

var (
	errOff = errors.New("the unit's power is off")
	errOn  = errors.New("the unit's power is on already")
)

// board is the computer that the firmware runs on.
type board struct {
	unit  *unit.Unit // nil without power
	boots int

	host         *mock.Host
	clock        *mock.Clock
	watchdog     *mock.Watchdog
	storage      mock.Storage
	storageFault error
	audio        mock.Audio
	cabin        *mock.SoundCard
	pins         mock.Pins
	wires        map[string]*mock.Pin
	crashWire    crashWire

	mu          sync.Mutex
	lampChanged time.Time
	modemOff    bool // by its power key
}

func (w *world) buildBoard() {
	b, wiring := &w.board, w.config.Pins
	b.clock, b.cabin, b.wires = mock.NewClock(w.setup.date), b.audio.Add(cabinCard), map[string]*mock.Pin{}
	wire := func(pin pins.Pin, changed func(active bool)) {
		if pin.Name == "" {
			return
		}
		b.wires[pin.Name] = b.pins.Add(pin.Name)
		b.drive(pin, false)
		if changed != nil {
			b.wires[pin.Name].Watch(func(level gpio.Level) { changed(bool(level) != pin.ActiveLow) })
		}
	}
	// A recorded output also works the modem, when it is released.
	recorded := func(role pins.Role, released func()) func(bool) {
		return func(active bool) {
			w.add(timeline.Entry{Kind: timeline.Pin, From: timeline.Unit, Text: string(role) + " " + onOff(active), Routine: released == nil})
			if !active && released != nil && w.modem != nil {
				released()
			}
		}
	}
	wire(wiring.Button, nil)
	wire(wiring.CrashLine, nil)
	wire(wiring.Ignition, nil)
	wire(wiring.FaultLamp, nil)
	wire(wiring.StatusLamp, func(bool) {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.lampChanged = time.Now()
	})
	wire(wiring.RadioMute, recorded(pins.RadioMute, nil))
	wire(wiring.ModemReset, recorded(pins.ModemReset, func() { w.modem.Reset() }))
	wire(wiring.ModemPower, recorded(pins.ModemPower, func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.modemOff = !b.modemOff
		w.modem.SetPower(!b.modemOff)
	}))
	b.drive(wiring.Ignition, true)
	b.crashWire.drive = func(active bool) { b.drive(wiring.CrashLine, active) }
	b.crashWire.show(wave{PWM: wiring.AlivePattern})
}

func (b *board) drive(pin pins.Pin, active bool) {
	if wire := b.wires[pin.Name]; wire != nil {
		wire.Drive(gpio.Level(active != pin.ActiveLow))
	}
}

func (b *board) isActive(pin pins.Pin) bool {
	wire := b.wires[pin.Name]
	return wire != nil && bool(wire.Level()) != pin.ActiveLow
}

func (w *world) pulse(pin pins.Pin, length time.Duration) {
	w.board.drive(pin, true)
	w.schedule(appointment{due: w.now() + length, run: func() { w.board.drive(pin, false) }})
}

func (w *world) powerOn(hasClock bool) error {
	b := &w.board
	if b.unit != nil {
		return errOn
	}
	date := time.Unix(0, 0)
	if hasClock {
		date = w.gnss.Date()
	}
	b.clock.Reboot(date)
	if b.host = w.network.Host(w.setup.address(ownHost)); w.setup.noESP {
		b.host.DisableESP()
	}
	if b.boots++; b.boots > 1 {
		b.storage.Fail(b.storageFault)
		w.setModemPower(true)
	}
	return w.startUnit()
}

func (w *world) powerOff() error {
	if w.board.unit == nil {
		return errOff
	}
	w.stopUnit()
	w.setModemPower(false)
	return nil
}

func (w *world) setModemPower(on bool) {
	w.board.mu.Lock()
	defer w.board.mu.Unlock()
	if w.board.modemOff = !on; w.modem != nil {
		w.modem.SetPower(on)
	}
}

func (w *world) restart() error {
	if w.board.unit == nil {
		return errOff
	}
	w.stopUnit()
	w.board.storage.Fail(w.board.storageFault)
	return w.startUnit()
}

func (w *world) startUnit() (err error) {
	b := &w.board
	w.truth.change(func(t *truth) { t.started = w.now() })
	b.watchdog = &mock.Watchdog{Limit: watchdogLimit}
	w.link.change(func(l *link) { l.unpowered = false })
	b.unit, err = unit.Start(w.config, unit.Hardware{
		Serial: &w.serial, Network: b.host, IPsec: b.host, Pins: &b.pins, CAN: w.canInterface(), Audio: soundCards{w},
		Storage: &b.storage, Clock: b.clock, Watchdog: b.watchdog, StartProgram: w.media.evsHelper.Start,
	}, unit.Options{
		Logger:  slog.New(logHandler{world: w}),
		OnEvent: w.onUnitEvent,
		OnMSD:   w.onBuiltMSD,
		OnPhase: func(phase ecallsm.Phase) {
			w.add(timeline.Entry{Kind: timeline.State, From: timeline.Unit, Text: string(phase), Routine: true})
		},
	})
	return err
}

// stopUnit lets nothing that the firmware does while it closes reach the network or the medium.
func (w *world) stopUnit() {
	b := &w.board
	if b.unit == nil {
		return
	}
	w.checkWatchdog()
	w.profile.Restarted = time.Now().Add(time.Second) // its last packets are still under way
	w.briefJudge()
	w.link.change(func(l *link) { l.unpowered = true })
	b.storage.Fail(mock.ErrPowerCut)
	b.unit.Close()
	b.unit = nil
	w.speech.setCall(false, w.now())
}

func (w *world) checkWatchdog() {
	if w.board.unit != nil && w.board.watchdog.Expired() {
		w.fail(Failure{Expected: "the watchdog to be fed", Seen: "a gap of over " + watchdogLimit.String()})
	}
}

func (w *world) ask(request api.Request) (api.Response, error) {
	if w.board.unit == nil {
		return api.Response{}, errOff
	}
	request.Version = api.Version
	response := w.board.unit.Do(request)
	if !response.OK {
		return response, response.Error
	}
	return response, nil
}

func (w *world) onUnitEvent(e api.Event) {
	w.truth.follow(e)
	switch e.Event {
	case api.EventConnected, api.EventDropped, api.EventEnded, api.EventAttempt:
		w.speech.setCall(e.Event == api.EventConnected, w.now())
	}
	w.add(annotate.Event(e))
}

// logHandler writes the unit's log to the timeline.
type logHandler struct {
	world *world
	attrs []slog.Attr
}

func (h logHandler) Enabled(_ context.Context, level slog.Level) bool {
	return level >= h.world.config.LogLevel
}

func (h logHandler) Handle(_ context.Context, r slog.Record) error {
	words := []string{r.Level.String(), r.Message}
	r = r.Clone()
	r.AddAttrs(h.attrs...)
	for attr := range r.Attrs {
		words = append(words, attr.String())
	}
	h.world.add(timeline.Entry{Kind: timeline.Log, From: timeline.Unit, Text: strings.Join(words, " "), Routine: true})
	return nil
}

func (h logHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return logHandler{h.world, slices.Concat(h.attrs, attrs)}
}

func (h logHandler) WithGroup(string) slog.Handler { return h }

var statusSubject = &subject{fields: []string{
	"state", "kind", "domain", "attempts", "msd-acknowledged", "ps", "cs", "limited-service", "ecall-over-ims", "ims-registered",
	"fix", "position", "faults",
}}

func (w *world) statusFields() (timeline.Fields, error) {
	response, err := w.ask(api.Request{Command: api.CommandStatus})
	if err != nil {
		return nil, err
	}
	s, truth := response.Status, strconv.FormatBool
	faults := []string{"none"}
	for i, fault := range s.Faults {
		faults = append(faults[:i], fault.Item)
	}
	return timeline.NewFields(
		"state", string(s.State), "kind", string(s.Kind), "domain", string(s.Domain), "attempts", strconv.Itoa(s.Attempts),
		"msd-acknowledged", truth(s.MSDAcknowledged), "ps", truth(s.Network.PacketSwitched), "cs", truth(s.Network.CircuitSwitched),
		"limited-service", truth(s.Network.LimitedService), "ecall-over-ims", truth(s.Network.ECallOverIMS),
		"ims-registered", truth(s.Network.IMSRegistered), "fix", truth(s.Fix), "position", truth(s.Position != nil),
		"faults", strings.Join(faults, ",")), nil
}

var lampSubject = &subject{fields: []string{"status", "fault", "radio-mute"}}

// lampFields calls the status lamp flashing until it has been lit, or dark, for longer
// than in any of its patterns.
func (w *world) lampFields() (timeline.Fields, error) {
	const longestFlash, longestGap = 500 * time.Millisecond, 5 * time.Second
	b, wiring := &w.board, w.config.Pins
	lit := b.isActive(wiring.StatusLamp)
	b.mu.Lock()
	steady := time.Since(b.lampChanged)
	b.mu.Unlock()
	status := "flashing"
	if steady > longestGap || (lit && steady > longestFlash) {
		status = onOff(lit)
	}
	return timeline.NewFields("status", status,
		"fault", onOff(b.isActive(wiring.FaultLamp)), "radio-mute", onOff(b.isActive(wiring.RadioMute))), nil
}

var storageSubject = &subject{fields: []string{"files", "names", "content"}}

func (w *world) storageFields() (timeline.Fields, error) {
	files := w.board.storage.Files()
	names := slices.Sorted(maps.Keys(files))
	var content []byte
	for _, name := range names {
		content = append(content, files[name]...)
	}
	return timeline.NewFields("files", strconv.Itoa(len(names)), "names", strings.Join(names, ","), "content", string(content)), nil
}

func onOff(on bool) string {
	if on {
		return "on"
	}
	return "off"
}
