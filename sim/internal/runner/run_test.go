package runner

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/ladder"
	"github.com/ecall/ecall/sim/internal/timeline"
)

// play runs a scenario, and then actions that no file can ask for.
func play(t *testing.T, text string, more ...func(*world)) *Result {
	t.Helper()
	s, err := Parse("f", []byte(text))
	require.NoError(t, err)
	for _, run := range more {
		s.steps = append(s.steps, step{role: observes, run: does(run)})
	}
	return s.Run(t, Options{})
}

const eCall = "power on\nwait 3s\ntrigger manual\n"

func TestEveryExpectationCanFail(t *testing.T) {
	for steps, seen := range map[string]string{
		"expect sip -> INVITE transport=UDP within 1s":               `with transport="TCP"`,
		"expect sip <- INVITE within 1s":                             "nothing like it by 5s",
		"expect sip -> ACK\nexpect sip -> INVITE within 1s":          "nothing like it",
		"expect event connected\nexpect msd within 1s":               "before the step above was met",
		"expect sip -> INVITE after 1s":                              "which is after 2",
		"expect sip -> INVITE within 200ms":                          "which is after 2",
		"mark m\nexpect msd\nexpect sip -> ACK within 300ms since m": "which is after 3",
		"expect msd\nwith automatic=true":                            `automatic="false"`,
		"expect msd\nwith id>1":                                      `id="1"`,
		"expect msd\nwith occupants<=4":                              "no occupants",
		"expect sip -> INVITE\nwithout Geolocation":                  "geolocation=",
		"expect no event connected for 1s":                           "event connected at",
		"never sip -> ACK\nwait 1s":                                  "sip -> ACK",
		"wait 1s\ncount 2 sip -> INVITE":                             "1",
		"check status state=idle":                                    `state="calling"`,
		"wait 1s\ncheck lamps radio-mute=off":                        `radio-mute="on"`,
		"check storage files=0":                                      `files="1"`,
		"check modem registered=false":                               `registered="true"`,
		"wait 1s\ncheck speech muted":                                "two-way",
		"wait 1s\ncheck verdict ecall.msd not-met":                   "passed",
		"check verdict cancel.match passed":                          "never made",
		"wait 1s\nhangup":                                            "only the emergency centre",
		"refused cancel":                                             "carried out",
		"psap request":                                               "no call",
	} {
		result := play(t, eCall+steps)
		if assert.Len(t, result.Failures, 1, steps) {
			assert.Contains(t, result.Failures[0].Seen, seen, steps)
			assert.Greater(t, result.Failures[0].Line, 3, steps)
		}
	}
}

func TestTheJudgeFailsARunUnlessWaived(t *testing.T) {
	const steps = eCall + "expect event connected"
	assert.Equal(t, Failed, play(t, "judge location=absent\n"+steps).Outcome())
	assert.NotEqual(t, Failed, play(t, "judge location=absent waive=location.presence\n"+steps).Outcome())
	assert.Equal(t, NotMet, play(t, "judge evs\n"+steps+"\ncheck verdict sdp.evs not-met").Outcome())
}

func TestAWrongMSDFailsARun(t *testing.T) {
	for seen, tamper := range map[string]func(*msd.Message){
		"":                     func(*msd.Message) {},
		"never built":          func(m *msd.Message) { m.Identifier++ }, // changed on its way
		"VIN":                  func(m *msd.Message) { m.VIN, _ = msd.ParseVIN("ECALLEXAMPLE02021") },
		"a vehicle of type":    func(m *msd.Message) { m.Propulsion = msd.Diesel },
		"occupants":            func(m *msd.Message) { m.Occupants = msd.Some[uint8](4) },
		"the kind automatic":   func(m *msd.Message) { m.Automatic = true },
		"the kind test":        func(m *msd.Message) { m.Test = true },
		"timestamp":            func(m *msd.Message) { m.Timestamp += 5 },
		"a trusted position 2": func(m *msd.Message) { m.Location.Latitude += msd.Degree / 500 },
		"a trusted position 4": func(m *msd.Message) { m.Location.Longitude -= msd.Degree / 160 }, // where it was, too long ago
	} {
		result := play(t, "drive speed=180\npower on\nwait 40s\ntrigger manual\nexpect msd", func(w *world) {
			m := *w.matched.MSD
			tamper(&m)
			data, err := m.MarshalBinary()
			assert.NoError(t, err)
			if seen == "never built" {
				w.onMSD(imscore.MSDEvent(imscore.ViaInfo, data))
			} else {
				w.onBuiltMSD(data)
			}
		})
		if seen == "" {
			assert.Empty(t, result.Failures)
		} else if assert.Len(t, result.Failures, 1, seen) {
			assert.Contains(t, result.Failures[0].Seen, seen)
		}
	}
}

