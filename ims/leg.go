package ims

import (
	"slices"
	"strings"
	"time"

	"github.com/ecall/ecall/ims/internal/body"
	"github.com/ecall/ecall/ims/internal/message"
	"github.com/ecall/ecall/ims/internal/transaction"
)

// maxForks bounds the early dialogs of a leg. An answer is taken beyond it.
const maxForks = 32

// plainPeriod is how long INVITEs have SDP alone after a callee has ignored a multipart body.
const plainPeriod = 5 * time.Minute

// leg is a call's INVITE to one P-CSCF.
type leg struct {
	dialog    // before any response
	call      *call
	speech    *speech
	offer     []byte
	location  *Location // nil once it has been left out
	msdID     string    // empty if the INVITE has no MSD
	minSE     uint32    // what a 422 asked for
	tx        *transaction.Client
	forks     map[string]*session // by the far end's tag
	keepAlive keepAlive
	rang      bool
	done      bool // it has had its final response, or never will
}

func newLeg(c *call, p *path) *leg {
	g := &leg{dialog: startDialog(p, c.bearer, p.requestURI(c.Target)), call: c, forks: map[string]*session{}}
	g.speech = openSpeech(p)
	var attributes []string
	if g.usesPreconditions() {
		attributes = initialQoS
	}
	g.offer = g.speech.firstOffer(attributes)
	if time.Since(c.agent.bodyIgnored) >= plainPeriod {
		if g.location = c.Location; len(c.MSD) > 0 {
			g.msdID = body.NewID()
		}
	}
	return g
}

func (g *leg) receive(response *message.Message, err error) {
	if err == nil && response.Status < 300 && !g.done && g.call.state <= failed {
		g.keepAlive.follow(g.path, response, g.tx.TCP())
	}
	switch o := newOutcome(response, err); {
	case o.status/100 == 1:
		g.progress(response)
	case o.err == nil:
		g.answered(response)
	case g.call.state == calling && (o.status == 422 && g.raiseInterval(response) || o.bodyRefused() && g.shedPart()):
		for _, s := range g.forks {
			s.close()
		}
		clear(g.forks)
		g.invite()
	default:
		g.done = true
		g.closeAllBut(nil)
		g.call.legFailed(g, o)
	}
}

// raiseInterval takes up the Min-SE of a 422, once (RFC 4028 7.3).
func (g *leg) raiseInterval(response *message.Message) bool {
	if g.minSE != 0 {
		return false
	}
	g.minSE, _ = response.Number("Min-SE")
	return g.minSE != 0
}

// shedPart leaves out the location, or else the MSD, which can still go in-band.
// It reports false once the SDP is all that is left.
func (g *leg) shedPart() bool {
	switch {
	case g.location != nil:
		g.location = nil
	case g.msdID != "":
		g.msdID = ""
	default:
		return false
	}
	return true
}

func (g *leg) progress(response *message.Message) {
	if response.Status == 100 {
		return
	}
	if tag := response.Tag("To"); tag != "" && (len(g.forks) < maxForks || g.forks[strings.ToLower(tag)] != nil) {
		if !g.fork(response, tag).progress(response) {
			return
		}
	}
	if response.Status != 199 && g.call.state == calling { // 199 ends a fork (RFC 6228)
		g.rang = true
		g.call.emit(Progress{Call: g.call.ID, Status: response.Status, Queued: response.Status == 182})
	}
}

// fork returns the session with a remote tag, which m starts if it is new.
func (g *leg) fork(m *message.Message, tag string) *session {
	tag = strings.ToLower(tag)
	if g.forks[tag] == nil {
		s := &session{dialog: g.dialog, call: g.call, speech: g.speech, closed: g.speech.closed || g.done}
		s.tcp, s.offering, s.preconditions = g.tx.TCP(), true, g.usesPreconditions()
		s.establish(m)
		if g.msdID != "" {
			s.eCall, s.msdIDs = true, []string{g.msdID}
		}
		g.forks[tag] = s
	}
	return g.forks[tag]
}

// find returns the early session of a request. An INFO may have overtaken the
// response that would have made one.
func (g *leg) find(m *message.Message) *session {
	if m.Method == "INFO" && len(g.forks) < maxForks {
		return g.fork(m, m.Tag("From"))
	}
	return g.forks[strings.ToLower(m.Tag("From"))]
}

// answered acknowledges every 2xx, and clears all but the first that is wanted.
func (g *leg) answered(response *message.Message) {
	c, s := g.call, g.fork(response, response.Tag("To"))
	if s.repeatAck != nil {
		s.repeatAck()
		return
	}
	wanted := c.state <= failed && !s.closed
	g.done = true
	s.establish(response)
	s.repeatAck = s.acknowledge(response)
	if !wanted {
		s.bye(func() {})
		c.finishIfDone()
		return
	}
	s.takeFinalAnswer(response)
	acknowledged, _ := body.Verdict(response, g.msdID)
	// A phone that cannot read a multipart body answers as if there had been no offer.
	if s.latestSDP == nil && !acknowledged && (g.location != nil || g.msdID != "") {
		c.agent.bodyIgnored = time.Now()
	}
	c.connect(s, acknowledged)
	s.noteMethods(response)
	s.adoptTimer(response)
	s.detectEmergency(response)
	s.repairSpeech()
	g.judgeRegistration(newOutcome(response, nil))
}

// closeAllBut frees what the leg holds, save what one session needs.
func (g *leg) closeAllBut(keep *session) {
	for _, s := range g.forks {
		if s != keep {
			s.close()
		}
	}
	if keep == nil || keep.speech != g.speech {
		g.keepAlive.stop()
		g.speech.close()
	}
}

func (g *leg) failure(o outcome) Failed {
	failure := Failed{Call: g.call.ID, Status: o.status, Err: o.err}
	switch {
	case o.busy():
		failure.MSDAcknowledged, _ = body.Verdict(o.response, g.msdID)
	case o.status == 380:
		failure.Alternative = g.alternative(o.response)
	}
	return failure
}

func (g *leg) alternative(response *message.Message) *AlternativeService {
	service := &AlternativeService{Trusted: g.path.assertsPCSCF(response)}
	service.Type, service.Action = body.AlternativeService(response)
	for _, contact := range response.List("Contact") {
		if uri := message.ParseAddress(contact).URI; isSOS(uri) {
			service.URN = strings.ToLower(uri)
			break
		}
	}
	return service
}

// assertsPCSCF is the test of TS 24.229 5.1.3.1.
func (p *path) assertsPCSCF(response *message.Message) bool {
	return p.pcscfURI != "" && slices.ContainsFunc(response.List("P-Asserted-Identity"), func(entry string) bool {
		return message.ParseURI(message.ParseAddress(entry).URI).Equal(message.ParseURI(p.pcscfURI))
	})
}

// judgeRegistration tells the registration that the leg used how it fared.
func (g *leg) judgeRegistration(o outcome) {
	if r := g.call.agent.registrations[g.call.bearer]; r.path() == g.path {
		r.judge(o)
	}
}
