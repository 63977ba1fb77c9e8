// Package console serves the live page of a PSAP or a rig. The server draws every
// part, and the page only puts them in place and sends commands back.
package console

import (
	"html/template"
	"slices"
	"sync"
	"time"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/sim/internal/annotate"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/timeline"
	"github.com/ecall/ecall/sim/internal/view"
)

// maxRungs is how many of the latest rungs are kept.
const maxRungs = 2000

// Console is what the page shows. Its methods are safe for concurrent use, and never wait.
type Console struct {
	began  time.Time
	inband annotate.Inband

	mu      sync.Mutex
	rungs   []template.HTML
	total   int // rungs ever added
	msd     template.HTML
	unit    template.HTML
	changed chan struct{} // closed at each change
}

// update is what a page has yet to see.
type update struct {
	Rungs []template.HTML `json:"rungs"`
	MSD   template.HTML   `json:"msd"`
	Unit  template.HTML   `json:"unit"`
}

// New returns an empty console.
func New() *Console { return &Console{began: time.Now(), changed: make(chan struct{})} }

func (c *Console) change(change func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	change()
	close(c.changed)
	c.changed = make(chan struct{})
}

// Add puts an entry on the ladder.
func (c *Console) Add(entry timeline.Entry) {
	entry.At = time.Since(c.began)
	rung := view.Rung(&entry)
	c.change(func() {
		c.rungs, c.total = append(c.rungs[max(0, len(c.rungs)+1-maxRungs):], rung), c.total+1
		if entry.MSD != nil {
			c.msd = view.MSD(entry.MSD)
		}
	})
}

// Show puts an event of the PSAP on the ladder.
func (c *Console) Show(e imscore.Event) {
	switch e.Kind {
	case imscore.SIP, imscore.KeepAlive:
		c.Add(annotate.SIP(e))
	case imscore.Verdicts:
		for _, finding := range e.Findings {
			if finding.Verdict != judge.Passed {
				c.Add(annotate.Verdict(finding))
			}
		}
	case imscore.MSD:
		c.Add(annotate.MSD(e))
	case imscore.Inband:
		if entry, worth := c.inband.Entry(e.Inband); worth {
			c.Add(entry)
		}
	default:
		c.Add(annotate.IMS(e))
	}
}

// SetUnit shows a rig's unit, or with nil that it is not running.
func (c *Console) SetUnit(status *api.Status) {
	panel := view.Render(templates, "unit", status)
	c.mu.Lock()
	same := panel == c.unit
	c.mu.Unlock()
	if !same {
		c.change(func() { c.unit = panel })
	}
}

// since returns what follows the first so many rungs, and when to ask again.
func (c *Console) since(seen int) (u update, total int, changed <-chan struct{}) {
	c.mu.Lock()
	defer c.mu.Unlock()
	fresh := c.rungs[max(0, len(c.rungs)-(c.total-seen)):]
	return update{slices.Clone(fresh), c.msd, c.unit}, c.total, c.changed
}
