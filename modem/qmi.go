package modem

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"sync"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/modem/internal/qmi"
)

// The files named qmi* are the adapter for QMI. It raises bearers, places a call with its
// category and reads the cell's indications, on goroutines of its own, so that neither
// QMI nor the AT port can hold the other up.

// addQMI puts the adapter in the driver's seams, and returns the function that runs it.
func addQMI(d *driver) (run func()) {
	life, cancel := context.WithCancel(context.Background())
	go func() { <-d.stop; cancel() }()
	link := &qmiLink{life: life, serial: d.serial, config: &d.config, changed: make(chan struct{}), retry: make(chan struct{}, 1)}
	bearers := &qmiBearers{link: link, reports: d.bearers, post: d.requests.Put, hasCS: func() bool { return d.snapshot().CS != Unavailable }}
	link.onState = func(state QMIState, multiplexed bool) {
		d.requests.Put(func() { d.qmi = state; bearers.setMultiplexed(multiplexed) })
	}
	link.onInfo = func(info qmi.SystemInfo) {
		d.requests.Put(func() { d.radio.indicated = &indications{int(info.IMSVoice), int(info.Emergency)} })
	}
	// An INVITE needs the IMEI, and may go out while the AT port is hung.
	link.onIMEI = func(imei string) { d.requests.Put(func() { d.module.imei = cmp.Or(d.module.imei, imei) }) }
	d.bearers.adapter, d.calls.dialler.plan.dialler = bearers, &qmiDialler{link: link}
	return link.run
}

// qmiLink keeps a session on the control device, through restarts of the module and
// re-enumerations of its USB device.
type qmiLink struct {
	life    context.Context // ends at Close
	serial  hal.Serial
	config  *Config
	onState func(state QMIState, multiplexed bool)
	onInfo  func(qmi.SystemInfo)
	onIMEI  func(string)
	retry   chan struct{} // ends the pause after a failure

	mu      sync.Mutex
	session *qmiSession   // nil while there is none
	err     error         // why not; nil while one is being set up
	changed chan struct{} // closed and replaced when those two change
	inCall  bool
	overdue time.Time // when the emergency bearer last took too long
}

func (l *qmiLink) run() {
	ctx := l.life
	outage, failures, state := newOutage(0), 0, QMIUnknown
	report := func(now QMIState, multiplexed bool, cause error) {
		if now != state && cause != nil && ctx.Err() == nil {
			l.config.Logger.Warn("QMI is not available", "state", string(now), "cause", cause.Error())
		}
		if now != state && now == QMIReady {
			l.config.Logger.Info("QMI is ready", "qmap", multiplexed)
		}
		state = now
		l.onState(now, multiplexed)
	}
	for ctx.Err() == nil {
		s, err := openQMISession(l.serial, l.config, l.onInfo)
		if err == nil {
			l.publish(nil, nil)
			if err = s.setUp(ctx, failures); err == nil {
				l.publish(s, nil)
				report(s.data.state(), s.data.multiplexed, s.data.err)
				l.onIMEI(s.readIMEI(ctx))
				s.watch(ctx, l.carriesCall)
				l.onInfo(qmi.SystemInfo{IMSVoice: qmi.Unknown, Emergency: qmi.Unknown})
				outage, failures = newOutage(0), 0
			} else {
				failures++
			}
			s.close()
		}
		if l.publish(nil, err); err != nil {
			report(qmiStateOf(err), false, err)
			select {
			case <-ctx.Done():
			case <-l.retry:
			case <-time.After(outage.retryGap()):
			}
		}
	}
}

func qmiStateOf(err error) QMIState {
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return QMINoDevice
	case errors.Is(err, fs.ErrPermission):
		return QMIForbidden
	}
	return QMISilent
}

func (l *qmiLink) change(change func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	change()
}

func (l *qmiLink) publish(s *qmiSession, err error) {
	l.change(func() {
		close(l.changed)
		l.session, l.err, l.changed = s, err, make(chan struct{})
	})
}

func (l *qmiLink) carriesCall() (inCall bool) {
	l.change(func() { inCall = l.inCall })
	return inCall
}

// await returns the session, and waits for one that is being set up. A device that is out
// of order is tried once more or, if patient, waited for.
func (l *qmiLink) await(ctx context.Context, patient bool) (*qmiSession, error) {
	for first := true; ; first = false {
		l.mu.Lock()
		s, err, changed := l.session, l.err, l.changed
		l.mu.Unlock()
		switch {
		case s != nil && s.conn.Err() == nil:
			return s, nil
		case err != nil && first:
			nudge(l.retry)
		case err != nil && !patient:
			return nil, err
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return nil, qmi.ErrTimeout
		}
	}
}

// use runs work on the session. If that only now shows the module to have restarted, it
// runs it once more, on the next session.
func (l *qmiLink) use(ctx context.Context, patient bool, work func(*qmiSession) error) (err error) {
	for range 2 {
		var s *qmiSession
		if s, err = l.await(ctx, patient); err != nil {
			break
		}
		if err = work(s); errors.Is(err, qmi.ErrTimeout) {
			s.checkSoon()
		}
		if !errors.Is(err, qmi.ErrRestarted) {
			break
		}
	}
	return err
}
