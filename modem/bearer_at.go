package modem

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ecall/ecall/modem/internal/at"
	"github.com/ecall/ecall/modem/internal/reply"
)

const (
	// The longest times in Quectel's manuals. Neither command is known to be abortable.
	activationTimeout   = 150 * time.Second
	deactivationTimeout = 40 * time.Second
	// hastyTimeout is for the commands around an emergency activation, until one has
	// needed longer. A circuit-switched call is waiting behind them.
	hastyTimeout = 2 * time.Second

	// No module is known to come with a context from firstUnusualCID on.
	firstUnusualCID, maxCID = 10, 16
)

// atBearers is the bearerAdapter that uses the contexts of TS 27.007.
type atBearers struct {
	port    *commandPort
	reports *bearers

	state   [2]contextState
	patient bool  // a command has taken longer than hastyTimeout
	outage  error // of the port, if a call has kept the bearers through it
}

type contextState struct {
	cid     int // 0 until one has been chosen
	wanted  bool
	up      bool
	ours    bool // we may have activated it, and so must deactivate it
	release bool
}

func (b Bearer) task() task {
	if b == EmergencyBearer {
		return taskEmergencyBearer
	}
	return taskIMSBearer
}

func (a *atBearers) open(b Bearer) {
	a.state[b].wanted = true
	a.port.soon(b.task())
}

func (a *atBearers) close(b Bearer) {
	state := &a.state[b]
	if state.wanted, state.up, state.release = false, false, state.ours; state.release {
		a.port.soon(b.task())
	}
}

func (a *atBearers) keep(on bool) {
	if !on && a.outage != nil {
		a.loseAll(a.outage) // the host's interface may have gone with the port
	}
}

func (a *atBearers) lose(b Bearer, err error) {
	if a.state[b].up {
		a.state[b].up = false
		a.reports.lost(b, err)
	}
}

func (a *atBearers) loseAll(err error) {
	a.outage = nil
	a.lose(EmergencyBearer, err)
	a.lose(IMSBearer, err)
}

func (a *atBearers) portLost(health Health, err error) {
	if a.outage = err; !a.reports.inCall || health == Starting {
		a.loseAll(err)
	}
	for b := range Bearer(len(a.state)) {
		if a.state[b].wanted && health != Starting {
			a.state[b].wanted = false
			a.reports.failed(b, err)
		}
	}
}

func (a *atBearers) drive(b Bearer) {
	state := &a.state[b]
	if state.release {
		state.release, state.ours = false, false
		if !a.deactivate(b) {
			state.release, state.ours = true, true
			return
		}
	}
	if !state.wanted {
		return
	}
	if b == EmergencyBearer && !a.patient {
		a.port.timeout = hastyTimeout
	}
	context, err := a.establish(b)
	switch {
	case a.port.halted() || !state.wanted || state.release:
	case err != nil:
		a.patient = a.patient || errors.Is(err, at.ErrTimeout)
		state.wanted, state.up = false, false
		a.reports.failed(b, err)
	default:
		state.wanted, state.up = false, true
		config := a.reports.config
		a.reports.granted(BearerUp{
			Bearer: b, Interface: [...]string{config.EmergencyInterface, config.IMSInterface}[b],
			Addresses: context.Addresses, Gateways: context.Gateways, MTU: context.MTU, PCSCF: context.PCSCF,
		})
		a.port.after(watchPoll, taskWatchBearers)
	}
}

// deactivate reports false if the command must be sent again.
func (a *atBearers) deactivate(b Bearer) bool {
	sent := time.Now()
	_, err := a.port.do(at.Command{
		Text: fmt.Sprintf("AT+CGACT=0,%d", a.state[b].cid), Timeout: deactivationTimeout, HoldsPort: true,
		IsLost: func() bool { return a.state[b].wanted && time.Since(sent) >= hastyTimeout },
	})
	return err == nil || !a.port.halted()
}

// establish takes over the bearer if it is up, as after a restart of the unit, and
// otherwise activates it.
func (a *atBearers) establish(b Bearer) (reply.Context, error) {
	state := &a.state[b]
	active, err := a.port.do(at.Command{Text: "AT+CGACT?", Reply: "+CGACT"})
	if errors.Is(err, at.ErrTimeout) {
		return reply.Context{}, fmt.Errorf("listing the bearers: %w", err)
	}
	cid, err := a.chooseContext(b, active)
	if err != nil {
		return reply.Context{}, fmt.Errorf("defining the bearer: %w", err)
	}
	state.cid = cid
	if reply.IsActive(active, cid) {
		// An IMS bearer that is up may be the module's own, and is left so on close.
		state.ours = state.ours || b == EmergencyBearer
		context, err := a.readContext(cid)
		if err == nil || !state.ours || !a.deactivate(b) {
			return context, err
		}
	}
	if a.port.mustYield() || !state.wanted {
		return reply.Context{}, at.ErrInterrupted
	}
	a.lose(b, nil)
	state.ours = true
	_, err = a.port.do(at.Command{
		Text: fmt.Sprintf("AT+CGACT=1,%d", cid), Timeout: activationTimeout, HoldsPort: true,
		GiveWay: func() bool { return state.release },
	})
	if err != nil {
		return reply.Context{}, fmt.Errorf("activating the bearer: %w", err)
	}
	return a.readContext(cid)
}

