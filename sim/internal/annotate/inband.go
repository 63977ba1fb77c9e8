package annotate

import (
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/sim/internal/timeline"
)

// Inband makes the entries of an in-band exchange. Messages are sent over and
// over, and all but the first of a run are routine. The zero value is ready.
type Inband struct {
	mu   sync.Mutex
	last map[string]time.Time // by text
}

// Entry returns the entry for an event of the PSAP's modem, if it is worth one.
func (in *Inband) Entry(e inband.Event) (entry timeline.Entry, worth bool) {
	return in.entryAt(e, time.Now())
}

func (in *Inband) entryAt(e inband.Event, now time.Time) (entry timeline.Entry, worth bool) {
	entry = timeline.Entry{Kind: timeline.Inband, From: timeline.Unit, To: timeline.PSAP}
	switch e.Kind {
	case inband.MessageSent, inband.MessageHeard:
		entry.Text = strings.ToUpper(e.Message.String())
		if e.Message == inband.MessageHLAck {
			entry.Fields = timeline.NewFields("value", strconv.Itoa(int(e.Value)))
		}
		if e.Kind == inband.MessageSent {
			entry.From, entry.To = entry.To, entry.From
		}
	case inband.RxBegin:
		entry.Text, entry.Fields = "data", timeline.NewFields("mode", e.Mode.String())
	case inband.RxSlip:
		entry.Text, entry.Fields = "slip", timeline.NewFields("value", strconv.Itoa(e.Samples))
	case inband.RxFailed:
		entry.Text = "undecodable"
	default:
		return entry, false
	}
	entry.Routine = in.repeats(entry.Text, now)
	return entry, true
}

func (in *Inband) repeats(text string, now time.Time) bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.last == nil {
		in.last = map[string]time.Time{}
	}
	last := in.last[text]
	in.last[text] = now
	return now.Sub(last) < time.Second
}
