package runner

import (
	"strings"
	"sync"
	"testing/synctest"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/sim/internal/annotate"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/timeline"
	"github.com/ecall/ecall/sim/internal/vcan"
	"github.com/ecall/ecall/sim/vgnss"
	"github.com/ecall/ecall/sim/vmodem"
)

// world is the bench of one run. Steps run on one goroutine, which alone uses the
// fields that have no lock of their own.
type world struct {
	*record
	script
	setup  setup
	config config.Config

	board  board
	serial mock.Serial
	gnss   *vgnss.Receiver
	modem  *vmodem.Modem // nil if there is none
	bus    *vcan.Vehicle // likewise
	offers struct{ normal, emergency offer }

	network *mock.Network
	link    link
	media   mediaPlane
	core    *imscore.Core
	profile judge.Profile
	cs      csNetwork

	truth  truth
	speech speech
	inband annotate.Inband
	tasks  sync.WaitGroup
}

func newWorld(s *Scenario, options Options, result *Result) (*world, error) {
	w := &world{
		record: &record{
			began: time.Now(), options: options, result: result,
			changed: make(chan struct{}, 1), recordings: map[string]int{},
		},
		setup: s.setup, config: s.config,
	}
	w.cs.NewDesk, w.cs.Add = w.newDesk, w.add
	w.marks = map[string]time.Duration{}
	if err := w.buildNetwork(); err != nil {
		return nil, err
	}
	w.gnss = vgnss.New(vgnss.Config{Start: s.setup.start, Date: s.setup.date})
	w.serial.Plug(gnssPort, func(port hal.Port) { _ = w.gnss.Serve(port) }) // until the port closes
	w.truth.begin(w)
	w.buildModem()
	w.buildBus()
	w.buildBoard()
	return w, nil
}

func (w *world) close() {
	synctest.Wait()
	w.checkBans()
	w.checkWatchdog()
	w.record.close()

	w.stopUnit()
	if w.modem != nil {
		w.modem.Close()
	}
	if w.bus != nil {
		w.bus.Close()
	}
	w.gnss.Close()
	w.core.Close()
	w.tasks.Wait()
	// Whatever has been told to end gets the time to do so.
	time.Sleep(time.Minute)
}

// recordStep puts an action on the lane of the party that it concerns.
func (w *world) recordStep(text string) {
	entry := timeline.Entry{Kind: timeline.Step, From: timeline.Vehicle, Text: text, Routine: w.board.boots == 0}
	switch first, _ := cutWord(strings.ToLower(text)); first {
	case "trigger", "dial", "hangup", "cancel", "set", "press", "crash", "ignition", "power", "restart", "can", "uds":
		entry.To, entry.Routine = timeline.Unit, false
	case "modem", "sim", "coverage", "bearer":
		entry.From = timeline.Modem
	case "psap", "callee", "registrar", "emergency-registrar", "operator", "cs", "link", "router", "pcscf", "rtp", "channel", "judge":
		entry.From = timeline.PSAP
	}
	w.add(entry)
}
