package ecallsm

import (
	"flag"
	"maps"
	"testing"
	"time"

	"github.com/ecall/ecall/test/testenv"
)

var (
	wide   = flag.Bool("wide", false, "also explore all kinds of event together; takes minutes")
	update = flag.Bool("update", false, "redraw the diagrams in docs/states.md")
)

var (
	onBoth    = network{"LTE and GSM", both}
	onNothing = network{"none", nothing}
	onLTE     = network{"LTE", lte}
	onGSM     = network{"GSM", gsm}
	onNoSIM   = network{"LTE, no SIM", noSIM}
	onNoECL   = network{"LTE without ECL", noECL}

	patient = Config{T1: time.Second, JoinWait: time.Second}
)

// The machine has too many states for one quick search, so the suite makes
// several, each with some kinds of event left out.
var suiteBounds = []bounds{
	{name: "every kind of call", topics: eCalls | otherCalls | powerCuts, networks: []network{onBoth}},
	{name: "call-backs", config: Config{Only: IMS}, topics: eCalls | callBacks, networks: []network{onLTE}},
	{name: "sound comes and goes", topics: eCalls | silence, networks: []network{onBoth}},
	{name: "coverage comes and goes", topics: eCalls, networks: []network{onNothing, onBoth}},
	{
		name: "eCall-only", config: patient, eCallOnly: true,
		topics: eCalls | powerCuts | lateClock, networks: []network{{"GSM, limited", Coverage{CS: Limited}}, onGSM},
	},
	{
		name: "IMS alone, late answers", config: Config{Only: IMS, WaitAfterBusyAck: true},
		topics: eCalls | lateAnswers | powerCuts, networks: []network{onNoSIM},
	},
}

var wideBounds = []bounds{
	{name: "every call and call-back", topics: eCalls | otherCalls | callBacks | powerCuts | lateClock, networks: []network{onBoth}},
	{name: "call-backs and sound", topics: eCalls | callBacks | silence, networks: []network{onBoth}},
	{name: "late answers", config: patient, topics: eCalls | otherCalls | lateAnswers | silence, networks: []network{onBoth}},
	{
		name: "six networks", config: patient,
		topics: eCalls | otherCalls | powerCuts, networks: []network{onBoth, onNothing, onLTE, onGSM, onNoSIM, onNoECL},
	},
	{name: "eCall-only, every call", config: patient, eCallOnly: true, topics: eCalls | otherCalls | powerCuts, networks: []network{onNothing, onBoth}},
	{name: "CS alone", config: Config{Only: CS}, topics: eCalls | callBacks | powerCuts | silence, networks: []network{onGSM}},
}

func exploreAll(t *testing.T, all []bounds) (edges map[edge]bool, complete bool) {
	edges = map[edge]bool{}
	done := 0 // -run may pick some
	for _, b := range all {
		t.Run(b.name, func(t *testing.T) {
			x, broken := explore(b, (*Machine).Step, properties)
			if broken == nil {
				broken = x.checkArrival()
			}
			if broken != nil {
				t.Error(broken)
			}
			t.Logf("%d states, %d transitions", len(x.nodes), x.transitions)
			maps.Copy(edges, x.edges)
			done++
		})
	}
	return edges, done == len(all) && !t.Failed()
}

func TestEveryStateIsSafe(t *testing.T) {
	testenv.SkipIfSlowed(t)
	edges, complete := exploreAll(t, suiteBounds)
	if complete {
		checkDiagrams(t, edges)
	}
}

func TestEveryStateIsSafeWide(t *testing.T) {
	if !*wide {
		t.Skip("run with -wide")
	}
	exploreAll(t, wideBounds)
}