// chooseContext finds a stored context that fits, or defines one under a free number. It
// never changes one: they are the operator's, and outlast a restart.
func (a *atBearers) chooseContext(b Bearer, active []at.Line) (cid int, err error) {
	stored, err := a.readDefinitions()
	first := [...]int{EmergencyBearer: 3, IMSBearer: 2}[b] // context 1 is left to the modem's own attach
	switch {
	case refusalOf(err) != nil && a.state[b].cid != 0:
		return a.state[b].cid, nil
	case refusalOf(err) != nil && len(active) > 0:
		first = firstUnusualCID // +CGACT? should list every context, but may show only those that are up
	case err != nil:
		return 0, err
	}
	free := firstFreeCID(first, stored, active)
	err = errors.New("every context number is in use")
	for _, form := range contextForms(b, a.reports.config.apn(b)) {
		if i := slices.IndexFunc(stored, form.fits); i >= 0 {
			return stored[i].CID, nil
		}
		if free != 0 {
			if err = a.port.set(fmt.Sprintf(`AT+CGDCONT=%d,"IPV4V6","%s"%s`, free, form.apn, form.rest)); refusalOf(err) == nil {
				return free, err
			}
		}
	}
	return 0, err
}

// readDefinitions believes an empty list only when it shows twice: it is a bare OK,
// which may have been late for another command.
func (a *atBearers) readDefinitions() ([]reply.Definition, error) {
	command := at.Command{Text: "AT+CGDCONT?", Reply: "+CGDCONT"}
	lines, err := a.port.do(command)
	if err == nil && len(lines) == 0 && a.port.conn.Sync(at.Patience) == nil {
		lines, err = a.port.do(command)
	}
	return reply.ParseDefinitions(lines), err
}

// firstFreeCID gives 0 if there is none.
func firstFreeCID(first int, stored []reply.Definition, active []at.Line) int {
	for cid := first; cid <= maxCID; cid++ {
		if !slices.ContainsFunc(active, func(line at.Line) bool { return line.Fields().Int(0) == cid }) &&
			!slices.ContainsFunc(stored, func(d reply.Definition) bool { return d.CID == cid }) {
			return cid
		}
	}
	return 0
}

// contextForm is one way of defining a bearer, with the stored contexts that are as good.
type contextForm struct {
	apn, rest string
	fits      func(reply.Definition) bool
}

// contextForms lists the ways, best first. The last four values are IPv4 allocation,
// request type, P-CSCF discovery by NAS, and IMS signalling; some firmware refuses them.
func contextForms(b Bearer, apn string) []contextForm {
	named := func(d reply.Definition) bool { return !d.Emergency && hasAPN(d.APN, apn) }
	if b != EmergencyBearer {
		return []contextForm{{apn, ",,0,0,0,0,1,1", named}, {apn, "", named}}
	}
	emergency := func(d reply.Definition) bool { return d.Emergency }
	return []contextForm{
		{"", ",,0,0,0,1,1,1", emergency}, {apn, ",,0,0,0,1,1,1", emergency}, {apn, ",,0,0,0,1", emergency}, {apn, "", named},
	}
}

func (a *atBearers) readContext(cid int) (reply.Context, error) {
	lines, err := a.port.do(at.Command{Text: fmt.Sprintf("AT+CGCONTRDP=%d", cid), Reply: "+CGCONTRDP"})
	context := reply.ParseContext(lines, cid)
	switch {
	case err != nil:
		return context, fmt.Errorf("reading the bearer's addresses: %w", err)
	case len(context.Addresses) == 0:
		return context, errors.New("the bearer has no address")
	}
	return context, nil
}

// watch finds the losses that the modem did not report.
func (a *atBearers) watch() {
	if a.state[EmergencyBearer].up {
		a.port.after(watchPoll, taskWatchBearers)
	}
	// An empty list is a bare OK here too, so a loss must show twice.
	for confirming := false; a.state[EmergencyBearer].up || a.state[IMSBearer].up; confirming = true {
		lines, err := a.port.do(at.Command{Text: "AT+CGACT?", Reply: "+CGACT"})
		missing := false
		for b, state := range a.state {
			if err == nil && state.up && !reply.IsActive(lines, state.cid) {
				if missing = true; confirming {
					a.lose(Bearer(b), nil)
				}
			}
		}
		if !missing || confirming || a.port.conn.Sync(at.Patience) != nil {
			return
		}
	}
}

func (a *atBearers) note(line at.Line) bool {
	if line.Name != "+CGEV" {
		return false
	}
	for b, state := range a.state {
		if reply.Deactivates(line, state.cid) {
			a.lose(Bearer(b), nil)
		}
	}
	return true
}