func TestSpeechLeftMutedFailsARun(t *testing.T) {
	const quick = "config timers.t5 = 1s\nconfig timers.t6 = 1s\nconfig timers.t7 = 1s\n"
	result := play(t, quick+eCall+"expect speech two-way\nsound unplugged\nwait 1s", func(w *world) {
		w.speech.mu.Lock()
		defer w.speech.mu.Unlock()
		w.speech.excused = false
	})
	require.Len(t, result.Failures, 1)
	assert.Equal(t, "speech never left muted", result.Failures[0].Expected)
}

func TestALeakedGoroutineFailsARun(t *testing.T) {
	result := play(t, "power on", func(*world) { go func() { <-make(chan int) }() })
	require.Len(t, result.Failures, 1)
	assert.Contains(t, result.Failures[0].Seen, "TestALeakedGoroutineFailsARun")
}

func TestALossyRunIsTheSameEachTime(t *testing.T) {
	flow := func() (lines []string) {
		for _, e := range play(t, "link loss=25% duplicates=20% jitter=80ms seed=3\n"+eCall+"expect event msd_acknowledged").Timeline {
			if e.Kind == timeline.Event || e.Kind == timeline.SIP {
				lines = append(lines, fmt.Sprint(e.At, ladder.Label(&e)))
			}
		}
		slices.Sort(lines)
		return lines
	}
	first := flow()
	for range 3 {
		assert.Equal(t, first, flow())
	}
}

func TestPacketsAndAudioAreKeptOnRequest(t *testing.T) {
	s, err := Parse("f", []byte(eCall+"expect speech two-way"))
	require.NoError(t, err)
	RunAll(t, []*Scenario{s, s}, Options{Packets: true, Audio: true}, func(result *Result) {
		assert.True(t, slices.ContainsFunc(result.Packets, func(p Packet) bool { return isMedia(p.Packet) }))
		assert.True(t, slices.ContainsFunc(result.Packets, func(p Packet) bool { return strings.HasPrefix(string(p.Payload), "INVITE") }))
		require.Len(t, result.Audio, 1)
		heard := result.Audio[0].Heard
		assert.True(t, occupantHum.in(heard[len(heard)-160:], narrowRate))
	})
}

func TestAFailureIsShownOnTheLadder(t *testing.T) {
	result := play(t, eCall+"expect msd\nwith automatic=true")
	var text strings.Builder
	result.DrawFailure(ladder.On(&text))
	result.Explain(ladder.On(&text))
	assert.Regexp(t, `(?s)─ INVITE urn:service:sos.ecall.manual \+ MSD.*▶.*✗ expected with automatic=true.*f:5, at 3.*seen +msd MSD at`, text.String())
}

// BenchmarkRun gives the cost of whole runs. Only a test can have a bubble, so it
// borrows the one that ivsim uses.
func BenchmarkRun(b *testing.B) {
	for name, text := range map[string]string{
		"ims":      eCall + "expect speech two-way\npsap clear\nexpect event ended",
		"cs":       "coverage cs\n" + eCall + "expect event msd_acknowledged\npsap clear\nexpect event ended",
		"13 hours": "gnss every=10m\npower on\nwait " + (13 * time.Hour).String(),
	} {
		s, err := Parse(name, []byte(text))
		require.NoError(b, err)
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				require.Empty(b, s.Run(T(), Options{}).Failures)
			}
		})
	}
}
