package lab

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/control"
	"github.com/meshlab-emu/meshlab/emu/internal/namespace"
	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

const convergencePoll = 50 * time.Millisecond

// routes lists a node's table: our daemon's, or else the kernel's.
func (l *Lab) routes(n *node) ([]protocols.Route, error) {
	if n.role == ourDaemon {
		return l.daemonRoutes(n)
	}
	var routes []protocols.Route
	err := eachKernelRoute(n, func(route netlink.Route) error {
		if route.Type != unix.RTN_UNICAST {
			return nil // Babel marks lost destinations as unreachable
		}
		destination := netip.PrefixFrom(netip.IPv4Unspecified(), 0)
		if route.Dst != nil {
			destination, _ = netip.ParsePrefix(route.Dst.String())
		}
		nextHop, _ := netip.AddrFromSlice(route.Gw)
		routes = append(routes, protocols.Route{Destination: destination, NextHop: nextHop.Unmap()})
		return nil
	})
	return routes, err
}

// flushKernelRoutes makes a node forget the routes that it was given.
func flushKernelRoutes(n *node) error {
	return eachKernelRoute(n, func(route netlink.Route) error {
		if route.Protocol == unix.RTPROT_KERNEL {
			return nil
		}
		return netlink.RouteDel(&route)
	})
}

func eachKernelRoute(n *node, visit func(netlink.Route) error) error {
	return namespace.Do(n.namespace, func() error {
		routes, err := netlink.RouteList(nil, netlink.FAMILY_V4)
		if errors.Is(err, netlink.ErrDumpInterrupted) {
			err = nil // the table changed meanwhile, as it may at any time
		}
		for _, route := range routes {
			err = errors.Join(err, visit(route))
		}
		return err
	})
}

// bestRoute returns the first of the longest matches.
func bestRoute(routes []protocols.Route, to netip.Addr) (best protocols.Route, found bool) {
	for _, route := range routes {
		if route.Destination.Contains(to) && (!found || route.Destination.Bits() > best.Destination.Bits()) {
			best, found = route, true
		}
	}
	return best, found
}

// routeInUse follows the tables from one endpoint towards another, until it
// arrives, finds no route, or comes back to a node.
func (l *Lab) routeInUse(from, to *node) (way []int, err error) {
	way = []int{from.index}
	for at := from; at != to; at = l.nodes[way[len(way)-1]] {
		hops, err := l.nextHops(at, to)
		if err != nil || len(hops) == 0 {
			return way, err
		}
		looped := slices.Contains(way, hops[len(hops)-1])
		if way = append(way, hops...); looped {
			break
		}
	}
	return way, nil
}

func (l *Lab) nextHops(at, to *node) (hops []int, err error) {
	switch {
	case at.role == wiredHost:
		return []int{at.Node}, nil
	case to.Node == at.index:
		return []int{to.index}, nil
	}
	routes, err := l.routes(at)
	route, found := bestRoute(routes, to.Address)
	if !found {
		return nil, err
	}
	addresses := route.Path
	switch {
	case len(addresses) > 0:
	case route.NextHop.IsValid():
		addresses = []netip.Addr{route.NextHop}
	default:
		addresses = []netip.Addr{to.Address}
	}
	for _, address := range addresses {
		if hop := l.nodeAt(address); hop != nil {
			hops = append(hops, hop.index)
		}
	}
	return hops, nil
}

// nodeAt needs no lock, since addresses never change.
func (l *Lab) nodeAt(address netip.Addr) *node {
	if i, ok := l.world.Endpoint(wire.AddrOf(address)); ok {
		return l.nodes[i]
	}
	return nil
}

// converge waits until each node of a proactive protocol has had a route to
// every node that it can reach.
func (l *Lab) converge(ctx context.Context, limit time.Duration) (outcome control.Convergence, err error) {
	start := time.Now()
	for _, n := range l.nodes {
		if n.role != foreignDaemon && (n.role != ourDaemon || !l.scenario.Routing.Settings.Traits().Proactive) {
			continue
		}
		for outcome.Needed = true; ; time.Sleep(convergencePoll) {
			outcome.Missing, err = l.missingRoute(n)
			outcome.Waited = time.Since(start)
			if err = errors.Join(err, l.firstFailure(), ctx.Err()); err != nil || outcome.Missing != "" && outcome.Waited > limit {
				return outcome, err
			}
			if outcome.Missing == "" {
				break
			}
		}
	}
	return outcome, nil
}

func (l *Lab) missingRoute(n *node) (string, error) {
	routes, err := l.routes(n)
	known := map[netip.Prefix]bool{}
	for _, route := range routes {
		known[route.Destination] = true
	}
	var missing string
	l.with(func(now time.Duration) {
		for _, peer := range l.nodes[:len(l.scenario.Nodes)] {
			if peer == n || n.state != control.NodeUp || known[netip.PrefixFrom(peer.Address, 32)] {
				continue
			}
			// A kernel reaches its neighbours without a route of their own.
			if hops, ok := l.world.Medium().Hops(now, n.index, peer.index); ok && (hops > 1 || n.role == ourDaemon) {
				missing = fmt.Sprintf("%s has no route to %s", n.Name, peer.Name)
				return
			}
		}
	})
	return missing, err
}
