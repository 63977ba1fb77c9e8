package ip

import (
	"errors"
	"fmt"
	"net/netip"
	"sync"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

const (
	// tableMark is the top byte of our routing tables' numbers.
	tableMark = 0x6C
	// rulePriority comes before the main table's 32766.
	rulePriority = 11200
)

// path is one address on one interface, with the default route for packets from
// it. Attachments share it, so that closing a bearer that is being replaced
// leaves its successor alone.
type path struct {
	device netlink.Link
	source netip.Addr
	table  int
	users  int
	// ownsAddress is false for one that was there already, as from DHCP.
	ownsAddress bool
}

var paths = struct {
	sync.Mutex
	byTable map[int]*path
}{byTable: map[int]*path{}}

// acquirePath sets a shared path up again too: a modem that was reset comes back
// as a new interface under the old name.
func acquirePath(device netlink.Link, source, gateway netip.Addr) (*path, error) {
	table := marked(tableMark, device.Attrs().Name+" "+source.String())
	paths.Lock()
	p := paths.byTable[table]
	if p == nil {
		p = &path{source: source, table: table}
		paths.byTable[table] = p
	}
	p.device = device
	p.users++
	err := p.setUp(gateway)
	paths.Unlock()
	if err != nil {
		_ = p.release() // the first failure is the cause
		return nil, err
	}
	return p, nil
}

func (p *path) setUp(gateway netip.Addr) error {
	err := netlink.AddrAdd(p.device, p.address())
	if ignoreExisting(err) != nil {
		return fmt.Errorf("add the address: %w", err)
	}
	p.ownsAddress = p.ownsAddress || err == nil

	route := p.route()
	if gateway.IsValid() {
		route.Gw, route.Flags = gateway.AsSlice(), unix.RTNH_F_ONLINK
	}
	if err := netlink.RouteReplace(route); err != nil {
		return fmt.Errorf("add the route: %w", err)
	}
	if err := ignoreExisting(netlink.RuleAdd(p.rule())); err != nil {
		return fmt.Errorf("add the routing rule: %w", err)
	}
	return nil
}

func (p *path) release() error {
	paths.Lock()
	defer paths.Unlock()
	if p.users--; p.users > 0 {
		return nil
	}
	delete(paths.byTable, p.table)
	err := errors.Join(ignoreMissing(netlink.RuleDel(p.rule())), ignoreMissing(netlink.RouteDel(p.route())))
	if p.ownsAddress {
		err = errors.Join(err, ignoreMissing(netlink.AddrDel(p.device, p.address())))
	}
	return err
}

// address stands alone, without its subnet, because deleting the first IPv4
// address of a subnet deletes the other bearer's too. It skips duplicate
// detection, during which it could not be bound.
func (p *path) address() *netlink.Addr {
	return &netlink.Addr{IPNet: hostNet(p.source), Flags: unix.IFA_F_NODAD | unix.IFA_F_NOPREFIXROUTE}
}

func (p *path) route() *netlink.Route {
	return &netlink.Route{
		LinkIndex: p.device.Attrs().Index,
		Dst:       ipNet(netip.PrefixFrom(p.source, 0).Masked()),
		Table:     p.table,
	}
}

func (p *path) rule() *netlink.Rule {
	rule := netlink.NewRule()
	rule.Src, rule.Table, rule.Priority = hostNet(p.source), p.table, rulePriority
	// For IPv6 the kernel tries any of its addresses as the source, so the rule must
	// ask for a bound socket too. For IPv4 that would defeat reverse-path filtering.
	if p.source.Is6() {
		rule.OifName = p.device.Attrs().Name
	}
	return rule
}
