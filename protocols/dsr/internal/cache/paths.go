package cache

import (
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// paths is the cache of section 4.1 of the 1996 paper: routes from the owner,
// each of which also serves the nodes along it, and is shortened where one of
// them is a neighbour.
type paths struct {
	Options
	list    []path
	scratch []wire.Addr
}

type path struct {
	// first repeats hops[0], so that a scan stays within the list's own memory.
	first wire.Addr
	// hops leaves out the owner.
	hops  []wire.Addr
	heard time.Duration
}

func (c *paths) size() int { return len(c.list) }

func (c *paths) add(now time.Duration, s Sighting) bool {
	at, skip := slices.Index(s.Nodes, c.Owner), 1
	if at < 0 && c.TwoWay {
		at, skip = slices.Index(s.Nodes, s.Via), 0
	}
	if at < 0 {
		return false
	}
	added := c.insert(now, s.Nodes[at+skip:])
	if c.TwoWay {
		c.scratch = append(c.scratch[:0], s.Nodes[:at+1-skip]...)
		slices.Reverse(c.scratch)
		added = c.insert(now, c.scratch) || added
	}
	return added
}

// insert keeps a path. One that is only the start of another gets an entry of
// its own, since news of its links says nothing of those beyond.
func (c *paths) insert(now time.Duration, hops []wire.Addr) bool {
	if len(hops) == 0 {
		return false
	}
	for i := range c.list {
		if p := &c.list[i]; p.first == hops[0] && slices.Equal(p.hops, hops) {
			revived := !c.live(now, p)
			p.heard = now
			return revived
		}
	}
	p := c.vacancy()
	p.first, p.hops, p.heard = hops[0], append(p.hops[:0], hops...), now
	return true
}

// vacancy returns a new entry or, in a full cache, the one longest unheard of.
func (c *paths) vacancy() *path {
	if len(c.list) < c.Capacity {
		c.list = append(c.list, path{})
		return &c.list[len(c.list)-1]
	}
	oldest := &c.list[0]
	for i := range c.list {
		if c.list[i].heard < oldest.heard {
			oldest = &c.list[i]
		}
	}
	return oldest
}

func (c *paths) live(now time.Duration, p *path) bool { return now-p.heard < c.Timeout }

func (c *paths) remove(_ time.Duration, from, to wire.Addr) (removed bool) {
	for i := range c.list {
		p, previous := &c.list[i], c.Owner
		for j, node := range p.hops {
			if previous == from && node == to || c.TwoWay && previous == to && node == from {
				p.hops, removed = p.hops[:j], true
				break
			}
			previous = node
		}
	}
	if removed {
		c.list = slices.DeleteFunc(c.list, func(p path) bool { return len(p.hops) == 0 })
	}
	return removed
}

func (c *paths) find(now time.Duration, to wire.Addr, route []wire.Addr) []wire.Addr {
	neighbours := c.neighbours(now)
	var best []wire.Addr
	var bestHeard time.Duration
	for i := range c.list {
		p := &c.list[i]
		end := slices.Index(p.hops, to)
		if end < 0 || !c.live(now, p) {
			continue
		}
		start := end
		for !slices.Contains(neighbours, p.hops[start]) {
			start--
		}
		hops := p.hops[start : end+1]
		if best == nil || len(hops) < len(best) || len(hops) == len(best) && p.heard > bestHeard {
			best, bestHeard = hops, p.heard
		}
	}
	if best == nil {
		return route
	}
	return append(append(route, c.Owner), best...)
}

func (c *paths) neighbours(now time.Duration) []wire.Addr {
	c.scratch = c.scratch[:0]
	for i := range c.list {
		if p := &c.list[i]; c.live(now, p) && !slices.Contains(c.scratch, p.first) {
			c.scratch = append(c.scratch, p.first)
		}
	}
	return c.scratch
}

func (c *paths) holds(now time.Duration, route []wire.Addr) bool {
	hops := route[1:]
	var adjacent, listed bool
	for i := 0; i < len(c.list) && (!adjacent || !listed); i++ {
		if p := &c.list[i]; c.live(now, p) {
			adjacent = adjacent || p.first == hops[0]
			listed = listed || containsRun(p.hops, hops)
		}
	}
	return adjacent && listed
}

func containsRun(list, run []wire.Addr) bool {
	start := slices.Index(list, run[0])
	return start >= 0 && start+len(run) <= len(list) && slices.Equal(list[start:start+len(run)], run)
}

func (c *paths) destinations() (list []wire.Addr) {
	for _, p := range c.list {
		list = append(list, p.hops...)
	}
	return list
}
