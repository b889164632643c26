package dsdv

import (
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// Only a later sequence number heals a broken route. In the paper the news of
// the break floods the network until the destination hears it and issues one,
// and that costs everybody the route. Repair is the same exchange, kept to
// routes in use and to one path: the news is passed along the routes that
// still stand, and the later number comes back the same way. Babel's sequence
// number requests work likewise. Routes are chosen by the usual rules throughout.

const (
	firstRetry = 100 * time.Millisecond
	// Requests that meet within mergeWindow travel on as one.
	mergeWindow     = firstRetry / 2
	requestLifetime = 2 * time.Second
	maxRequests     = 256
)

// A repair is this node's effort for packets that wait here.
type repair struct {
	addr        wire.Addr
	next, pause time.Duration
}

// A request is a neighbour's wish for a route later than a sequence number.
type request struct {
	from        link
	destination destination
	beyond      sequence
	at          time.Duration
}

func (r *router) startRepair(now time.Duration, addr wire.Addr) {
	e := r.routeTo(addr)
	if !r.settings.Repair || e == nil || slices.ContainsFunc(r.repairs, func(p repair) bool { return p.addr == addr }) {
		return
	}
	r.repairs = append(r.repairs, repair{addr, now + firstRetry, firstRetry})
	if !r.askSpare(e, e.sequence) {
		r.askEveryone(e)
	}
}

func (r *router) endRepair(addr wire.Addr) {
	r.repairs = slices.DeleteFunc(r.repairs, func(p repair) bool { return p.addr == addr })
}

func (r *router) nextRepair() time.Duration {
	next := protocols.Never
	for _, p := range r.repairs {
		next = min(next, p.next)
	}
	return next
}

func (r *router) retryRepairs(now time.Duration) {
	r.repairs = slices.DeleteFunc(r.repairs, func(p repair) bool {
		e := r.routeTo(p.addr)
		return e == nil || e.usable() || !r.buffer.Has(p.addr)
	})
	for i := range r.repairs {
		if p := &r.repairs[i]; p.next <= now {
			p.pause = min(2*p.pause, r.settings.UpdateInterval)
			p.next = now + p.pause
			r.askEveryone(r.routeTo(p.addr))
		}
	}
}

func requestFor(d destination, beyond sequence) record {
	return record{destination: d, request: true, hops: infinity, sequence: beyond}
}

// askSpare uses the spare up, so that a request cannot circle among broken routes.
func (r *router) askSpare(e *route, beyond sequence) bool {
	spare, near := r.neighbours.Find(e.spare)
	if near {
		r.outbox.sendOne(link{spare.Addr, uint8(spare.Radio)}, requestFor(e.destination, beyond))
	}
	e.spare = 0
	return near
}

func (r *router) askEveryone(e *route) {
	r.outbox.add(requestFor(e.destination, e.sequence))
	r.outbox.broadcast()
}

// receiveRequest notes a request and, unless it can be answered here, passes it on.
func (r *router) receiveRequest(now time.Duration, from link, beyond sequence, e *route) {
	merged := slices.ContainsFunc(r.requests, func(q request) bool {
		return q.destination == e.destination && !beyond.after(q.beyond) && now-q.at < mergeWindow
	})
	r.requests = slices.DeleteFunc(r.requests, func(q request) bool { return q.from == from && q.destination == e.destination })
	if len(r.requests) == maxRequests {
		return
	}
	r.requests = append(r.requests, request{from, e.destination, beyond, now})
	switch {
	case merged || e.usable() && e.sequence.after(beyond):
	case e.usable():
		r.outbox.sendOne(e.via, requestFor(e.destination, beyond))
	case e.sequence.after(beyond):
		r.askSpare(e, e.sequence)
	default:
		r.askSpare(e, beyond)
	}
}

// answerRequests sends back the routes that are now late enough, settled or not.
func (r *router) answerRequests(now time.Duration) {
	r.requests = slices.DeleteFunc(r.requests, func(q request) bool {
		e := r.table.find(q.destination)
		if e == nil || now-q.at > requestLifetime {
			return true
		}
		if !e.usable() || !e.sequence.after(q.beyond) {
			return false
		}
		if e.advertised != e.distance {
			r.advertise(now, e, newMetric)
		}
		if q.from.addr != e.via.addr {
			r.outbox.sendOne(q.from, e.record())
		}
		return true
	})
}
