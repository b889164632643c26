package aodv

import (
	"runtime"
	"time"

	"github.com/meshlab-emu/meshlab/protocols/wire"
)

type requestKey struct {
	originator wire.Addr
	id         uint32
}

func (q *request) key() requestKey { return requestKey{q.originator, q.id} }

// A receivedRequest is a request as it arrived.
type receivedRequest struct {
	request
	from link
	ttl  uint8
	at   time.Duration
	// unicast marks a probe (§6.10).
	unicast bool
}

// A requestRecord is what a node keeps of an originator's latest request.
type requestRecord struct {
	id uint32
	// answered is the last node about which a reply has gone back since.
	answered wire.Addr
	// heard is when the first copy came.
	heard      time.Duration
	alternates alternates
}

// fetch reads what every copy of a request needs, so that the processor waits for it all at once.
func (r *router) fetch(from link, originator wire.Addr) {
	hosts := &r.routes.hosts
	runtime.KeepAlive(r.receptions.Fetch(from.key()) + uint64(hosts.Fetch(from.addr)+hosts.Fetch(originator)))
	if neighbour, reverse := r.routes.host(from.addr), r.routes.host(originator); neighbour != nil && reverse != nil {
		runtime.KeepAlive(neighbour.until + reverse.until + time.Duration(reverse.lastRequest.alternates.unsent))
	}
}

// receiveRequest follows §6.5.
func (r *router) receiveRequest(q receivedRequest) {
	// A probe is always answered, or two nodes that blacklist each other would do so for ever.
	if e := r.blacklist.find(r.now, q.from); e != nil && (!q.unicast || !r.BlacklistProbe) {
		r.ignoreRequest(e, q)
		return
	}
	if !r.config.OneWay {
		r.learnNeighbour(q.from, r.ActiveRouteTimeout)
	}
	senderMetric := q.metric()
	var ok bool
	if q.distance, ok = r.addLink(q.distance, q.from); !ok || !r.isOther(q.originator) {
		return
	}
	wanted := r.serves(q.destination)
	if wanted && !q.satisfiedBy(r.sequence) {
		r.sequence = q.destinationSequence // §6.1, which also serves after a restart
	}
	reverse, taken := r.routes.usable(r.now, q.originator), false
	first := !r.isLatest(q.id, reverse) && r.seenRequests.Add(r.now, q.key())
	if first || r.PreferShorter || r.config.LinkCost != nil {
		reverse, taken = r.learn(q.originator, 0, advertisement{q.from, q.originatorSequence, q.distance, r.now + r.reverseLifetime(q.hops)})
	}
	r.recordCopy(q, first, senderMetric)
	if r.silent() {
		return
	}
	if first && q.hops == 1 {
		r.correctSequence(q)
	}
	switch {
	case reverse == nil:
	case wanted && (first || taken):
		r.sendReply(reverse.next, r.ownReply(q.destination, q.originator))
	case first && !r.inRestartWait() && !r.cheatOnRequest(q.request, reverse):
		r.answerOrRelay(q, reverse)
	}
}

// isLatest knows most copies of a request by the route back, which spares them the duplicate table.
func (r *router) isLatest(id uint32, reverse *route) bool {
	if reverse == nil || reverse.prefixSize != 0 {
		return false
	}
	last := &reverse.lastRequest
	return last.id == id && last.heard > 0 && r.now-last.heard < r.pathDiscoveryTime()
}

// recordCopy notes how late a copy of a request came, and by which way.
func (r *router) recordCopy(q receivedRequest, first bool, senderMetric int) {
	reverse := r.routes.find(r.now, q.originator)
	switch {
	case reverse == nil || !first && q.id != reverse.lastRequest.id:
		return
	case first:
		reverse.lastRequest = requestRecord{id: q.id, heard: q.at}
	case q.at > reverse.lastRequest.heard:
		r.floodDelay.add(r.now, q.at-reverse.lastRequest.heard)
	}
	// A neighbour that is further from the originator may have had the request from us.
	if senderMetric <= reverse.metric() {
		r.addAlternate(&reverse.lastRequest.alternates, q)
	}
}

// correctSequence helps a neighbour whose own request shows that it has restarted.
// Its requests pass for stale until it learns the number that the network
// remembers, and a probe carries that number.
func (r *router) correctSequence(q receivedRequest) {
	e := r.routes.find(r.now, q.originator)
	if r.CorrectSequence && e != nil && e.sequenceState != sequenceUnknown && e.sequence.newerThan(q.originatorSequence) {
		r.probe(q.from)
	}
}

func (r *router) answerOrRelay(q receivedRequest, reverse *route) {
	forward := r.routes.find(r.now, q.destination)
	if forward != nil && r.canAnswer(q.request, forward, reverse) {
		r.answerFromTable(q.request, forward, reverse)
		return
	}
	if q.ttl <= 1 {
		return
	}
	if forward != nil && forward.sequenceState != sequenceUnknown {
		q.require(forward.sequence)
	}
	r.holdRequest(q.request, q.ttl-1)
}

// canAnswer follows §6.6, and also holds back a route that leads to the asker,
// or that would expire before the first packet could come.
func (r *router) canAnswer(q request, forward, reverse *route) bool {
	return q.flags&flagDestinationOnly == 0 &&
		forward.valid && forward.sequenceState == sequenceIssued && q.satisfiedBy(forward.sequence) &&
		forward.next.addr != reverse.next.addr && forward.next.addr != q.originator &&
		(!r.SkipExpiring || forward.until > r.now+r.ringTraversalTime(int(reverse.hops)))
}
