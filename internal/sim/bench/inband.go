package bench

import (
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/internal/sim/timeline"
)

// lastSignal is when each in-band entry was last made. Messages are sent over and over, and only
// the first of a run is worth a rung of the ladder.
type lastSignal struct {
	mu sync.Mutex
	at map[string]time.Duration // by text
}

func (l *lastSignal) repeats(text string, now time.Duration) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.at == nil {
		l.at = map[string]time.Duration{}
	}
	last, known := l.at[text]
	l.at[text] = now
	return known && now-last < time.Second
}

func (w *world) onInband(e inband.Event) {
	w.speech.interrupted(w.now())
	entry := timeline.Entry{Kind: timeline.Inband, From: timeline.Unit, To: timeline.PSAP}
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
		return
	}
	entry.Routine = w.inband.repeats(entry.Text, w.now())
	w.add(entry)
}
