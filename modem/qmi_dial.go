package modem

import (
	"context"
	"slices"
	"time"

	"github.com/ecall/ecall/modem/internal/qmi"
	"github.com/ecall/ecall/modem/internal/reply"
)

const (
	// A dial by QMI gets qmiDialTime, or hastyDial if the bearer has just used up the time.
	qmiDialTime, hastyDial = 1500 * time.Millisecond, 300 * time.Millisecond
	listTime               = 200 * time.Millisecond
)

// qmiDialler is the categoryDialler that uses QMI's Voice service.
type qmiDialler struct {
	link *qmiLink

	session *qmiSession // that of the last dial; nil if it had none
	id      uint8
	state   reply.CallState // as last known
}

func (q *qmiDialler) dial(number string, category Category) error {
	limit := qmiDialTime
	q.link.change(func() {
		if time.Since(q.link.overdue) < qmiDialTime {
			limit = hastyDial
		}
	})
	ctx, cancel := context.WithTimeout(q.link.life, limit)
	defer cancel()
	q.session, q.state = nil, reply.NoCall
	err := q.link.use(ctx, false, func(s *qmiSession) error {
		q.session = s
		s.endCause.Store(0)
		return s.voice.DialEmergency(ctx, number, uint8(category))
	})
	if err == nil {
		q.state = reply.Dialling
	}
	return err
}

func (q *qmiDialler) progress() (reply.CallState, int) {
	if q.session == nil || q.session.conn.Err() != nil {
		return reply.NoCall, 0
	}
	ctx, cancel := context.WithTimeout(q.link.life, listTime)
	defer cancel()
	listed, err := q.session.voice.Calls(ctx)
	i := slices.IndexFunc(listed, func(c qmi.Call) bool { return c.Outgoing && c.State != qmi.Ending && c.State != qmi.Ended })
	switch {
	case err != nil && q.state != reply.Dialling: // a call that has been seen is not given up for one lost answer
	case i < 0:
		q.state = reply.NoCall
	case listed[i].State == qmi.Connected:
		q.id, q.state = listed[i].ID, reply.Active
	case listed[i].State == qmi.Alerting:
		q.id, q.state = listed[i].ID, reply.Alerting
	default:
		q.id, q.state = listed[i].ID, reply.Dialling
	}
	return q.state, int(q.session.endCause.Load())
}

func (q *qmiDialler) hangUp() {
	if state, _ := q.progress(); state != reply.NoCall {
		ctx, cancel := context.WithTimeout(q.link.life, hastyDial)
		defer cancel()
		_ = q.session.voice.EndCall(ctx, q.id) // +CHUP follows
		q.state = reply.NoCall
	}
}
