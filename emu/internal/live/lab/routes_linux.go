package lab

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/live/clue"
	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/internal/live/kernel"
	"github.com/meshlab-emu/meshlab/emu/internal/model/routes"
	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// A routeFinder answers the calls about the nodes' routing tables.
type routeFinder struct {
	nodes  *nodeSet
	loop   *loop
	reader routes.Reader
}

// table lists a node's routes: our daemon's, or else those of all the kernel's tables.
func (f *routeFinder) table(name string) ([]control.Route, error) {
	n, err := f.nodes.find(name)
	if err != nil {
		return nil, err
	}
	var state control.NodeState
	var absent string
	var flat bool
	f.loop.with(func(time.Duration) {
		if state, absent = n.state, absence(n); n.role == ourDaemon {
			_, flat = f.loop.world.FlatAt(n.index)
		}
	})
	switch {
	case absent != "":
		return nil, errors.New(absent)
	case n.role != ourDaemon:
		return f.kernelTable(n)
	case flat:
		return nil, fmt.Errorf("%s's battery is flat, so it has no routes", n.Name)
	case state != control.NodeUp:
		return nil, fmt.Errorf("%s is %s, so it has no routes; `meshlab power %[1]s on` starts it again", n.Name, state)
	}
	table, err := daemonRoutes(f.loop, n)
	return f.reader.Named(table...), err
}

func (f *routeFinder) kernelTable(n *node) ([]control.Route, error) {
	table, seen, err := tableProbe.at(f.nodes, n, control.None{})
	if !seen && err == nil {
		return nil, fmt.Errorf("%s's routes are in another machine's kernel, which the lab cannot read; run `ip route` there", n.Name)
	}
	named := []control.Route{}
	for _, route := range table {
		entry := f.reader.Named(protocols.Route{Destination: route.Destination, NextHop: route.NextHop})[0]
		entry.Table, entry.Interface = route.Table, route.Interface
		named = append(named, entry)
	}
	return named, err
}

// A kernelRoute has Table and Interface as a control.Route does.
type kernelRoute struct {
	Destination netip.Prefix
	NextHop     netip.Addr
	Table       int
	Interface   string
}

var tableProbe = probe[control.None, []kernelRoute]{"table", glance, func(nodes *nodeSet, _ *node, _ control.None) (found []kernelRoute, _ error) {
	table, err := kernel.Routes(netlink.FAMILY_V4)
	// Babel marks lost destinations as unreachable.
	for _, route := range slices.DeleteFunc(table, func(r netlink.Route) bool { return r.Type != unix.RTN_UNICAST }) {
		entry := kernelRoute{Destination: netip.PrefixFrom(netip.IPv4Unspecified(), 0), NextHop: nodes.ownAddress(kernel.GatewayOf(route))}
		if route.Dst != nil {
			entry.Destination, _ = netip.ParsePrefix(route.Dst.String())
		}
		if route.Table != unix.RT_TABLE_MAIN {
			entry.Table = route.Table
		}
		if link, err := netlink.LinkByIndex(route.LinkIndex); err == nil && !labInterface().MatchString(link.Attrs().Name) {
			entry.Interface = link.Attrs().Name
		}
		found = append(found, entry)
	}
	return found, err
}}

func (f *routeFinder) path(pair control.Pair) (control.Path, error) {
	from, to, err := f.nodes.findBoth(pair)
	if err != nil {
		return control.Path{}, err
	}
	return f.reader.Path(from.index, to.index, func(w *routes.Walk, node int) error {
		at := f.nodes.all[node]
		if at.role != ourDaemon {
			return f.followKernel(w, at, from, to)
		}
		table, err := daemonRoutes(f.loop, at)
		w.Follow(table)
		return err
	})
}

func (f *routeFinder) followKernel(w *routes.Walk, at, from, to *node) error {
	packet := arrival{From: from.index, To: to.index}
	if len(w.Way) > 1 { // The packet comes in on the first radio that the previous node shares.
		packet.In = radioOn(at, f.nodes.all[w.Way[len(w.Way)-2]].spec.Channels...)
	}
	next, seen, err := stepProbe.at(f.nodes, at, packet)
	switch {
	case !seen:
		w.Stop("whose kernel the lab cannot look into")
	case next.Stop != "":
		w.Stop("%s", next.Stop)
	case !next.Hop.IsValid():
		w.Direct()
	default:
		w.Step(next.Hop)
	}
	return err
}

// An arrival is a packet between two endpoints that comes in on an interface, or starts here if In is empty.
type arrival struct {
	From, To int
	In       string
}

// A step has why a packet stops, or its next hop unless that is its destination.
type step struct {
	Stop string
	Hop  netip.Addr
}

var stepProbe = probe[arrival, step]{"step", glance, func(nodes *nodeSet, _ *node, packet arrival) (next step, _ error) {
	to := nodes.all[packet.To]
	switch way, err := lookUpEither(nodes.all[packet.From], to, packet.In); {
	case err != nil:
		next.Stop = fmt.Sprintf("whose kernel refuses the packet (%v)", err)
	case way.Stop == clue.NoRoute:
		next.Stop = "which has no route"
	case way.Stop != clue.None:
		next.Stop = "which drops the packet: " + clue.Clause(way.Stop.String())
	case way.Local:
		next.Stop = fmt.Sprintf("which takes %s's address for its own", to.Name)
	case !labInterface().MatchString(way.Device.Name):
		next.Stop = fmt.Sprintf("which sends into %s, where meshlab does not follow", way.Device.Name)
	default:
		next.Hop = nodes.ownAddress(way.Gateway)
	}
	return next, nil
}}

// ownAddress returns the lab's address of the node that a next hop leads to, or
// else the next hop. A daemon may use addresses of its own, which the hardware
// address gives away. It runs inside a node's namespace.
func (s *nodeSet) ownAddress(nextHop netip.Addr) netip.Addr {
	if n := s.byAddress[nextHop]; n != nil {
		return n.Address
	} else if !nextHop.IsValid() {
		return nextHop
	}
	mac, _ := kernel.Neighbour(nextHop)
	if bytes := nextHop.As16(); len(mac) == 0 && nextHop.Is6() && bytes[11] == 0xff && bytes[12] == 0xfe {
		mac = []byte{bytes[8] ^ 2, bytes[9], bytes[10], bytes[13], bytes[14], bytes[15]} // RFC 4291, appendix A
	}
	if len(mac) == len(wire.MAC{}) {
		if n := s.byAddress[wire.AddrOfMAC(wire.MAC(mac)).NetIP()]; n != nil {
			return n.Address
		}
	}
	return nextHop
}
