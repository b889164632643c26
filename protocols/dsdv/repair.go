package dsdv

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

const (
	firstRetry      = 100 * time.Millisecond
	requestLifetime = 2 * time.Second
	maxRequests     = 256
	// takers is about how many neighbours take up a request that was broadcast.
	takers = 3
	// maxDeadEnds is how often a request is broadcast anew, so that one for a node that has gone dies out.
	maxDeadEnds = 8
	// requestCost is what the budget is charged for a request, in bytes. It stands for the
	// answer too, and for the two dozen nodes that may share the channel.
	requestCost = 24 * (frameOverhead + recordLen)
)

// A repairer fetches the later sequence number that alone heals a broken route.
// In the paper the news of the break floods the network until the destination
// hears it and issues one, and that costs everybody the route. Repair is the same
// exchange, kept to routes in use and to one path: the news is passed along the
// routes that still stand, and the later number comes back the same way. Babel's
// sequence number requests work likewise.
type repairer struct {
	table      *table
	outbox     *outbox
	advertiser *advertiser
	// budget is apart from that of updates, so that neither starves the other.
	budget budget

	repairs  []repair
	requests []request
	// answerTime is the mean wait for an answer. It grows with the load on the channel.
	answerTime   time.Duration
	longestPause time.Duration
}

// A repair is this node's effort for packets that wait here.
type repair struct {
	addr               wire.Addr
	began, next, pause time.Duration
}

// A request is a neighbour's wish for a route later than a sequence number.
type request struct {
	from        link
	destination destination
	beyond      sequence
	at          time.Duration
}

func requestFor(d destination, beyond sequence) record {
	return record{destination: d, flags: flags{request: true}, metric: infinity, sequence: beyond}
}

// volunteers decides whether a node takes up a request that was broadcast. Only
// a few do, however many heard it.
func volunteers(neighbours int, random *rand.Rand) bool {
	return neighbours <= takers || random.IntN(neighbours) < takers
}

func (r *repairer) find(addr wire.Addr) int {
	return slices.IndexFunc(r.repairs, func(p repair) bool { return p.addr == addr })
}

// start repairs the broken route to addr, unless that has begun.
func (r *repairer) start(now time.Duration, addr wire.Addr, e route) {
	if r.find(addr) >= 0 {
		return
	}
	r.repairs = append(r.repairs, repair{addr, now, now + r.firstPause(), r.firstPause()})
	if request := requestFor(e.destination, e.sequence); !r.askSpare(now, e, request) {
		r.askEveryone(now, request)
	}
}

func (r *repairer) end(now time.Duration, addr wire.Addr) {
	if i := r.find(addr); i >= 0 {
		r.sample(now - r.repairs[i].began)
		r.repairs = slices.Delete(r.repairs, i, i+1)
	}
}

func (r *repairer) sample(wait time.Duration) {
	r.answerTime += (min(wait, r.longestPause) - r.answerTime) / 4
}

func (r *repairer) firstPause() time.Duration {
	return min(max(firstRetry, 2*r.answerTime), r.longestPause)
}

func (r *repairer) deadline() time.Duration {
	next := protocols.Never
	for _, p := range r.repairs {
		next = min(next, p.next)
	}
	return next
}

// retry asks again where that is due. It ends a repair for which awaited returns no route.
func (r *repairer) retry(now time.Duration, awaited func(wire.Addr) route) {
	r.repairs = slices.DeleteFunc(r.repairs, func(p repair) bool { return !awaited(p.addr).exists() })
	for i := range r.repairs {
		if p := &r.repairs[i]; p.next <= now {
			p.pause = min(2*p.pause, r.longestPause)
			p.next = now + p.pause
			e := awaited(p.addr)
			r.askEveryone(now, requestFor(e.destination, e.sequence))
		}
	}
}

// pay charges for a request that some neighbours will pass on, if the budget allows.
func (r *repairer) pay(now time.Duration, neighbours int) bool {
	if r.budget.left(now) <= 0 {
		return false
	}
	r.budget.spend(now, neighbours*requestCost)
	return true
}

func (r *repairer) ask(now time.Duration, to link, request record) bool {
	if to == (link{}) || !r.pay(now, 1) {
		return false
	}
	r.outbox.sendOne(to, request)
	return true
}

// askSpare uses the spare up, so that a request cannot circle among broken routes.
func (r *repairer) askSpare(now time.Duration, e route, request record) bool {
	to := e.spare.via
	e.spare = path{}
	return r.ask(now, to, request)
}

func (r *repairer) askEveryone(now time.Duration, request record) {
	if r.pay(now, takers) {
		r.outbox.add(request)
		r.outbox.broadcast()
	}
}

// receive notes a request and, unless it can be answered here, passes it on.
// Requests that meet travel on as one.
func (r *repairer) receive(now time.Duration, from link, told record, e route) {
	beyond := told.sequence
	merged := slices.ContainsFunc(r.requests, func(q request) bool {
		return q.destination == e.destination && !beyond.after(q.beyond) && now-q.at < r.firstPause()/2
	})
	r.requests = slices.DeleteFunc(r.requests, func(q request) bool { return q.from == from && q.destination == e.destination })
	if len(r.requests) == maxRequests {
		return
	}
	r.requests = append(r.requests, request{from, e.destination, beyond, now})
	onward := requestFor(e.destination, beyond)
	onward.hops = told.hops
	if !merged {
		r.passOn(now, e, onward)
	}
}

// persists reports whether requests go on past dead ends and failed links. In a small mesh they need
// not, since the next updates bring a later number. Once a table outgrows one packet, that can take minutes.
func (r *repairer) persists() bool { return r.table.len() > r.outbox.capacity }

// passOn sends a request along the route or, if that is broken here too, to whoever may have another.
func (r *repairer) passOn(now time.Duration, e route, request record) {
	if e.usable() {
		if !e.sequence.after(request.sequence) {
			r.ask(now, e.via, request)
		}
		return
	}
	if e.sequence.after(request.sequence) {
		request.sequence = e.sequence
	}
	if !r.askSpare(now, e, request) && r.persists() && request.hops < maxDeadEnds {
		request.hops++
		r.askEveryone(now, request)
	}
}

// failed finds another way for a request that a neighbour did not get.
func (r *repairer) failed(now time.Duration, records []byte) {
	if len(records) != recordLen || !r.persists() {
		return
	}
	told := readRecord(records)
	if e := r.table.find(told.destination); told.request && e.exists() {
		r.passOn(now, e, told)
	}
}

// answer sends back the routes that are now late enough, settled or not.
func (r *repairer) answer(now time.Duration) {
	r.requests = slices.DeleteFunc(r.requests, func(q request) bool {
		e := r.table.find(q.destination)
		if !e.exists() || now-q.at > requestLifetime {
			return true
		}
		if !e.usable() || !e.sequence.after(q.beyond) {
			return false
		}
		if now > q.at {
			r.sample(now - q.at)
		}
		if e.advertised != e.distance {
			r.advertiser.advertise(now, e, newMetric)
		}
		if q.from.addr != e.via.addr {
			r.outbox.sendOne(q.from, r.advertiser.yardstick.record(e))
		}
		return true
	})
}
