// Package locator puts the GNSS receiver behind the port for position and date.
package locator

import (
	"os"
	"sync"
	"time"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/gnss"
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/buildinfo"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/internal/selftest"
)

// fixGap is the time without a fix after which the next one is news.
const fixGap = 5 * time.Second

// Locator implements port.Locator. Fixes go straight into its track and not through
// the loop's queue, where they would be more than the three allowed.
type Locator struct {
	host     port.Host
	cfg      config.GNSS
	serial   hal.Serial
	clock    hal.Clock
	receiver *gnss.Receiver // nil while there is none
	closing  sync.WaitGroup

	mu          sync.Mutex
	track       gnss.Track
	date        gnss.Clock
	networkDate gnss.Clock
}

// Start listens to the receiver, if there is one. The loop is woken when a position
// or the date is found.
func Start(host port.Host, serial hal.Serial, clock hal.Clock, cfg config.GNSS) *Locator {
	l := &Locator{host: host, cfg: cfg, serial: serial, clock: clock}
	l.listen()
	return l
}

// LendPort lets go of the receiver's port without waiting, or takes it back.
func (l *Locator) LendPort(lend bool) {
	switch {
	case !lend:
		l.listen()
	case l.receiver != nil:
		l.closing.Go(l.receiver.Close)
		l.receiver = nil
	}
}

func (l *Locator) listen() {
	cfg := l.cfg
	if cfg.Port == "" || l.receiver != nil {
		return
	}
	cfg.NotBefore = earliestDate()
	cfg.OnFix = l.onFix
	cfg.OnHealth = port.OnLoop(l.host.Loop, func(health gnss.Health) { l.host.SetFault(selftest.GNSS, selftest.OfReceiver(cfg.Port, health)) })
	if !cfg.IsLog {
		l.receiver = gnss.Start(l.serial, cfg.Config)
		return
	}
	log, err := os.Open(cfg.Port)
	if l.host.Check(selftest.GNSS, err); err == nil {
		l.receiver = gnss.Replay(log, cfg.ReplaySpeed, cfg.Config)
	}
}

func earliestDate() time.Time { return buildinfo.Date().AddDate(0, 0, -1) }

// Follow implements port.Device. The receiver runs whatever the calls do.
func (l *Locator) Follow(ecallsm.Status) {}

// SelfTest implements port.Device. The receiver reports its own faults.
func (l *Locator) SelfTest() {}

// Close implements port.Device.
func (l *Locator) Close() {
	l.LendPort(true)
	l.closing.Wait()
}

func (l *Locator) now() time.Duration {
	_, uptime := l.clock.Uptime()
	return uptime
}

func (l *Locator) onFix(fix gnss.Fix) {
	now := l.now()
	l.mu.Lock()
	defer l.mu.Unlock()
	before := l.track.Position(now)
	_, wasDated := l.date.At(now)
	l.track.Add(fix, now)
	l.date.Add(fix, now)
	if _, isDated := l.date.At(now); isDated != wasDated || !before.Location.Known() || before.Age > fixGap {
		l.host.Loop.Post(func() {})
	}
}

// SetNetworkTime gives the date by the mobile network, which serves until GNSS has told it.
func (l *Locator) SetNetworkTime(date time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if date.After(earliestDate()) {
		l.networkDate.Add(gnss.Fix{Time: date}, l.now())
	}
}

// SetSpeed implements port.Locator.
func (l *Locator) SetSpeed(speed float64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.track.AddSpeed(speed, l.now())
}

// Position implements port.Locator.
func (l *Locator) Position() gnss.Position {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.track.Position(l.now())
}

// DateAt implements port.Locator.
func (l *Locator) DateAt(uptime time.Duration) time.Time {
	l.mu.Lock()
	defer l.mu.Unlock()
	date, known := l.date.At(uptime)
	if !known {
		date, _ = l.networkDate.At(uptime)
	}
	return date
}
