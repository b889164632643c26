package lab

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/live/clue"
	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/internal/live/kernel"
	"github.com/meshlab-emu/meshlab/emu/internal/live/namespace"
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
	if n.role != ourDaemon {
		return f.kernelTable(n)
	}
	var state control.NodeState
	var flat bool
	f.loop.with(func(time.Duration) {
		state = n.state
		_, flat = f.loop.world.FlatAt(n.index)
	})
	if flat {
		return nil, fmt.Errorf("%s's battery is flat, so it has no routes", n.Name)
	}
	if state != control.NodeUp {
		return nil, fmt.Errorf("%s is %s, so it has no routes; `meshlab power %[1]s on` starts it again", n.Name, state)
	}
	table, err := daemonRoutes(f.loop, n)
	return f.reader.Named(table...), err
}

func (f *routeFinder) kernelTable(n *node) ([]control.Route, error) {
	named := []control.Route{}
	err := namespace.Do(n.namespace, func() error {
		table, err := kernel.Routes(netlink.FAMILY_V4)
		// Babel marks lost destinations as unreachable.
		for _, route := range slices.DeleteFunc(table, func(r netlink.Route) bool { return r.Type != unix.RTN_UNICAST }) {
			destination := netip.PrefixFrom(netip.IPv4Unspecified(), 0)
			if route.Dst != nil {
				destination, _ = netip.ParsePrefix(route.Dst.String())
			}
			entry := f.reader.Named(protocols.Route{Destination: destination, NextHop: f.ownAddress(kernel.GatewayOf(route))})[0]
			if route.Table != unix.RT_TABLE_MAIN {
				entry.Table = route.Table
			}
			if link, err := netlink.LinkByIndex(route.LinkIndex); err == nil && !labInterface().MatchString(link.Attrs().Name) {
				entry.Interface = link.Attrs().Name
			}
			named = append(named, entry)
		}
		return err
	})
	return named, err
}

func (f *routeFinder) path(pair control.Pair) (control.Path, error) {
	from, to, err := f.nodes.findBoth(pair)
	if err != nil {
		return control.Path{}, err
	}
	return f.reader.Path(from.index, to.index, func(w *routes.Walk, node int) error {
		at := f.nodes.all[node]
		if at.role != ourDaemon {
			return at.inside(func() { f.followKernel(w, at, from, to) })
		}
		table, err := daemonRoutes(f.loop, at)
		w.Follow(table)
		return err
	})
}

// followKernel runs inside the namespace of the node that the walk is at.
func (f *routeFinder) followKernel(w *routes.Walk, at, from, to *node) {
	in := "" // The packet comes in on the first radio that the previous node shares.
	if len(w.Way) > 1 {
		previous := f.nodes.all[w.Way[len(w.Way)-2]]
		in = radioOn(at, previous.spec.Channels...)
	}
	switch way, err := lookUpEither(from, to, in); {
	case err != nil:
		w.Stop("whose kernel refuses the packet (%v)", err)
	case way.Stop == clue.NoRoute:
		w.Stop("which has no route")
	case way.Stop != clue.None:
		w.Stop("which drops the packet: %s", clue.Clause(way.Stop.String()))
	case way.Local:
		w.Stop("which takes %s's address for its own", to.Name)
	case !labInterface().MatchString(way.Device.Name):
		w.Stop("which sends into %s, where meshlab does not follow", way.Device.Name)
	case !way.Gateway.IsValid():
		w.Direct()
	default:
		w.Step(f.ownAddress(way.Gateway))
	}
}

// ownAddress returns the lab's address of the node that a next hop leads to, or
// else the next hop. A daemon may use addresses of its own, which the hardware
// address gives away. It runs inside a node's namespace.
func (f *routeFinder) ownAddress(nextHop netip.Addr) netip.Addr {
	if n := f.nodes.byAddress[nextHop]; n != nil {
		return n.Address
	} else if !nextHop.IsValid() {
		return nextHop
	}
	mac, _ := kernel.Neighbour(nextHop)
	if bytes := nextHop.As16(); len(mac) == 0 && nextHop.Is6() && bytes[11] == 0xff && bytes[12] == 0xfe {
		mac = []byte{bytes[8] ^ 2, bytes[9], bytes[10], bytes[13], bytes[14], bytes[15]} // RFC 4291, appendix A
	}
	if len(mac) == len(wire.MAC{}) {
		if n := f.nodes.byAddress[wire.AddrOfMAC(wire.MAC(mac)).NetIP()]; n != nil {
			return n.Address
		}
	}
	return nextHop
}
