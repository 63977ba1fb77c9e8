package imscore

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/ecall/ecall/sim/internal/sipmsg"
	"github.com/ecall/ecall/sim/internal/words"
)

// habits are the ways in which a network keeps an INVITE from the PSAP. Unlike an
// answer in a plan, each lasts until it is switched off.
type habits struct {
	sick    map[netip.Addr]answer // what a P-CSCF does with every INVITE
	refused refusals

	toSwallow int       // connections still to die at their next INVITE
	dead      []*stream // they stay open, and pass nothing on
}

type refusals struct {
	location, multipart, anonymous bool
	status                         int // 0 for the usual one
}

// intercept returns how the network itself treats an INVITE that it does not pass on.
func (h *habits) intercept(invite *request) (how answer, intercepted bool) {
	if how, sick := h.sick[invite.arrived.local.Addr()]; sick {
		return how, true
	}
	var usual int
	switch r := h.refused; {
	case r.anonymous && sipmsg.ParseURI(invite.Address("From").URI).Host == "anonymous.invalid":
		usual = 403
	case r.multipart && invite.Lists("Content-Type", sipmsg.TypeMultipart):
		usual = 415
	case r.location && invite.Part(sipmsg.TypePIDF) != nil:
		usual = 424
	}
	return answer{status: cmp.Or(h.refused.status, usual)}, usual != 0
}

// swallows reports whether a message is lost in a dead connection.
func (h *habits) swallows(f flow, data []byte) bool {
	if f.tcp == nil {
		return false
	}
	h.dead = slices.DeleteFunc(h.dead, func(s *stream) bool { return s.closed })
	if h.toSwallow > 0 && bytes.HasPrefix(data, []byte("INVITE ")) && !slices.Contains(h.dead, f.tcp) {
		h.toSwallow--
		h.dead = append(h.dead, f.tcp)
		f.tcp.core.note("the connection from %s dies in silence", f.remote)
	}
	return slices.Contains(h.dead, f.tcp)
}

func parsePCSCF(args string) (Command, error) {
	number, rest, _ := strings.Cut(args, " ")
	var n int
	var how answer
	var stall, ok bool
	err := cmp.Or(words.Int(&n, 1, 100)(number), words.Vocabulary{
		"ok": words.Set(&ok, true), "stall": words.Set(&stall, true), words.Number: words.Int(&how.status, 300, 699),
	}.Read(rest))
	if err == nil && len(strings.Fields(rest)) != 1 {
		err = errors.New("needs one of ok, stall and a status")
	}
	how.silent, how.trying = stall, stall
	return Command{run: func(c *Core) error {
		if n > len(c.config.Listen) {
			return fmt.Errorf("there are only %d P-CSCFs", len(c.config.Listen))
		}
		if c.habits.sick == nil {
			c.habits.sick = map[netip.Addr]answer{}
		}
		addr := c.config.Listen[n-1].Addr()
		if c.habits.sick[addr] = how; ok {
			delete(c.habits.sick, addr)
		}
		return nil
	}}, err
}

func parseRefuse(args string) (Command, error) {
	var r refusals
	if args == "" {
		return Command{}, errors.New("needs location, multipart, anonymous or nothing")
	}
	return command(args, words.Vocabulary{
		"location": words.Set(&r.location, true), "multipart": words.Set(&r.multipart, true), "anonymous": words.Set(&r.anonymous, true),
		"nothing": words.Set(&r, refusals{}), words.Number: words.Int(&r.status, 400, 699),
	}, func(c *Core) error {
		c.habits.refused = r
		return nil
	})
}

func parseSwallow(args string) (Command, error) {
	n := 1
	return command(args, words.Vocabulary{words.Number: words.Int(&n, 0, 1000)}, func(c *Core) error {
		c.habits.toSwallow = n
		return nil
	})
}
