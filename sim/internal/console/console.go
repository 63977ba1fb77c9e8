// Package console serves the page of a PSAP or a rig. The server draws every
// part, and the page only puts them in place and sends commands back.
package console

import (
	"cmp"
	"html/template"
	"slices"
	"sync"
	"time"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/sim/internal/annotate"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/timeline"
	"github.com/ecall/ecall/sim/internal/view"
)

// maxRungs is how many of the latest rungs are kept.
const maxRungs = 2000

// Console is what the page shows. Its methods are safe for concurrent use, and never wait.
type Console struct {
	began  time.Time
	inband annotate.Inband

	mu          sync.Mutex
	rungs       []rung // as they came
	total       int    // rungs ever added
	msd         template.HTML
	unit        template.HTML
	instruction string
	changed     chan struct{} // closed at each change
}

type rung struct {
	at   time.Duration
	html template.HTML
}

// update is what a page has yet to see.
type update struct {
	Rungs       []template.HTML `json:"rungs"`
	MSD         template.HTML   `json:"msd"`
	Unit        template.HTML   `json:"unit"`
	Instruction string          `json:"instruction"`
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

// Add puts an entry on the ladder. The unit, its modem and the PSAP report by different
// paths, so its place is by its own time, if it has one.
func (c *Console) Add(entry timeline.Entry) {
	entry.At = max(0, cmp.Or(entry.Time, time.Now()).Sub(c.began))
	added := rung{entry.At, view.AllLanes.Rung(&entry)}
	c.change(func() {
		c.rungs, c.total = append(c.rungs[max(0, len(c.rungs)+1-maxRungs):], added), c.total+1
		if entry.MSD != nil {
			c.msd = view.MSD(entry.MSD)
		}
	})
}

// Show puts an event of the PSAP on the ladder.
func (c *Console) Show(e imscore.Event) {
	for _, entry := range c.inband.Entries(e) {
		c.Add(entry)
	}
}

// Instruct shows what a guided test wants of the engineer.
func (c *Console) Instruct(text string) { c.change(func() { c.instruction = text }) }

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
	fresh := slices.Clone(c.rungs[max(0, len(c.rungs)-(c.total-seen)):])
	slices.SortStableFunc(fresh, func(a, b rung) int { return cmp.Compare(a.at, b.at) })
	u = update{MSD: c.msd, Unit: c.unit, Instruction: c.instruction}
	for _, r := range fresh {
		u.Rungs = append(u.Rungs, r.html)
	}
	return u, c.total, c.changed
}
