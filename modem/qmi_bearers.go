package modem

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ecall/ecall/modem/internal/qmi"
)

// hastyStart is how long the emergency bearer gets at first where a circuit-switched
// call could go instead. With hastyDial and listTime, it keeps the cost of any failure
// of QMI under 3 s.
const hastyStart = 2300 * time.Millisecond

// qmiBearers is the bearerAdapter that uses QMI. Its methods run on the driver's
// goroutine, and each bearer has a goroutine for its life.
type qmiBearers struct {
	link    *qmiLink
	reports *bearers
	post    func(func()) // runs a function on the driver's goroutine
	hasCS   func() bool

	wanted      [2]bool
	tenures     [2]*tenure // the latest of each bearer
	multiplexed bool
	patient     bool // the emergency bearer has needed more than hastyStart
}

// tenure is one life of a bearer, from the request until the module has dropped it.
type tenure struct {
	cancel func() // nil once it has been told to end
	done   chan struct{}
	up     *BearerUp
}

func (t *tenure) isLive() bool { return t != nil && t.cancel != nil }

func (t *tenure) end() {
	t.cancel()
	t.cancel = nil
}

func (q *qmiBearers) open(b Bearer) {
	if t := q.tenures[b]; t.isLive() && t.up != nil {
		q.reports.granted(*t.up)
	}
	q.wanted[b] = true
	q.reconcile()
}

func (q *qmiBearers) close(b Bearer) {
	q.wanted[b] = false
	q.reconcile()
}

func (q *qmiBearers) keep(on bool) { q.link.change(func() { q.link.inCall = on }) }

func (q *qmiBearers) setMultiplexed(on bool) {
	q.multiplexed = on
	q.reconcile()
}

// reconcile starts and ends bearers to fit what is wanted. On a single interface the
// emergency bearer wins, and a request for the other waits until it has gone.
func (q *qmiBearers) reconcile() {
	for _, b := range []Bearer{IMSBearer, EmergencyBearer} {
		allowed := q.wanted[b] && (b == EmergencyBearer || q.multiplexed || !q.wanted[EmergencyBearer])
		switch t := q.tenures[b]; {
		case allowed && !t.isLive():
			q.begin(b)
		case !allowed && t.isLive():
			if t.end(); t.up != nil && q.wanted[b] {
				q.wanted[b] = false
				q.reports.lost(b, nil)
			}
		}
	}
}

func (q *qmiBearers) begin(b Bearer) {
	var before []*tenure
	for other, t := range q.tenures {
		if t != nil && (Bearer(other) == b || !q.multiplexed) {
			before = append(before, t)
		}
	}
	ctx, cancel := context.WithCancel(q.link.life)
	t := &tenure{cancel: cancel, done: make(chan struct{})}
	q.tenures[b] = t
	limit := qmi.StartTimeout
	if b == EmergencyBearer && !q.patient && q.hasCS() {
		limit = hastyStart
	}
	raising, stopRaising := context.WithTimeout(ctx, limit)
	go func() {
		defer close(t.done)
		defer stopRaising()
		for _, earlier := range before {
			<-earlier.done
		}
		safely(q.link.config.Logger, func() { q.carry(ctx, raising, b, t) })
	}()
}

// carry raises a bearer, watches it, and drops it. It tells of a failure before it tidies
// up, as a dial may be waiting.
func (q *qmiBearers) carry(ctx, raising context.Context, b Bearer, t *tenure) {
	var (
		session *qmiSession
		up      BearerUp
		flows   []*qmiFlow
	)
	err := q.link.use(raising, b != EmergencyBearer, func(s *qmiSession) (err error) {
		session = s
		up, flows, err = s.data.raise(raising, b)
		return err
	})
	if err == nil {
		q.post(func() { q.granted(t, up) })
		q.watch(ctx, session, up, flows)
		if cause := session.conn.Err(); cause != nil {
			err = fmt.Errorf("%w: %w", ErrUnavailable, cause)
		}
	} else if errors.Is(err, qmi.ErrTimeout) && b == EmergencyBearer {
		q.link.change(func() { q.link.overdue = time.Now() })
	}
	q.post(func() { q.gone(t, b, err) })
	if session != nil {
		session.data.drop(b)
	}
}

// watch returns when the bearer is lost or no longer wanted. In a call, one IP version
// that stays may be the one that carries it.
func (q *qmiBearers) watch(ctx context.Context, s *qmiSession, up BearerUp, flows []*qmiFlow) {
	poll := idlePoll
	if up.Bearer == EmergencyBearer {
		poll = watchPoll
	}
	for count := len(flows); len(flows) == count || len(flows) > 0 && q.link.carriesCall(); {
		select {
		case <-ctx.Done():
			return
		case <-s.conn.Done():
			return
		case <-flows[0].news:
		case <-time.After(poll):
		}
		flows = slices.DeleteFunc(flows, func(f *qmiFlow) bool { return f.isLost(ctx, up.Addresses) })
	}
}

func (q *qmiBearers) granted(t *tenure, up BearerUp) {
	if t.isLive() {
		t.up, q.patient = &up, q.patient && up.Bearer != EmergencyBearer
		q.reports.granted(up)
	}
}

func (q *qmiBearers) gone(t *tenure, b Bearer, err error) {
	if !t.isLive() {
		return
	}
	t.end()
	q.wanted[b], q.patient = false, q.patient || b == EmergencyBearer && errors.Is(err, qmi.ErrTimeout)
	if t.up != nil {
		q.reports.lost(b, err)
	}
	q.reports.failed(b, cmp.Or(err, errLostAtOnce)) // in case a request is waiting
	q.reconcile()
}
