package imscore

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/sim/internal/words"
)

// plan has a behaviour for each coming attempt. The last one stays.
type plan[B any] []B

func (p *plan[B]) next() B {
	b := (*p)[0]
	if len(*p) > 1 {
		*p = (*p)[1:]
	}
	return b
}

func parsePlan[B any](text string, parse func(string) (B, error)) (plan[B], error) {
	var p plan[B]
	for attempt := range strings.SplitSeq(text, ",") {
		if strings.TrimSpace(attempt) == "" {
			return nil, errors.New("a behaviour is missing")
		}
		b, err := parse(attempt)
		if err != nil {
			return nil, err
		}
		p = append(p, b)
	}
	return p, nil
}

// ackKind is what a final response says of the MSD in the INVITE.
type ackKind uint8

const (
	ackIfAnswered ackKind = iota
	ackPositive
	ackNone
	ackNegative
	ackWrongRef
)

// answer is how one INVITE is treated. The zero value answers as the generic
// procedures of TS 34.229-1 do: C.47 for an eCall, C.22 and C.21 for others.
type answer struct {
	status int // of a rejection
	silent bool
	ack    ackKind

	trying, ring, reliable bool
	fork                   bool
	after                  time.Duration
	retryAfter             time.Duration
	clear                  time.Duration
	keep                   time.Duration
	timer                  sessionTimer

	queue       time.Duration // for which 182 is repeated
	earlyMedia  bool          // an announcement plays until the final response
	noRTP       bool
	noSDP       bool // in the 200, as from a phone that cannot read a multipart body
	earlyUpdate bool // moves the media, and then the 200 repeats the older SDP

	reveal          string // the emergency number that an ordinary call turns out to be
	noPreconditions bool

	contact   string // of a 380
	xml       string // of a 380
	untrusted bool
}

func parseAnswer(text string) (answer, error) {
	a := answer{xml: serviceBodies["emergency-registration"]}
	var reject bool
	err := words.Vocabulary{
		"answer":     words.Set(&a.status, 0),
		"silent":     words.Set(&a.silent, true),
		"reject":     words.Set(&reject, true),
		"redirect":   words.Set(&a.status, 380),
		words.Number: words.Int(&a.status, 300, 699),

		"ack":       words.Set(&a.ack, ackPositive),
		"no-ack":    words.Set(&a.ack, ackNone),
		"nack":      words.Set(&a.ack, ackNegative),
		"wrong-ref": words.Set(&a.ack, ackWrongRef),

		"trying":      words.Set(&a.trying, true),
		"ring":        words.Set(&a.ring, true),
		"reliable":    words.Set(&a.reliable, true),
		"fork":        words.Set(&a.fork, true),
		"after":       words.Duration(&a.after, 0),
		"retry-after": words.Duration(&a.retryAfter, time.Second),
		"clear":       words.Duration(&a.clear, time.Millisecond),
		"keep":        words.Duration(&a.keep, time.Second),
		"timer":       words.Duration(&a.timer.interval, leastSessionInterval),
		"refresher":   a.timer.refresherWord(),

		"queue":        words.Duration(&a.queue, time.Second),
		"early-media":  words.Set(&a.earlyMedia, true),
		"early-update": words.Set(&a.earlyUpdate, true),
		"no-sdp":       words.Set(&a.noSDP, true),
		"no-rtp":       words.Set(&a.noRTP, true),

		"reveal":           words.Or("112", words.Text(&a.reveal)),
		"no-preconditions": words.Set(&a.noPreconditions, true),

		"contact":   words.Text(&a.contact),
		"xml":       words.Choice(&a.xml, serviceBodies),
		"untrusted": words.Set(&a.untrusted, true),
	}.Read(text)
	a.ring = a.ring || a.reliable && !a.earlyMedia || a.fork
	if a.noSDP {
		a.ack, a.noRTP = ackNone, true
	}
	if err != nil {
		return a, err
	}
	return a, checkOutcome(reject, a.silent, a.status)
}

func checkOutcome(reject, silent bool, status int) error {
	switch {
	case reject && status == 0:
		return errors.New(`reject needs a status, as in "reject 486"`)
	case silent && status != 0:
		return fmt.Errorf("silent does not go with the status %d", status)
	}
	return nil
}

// admission is how one registration or refresh is treated, from its first
// REGISTER to its last. The zero value challenges a new one and grants it.
type admission struct {
	status     int // of a rejection
	silent     bool
	challenged bool // the rejection or silence comes after the challenge
	anonymous  bool // the rejection invites an anonymous emergency call
	after      time.Duration
	retryAfter time.Duration

	expires, minExpires time.Duration
	giba                bool
	rekey               bool
	noGRUU              bool
	cipher              hal.Cipher
	md5                 bool // is the only integrity algorithm
	authInt             bool // is the only qop
	telFirst            bool // in P-Associated-URI

	wrongMACs int
	stale     bool
	zeroRES   bool
}

func parseAdmission(text string) (admission, error) {
	var a admission
	var reject bool
	err := words.Vocabulary{
		"accept":      words.Set(&a.status, 0),
		"silent":      words.Set(&a.silent, true),
		"reject":      words.Set(&reject, true),
		words.Number:  words.Int(&a.status, 300, 699),
		"challenged":  words.Set(&a.challenged, true),
		"anonymous":   words.Set(&a.anonymous, true),
		"after":       words.Duration(&a.after, 0),
		"retry-after": words.Duration(&a.retryAfter, time.Second),

		"expires":     words.Duration(&a.expires, time.Second),
		"min-expires": words.Duration(&a.minExpires, time.Second),
		"giba":        words.Set(&a.giba, true),
		"rekey":       words.Set(&a.rekey, true),
		"no-gruu":     words.Set(&a.noGRUU, true),
		"md5":         words.Set(&a.md5, true),
		"auth-int":    words.Set(&a.authInt, true),
		"tel-first":   words.Set(&a.telFirst, true),
		"cipher": words.Choice(&a.cipher, map[string]hal.Cipher{
			"aes-cbc": hal.CipherAESCBC, "aes-gcm": hal.CipherAESGCM, "null": hal.CipherNull,
		}),

		"wrong-mac": words.Or("1", words.Int(&a.wrongMACs, 1, 100)),
		"resync":    words.Set(&a.stale, true),
		"zero-res":  words.Set(&a.zeroRES, true),
	}.Read(text)
	if err != nil {
		return a, err
	}
	return a, checkOutcome(reject, a.silent, a.status)
}
