package gnss

import (
	"cmp"
	"context"
	"io"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/gpsd"
)

// The defaults of a [Config].
const (
	DefaultBaud    = 9600
	DefaultSilence = 5 * time.Second
)

const (
	// The pause before a port is opened again doubles between these bounds.
	minReopenPause, maxReopenPause = 250 * time.Millisecond, 4 * time.Second
	// silencesToReopen is how many silence limits pass before a port that gives
	// nothing of use is opened anew, which revives some USB adapters.
	silencesToReopen = 6
	// closeWait bounds the wait for a driver or callback that hangs.
	closeWait = time.Second
	// maxReaders bounds the threads that a driver which always hangs can tie up.
	maxReaders = 4
	readSize   = 2048
)

// Config says where a receiver is and who hears from it.
type Config struct {
	Port string
	Baud int // 0 stands for DefaultBaud
	// NotBefore corrects week rollover; see [Decoder.NotBefore].
	NotBefore time.Time
	// Silence is how long the receiver may go without a message before that is a
	// fault; 0 stands for DefaultSilence.
	Silence time.Duration
	// IgnoreAntenna is for a passive antenna, which some receivers call open.
	IgnoreAntenna bool

	// OnFix is given each fix as it arrives, and again if more is then learnt of
	// it. OnHealth is told the first verdict and every change. They are called one
	// at a time, on the Receiver's goroutine. Either may be nil.
	OnFix    func(Fix)
	OnHealth func(Health)
}

func (c Config) withDefaults() Config {
	c.Baud, c.Silence = cmp.Or(c.Baud, DefaultBaud), cmp.Or(c.Silence, DefaultSilence)
	if c.OnFix == nil {
		c.OnFix = func(Fix) {}
	}
	if c.OnHealth == nil {
		c.OnHealth = func(Health) {}
	}
	return c
}

// Receiver reads fixes in the background until it is closed.
type Receiver struct {
	cfg     Config
	stop    context.CancelFunc
	stopped chan struct{}
	readers chan struct{} // one token for each goroutine on the port
	health  Health
	judged  bool // whether health has been reported
}

// Start reads a serial port. It returns at once and cannot fail: a port that is
// missing, vanishes, falls silent or makes the driver panic is reported to
// OnHealth and opened again for as long as it takes.
func Start(serial hal.Serial, cfg Config) *Receiver {
	return launch(cfg, func(ctx context.Context, r *Receiver) {
		for pause := minReopenPause; ; pause = min(2*pause, maxReopenPause) {
			failure := guard(func() Health { return r.listen(ctx, serial) })
			if r.health.Fault == NoFault {
				pause = minReopenPause
			}
			r.report(ctx, failure)
			if !sleep(ctx, pause) {
				return
			}
		}
	})
}

func launch(cfg Config, run func(context.Context, *Receiver)) *Receiver {
	ctx, stop := context.WithCancel(context.Background())
	r := &Receiver{cfg: cfg.withDefaults(), stop: stop, stopped: make(chan struct{}), readers: make(chan struct{}, maxReaders)}
	go func() {
		defer close(r.stopped)
		run(ctx, r)
	}()
	return r
}

// Close stops the receiver and closes its port or log. It waits for a callback
// that is under way, but for no more than a second.
func (r *Receiver) Close() {
	r.stop()
	await(r.stopped)
}

func (r *Receiver) report(ctx context.Context, health Health) {
	if ctx.Err() != nil || r.judged && health.Fault == r.health.Fault {
		return
	}
	r.health, r.judged = health, true
	guard(func() Health { // a listener that panics cannot be told so
		r.cfg.OnHealth(health)
		return Health{}
	})
}

// news is a fix, or else the verdict on what one read brought.
type news struct {
	fix     Fix
	isFix   bool
	verdict Fault
}

// listen serves one opening of the port, and returns why it ended. The port is
// handled on another goroutine, so a driver that hangs shows as silence.
func (r *Receiver) listen(ctx context.Context, serial hal.Serial) Health {
	select {
	case r.readers <- struct{}{}:
	case <-ctx.Done():
		return Health{}
	}
	session, hangUp := context.WithCancel(ctx)
	heard, ended := make(chan news), make(chan struct{})
	var failure Health
	go func() {
		defer close(ended)
		failure = guard(func() Health { return r.read(session, serial, heard) })
		<-r.readers
	}()
	defer await(ended)
	defer hangUp()

	silence := time.NewTimer(r.cfg.Silence)
	defer silence.Stop()
	for suspected, silences := Silent, 0; silences < silencesToReopen; {
		select {
		case n := <-heard:
			switch {
			case n.isFix:
				r.cfg.OnFix(n.fix)
			case n.verdict == Garbage: // or just part of a message
				suspected = Garbage
			default:
				suspected, silences = Silent, 0
				silence.Reset(r.cfg.Silence)
				r.report(ctx, Health{Fault: n.verdict})
			}
		case <-silence.C:
			r.report(ctx, Health{Fault: suspected})
			suspected, silences = Silent, silences+1
			silence.Reset(r.cfg.Silence)
		case <-ended:
			return failure
		case <-ctx.Done():
			return Health{}
		}
	}
	return r.health
}

func (r *Receiver) read(ctx context.Context, serial hal.Serial, heard chan<- news) Health {
	port, err := serial.Open(r.cfg.Port, r.cfg.Baud)
	if err != nil {
		return portHealth(err)
	}
	defer closeOnCancel(ctx, port)()

	tell := func(n news) {
		select {
		case heard <- n:
		case <-ctx.Done():
		}
	}
	onFix := func(fix Fix) { tell(news{fix: fix, isFix: true}) }
	decoder := Decoder{NotBefore: r.cfg.NotBefore}
	feed, isGPSD := decoder.Feed, gpsd.IsAddress(r.cfg.Port)
	if isGPSD {
		feed = (&reportDecoder{Decoder: &decoder}).feed
	}
	buf := make([]byte, readSize)
	for {
		n, err := port.Read(buf)
		messages := feed(buf[:n], onFix)
		clear(buf[:n]) // no position lingers
		switch {
		case err != nil:
			return portHealth(err)
		case n == 0:
			return portHealth(io.ErrNoProgress)
		case messages == 0 && isGPSD: // its greeting; there is no baud rate to be wrong
		case messages == 0:
			tell(news{verdict: Garbage})
		case r.cfg.IgnoreAntenna:
			tell(news{verdict: NoFault})
		default:
			tell(news{verdict: decoder.antenna})
		}
	}
}

// closeOnCancel closes c once: when ctx ends, which releases a blocked Read, or
// when the function returned is called. That function waits for the closing.
func closeOnCancel(ctx context.Context, c io.Closer) func() {
	ctx, cancel := context.WithCancel(ctx)
	closed := make(chan struct{})
	context.AfterFunc(ctx, func() {
		defer close(closed)
		guard(func() Health { return portHealth(c.Close()) })
	})
	return func() {
		cancel()
		<-closed
	}
}

// sleep reports whether d passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	if d > 0 {
		timer := time.NewTimer(d)
		defer timer.Stop()
		select {
		case <-timer.C:
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}

func await(done <-chan struct{}) {
	timer := time.NewTimer(closeWait)
	defer timer.Stop()
	select {
	case <-done:
	case <-timer.C:
	}
}
