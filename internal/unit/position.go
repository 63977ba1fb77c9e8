package unit

import (
	"os"
	"sync"
	"time"

	"github.com/ecall/ecall/gnss"
	"github.com/ecall/ecall/internal/buildinfo"
	"github.com/ecall/ecall/internal/selftest"
)

// locator knows the position and the date. Fixes go straight into its track and
// not through the mailbox, where they would be more than the three allowed.
type locator struct {
	u        *Unit
	receiver *gnss.Receiver // nil while there is none
	closing  sync.WaitGroup

	mu    sync.Mutex
	track gnss.Track
	date  gnss.Clock
}

func newLocator(u *Unit) *locator {
	l := &locator{u: u}
	l.listen()
	return l
}

func (l *locator) listen() {
	u, cfg := l.u, l.u.cfg.GNSS
	if cfg.Port == "" || l.receiver != nil {
		return
	}
	cfg.NotBefore = buildinfo.Date().AddDate(0, 0, -1)
	cfg.OnFix = l.onFix
	cfg.OnHealth = posting(u, func(health gnss.Health) { u.setFault(selftest.GNSS, selftest.OfReceiver(cfg.Port, health)) })
	if !cfg.IsLog {
		l.receiver = gnss.Start(u.hw.Serial, cfg.Config)
		return
	}
	log, err := os.Open(cfg.Port)
	if u.check(selftest.GNSS, err); err == nil {
		l.receiver = gnss.Replay(log, cfg.ReplaySpeed, cfg.Config)
	}
}

// release lets go of the port, without waiting, until the next listen.
func (l *locator) release() {
	if l.receiver != nil {
		l.closing.Go(l.receiver.Close)
		l.receiver = nil
	}
}

func (l *locator) close() {
	l.release()
	l.closing.Wait()
}

func (l *locator) onFix(fix gnss.Fix) {
	now := l.u.now()
	l.mu.Lock()
	defer l.mu.Unlock()
	_, wasDated := l.date.At(now)
	l.track.Add(fix, now)
	l.date.Add(fix, now)
	if _, isDated := l.date.At(now); isDated && !wasDated {
		l.u.mail.post(l.u.onGNSSTime)
	}
}

func (l *locator) position() gnss.Position {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.track.Position(l.u.now())
}

// dateAt is zero until the receiver has told the date.
func (l *locator) dateAt(elapsed time.Duration) time.Time {
	l.mu.Lock()
	defer l.mu.Unlock()
	date, _ := l.date.At(elapsed)
	return date
}
