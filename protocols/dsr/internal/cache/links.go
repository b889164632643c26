package cache

import (
	"runtime"
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/protocols/internal/flat"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// How an adaptive cache weighs the age of a link, in units of links' mean life.
const (
	// trustedAge is the age at which a link is no longer used.
	trustedAge = 1.0 / 3
	// hearsayAge is how old news out of another cache is taken to be already. It
	// never counts from more than priorLife, to which one break can cut the mean.
	hearsayAge = 0.1
	// agePenalty is the extra hops that a link one mean life old counts for.
	agePenalty = 3
)

// links keeps a graph, and a tree of best routes that is rebuilt only when a
// route is asked for and news since may have changed it.
type links struct {
	// heard has the time of each link's latest news. Most news is of known links, and touches nothing else.
	heard flat.Map[linkKey, time.Duration]
	// tidyAt is the number of arcs at which dead ones are next swept out.
	tidyAt int
	churn  churn
	Options
	tree searchState
	// unjoined has the new links that are not in the graph yet, since nothing has needed it.
	unjoined [][2]wire.Addr
	graph
	// named has the ends of every link so far. Most requests are for other nodes, and need no graph.
	named sieve
}

// A sieve holds the addresses that were added, and some that were not.
type sieve [32]uint64

func (s *sieve) add(addr wire.Addr)      { s[addr/64%32] |= 1 << (addr % 64) }
func (s *sieve) has(addr wire.Addr) bool { return s[addr/64%32]&(1<<(addr%64)) != 0 }

// A linkKey names a link. Where links work both ways, one key serves both directions.
type linkKey uint64

func (c *links) key(from, to wire.Addr) linkKey {
	if c.TwoWay {
		from, to = min(from, to), max(from, to)
	}
	return linkKey(from)<<32 | linkKey(to)
}

const firstTidy = 128

func newLinks(o Options) *links {
	c := &links{Options: o, graph: newGraph()}
	c.tidyAt = min(firstTidy, c.maxArcs())
	c.intern(o.Owner)
	c.tree.stale = true
	return c
}

func (c *links) arcsOfALink() int {
	if c.TwoWay {
		return 2
	}
	return 1
}

func (c *links) arcCount() int { return c.heard.Len() * c.arcsOfALink() }

func (c *links) maxArcs() int { return 2 * c.Capacity }

func (c *links) size() int { return (c.arcCount() + 1) / 2 }

func (c *links) intern(addr wire.Addr) int32 {
	if i := c.numbers.Find(addr); i != nil {
		return *i
	}
	return c.addNode(node{addr: addr, external: c.External(addr), bias: c.bias(addr), cost: unreached})
}

// bias spreads the routes of different sources over equal relays. By age alone
// they would all choose the links with the latest news, which are the busiest.
func (c *links) bias(addr wire.Addr) int16 {
	if !c.Adaptive {
		return 0
	}
	const spread = 0x9e3779b97f4a7c15
	hash := (uint64(c.Owner)<<32 | uint64(addr)) * spread
	return int16((hash ^ hash>>32) * spread >> 32 % maxBias)
}

// horizon returns the time of the oldest news that still counts.
func (c *links) horizon(now time.Duration) time.Duration {
	if !c.Adaptive {
		return now - c.Timeout
	}
	return now - min(c.Timeout, time.Duration(trustedAge*float64(c.churn.meanLife())))
}

func (c *links) add(now time.Duration, s Sighting) (matters bool) {
	ahead := now
	if c.Adaptive && s.Hearsay {
		ahead -= time.Duration(hearsayAge * float64(min(c.churn.meanLife(), priorLife)))
	}
	c.fetch(s.Nodes)
	for i, to := range s.Nodes[1:] {
		from, heard := s.Nodes[i], now
		if i >= s.Crossed {
			heard = ahead
		}
		switch last := c.heard.Find(c.key(from, to)); {
		case last == nil:
			c.addLink(from, to, heard)
		case heard <= *last:
			continue
		default:
			c.churn.survived(heard-*last, s.Used)
			*last = heard
		}
		matters = matters || c.tree.stale || c.betters(from, to)
	}
	c.tree.stale = c.tree.stale || matters
	if len(c.nodes)+2*len(c.unjoined) > 2*c.tidyAt {
		c.join()
	}
	if c.arcCount() >= c.tidyAt || len(c.nodes) > 2*c.tidyAt {
		c.tidy(now)
	}
	return matters
}

// fetch brings what is known of a route's links into the processor's cache.
func (c *links) fetch(route []wire.Addr) {
	var sum linkKey
	for i, to := range route[1:] {
		sum += c.heard.Fetch(c.key(route[i], to))
	}
	runtime.KeepAlive(sum)
}

func (c *links) addLink(from, to wire.Addr, heard time.Duration) {
	c.heard.Add(c.key(from, to), heard)
	c.unjoined = append(c.unjoined, [2]wire.Addr{from, to})
	c.named.add(from)
	c.named.add(to)
}

// join brings the graph up to date. Doing many links at once finds it in the processor's cache.
func (c *links) join() {
	for _, ends := range c.unjoined {
		near, far := c.intern(ends[0]), c.intern(ends[1])
		if c.connect(near, far); c.TwoWay {
			c.connect(far, near)
		}
	}
	c.unjoined = c.unjoined[:0]
}

func (c *links) remove(now time.Duration, from, to wire.Addr) bool {
	heard := c.heard.Find(c.key(from, to))
	if heard == nil {
		return false
	}
	if *heard > c.horizon(now) {
		c.churn.broke()
	}
	c.heard.Remove(c.key(from, to))
	c.join()
	near, far := c.intern(from), c.intern(to)
	if c.cut(near, far); c.TwoWay {
		c.cut(far, near)
	}
	return true
}

// cut removes an arc, and with it the tree if that used it.
func (c *links) cut(from, to int32) {
	if far := &c.nodes[to]; far.cost != unreached && far.parent == from {
		c.tree.stale = true
	}
	c.disconnect(from, to)
}

func (c *links) holds(now time.Duration, route []wire.Addr) bool {
	horizon, from := c.horizon(now), c.Owner
	for _, to := range route[1:] {
		if heard := c.heard.Find(c.key(from, to)); heard == nil || *heard <= horizon {
			return false
		}
		from = to
	}
	return true
}

func (c *links) destinations() (list []wire.Addr) {
	c.join()
	for _, n := range c.nodes[1:] {
		list = append(list, n.addr)
	}
	return list
}

// tidy rebuilds the graph without its dead links and the nodes that only they
// reached. In a full cache the oldest quarter goes too.
func (c *links) tidy(now time.Duration) {
	c.join()
	c.forgetOld(now)
	old := c.graph
	c.graph = old.emptied()
	c.intern(c.Owner)
	var live []int32
	for _, n := range old.nodes {
		live = live[:0]
		for a := n.newest; a != 0; a = old.arcs[a].next {
			if to := old.arcs[a].to; c.heard.Find(c.key(n.addr, old.nodes[to].addr)) != nil {
				live = append(live, to)
			}
		}
		slices.Reverse(live)
		for i, to := range live {
			live[i] = c.intern(old.nodes[to].addr)
		}
		for _, to := range live {
			c.connect(c.intern(n.addr), to)
		}
	}
	c.tidyAt = min(max(2*c.arcCount(), firstTidy), c.maxArcs())
	c.tree.stale = true
}

// forgetOld forgets the links that no longer count, and more if the cache is too full.
func (c *links) forgetOld(now time.Duration) {
	horizon := c.horizon(now)
	if excess := c.arcCount() - c.maxArcs()*3/4; excess > 0 {
		horizon = max(horizon, slices.Sorted(c.heard.Values())[(excess-1)/c.arcsOfALink()])
	}
	c.heard.RemoveIf(func(heard *time.Duration) bool { return *heard <= horizon })
}
