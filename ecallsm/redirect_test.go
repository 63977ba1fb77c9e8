package ecallsm

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestEveryContactOfA380(t *testing.T) {
	const sos, national = "urn:service:sos", "urn:service:sos.country-specific.fr.119"
	for _, c := range []struct {
		name, contact, urn string
		setUp              bool // an emergency set-up on CS even if the number is known
		category           Category
	}{
		{"sos", sos, sos, true, 0},
		{"a mapped subtype", "URN:Service:SOS.Marine", sos + ".marine", true, Marine},
		{"a country-specific subtype", national, national, false, 0},
		{"an unmapped subtype", sos + ".gas", sos + ".gas", false, 0},
		{"none", "", sos, false, 0},
		{"not an sos URN", "sip:psap@example.org", sos, false, 0},
		{"an eCall URN", manualURN, sos, true, 0},
		{"text that would break a header", sos + ".x\r\nTo: y", sos, false, 0},
		{"too long", sos + "." + strings.Repeat("x", 300), sos, false, 0},
	} {
		t.Run(c.name, func(t *testing.T) {
			for _, known := range []bool{true, false} {
				r := Redirected{ID: ims(1), Contact: c.contact, NoOrdinaryCall: !known}
				onCS := DialCS{Kind: Emergency, Emergency: c.setUp || !known, Category: c.category}

				onCS.ID = cs(2)
				newUnit(t, Config{}, offering("CS PS VoIMS registered")).send(Dial{}).send(r).asked(onCS)

				onCS.ID = cs(3)
				newUnit(t, Config{}, both).send(Dial{}).send(r).
					did("attempt_failed:redirected emergency_detected attempt OpenBearer").
					setUp().asked(Invite{ID: ims(2), Kind: Emergency, URN: c.urn}).
					reply(fail).asked(onCS)
			}
		})
	}
}

func TestA380InLimitedCSServiceLeadsToAnEmergencySetUp(t *testing.T) {
	newUnit(t, Config{}, offering("cs-limited PS VoIMS registered")).send(Dial{}).
		reply(redirect).asked(DialCS{ID: cs(2), Kind: Emergency, Emergency: true})
}

func TestA380ToAnECallKeepsItsCategory(t *testing.T) {
	newUnit(t, Config{}, both).send(Trigger{Manual}).setUp().
		send(Redirected{ID: ims(1), Contact: "urn:service:sos.police"}).
		asked(DialCS{ID: cs(2), Kind: Manual, Emergency: true, Category: ManualECall})
}

func TestATestCallNeverBecomesAnEmergencyCall(t *testing.T) {
	newUnit(t, Config{}, both).send(Trigger{Test}).
		reply(detect).did("").
		reply(redirectToRegister).asked(DialCS{ID: cs(2), Kind: Test})
}

func TestA380ToAnEmergencyCall(t *testing.T) {
	dialled := func() *unit { return newUnit(t, Config{}, both).send(Dial{Emergency: true}) }
	dialled().setUp().reply(redirect).did("attempt_failed:redirected attempt DialCS")
	dialled().reply(bearerUp, unregistered, redirectToRegister).did("attempt_failed:redirected attempt OpenBearer")
}

func TestOnlySoMany380sAreFollowed(t *testing.T) {
	third := func(cfg Config) *unit {
		u := newUnit(t, cfg, lte).send(Dial{Emergency: true})
		for range 3 {
			require.Equal(t, OpeningBearer, u.phase)
			u.reply(bearerUp, unregistered, redirectToRegister)
		}
		return u
	}
	third(Config{}).did("attempt_failed:too_many_redirects attempt DialCS")
	third(Config{Only: IMS}).did("ended:too_many_redirects EraseIncident")
}

func TestAnUndetectedEmergencyCallSendsItsLocationOnce(t *testing.T) {
	u := newUnit(t, Config{}, lte).send(Dial{}).
		reply(ring, detect).did("emergency_detected SendLocation").
		reply(detect).did("").
		reply(answer).did("connected")
	require.Equal(t, Emergency, u.Status().Kind)
	newUnit(t, Config{}, lte).send(Dial{}).reply(answer, detect).did("emergency_detected SendLocation")
}
