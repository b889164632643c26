package dsdv

import (
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/protocols/wire"
)

func (r *router) receiveUpdate(now time.Duration, from link, records []byte) {
	if len(records)%recordLen != 0 || from.addr == 0 || from.addr == wire.Broadcast || from.addr == r.self {
		return
	}
	r.heard(now, from)
	r.gainedRoute = false
	for ; len(records) > 0; records = records[recordLen:] {
		offer := readRecord(records)
		switch e := r.table.find(offer.destination); {
		case !offer.valid():
		case e == nil:
			r.considerUnknown(now, from, offer)
		case offer.sequence.broken():
			r.considerBreak(now, from, offer, e)
		default:
			r.considerRoute(now, from, offer, e)
		}
	}
	if r.gainedRoute {
		r.releaseWaiting(now)
	}
	r.answerRequests(now)
}

func (r *router) considerUnknown(now time.Duration, from link, offer record) {
	switch {
	case slices.Contains(r.own, offer.destination):
		r.considerOwn(now, from, offer)
	case now < r.silentUntil:
		// The offer may lead through this node's earlier life.
	case !offer.sequence.broken():
		if e := r.table.add(offer.destination); e != nil {
			e.settling.average = r.settings.SettlingTime
			r.install(now, from, offer, e)
		}
	}
}

// considerOwn keeps this node's sequence number ahead of every one in use for it.
func (r *router) considerOwn(now time.Duration, from link, offer record) {
	overtaken := offer.sequence.after(r.sequence)
	if overtaken {
		r.sequence = offer.sequence.nextEven()
	}
	switch {
	case now < r.silentUntil:
	case offer.request:
		r.outbox.sendOne(from, r.ownRecord(offer.destination))
	case offer.sequence.broken(), overtaken && offer.destination == r.own[0]:
		// A later route to a network is no news: it is another base station's.
		r.announceSelf(now)
	}
}

// considerRoute prefers the later sequence number, then the smaller metric (§3).
func (r *router) considerRoute(now time.Duration, from link, offer record, e *route) {
	switch {
	case offer.sequence.after(e.sequence):
		if e.usable() {
			r.replace(now, from, offer, e)
		} else {
			r.install(now, from, offer, e)
		}
	case offer.sequence == e.sequence && offer.hops < e.hops:
		r.replace(now, from, offer, e)
	case offer.sequence == e.sequence && offer.hops == e.hops && from == e.via:
		e.refreshed = now
	case offer.sequence != e.sequence && offer.destination == destination{addr: from.addr}:
		// The neighbour does not know how far its number has run: it restarted,
		// or missed the news of a break.
		r.advertise(now, e, reachability)
	case from.addr != e.via.addr && offer.hops-1 <= e.hops:
		e.spare = from.addr
	}
}

// install takes a route to a destination that had none, which is told at once.
func (r *router) install(now time.Duration, from link, offer record, e *route) {
	e.distance, e.via, e.refreshed = distance{offer.sequence, offer.hops}, from, now
	e.settling.begin(now)
	r.advertise(now, e, reachability)
	r.gainedRoute = true
}

// replace forwards by the offer at once, but may wait before telling of it.
func (r *router) replace(now time.Duration, from link, offer record, e *route) {
	if offer.sequence == e.sequence {
		e.settling.best = now
	} else {
		e.settling.sample(&r.settings)
		e.settling.begin(now)
	}
	if from.addr != e.via.addr {
		e.spare = e.via.addr
	}
	stable := now >= e.settling.stableFrom
	if offer.hops != e.hops {
		e.settling.stableFrom = now + r.settings.MaxSettlingTime
	}
	e.distance, e.via, e.refreshed = distance{offer.sequence, offer.hops}, from, now
	r.advertiseWhenSettled(now, e, stable)
}

func (r *router) considerBreak(now time.Duration, from link, offer record, e *route) {
	switch {
	case !e.usable():
	case offer.sequence.after(e.sequence):
		// A neighbour's loss says nothing of a route that goes another way.
		if from.addr == e.via.addr || r.settings.SpreadBreaks && !offer.request {
			r.breakRoute(now, e, offer.sequence)
		}
	case !offer.request:
		r.advertise(now, e, reachability) // §3: a later route answers a break
	}
	if from.addr == e.spare {
		e.spare = 0
	}
	if offer.request {
		r.receiveRequest(now, from, offer.sequence, e)
	}
}
