package dsr

import (
	"slices"

	"github.com/meshlab-emu/meshlab/protocols/dsr/internal/header"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// A form is how a packet shows its route.
type form uint8

const (
	sourceRouted form = iota
	// flowSetup is a source route that relays remember (section 3.5.1).
	flowSetup
	// namedFlow has only a flow state header, and defaultFlow not even that.
	namedFlow
	defaultFlow
)

// A trail is a packet's route, and its place on it for one hop.
type trail struct {
	// nodes runs to the destination from the source or, for a packet that was
	// salvaged or is fromWire, from the node that chose the route.
	nodes []wire.Addr
	// at indexes the receiver of this hop, so it is at least 1.
	at       int
	salvage  uint8
	fromWire bool
	// oneWay marks the first hop of a route that may hold one-way links.
	oneWay bool
	form   form
	flow   uint16
	// flowSeconds is the lifetime in a flowSetup.
	flowSeconds uint16
}

func (t *trail) transmitter() wire.Addr { return t.nodes[t.at-1] }
func (t *trail) receiver() wire.Addr    { return t.nodes[t.at] }
func (t *trail) destination() wire.Addr { return t.nodes[len(t.nodes)-1] }
func (t *trail) hops() int              { return len(t.nodes) - 1 }

// startsAtSource reports whether nodes[0] is the packet's IP source.
func (t *trail) startsAtSource() bool { return t.salvage == 0 && !t.fromWire }

// readTrail finds the route of a unicast packet on a hop, either end of which
// may be unknown. It fails for a route with a loop and for an unknown flow. The
// nodes last until the next call.
func (ft *flowTable) readTrail(p *header.Packet, hop pair, t *trail) bool {
	source, destination := p.IP.Source(), p.IP.Destination()
	*t = trail{nodes: ft.scratch.trail[:0], at: 1}
	switch {
	case p.Has(header.Routes):
		t.salvage, t.fromWire = p.Route.Salvage, p.Route.FirstHopExternal
		if t.startsAtSource() {
			t.nodes = append(t.nodes, source)
		}
		t.nodes = append(p.Route.Relays.AppendTo(t.nodes), destination)
		t.at = t.hops() - p.Route.Left
		if p.Flow.ID != 0 && p.Has(header.Timeouts) && t.startsAtSource() {
			t.form, t.flow, t.flowSeconds = flowSetup, p.Flow.ID, p.Timeout
		}
	case p.Flow.ID == 0 && (!p.HasPayload() || hop == pair{source, destination}):
		t.nodes = append(t.nodes, source, destination)
	default:
		return ft.readFlow(p, t) && (hop.from == 0 || hop.from == t.transmitter()) &&
			(!unicast(hop.to) || hop.to == t.receiver())
	}
	ft.scratch.trail = t.nodes
	return t.at >= 1 && t.hops() <= header.MaxHops && simple(t.nodes)
}

// simple reports whether a route holds only unicast addresses, and none twice.
func simple(nodes []wire.Addr) bool {
	var marks [16]uint64
	for i, node := range nodes {
		word, bit := &marks[node>>6&15], uint64(1)<<(node&63)
		if !unicast(node) || *word&bit != 0 && slices.Contains(nodes[:i], node) {
			return false
		}
		*word |= bit
	}
	return true
}

func unicast(addr wire.Addr) bool { return addr != 0 && addr < 224<<24 }

// join appends more to a route in place, cutting out each loop that this makes.
func join(route, more []wire.Addr) []wire.Addr {
	for _, node := range more {
		if i := slices.Index(route, node); i >= 0 {
			route = route[:i]
		}
		route = append(route, node)
	}
	return route
}

// wayBack returns the route from this node to the start of passed, by way of
// passed's last node. It lasts until the next call.
func (s *shared) wayBack(passed []wire.Addr) []wire.Addr {
	s.scratch.back = append(append(s.scratch.back[:0], passed...), s.self)
	slices.Reverse(s.scratch.back)
	return s.scratch.back
}

// showsRoute reports whether the packet needs a Source Route, as one straight
// from its source to its destination does not (section 8.1.1).
func (t *trail) showsRoute() bool {
	return (t.form == sourceRouted || t.form == flowSetup) && (t.hops() > 1 || !t.startsAtSource() || t.oneWay)
}
