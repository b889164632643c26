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

	"github.com/meshlab-emu/meshlab/emu/internal/live/clue"
	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/internal/live/kernel"
	"github.com/meshlab-emu/meshlab/emu/internal/live/remote"
)

const (
	convergencePoll = 50 * time.Millisecond
	// firstRouteTimeout covers three of Babel's hellos at their usual 4 s.
	firstRouteTimeout = 15 * time.Second
	// elsewhereTimeout is how long IPv4 routes may lag behind a sign that a daemon routes by other means.
	elsewhereTimeout = 2 * time.Second
)

// converge answers at once, so that the caller knows that the lab lives, and again when the wait is over.
func (f *routeFinder) converge(ctx context.Context, limit time.Duration, send func(control.Convergence) error) error {
	if err := send(control.Convergence{}); err != nil {
		return err
	}
	outcome, err := f.awaitRoutes(ctx, limit)
	return errors.Join(err, send(outcome))
}

// awaitRoutes waits until each node of a proactive protocol has had a route to
// every node that it can reach, or shows that its routes cannot be seen.
func (f *routeFinder) awaitRoutes(ctx context.Context, limit time.Duration) (outcome control.Convergence, err error) {
	start := time.Now()
	for _, n := range f.nodes.all {
		if n.role != foreignDaemon && (n.role != ourDaemon || !f.nodes.scenario.RoutingOf(n.index).Settings.Traits().Proactive) {
			continue
		}
		var ordinaryAt time.Duration // when there was last no sign that the daemon routes by other means
		for outcome.Needed = true; ; time.Sleep(convergencePoll) {
			outcome.Missing, err = f.missingRoute(n)
			outcome.Waited = time.Since(start)
			if err = errors.Join(err, firstFailure(f.nodes, f.loop), ctx.Err()); err != nil || outcome.Missing != "" && outcome.Waited > limit {
				return outcome, err
			}
			if outcome.Missing == "" {
				break
			}
			if n.role == ourDaemon {
				continue
			}
			routed, elsewhere := howRouted(f.nodes, n)
			if routed || elsewhere == "" {
				ordinaryAt = outcome.Waited
			}
			if !routed && (outcome.Waited > firstRouteTimeout || outcome.Waited-ordinaryAt > elsewhereTimeout) {
				outcome.Unseen = unseenRoutes(n, elsewhere)
				return outcome, nil
			}
		}
	}
	return outcome, nil
}

// howRouted reports whether a node's kernel has been given a route that meshlab follows, and
// names what else the node has that may carry packets.
func howRouted(nodes *nodeSet, n *node) (routed bool, elsewhere string) {
	how, _, _ := routedProbe.at(nodes, n, control.None{}) // What cannot be seen counts as nothing.
	return how.Routed, how.Elsewhere
}

type routing struct {
	Routed    bool
	Elsewhere string
}

var routedProbe = probe[control.None, routing]{"routed", glance, func(_ *nodeSet, n *node, _ control.None) (how routing, _ error) {
	given := func(family int) bool {
		routes, _ := kernel.Routes(family)
		return slices.ContainsFunc(routes, func(r netlink.Route) bool { return r.Protocol != unix.RTPROT_KERNEL && r.Type == unix.RTN_UNICAST })
	}
	if how.Routed = given(netlink.FAMILY_V4); given(netlink.FAMILY_V6) {
		how = routing{how.Routed || n.IPv6.IsValid(), "IPv6 routes"}
	}
	for _, device := range kernel.Interfaces() {
		if device.Up && !labInterface().MatchString(device.Name) {
			how.Elsewhere = "the interface " + device.Name
		}
	}
	return how, nil
}}

func unseenRoutes(n *node, elsewhere string) string {
	if elsewhere == "" {
		return fmt.Sprintf("%s's daemon has given its kernel no IPv4 route so far", n.Name)
	}
	return fmt.Sprintf("%s has %s but no IPv4 route from its daemon. meshlab follows only packets between the nodes' own addresses, "+
		"not an overlay, nor IPv6 without routing.ipv6, and counts frames to link-local addresses as routing", n.Name, elsewhere)
}

// missingRoute names a node that n could reach and has no route to.
func (f *routeFinder) missingRoute(n *node) (missing string, err error) {
	distances := make([]int, len(f.nodes.scenario.Nodes))
	f.loop.with(func(now time.Duration) {
		for peer := range distances {
			if hops, ok := f.loop.world.Medium().Hops(now, n.index, peer); ok && n.state == control.NodeUp {
				distances[peer] = hops
			}
		}
	})
	if n.role != ourDaemon {
		missing, _, err = missingProbe.at(f.nodes, n, distances)
		return missing, err
	}
	routes, err := daemonRoutes(f.loop, n)
	known := map[netip.Prefix]bool{}
	for _, route := range routes {
		known[route.Destination] = true
	}
	return firstMissing(f.nodes, n, distances, func(to *node, _ int) bool { return known[netip.PrefixFrom(to.Address, 32)] }), err
}

var missingProbe = probe[[]int, string]{"missing", remote.PartPatience, func(nodes *nodeSet, n *node, distances []int) (string, error) {
	return firstMissing(nodes, n, distances, kernelHasRoute), nil
}}

func firstMissing(nodes *nodeSet, n *node, distances []int, hasRoute func(to *node, hops int) bool) string {
	for peer, hops := range distances {
		if hops > 0 && !hasRoute(nodes.all[peer], hops) {
			return fmt.Sprintf("%s has no route to %s", n.Name, nodes.all[peer].Name)
		}
	}
	return ""
}

// kernelHasRoute does not count the radio's own route, which takes every node
// for a neighbour, for a node that is further away.
func kernelHasRoute(to *node, hops int) bool {
	way, err := lookUpEither(to, to, "")
	return err == nil && way.Stop == clue.None && (hops == 1 || way.Gateway.IsValid() || !isRadio(way.Device.Name))
}
