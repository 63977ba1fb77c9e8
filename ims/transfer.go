package ims

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ecall/ecall/ims/internal/loop"
	"github.com/ecall/ecall/ims/internal/message"
	"github.com/ecall/ecall/ims/internal/transaction"
)

// silentTargetLimit is how long the occupants wait, once the PSAP has left, for a target
// that does not even ring. An emergency INVITE of our own has as long.
const silentTargetLimit = 15 * time.Second

// transfer follows a PSAP's REFER (RFC 3515, RFC 6881 ED-64). The second call is made
// in the background. If it is answered the two change places, and the first is cleared.
type transfer struct {
	first, second *call
	event         string           // the Event header of our NOTIFYs
	headers       []message.Header // for the second call's INVITE
	firstGone     bool             // the PSAP has left without waiting for the outcome
	early         EarlyMedia       // the second call's latest, if it has any
	limit         loop.Timer
	silence       loop.Timer
}

func (s *session) referred(request *transaction.Server) {
	c, m := s.call, request.Request
	target, headers, err := readReferTo(m)
	switch {
	case err != nil:
		s.respond(request, 400)
	case !s.confirmed || c.agent.calls[c.ID] != c || c.bearer != Emergency && c.revealed == nil && !c.withPSAP:
		s.respond(request, 403) // nobody else may make the vehicle place a call
	case c.transfer != nil:
		s.respond(request, 491)
	default:
		request.Respond(s.introduce(s.response(request, 202)))
		seq, _ := m.CSeq()
		c.transfer = &transfer{first: c, event: fmt.Sprint("refer;id=", seq), headers: headers}
		c.transfer.start(target)
	}
}

// readReferTo returns whom to call, and the only two headers that are passed on.
func readReferTo(m *message.Message) (target string, headers []message.Header, err error) {
	target, embedded, _ := strings.Cut(message.ParseAddress(m.Get("Refer-To")).URI, "?")
	if method := message.ParseURI(target).Params["method"]; !uriPattern.MatchString(target) || cmp.Or(method, "INVITE") != "INVITE" {
		return "", nil, errors.New("Refer-To names nobody to call")
	}
	var invite message.Message
	invite.Copy(m, "Referred-By")
	replaces, err := url.PathUnescape(message.ParseParams(embedded, '&')["replaces"])
	invite.Add("Replaces", replaces)
	return strings.Replace(target, ";method=INVITE", "", 1), invite.Headers, err
}

// start calls the target by the path of the first call, with its latest MSD.
func (t *transfer) start(target string) {
	first, a := t.first, t.first.agent
	t.second = &call{Call: first.Call, agent: a, bearer: first.bearer, withPSAP: true, replaces: t}
	t.second.Target = target
	a.background = append(a.background, t.second)
	t.limit.Start(a.loop, ringLimit, func() { t.fail(408, ErrTimeout) })
	t.notify(100, func(outcome) {})
	t.second.invite(first.session.path)
}

// follow takes the events of the second call.
func (t *transfer) follow(event Event) {
	switch e := event.(type) {
	case Progress:
		t.silence.Stop()
	case EarlyMedia:
		t.early = e
		t.passEarlyMedia()
	case Answered:
		t.complete(e)
	case Failed:
		t.fail(cmp.Or(e.Status, 503), e.Err)
	}
}

// passEarlyMedia lets the occupants hear the target's queue, once the PSAP has left them.
func (t *transfer) passEarlyMedia() {
	if t.firstGone && t.early.Media != nil {
		t.first.emit(t.early)
	}
}

func (t *transfer) complete(e Answered) {
	a := t.first.agent
	t.detach()
	a.leaveBackground(t.second)
	a.calls[e.Call], a.background = t.second, append(a.background, t.first)
	a.emit(Transferred(e))
	t.first.closeSessions()
	t.notify(200, func(outcome) {
		if t.firstGone {
			t.first.forget()
		}
		t.first.hangup()
	})
}

// fail keeps the first call, if it is still there.
func (t *transfer) fail(status int, cause error) {
	t.stop()
	t.notify(status, func(outcome) {})
	if t.firstGone {
		t.first.end(Ended{Err: fmt.Errorf("%w: %w", ErrTransfer, cause)})
	}
}

// stop gives up the second call. A nil transfer has none.
func (t *transfer) stop() {
	if t != nil {
		t.detach()
		t.second.hangup()
	}
}

func (t *transfer) detach() {
	t.limit.Stop()
	t.silence.Stop()
	t.first.transfer, t.second.replaces = nil, nil
}

// notify reports how the second call stands. A final status ends the subscription.
func (t *transfer) notify(status int, done func(outcome)) {
	s, state := t.first.session, "terminated;reason=noresource"
	if status < 200 {
		state = "active;expires=" + strconv.Itoa(int((ringLimit + transaction.Timeout).Seconds()))
	}
	m := s.introduce(s.request("NOTIFY"))
	m.Add("Event", t.event)
	m.Add("Subscription-State", state)
	m.Add("Content-Type", "message/sipfrag")
	m.Body = []byte(message.StatusLine(status))
	s.ask(m, done)
}

// awaitTransfer is called when the far end has left, and reports whether the call is
// to stay until its transfer has an outcome.
func (c *call) awaitTransfer() bool {
	t := c.transfer
	if t == nil {
		return false
	}
	if t.firstGone {
		return true
	}
	if !slices.ContainsFunc(t.second.legs, func(g *leg) bool { return g.rang }) {
		t.silence.Start(c.agent.loop, silentTargetLimit, func() { t.fail(408, ErrTimeout) })
	}
	t.firstGone = true
	c.emit(Transferring{Call: c.ID})
	t.passEarlyMedia()
	return true
}

func (a *Agent) leaveBackground(c *call) {
	a.background = slices.DeleteFunc(a.background, func(other *call) bool { return other == c })
}
