package dsr

import (
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/dsr/internal/header"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// A flow is an entry of the flow table (section 5.1). Only the latest flow from
// a source to a destination is kept, as a source uses one route at a time.
type flow struct {
	id    uint16
	nodes []wire.Addr
	// ttl is the TTL with which the flow's packets leave their source.
	ttl     int
	expires time.Duration
}

// isDefault reports whether packets with no DSR header follow the flow (section 3.5.5).
func (f *flow) isDefault() bool { return f.id%2 == 1 }

// An ownFlow is the source's side of a flow. Its zero value has yet to be set up.
type ownFlow struct {
	id uint16
	// setups counts the packets that have carried the route since it was last renewed.
	setups  int
	renewAt time.Duration
}

// useFlow chooses the form of a packet that leaves its source (section 8.6.1).
func (r *router) useFlow(route *ownRoute, p *header.Packet, t *trail) {
	ends := pair{r.self, t.destination()}
	if t.fromWire || r.external(ends.to) {
		return
	}
	if t.hops() == 1 {
		delete(r.flows, ends)
		return
	}
	own, stored := &route.flow, r.flows[ends]
	if own.id == 0 {
		own.id = r.nextFlowID()
	}
	if r.now >= own.renewAt || stored == nil {
		own.setups, own.renewAt = 0, r.now+r.FlowTimeout/2
	}
	t.flow = own.id
	switch {
	case own.setups < r.FlowSetupPackets:
		own.setups++
		t.form, t.flowSeconds = flowSetup, uint16(r.FlowTimeout/time.Second)
		r.rememberFlow(p, t)
	case stored.isDefault() && stored.ttl == int(p.IP.TTL()):
		t.form = defaultFlow
	default:
		t.form = namedFlow
	}
}

func (r *router) nextFlowID() uint16 {
	r.ids.flow += 2
	if r.DefaultFlows {
		return r.ids.flow
	}
	return max(r.ids.flow-1, 2)
}

// restartFlow makes the next packets to a destination carry their route again.
func (r *router) restartFlow(destination wire.Addr) {
	if route := r.routes[destination]; route != nil {
		route.flow.renewAt = r.now
	}
}

func (r *router) rememberFlow(p *header.Packet, t *trail) {
	ends := pair{t.nodes[0], t.destination()}
	f := r.flows[ends]
	if f == nil {
		evictIdle(r.flows, func(p pair, f *flow) (time.Duration, uint64) {
			return f.expires, uint64(p.from)<<32 | uint64(p.to)
		})
		f = &flow{}
		r.flows[ends] = f
	}
	*f = flow{
		id: t.flow, nodes: append(f.nodes[:0], t.nodes...), ttl: int(p.IP.TTL()) + t.at - 1,
		expires: r.now + time.Duration(t.flowSeconds)*time.Second,
	}
}

func (r *router) flowOf(p *header.Packet) *flow {
	if len(r.flows) == 0 {
		return nil
	}
	if f := r.flows[pair{p.IP.Source(), p.IP.Destination()}]; f != nil && r.now < f.expires {
		return f
	}
	return nil
}

// readFlow fills in the trail of a packet that carries no route. Its place
// follows from its hop count or, in a default flow, from its TTL.
func (r *router) readFlow(p *header.Packet, t *trail) bool {
	f := r.flowOf(p)
	switch {
	case f == nil:
		return false
	case p.Flow.ID == f.id:
		t.form, t.at = namedFlow, int(p.Flow.HopCount)+1
	case p.Flow.ID == 0 && f.isDefault():
		t.form, t.at = defaultFlow, f.ttl-int(p.IP.TTL())+1
	default:
		return false
	}
	t.nodes, t.flow = append(t.nodes, f.nodes...), f.id
	r.scratch.trail = t.nodes
	return t.at >= 1 && t.at <= t.hops()
}

// acceptStray handles a packet with no route that was sent to this node, though
// no known flow leads here. A relay tells the source and salvages it (section 8.6.4).
func (r *router) acceptStray(p *header.Packet, frame *protocols.Frame) {
	source, destination := p.IP.Source(), p.IP.Destination()
	arrived := r.serves(destination)
	r.hear(frame.From, frame.Radio, r.LearnForwarded)
	if unicast(frame.From) {
		r.scratch.joined = append(r.scratch.joined[:0], frame.From)
		r.acknowledge(p, r.scratch.joined, arrived)
	}
	if arrived {
		r.deliver(p)
		return
	}
	if !p.HasPayload() || !unicast(destination) || r.isCopy(p, p.IP.TTL()) {
		return
	}
	if source != r.self && r.reported.Add(r.now, pair{source, destination}) {
		e := header.Error{Type: header.UnknownFlow, Source: r.self, Destination: source, Node: destination, Flow: p.Flow.ID}
		if p.Flow.ID == 0 {
			e.Type = header.DefaultFlowUnknown
		}
		r.startMessage(&r.draft, source, controlTTL)
		r.draft.RouteError(e)
		r.sendDraft(nil)
	}
	if p.IP.TTL() <= 1 {
		r.drop(p, protocols.TTLExpired)
		return
	}
	r.salvage(p, 0, p.IP.TTL()-1)
}
