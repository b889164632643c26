package dsr

import (
	"maps"
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/dsr/internal/cache"
	"github.com/meshlab-emu/meshlab/protocols/dsr/internal/header"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// A routeTable knows the ways to other nodes.
type routeTable struct {
	*shared
	cache  *cache.Cache
	costs  *linkCosts
	metric cache.Metric
	inUse  map[wire.Addr]*ownRoute
	// oneWay is nil unless links are presumed to work both ways on a radio that does not promise it.
	oneWay oneWayRoutes
	recent *recentRoutes
}

// An ownRoute is the route by which this node sends to a destination. It is
// kept until it breaks or a shorter one is known, since every change of route
// can reorder packets.
type ownRoute struct {
	// nodes is empty if there is no route.
	nodes []wire.Addr
	// The route was last compared with the cache at this time and version.
	checked time.Duration
	version uint64
	// refreshed is when the cache was last told that the route is in use.
	refreshed time.Duration
	flow      ownFlow
	probe     probe
	// oneWay says that the route may hold one-way links, and is not from the cache.
	oneWay bool
}

// stands reports whether the route should be kept, given the cache's best.
func (o *ownRoute) stands(now time.Duration, c *cache.Cache, metric cache.Metric, best []wire.Addr) bool {
	shorter := len(best) > 0 && metric.Beats(best, o.nodes)
	return len(o.nodes) > 0 && !shorter && c.Holds(now, o.nodes)
}

func (rt *routeTable) newCache() *cache.Cache {
	options := cache.Options{
		Owner: rt.self, TwoWay: rt.twoWay, External: rt.external, Capacity: rt.CachePaths,
		Timeout: rt.CacheTimeout, Adaptive: rt.AdaptiveExpiry, NegativeTimeout: rt.NegativeTimeout, Metric: rt.metric,
	}
	switch rt.Cache {
	case pathCache:
		return cache.NewPaths(options)
	case treeCache:
		return cache.NewTree(options)
	}
	options.Capacity = rt.CacheLinks
	return cache.NewLinks(options)
}

// find returns the cache's best route, which lasts until the next call. It is
// empty if there is none that a header could hold.
func (rt *routeTable) find(destination wire.Addr) []wire.Addr {
	rt.scratch.found = rt.cache.Find(rt.now, destination, rt.scratch.found)
	if len(rt.scratch.found) > header.MaxHops+1 {
		return nil
	}
	return rt.scratch.found
}

// routeTo returns the route to use now, or nil.
func (rt *routeTable) routeTo(destination wire.Addr) *ownRoute {
	if route := rt.oneWay.to(destination); route != nil {
		return route
	}
	own := rt.inUse[destination]
	if own != nil && len(own.nodes) > 0 && own.version == rt.cache.Version() && rt.now-own.checked < relearnAfter {
		return own
	}
	best := rt.find(destination)
	if own == nil && len(best) == 0 {
		return nil
	}
	if own == nil {
		evictIdle(rt.inUse, func(to wire.Addr, o *ownRoute) (time.Duration, uint64) { return o.checked, uint64(to) })
		own = &ownRoute{}
		rt.inUse[destination] = own
	}
	if !own.stands(rt.now, rt.cache, rt.metric, best) {
		*own = ownRoute{nodes: append(own.nodes[:0], best...), refreshed: longAgo, probe: probe{confirmed: longAgo}}
	}
	if len(own.nodes) == 0 {
		return nil
	}
	if rt.now-own.refreshed >= relearnAfter {
		own.refreshed = rt.now
		rt.cache.Learn(rt.now, cache.Sighting{Nodes: own.nodes, Used: true})
	}
	own.checked, own.version = rt.now, rt.cache.Version()
	return own
}

// routesThrough lists in order of destination the routes in use that cross a link.
func (rt *routeTable) routesThrough(from, to wire.Addr) (routes [][]wire.Addr) {
	for _, own := range rt.inUse {
		if i := slices.Index(own.nodes, from); i >= 0 && i+1 < len(own.nodes) && own.nodes[i+1] == to {
			routes = append(routes, own.nodes)
		}
	}
	slices.SortFunc(routes, func(a, b []wire.Addr) int { return int(a[len(a)-1]) - int(b[len(b)-1]) })
	return routes
}

// breakLink removes a link that has failed.
func (rt *routeTable) breakLink(from, to wire.Addr) {
	rt.cache.Break(rt.now, from, to)
	if from == rt.self || to == rt.self {
		// The neighbour's next frame is to mend the link.
		rt.recent.remove(neighbourKey(from))
		rt.recent.remove(neighbourKey(to))
	}
}

func (rt *routeTable) forgetRouteTo(destination wire.Addr) {
	if route := rt.routeTo(destination); route != nil {
		rt.forgetRoute(route.nodes)
	}
}

// forgetRoute removes every link of a route, when there is no telling which is at fault.
func (rt *routeTable) forgetRoute(route []wire.Addr) {
	for i := 1; i < len(route); i++ {
		rt.cache.Forget(rt.now, route[i-1], route[i])
	}
}

func (rt *routeTable) list(now time.Duration) (routes []protocols.Route) {
	view := rt.cache.View()
	destinations := slices.AppendSeq(view.Destinations(), maps.Keys(rt.oneWay))
	slices.Sort(destinations)
	for _, destination := range slices.Compact(destinations) {
		nodes := view.Find(now, destination, nil)
		if own := rt.inUse[destination]; own != nil && own.stands(now, view, rt.metric, nodes) {
			nodes = own.nodes
		}
		if own := rt.oneWay.to(destination); own != nil {
			nodes = own.nodes
		}
		if len(nodes) == 0 || len(nodes) > header.MaxHops+1 {
			continue
		}
		route := protocols.Route{Destination: destination.Prefix(), NextHop: nodes[1].NetIP(), Hops: len(nodes) - 1}
		for _, node := range nodes[1:] {
			route.Path = append(route.Path, node.NetIP())
		}
		routes = append(routes, route)
	}
	return routes
}

// relearnAfter is how long a route that was just cached is not cached again.
const relearnAfter = 900 * time.Millisecond

// recentRoutes spares the cache the repeats that make up nearly all traffic.
// A slot holds part of a hash, and the millisecond at which it was written.
type recentRoutes [256]struct{ check, at uint32 }

// add reports whether key is new.
func (r *recentRoutes) add(now time.Duration, key uint64) bool {
	slot, check, at := &r[key>>56], uint32(key), uint32(now/time.Millisecond)
	if slot.check == check && at-slot.at < uint32(relearnAfter/time.Millisecond) {
		return false
	}
	slot.check, slot.at = check, at
	return true
}

func (r *recentRoutes) remove(key uint64) { r[key>>56].check = ^uint32(key) }

func neighbourKey(neighbour wire.Addr) uint64 { return mix(0, uint64(neighbour)) }
