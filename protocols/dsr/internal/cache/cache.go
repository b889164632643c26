// Package cache is DSR's route cache (RFC 4728, section 4.1), kept as a graph
// of links, as whole paths or as a tree. A route is a list of nodes that begins
// with the cache's owner.
package cache

import (
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// Options describe a cache.
type Options struct {
	Owner wire.Addr
	// TwoWay takes every link to work in both directions.
	TwoWay bool
	// External reports the addresses outside the mesh, which only end a route.
	External func(wire.Addr) bool
	// Capacity counts links, paths or the nodes of a tree.
	Capacity int
	// Timeout is how long an entry outlives the last news of it.
	Timeout time.Duration
	// Adaptive makes a link cache distrust old links as far as links are seen to break.
	Adaptive bool
	// NegativeTimeout is how long a broken link is refused, unless it is seen to work.
	NegativeTimeout time.Duration
	Metric          Metric
}

// A Sighting is a route that a packet shows.
type Sighting struct {
	// Nodes holds no node twice.
	Nodes []wire.Addr
	// Crossed counts the links at the start that are known to have just worked.
	Crossed int
	// Hearsay says that the other links come out of a cache and carry no traffic.
	Hearsay bool
	// Used says that the owner sends by the route, and so would learn of a break.
	Used bool
	// Via is the neighbour that the packet was heard from.
	Via wire.Addr
}

// A store is one way to keep routes.
type store interface {
	// add and remove report whether a better or different route may result.
	add(now time.Duration, s Sighting) bool
	remove(now time.Duration, from, to wire.Addr) bool
	find(now time.Duration, to wire.Addr, route []wire.Addr) []wire.Addr
	holds(now time.Duration, route []wire.Addr) bool
	destinations() []wire.Addr
	size() int
	// view returns a store in which find leaves no trace on this one.
	view() store
}

// maxBroken bounds the negative entries.
const maxBroken = 32

// Links count as flapping from minFlaps on. The count stops at maxFlaps, so that a few true breaks undo it.
const minFlaps, maxFlaps = 2, 4

type brokenLink struct {
	from, to wire.Addr
	until    time.Duration
}

// A Cache holds routes, and negative information (section 4.4 of the 1996 paper).
type Cache struct {
	store   store
	twoWay  bool
	refusal time.Duration
	broken  []brokenLink // oldest first
	version uint64
	owner   wire.Addr
	// flaps counts the broken links that were soon seen to work, less the owner's that were not.
	flaps int
}

// NewLinks returns a cache that keeps a graph, and so finds routes that no packet has shown whole.
func NewLinks(o Options) *Cache { return newCache(o, newLinks(o)) }

// NewPaths returns a cache that keeps routes as they were seen.
func NewPaths(o Options) *Cache { return newCache(o, &paths{Options: o}) }

// NewTree returns a cache that keeps one route to each node.
func NewTree(o Options) *Cache { return newCache(o, &tree{Options: o}) }

func newCache(o Options, s store) *Cache {
	return &Cache{store: s, owner: o.Owner, twoWay: o.TwoWay, refusal: o.NegativeTimeout}
}

// View returns a copy for onlookers, whose calls of Find must not change what
// the cache answers next. It lasts until the cache is changed.
func (c *Cache) View() *Cache { return &Cache{store: c.store.view()} }

// Version changes whenever Find may have a better or different answer, time aside.
func (c *Cache) Version() uint64 { return c.version }

// Len returns the number of entries held.
func (c *Cache) Len() int { return c.store.size() }

// Learn adds the parts of a route that are not known to be broken.
func (c *Cache) Learn(now time.Duration, s Sighting) {
	c.expireBroken(now)
	var suspects uint64
	for _, b := range c.broken {
		suspects |= linkBit(b.from, b.to)
	}
	for i := 0; suspects != 0 && i+1 < len(s.Nodes); i++ {
		if suspects&linkBit(s.Nodes[i], s.Nodes[i+1]) == 0 {
			continue
		}
		switch entry := c.brokenIndex(s.Nodes[i], s.Nodes[i+1]); {
		case entry < 0:
		case i < s.Crossed:
			c.broken = slices.Delete(c.broken, entry, entry+1)
			// A packet that has waited in queues may have crossed an earlier link before it broke.
			if i == s.Crossed-1 {
				c.flaps = min(c.flaps+1, maxFlaps)
			}
		default:
			before := s
			before.Nodes = s.Nodes[:i+1]
			c.add(now, before)
			s.Nodes, s.Crossed, i = s.Nodes[i+1:], 0, -1
		}
	}
	c.add(now, s)
}

// linkBit is the same for both directions of a link, and for few other links.
func linkBit(a, b wire.Addr) uint64 { return 1 << ((a + b) % 64) }

func (c *Cache) add(now time.Duration, s Sighting) {
	if len(s.Nodes) > 1 && c.store.add(now, s) {
		c.version++
	}
}

// Reweigh says that the Metric has changed for some link.
func (c *Cache) Reweigh() {
	if graph, ok := c.store.(*links); ok {
		graph.tree.stale = true
	}
	c.version++
}

// Forget removes a link that may be at fault.
func (c *Cache) Forget(now time.Duration, from, to wire.Addr) {
	if c.store.remove(now, from, to) {
		c.version++
	}
}

// Break removes a link that has failed, and refuses hearsay of it for a while.
func (c *Cache) Break(now time.Duration, from, to wire.Addr) {
	c.Forget(now, from, to)
	if c.refusal == 0 || c.Broken(now, from, to) {
		return
	}
	if len(c.broken) == maxBroken {
		c.broken = slices.Delete(c.broken, 0, 1)
	}
	c.broken = append(c.broken, brokenLink{from, to, now + c.refusal})
}

// Broken reports whether there is negative information about a link.
func (c *Cache) Broken(now time.Duration, from, to wire.Addr) bool {
	c.expireBroken(now)
	return c.brokenIndex(from, to) >= 0
}

// Flapping reports whether links that break tend to turn up again at once, as
// lossy ones do. Those that break because nodes move apart do not.
func (c *Cache) Flapping() bool { return c.flaps >= minFlaps }

func (c *Cache) expireBroken(now time.Duration) {
	for len(c.broken) > 0 && c.broken[0].until <= now {
		// Had another node's link come back, no word of it might have come here.
		if b := c.broken[0]; b.from == c.owner || b.to == c.owner {
			c.flaps = max(c.flaps-1, 0)
		}
		c.broken = slices.Delete(c.broken, 0, 1)
	}
}

func (c *Cache) brokenIndex(from, to wire.Addr) int {
	for i, b := range c.broken {
		if b.from == from && b.to == to || c.twoWay && b.from == to && b.to == from {
			return i
		}
	}
	return -1
}

// Find writes the best route to a node over scratch. It is empty if there is none.
func (c *Cache) Find(now time.Duration, to wire.Addr, scratch []wire.Addr) []wire.Addr {
	return c.store.find(now, to, scratch[:0])
}

// Holds reports whether a route is still believed to work.
func (c *Cache) Holds(now time.Duration, route []wire.Addr) bool { return c.store.holds(now, route) }

// Destinations lists in order every node to which Find may know a route.
func (c *Cache) Destinations() []wire.Addr {
	list := c.store.destinations()
	slices.Sort(list)
	return slices.Compact(list)
}
