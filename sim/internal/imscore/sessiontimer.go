package imscore

import (
	"strconv"
	"strings"
	"time"

	"github.com/ecall/ecall/sim/internal/sipmsg"
	"github.com/ecall/ecall/sim/internal/words"
)

// leastSessionInterval is that of RFC 4028 4.
const leastSessionInterval = 90 * time.Second

type sessionTimer struct {
	interval  time.Duration
	byNetwork bool // the network refreshes, not the device
}

func (t *sessionTimer) refresherWord() words.Word {
	return words.Choice(&t.byNetwork, map[string]bool{"device": false, "network": true})
}

// header is Session-Expires for a transaction that the device, or else the network, began.
func (t sessionTimer) header(deviceAsked bool) string {
	if t.byNetwork == deviceAsked {
		return seconds(t.interval) + ";refresher=uas"
	}
	return seconds(t.interval) + ";refresher=uac"
}

func readSessionTimer(m *sipmsg.Message, deviceAsked bool) (sessionTimer, bool) {
	value, params := sipmsg.CutParams(m.Get("Session-Expires"))
	n, err := strconv.ParseUint(value, 10, 32)
	byUAS := strings.EqualFold(params.Get("refresher"), "uas")
	return sessionTimer{max(time.Duration(n)*time.Second, leastSessionInterval), byUAS == deviceAsked}, err == nil
}

// grantTimer starts the timer with a 2xx. Only a device that supports it can refresh.
func (k *call) grantTimer(r *request, response *sipmsg.Message, t sessionTimer) {
	if r.Lists("Supported", "timer") {
		response.Add("Require", "timer")
	} else {
		t.byNetwork = true
	}
	response.Add("Session-Expires", t.header(true))
	k.runTimer(t)
}

func (k *call) runTimer(t sessionTimer) {
	k.session.stop()
	k.session = k.core.after(t.interval/2, func() {
		switch {
		case k.state != connected:
		case t.byNetwork:
			k.refresh(t)
		default:
			k.session = k.core.after(t.interval/2, func() { k.bye("lost: the device did not refresh the session") })
		}
	})
}

func (k *call) refresh(t sessionTimer) {
	m := k.dialog.request("UPDATE")
	m.Add("Supported", "timer")
	m.Add("Session-Expires", t.header(false))
	k.ask(m, func(response *sipmsg.Message) {
		if response.Status >= 300 || k.state != connected {
			return
		}
		granted, ok := readSessionTimer(response, false)
		if !ok {
			granted = sessionTimer{t.interval, true} // RFC 4028 7.2
		}
		k.runTimer(granted)
	})
}
