package ims

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/ecall/ecall/ims/internal/body"
	"github.com/ecall/ecall/ims/internal/loop"
	"github.com/ecall/ecall/ims/internal/message"
	"github.com/ecall/ecall/ims/internal/transaction"
)

// subscription follows the state of the normal registration (TS 24.229 5.1.1.3,
// RFC 3680). If it fails or ends, the next refresh of the registration makes another.
type subscription struct {
	dialog
	owner   *registration
	tx      *transaction.Client
	refresh loop.Timer
}

func subscribe(r *registration) *subscription {
	s := &subscription{dialog: startDialog(r.path(), Normal, r.path().identity), owner: r}
	s.renew()
	return s
}

func (s *subscription) renew() {
	m := s.request("SUBSCRIBE")
	m.Add("Contact", s.path.contact(Normal))
	m.Add("Event", "reg")
	m.Add("Expires", strconv.Itoa(wantedExpiry))
	m.Add("Accept", body.TypeRegInfo)
	renewal := s.remoteTag != ""
	s.tx = s.ask(m, func(o outcome) {
		if o.err != nil {
			s.end()
			if renewal && o.status == 481 {
				s.owner.subscription = subscribe(s.owner)
			}
			return
		}
		if s.remoteTag == "" {
			s.establish(o.response)
		}
		s.schedule(o.response.Get("Expires"))
	})
}

func (s *subscription) schedule(expires string) {
	if granted, _ := message.ParseNumber(expires); granted > 0 {
		s.refresh.Start(s.path.agent.loop, refreshAfter(seconds(granted)), func() {
			s.tx.Drop()
			s.renew()
		})
	}
}

func (s *subscription) owns(request *transaction.Server) bool {
	m := request.Request
	return m.Method == "NOTIFY" && s.addressed(request) && (s.remoteTag == "" || strings.EqualFold(m.Tag("From"), s.remoteTag))
}

func (s *subscription) notified(request *transaction.Server) {
	m := request.Request
	if !s.inOrder(m) {
		s.respond(request, 500)
		return
	}
	if s.remoteTag == "" { // the NOTIFY has overtaken the 200
		s.establish(m)
	}
	s.retarget(m)
	s.respond(request, 200)
	state, params := message.CutParams(m.Get("Subscription-State"))
	s.schedule(params["expires"])
	if strings.EqualFold(state, "terminated") {
		s.end()
	}
	s.owner.notified(body.Contacts(m))
}

func (s *subscription) end() {
	s.refresh.Stop()
	s.tx.Drop()
	s.owner.subscription = nil
}

// notified acts on what the network says of our contact (TS 24.229 5.1.1.5.2,
// 5.1.1.7). The registration holds while any identity of ours is active.
func (r *registration) notified(contacts []body.Contact) {
	contacts = slices.DeleteFunc(contacts, func(c body.Contact) bool { return !r.binding.isOwn(c.URI) })
	if len(contacts) == 0 {
		return
	}
	if active := slices.DeleteFunc(slices.Clone(contacts), func(c body.Contact) bool { return !c.Active }); len(active) > 0 {
		if i := slices.IndexFunc(active, func(c body.Contact) bool { return c.Event == "shortened" && c.Expires > 0 }); i >= 0 {
			r.schedule(seconds(active[i].Expires))
		}
		return
	}
	if contacts[0].Event != "rejected" {
		r.failed(outcome{err: fmt.Errorf("the registration %w: the network ended it", ErrExpired)})
		return
	}
	err := fmt.Errorf("%w: the network ended the registration for good", ErrRejected)
	for _, c := range r.agent.callsInOrder() {
		if c.uses(r.path()) && c.revealed == nil {
			c.cut(err)
		}
	}
	r.giveUp(0, err)
}
