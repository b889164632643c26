package aodv

import "github.com/meshlab-emu/meshlab/protocols/wire"

// answerForSelf answers as the destination (§6.6.1), or as its gateway (§7, §8).
func (r *router) answerForSelf(q request, back *route) {
	r.sendReply(back, reply{
		destination: q.destination, prefixSize: r.wiredPrefixSize(q.destination), sequence: r.sequence,
		originator: q.originator, lifetime: r.longestLifetime(),
	})
}

// wiredPrefixSize is zero for this node itself. So it is for a /32, and for a
// /0, which the format cannot express: their hosts get a route each.
func (r *router) wiredPrefixSize(addr wire.Addr) uint8 {
	for _, wired := range r.config.Wired {
		if addr != r.self && wired.Contains(addr.NetIP()) {
			return uint8(wired.Bits() % 32)
		}
	}
	return 0
}

// answerFromTable answers for the destination (§6.6.2), and tells it so if asked to (§6.6.3).
func (r *router) answerFromTable(q request, ahead, back *route) {
	r.sendReply(back, r.describe(ahead, q.destination, q.originator))
	r.join(ahead, back)
	back.answered = q.destination
	if q.flags&flagGratuitous != 0 && back.knowledge == issued {
		r.sendReply(ahead, r.describe(back, q.originator, q.destination))
	}
}

// describe makes a reply that offers one of our routes to a node.
func (r *router) describe(e *route, destination, to wire.Addr) reply {
	return reply{
		destination: destination, prefixSize: e.prefixSize, sequence: e.sequence, hops: e.hops,
		originator: to, lifetime: e.until - r.now,
	}
}

// join records that the next hop of each route may now use the other.
func (r *router) join(ahead, back *route) {
	ahead.precursors.add(back.next)
	back.precursors.add(ahead.next)
}

// receiveReply follows §6.7.
func (r *router) receiveReply(from link, p reply) {
	r.provedTwoWay(from)
	if p.flags&flagAckRequired != 0 && !r.quiet() {
		r.transmit(from, 1, append(r.message[:0], byte(typeAck), 0))
	}
	if r.isOther(p.destination) && p.hops < maxHops {
		p.hops++
		// Before the route to the sender: were that the destination, its offer would then look no better.
		ahead, taken := r.learn(p.destination, p.prefixSize, offer{from, p.sequence, p.hops, r.now + p.lifetime})
		if !r.serves(p.originator) {
			r.relayReply(from, p, ahead, taken)
		}
	}
	r.learnNeighbour(from, r.ActiveRouteTimeout)
}

// relayReply passes a reply towards its originator. §6.7 passes on only those
// that changed the table, which leaves a second seeker of the same destination
// unanswered; so each seeker also gets one that did not.
func (r *router) relayReply(from link, p reply, ahead *route, taken bool) {
	back := r.routes.usable(r.now, p.originator)
	if back == nil || r.quiet() {
		// The sender has just renewed a route through us that we do not have.
		r.refuse(p.originator, from)
		return
	}
	if ahead == nil || ahead.next.addr == back.next.addr || !taken && back.answered == p.destination {
		return
	}
	if ahead.knowledge == issued {
		p = r.describe(ahead, p.destination, p.originator)
	}
	p.lifetime = min(p.lifetime, ahead.until-r.now)
	back.answered = p.destination
	back.extend(r.now + r.ActiveRouteTimeout)
	r.join(ahead, back)
	if neighbour := r.routes.usable(r.now, ahead.next.addr); neighbour != nil {
		neighbour.precursors.add(back.next)
	}
	r.sendReply(back, p)
}

// sendReply asks for an acknowledgement wherever the link layer gives none (§6.8).
func (r *router) sendReply(along *route, p reply) {
	p.flags &^= flagAckRequired
	if !r.config.Feedback && len(r.awaitedAcks) < maxAwaitedAcks {
		p.flags |= flagAckRequired
		r.awaitedAcks = append(r.awaitedAcks, awaitedAck{reply: p, from: along.next, due: r.now + r.NextHopWait})
	}
	r.transmitReply(along.next, p)
}

func (r *router) transmitReply(to link, p reply) {
	// A reply goes one hop, but ns-3 counts its TTL down along the whole way.
	r.transmit(to, r.NetDiameter, p.append(r.message[:0]))
}
