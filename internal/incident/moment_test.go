package incident

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestElapsedTimeAndItsEvidence(t *testing.T) {
	noon := time.Date(2026, 12, 21, 12, 0, 0, 0, time.UTC)
	later, wrong := noon.Add(2*time.Hour), noon.AddDate(3, 0, 0)
	right := Moment{Boot: "a", Uptime: time.Minute, System: noon, True: noon}
	for name, c := range map[string]struct {
		from, to Moment
		elapsed  time.Duration
		evidence Evidence
	}{
		"one boot, whatever the dates":         {right, Moment{Boot: "a", Uptime: 3 * time.Minute, System: wrong}, 2 * time.Minute, Certain},
		"GNSS over the system's clock":         {right, Moment{Boot: "b", System: wrong, True: later}, 2 * time.Hour, Certain},
		"a clock that was right":               {right, Moment{Boot: "b", System: later}, 2 * time.Hour, Likely},
		"a clock that was wrong":               {Moment{System: wrong, True: noon}, Moment{System: wrong.Add(time.Hour)}, 0, NoEvidence},
		"a clock never checked":                {Moment{System: noon}, Moment{System: later}, 0, NoEvidence},
		"a clock that went back":               {right, Moment{Boot: "b", System: noon.Add(-time.Hour)}, 0, NoEvidence},
		"a clock years ahead":                  {right, Moment{Boot: "b", System: wrong}, 0, NoEvidence},
		"unchecked, but just behind the truth": {Moment{System: noon}, Moment{True: later}, 2 * time.Hour, Certain},
		"no clock":                             {right, Moment{Boot: "b"}, 0, NoEvidence},
	} {
		elapsed, evidence := c.to.Since(c.from)
		assert.Equal(t, c.elapsed, elapsed, name)
		assert.Equal(t, c.evidence, evidence, name)
	}
}
