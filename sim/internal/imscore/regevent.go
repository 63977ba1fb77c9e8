package imscore

import (
	"encoding/xml"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// subscription is one to the reg event (RFC 3680).
type subscription struct {
	*dialog
	ends    time.Time
	version int
}

func (c *Core) subscribe(r *request) {
	b := c.registration(false, func(b *binding) bool { return b.addr == r.arrived.remote.Addr() && b.agreement == r.agreement })
	switch {
	case !r.Lists("Event", "reg"):
		r.respond(489)
	case b == nil:
		r.respond(403)
	default:
		b.unsubscribe()
		b.subscription = &subscription{dialog: r.openDialog(r.tag, b.renewSubscription)}
		b.renewSubscription(r)
	}
}

func (b *binding) renewSubscription(r *request) {
	if r.Method != "SUBSCRIBE" || b.granted == nil {
		r.answerOther()
		return
	}
	s := b.subscription
	s.retarget(r.Message)
	s.ends = time.Now().Add(wanted(r))
	response := s.response(r, 200)
	response.Add("Expires", seconds(wanted(r)))
	r.send(response)
	b.notify("active", "registered")
}

func (b *binding) unsubscribe() {
	if b.subscription != nil {
		b.subscription.close()
		b.subscription = nil
	}
}

func (b *binding) notify(state, event string) {
	s := b.subscription
	m := s.request("NOTIFY")
	m.Add("Event", "reg")
	if left := time.Until(s.ends).Round(time.Second); state == "active" && left > 0 {
		m.Add("Subscription-State", "active;expires="+seconds(left))
	} else {
		m.Add("Subscription-State", "terminated")
		b.unsubscribe()
	}

	left := time.Until(b.ends).Round(time.Second)
	if state != "active" {
		left = 0
	}
	var body strings.Builder
	fmt.Fprintf(&body, `%s<reginfo xmlns="urn:ietf:params:xml:ns:reginfo" version="%d" state="full">`+"\n", xml.Header, s.version)
	for i, identity := range b.identities() {
		fmt.Fprintf(&body, `  <registration aor="%s" id="r%d" state="%s">
    <contact id="c%[2]d" state="%[3]s" event="%s" expires="%s"><uri>%s</uri></contact>
  </registration>
`, escape(identity), i, state, event, seconds(left), escape(b.granted.Address("Contact").URI))
	}
	body.WriteString("</reginfo>\n")
	m.SetBody(sipmsg.TypeRegInfo, []byte(body.String()))
	s.version++
	s.ask(m, ignore)
}

func (c *Core) changeRegistration(event string, left time.Duration) error {
	b := c.registration(false, func(b *binding) bool { return b.subscription != nil })
	switch {
	case b == nil:
		return errors.New("no device has subscribed to the reg event")
	case event == "shortened":
		b.expireIn(left)
		b.notify("active", event)
	default:
		b.notify("terminated", event)
		b.lapse()
	}
	return nil
}
