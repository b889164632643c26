package aodv

import "github.com/meshlab-emu/meshlab/protocols/wire"

type requestKey struct {
	originator wire.Addr
	id         uint32
}

// A heldRequest waits out its jitter before it is relayed.
type heldRequest struct {
	request
	ttl uint8
}

// receiveRequest follows §6.5.
func (r *router) receiveRequest(from link, q request, ttl uint8) {
	if r.blacklisted(from) {
		return
	}
	if !r.config.OneWay {
		r.learnNeighbour(from, r.ActiveRouteTimeout)
	}
	if !r.isOther(q.originator) || q.hops == maxHops {
		return
	}
	q.hops++
	wanted := r.serves(q.destination)
	if wanted && !q.satisfiedBy(r.sequence) {
		r.sequence = q.destinationSequence // §6.1, which also serves after a restart
	}
	first := r.seenRequests.Add(r.now, requestKey{q.originator, q.id})
	if !first && !r.PreferShorter {
		return
	}
	back, taken := r.learn(q.originator, 0, offer{from, q.originatorSequence, q.hops, r.now + r.reverseLifetime(q.hops)})
	if back == nil || r.quiet() {
		return
	}
	if wanted && (first || taken) {
		r.answerForSelf(q, back)
	}
	if first && q.hops == 1 && back.sequence.newerThan(q.originatorSequence) {
		// The neighbour has restarted. A request tells it the number that the
		// network remembers, without which its own would pass for stale.
		r.probe(from)
	}
	if first && !wanted {
		back.answered = 0
		r.answerOrRelay(q, back, ttl)
	}
}

func (r *router) answerOrRelay(q request, back *route, ttl uint8) {
	ahead := r.routes.find(r.now, q.destination)
	if ahead != nil && r.canAnswer(q, ahead, back) {
		r.answerFromTable(q, ahead, back)
		return
	}
	if ttl <= 1 || r.heldRequests.Len() >= maxHeldRequests {
		return
	}
	if ahead != nil && ahead.knowledge != unnumbered {
		q.require(ahead.sequence)
	}
	r.heldRequests.Push(r.now+r.config.Jitter(r.BroadcastJitter), heldRequest{q, ttl - 1})
}

// canAnswer follows §6.6, and also holds back a route that leads to the asker,
// or that would expire before the first packet could come.
func (r *router) canAnswer(q request, ahead, back *route) bool {
	return q.flags&flagDestinationOnly == 0 &&
		ahead.valid && ahead.knowledge == issued && q.satisfiedBy(ahead.sequence) &&
		ahead.next.addr != back.next.addr && ahead.next.addr != q.originator &&
		ahead.until > r.now+r.ringTraversalTime(int(back.hops))
}

func (r *router) relayHeldRequests() {
	for held, ok := r.heldRequests.Pop(r.now); ok; held, ok = r.heldRequests.Pop(r.now) {
		back := r.routes.usable(r.now, held.originator)
		if back == nil {
			continue // no reply could get home
		}
		if back.sequence == held.originatorSequence && back.hops < held.hops {
			// A copy came by a shorter way while this one waited.
			held.ttl += held.hops - back.hops
			held.hops = back.hops
		}
		r.transmit(everyone, int(held.ttl), held.append(r.message[:0]))
	}
}
