package dsdv

import (
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/protocols/wire"
)

const (
	maxRoutes = 1 << 14
	// maxNetworks bounds the search for a packet that leaves the mesh.
	maxNetworks = 256
	// directSpan is how many of the mesh's first addresses are found by indexing.
	directSpan = 1 << 16
)

// A distance is how far a destination was when it issued a sequence number.
type distance struct {
	sequence sequence
	hops     uint16
}

// A link is a neighbour, on the radio where it was heard.
type link struct {
	addr  wire.Addr
	radio uint8
}

// A route is one destination's row in all three of the paper's tables (§4).
type route struct {
	destination destination

	// The forwarding table. A route only ever moves to a later sequence number,
	// or to fewer hops with the same one, and that is why it cannot loop (§5).
	distance
	via link
	// spare is a neighbour that offered a route nearly as good, or zero.
	spare wire.Addr
	// unsent is the greatest change that no update has carried yet, and
	// sinceDump the greatest since the last full dump.
	unsent, sinceDump change
	// wasStable says that the metric now settling replaced a stable one.
	wasStable bool
	// refreshed is when the next hop last confirmed the route, or when it broke.
	refreshed time.Duration

	// The advertised table, which lags while a new metric settles.
	advertised distance

	settling settling
}

func (e *route) usable() bool { return !e.sequence.broken() }

func (e *route) record() record {
	return record{destination: e.destination, hops: min(e.advertised.hops, infinity-1) + 1, sequence: e.advertised.sequence}
}

// A table holds routes in the order in which they were learnt. A pointer to a
// route lasts until the next add or removal.
type table struct {
	routes []route
	// Every record of every update is looked up, so the mesh's own addresses
	// index a slice. Both indexes hold a route's position plus one.
	first    wire.Addr
	direct   []uint16
	others   map[destination]uint16
	networks []destination
}

func (t *table) find(d destination) *route {
	var position uint16
	if offset := d.addr - t.first; d.hostBits != 0 || offset >= directSpan {
		position = t.others[d]
	} else if int(offset) < len(t.direct) {
		position = t.direct[offset]
	}
	if position == 0 {
		return nil
	}
	return &t.routes[position-1]
}

// longestMatch returns the route, broken or not, to the smallest network that holds addr.
func (t *table) longestMatch(addr wire.Addr) *route {
	best := t.find(destination{addr: addr})
	for _, network := range t.networks {
		if network.contains(addr) && (best == nil || network.hostBits < best.destination.hostBits) {
			best = t.find(network)
		}
	}
	return best
}

// add returns a new, blank route, or nil if there is no room.
func (t *table) add(d destination) *route {
	if len(t.routes) == maxRoutes || d.hostBits != 0 && len(t.networks) == maxNetworks {
		return nil
	}
	t.routes = append(t.routes, route{destination: d})
	t.index(d, uint16(len(t.routes)))
	return &t.routes[len(t.routes)-1]
}

func (t *table) index(d destination, position uint16) {
	if offset := int(d.addr - t.first); d.hostBits == 0 && d.addr-t.first < directSpan {
		t.direct = append(t.direct, make([]uint16, max(0, offset+1-len(t.direct)))...)
		t.direct[offset] = position
		return
	}
	if t.others == nil {
		t.others = map[destination]uint16{}
	}
	t.others[d] = position
	if d.hostBits != 0 {
		t.networks = append(t.networks, d)
	}
}

func (t *table) remove(unwanted func(route) bool) {
	t.routes = slices.DeleteFunc(t.routes, unwanted)
	clear(t.direct)
	t.others, t.networks = nil, nil
	for i := range t.routes {
		t.index(t.routes[i].destination, uint16(i+1))
	}
}
