package ecallsm

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// offering reads a row of a table: the names of all that the network has.
func offering(row string) Coverage {
	c := Coverage{Credentials: true}
	for name := range strings.FieldsSeq(row) {
		switch name {
		case "CS":
			c.CS = Attached
		case "cs-limited":
			c.CS = Limited
		case "PS":
			c.PS = Attached
		case "ps-limited":
			c.PS = Limited
		default:
			*map[string]*bool{"VoIMS": &c.VoIMS, "EMS": &c.EMS, "ESFB": &c.ESFB, "ECL": &c.ECL, "registered": &c.Registered}[name] = true
		}
	}
	return c
}

type tableRow struct {
	row, network string
	attempts     []Domain
}

func checkTable(t *testing.T, request Event, rows []tableRow) {
	for _, r := range rows {
		t.Run(r.row+": "+r.network, func(t *testing.T) {
			domains, _ := newUnit(t, Config{}, offering(r.network)).send(request).failAttempts(len(r.attempts))
			require.Equal(t, r.attempts, domains)
		})
	}
}

func TestTableH2SelectsForAnECall(t *testing.T) {
	rows := []tableRow{
		{"A", "CS PS VoIMS EMS ECL", []Domain{IMS, CS, IMS, CS}},
		{"A", "PS VoIMS EMS ECL", []Domain{IMS, CS, IMS, IMS}},
		{"B", "CS PS VoIMS EMS", []Domain{CS, IMS, CS, IMS}},
		{"B", "PS VoIMS EMS", []Domain{IMS, CS, IMS, IMS}},
		{"C", "CS PS VoIMS", []Domain{CS, CS, CS}},
		{"C", "CS PS", []Domain{CS, CS, CS}},
		{"C", "CS PS ESFB", []Domain{CS, CS, CS}},
		{"D", "CS PS EMS ECL", []Domain{IMS, CS, IMS}},
		{"D", "PS EMS ECL", []Domain{IMS, CS, IMS, IMS}},
		{"E", "CS PS EMS", []Domain{CS, IMS, CS}},
		{"E", "PS EMS", []Domain{IMS, CS, IMS, IMS}},
		{"F", "CS", []Domain{CS, CS, CS}},
		{"ECL without EMS", "CS PS VoIMS ECL", []Domain{CS, CS, CS}},
		{"limited service", "cs-limited ps-limited EMS ECL", []Domain{IMS, CS, IMS}},
		{"limited service", "cs-limited ps-limited EMS", []Domain{CS, IMS, CS}},
		{"no coverage", "", []Domain{CS, IMS, CS, IMS}},
		{"CS is tried blind, at once and then now and again", "PS EMS ECL", []Domain{IMS, CS, IMS, IMS, IMS, IMS, CS, IMS}},
	}
	checkTable(t, Trigger{Manual}, rows)
	checkTable(t, Trigger{Automatic}, rows)
}

func TestTableH1SelectsForOtherEmergencyCalls(t *testing.T) {
	checkTable(t, Dial{Emergency: true}, []tableRow{
		{"A", "cs-limited PS VoIMS EMS", []Domain{IMS, CS, IMS}},
		{"A", "PS VoIMS EMS", []Domain{IMS, CS, IMS, IMS}},
		{"B", "cs-limited PS EMS", []Domain{IMS, CS, IMS}},
		{"C", "cs-limited PS VoIMS ESFB", []Domain{IMS, CS, IMS}},
		{"C", "cs-limited PS VoIMS", []Domain{CS, CS, CS}},
		{"D", "CS ps-limited EMS", []Domain{CS, IMS, CS}},
		{"D", "CS ps-limited ESFB", []Domain{CS, IMS, CS}},
		{"D", "CS", []Domain{CS, CS, CS}},
		{"E", "CS PS VoIMS EMS registered", []Domain{IMS, CS, IMS}},
		{"E", "CS PS VoIMS EMS", []Domain{CS, IMS, CS}},
		{"F", "CS PS VoIMS ESFB", []Domain{IMS, CS, IMS}},
		{"F", "CS PS VoIMS", []Domain{CS, CS, CS}},
		{"G", "CS PS EMS", []Domain{CS, IMS, CS}},
		{"limited service", "ps-limited EMS", []Domain{IMS, CS, IMS, IMS}},
	})
}

func TestAUnitWithOneDomainKeepsToIt(t *testing.T) {
	for _, only := range []Domain{IMS, CS} {
		domains, _ := newUnit(t, Config{Only: only}, both).send(Trigger{Automatic}).failAttempts(5)
		require.Equal(t, []Domain{only, only, only, only, only}, domains)
	}
}

func TestAnECallSaysHowItWasTriggered(t *testing.T) {
	for _, c := range []struct {
		kind     Kind
		urn      string
		category Category
	}{{Manual, manualURN, 0x20}, {Automatic, automaticURN, 0x40}} {
		newUnit(t, Config{}, both).send(Trigger{c.kind}).setUp().
			asked(BuildMSD{c.kind, 1}, Invite{ID: ims(1), Kind: c.kind, URN: c.urn, WithMSD: true}).
			reply(fail).asked(DialCS{ID: cs(2), Kind: c.kind, Emergency: true, Category: c.category})
	}
}

func TestCategoriesAndURNsMapBothWays(t *testing.T) {
	for category, urn := range map[Category]string{
		0x00: "urn:service:sos",
		0x01: "urn:service:sos.police",
		0x02: "urn:service:sos.ambulance",
		0x04: "urn:service:sos.fire",
		0x08: "urn:service:sos.marine",
		0x10: "urn:service:sos.mountain",
		0x20: manualURN,
		0x40: automaticURN,
	} {
		require.Equal(t, urn, category.URN())
		for _, spelling := range []string{urn, strings.ToUpper(urn)} {
			got, ok := categoryOf(spelling)
			require.True(t, ok, spelling)
			require.Equal(t, category, got, spelling)
		}
	}
	require.Equal(t, "urn:service:sos", Category(0x80).URN(), "the spare bit")
	for _, urn := range []string{"", "urn:service:sos.gas", "urn:service:sos.", "urn:service:counseling"} {
		_, ok := categoryOf(urn)
		require.False(t, ok, urn)
	}
}

func TestADialledNumberBecomesAURN(t *testing.T) {
	for _, c := range []struct {
		name    string
		dial    Dial
		visited bool
		urn     string
		onCS    Category
	}{
		{"no category", Dial{}, false, "urn:service:sos", 0},
		{"one, abroad", Dial{Category: Fire}, true, "urn:service:sos.fire", Fire},
		{"several, at home", Dial{Category: Ambulance | Fire}, false, "urn:service:sos.ambulance", Ambulance | Fire},
		{"several, abroad", Dial{Category: Ambulance | Fire}, true, "urn:service:sos", Ambulance | Fire},
		{"several, from the visited network", Dial{Category: Police | Fire, FromNetwork: true}, true, "urn:service:sos.police", Police | Fire},
		{"eCall bits are not dialled", Dial{Category: ManualECall}, false, "urn:service:sos", 0},
	} {
		t.Run(c.name, func(t *testing.T) {
			coverage := both
			coverage.Visited, c.dial.Emergency = c.visited, true
			newUnit(t, Config{}, coverage).send(c.dial).setUp().asked(Invite{ID: ims(1), Kind: Emergency, URN: c.urn}).
				reply(fail).asked(DialCS{ID: cs(2), Kind: Emergency, Emergency: true, Category: c.onCS})
		})
	}
}
