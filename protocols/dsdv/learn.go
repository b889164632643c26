package dsdv

import (
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/protocols/wire"
)

func (r *router) receiveUpdate(now time.Duration, from link, records []byte, unicast bool) {
	if len(records)%recordLen != 0 || from.addr == 0 || from.addr == wire.Broadcast || from.addr == r.self {
		return
	}
	r.heard(now, from, unicast)
	if !unicast && r.config.OneWay && r.config.Feedback && r.ratings.isOneWay(now, from) {
		// A strong neighbour's news always comes first. Taking it would keep a broken route from every other.
		r.ratings.hear(now, from, unicast)
		return
	}
	offer := path{via: from, linkCost: r.yardstick.linkCost(from), poor: r.ratings.hear(now, from, unicast), heard: now}
	r.table.fetch(records)
	for {
		if records = r.considerRepeats(now, records, &offer); len(records) == 0 {
			break
		}
		r.consider(now, readRecord(records), &offer, unicast)
		records = records[recordLen:]
	}
	r.releaseWaiting(now)
	r.repairer.answer(now)
}

// considerRepeats is a short cut through consider for nine records in ten: routes in hops
// to other known nodes, which are no better than the table's. It returns the records from
// the first that is anything else.
func (r *router) considerRepeats(now time.Duration, records []byte, offer *path) []byte {
	for ; len(records) >= recordLen && r.yardstick.etx == nil; records = records[recordLen:] {
		addr, told, plain := readPlainRecord(records)
		e := r.table.ofNode(addr)
		if !plain || e == nil || addr == offer.via.addr || told.better(e.distance) {
			break
		}
		offer.distance, offer.hops = told, 0
		if offer.via != e.via {
			r.keeper.considerSpare(now, e, offer)
		} else if offer.theirs().better(e.distance) {
			e.heard, e.poor = now, offer.poor
		}
	}
	return records
}

func (r *router) consider(now time.Duration, told record, offer *path, unicast bool) {
	switch e := r.table.find(told.destination); {
	case !told.valid():
	case !told.sequence.broken() && !r.yardstick.measure(offer, told):
	case !e.exists():
		r.considerUnknown(now, told, offer)
	case told.sequence.broken():
		r.considerBreak(now, offer.via, told, e)
		if told.request && !r.outbox.liar.withholds() && (unicast || volunteers(r.neighbours.Len(), r.config.Rand)) {
			r.repairer.receive(now, offer.via, told, e)
		}
	default:
		r.considerRoute(now, offer, e, unicast)
	}
}

func (r *router) considerUnknown(now time.Duration, told record, offer *path) {
	switch {
	case slices.Contains(r.advertiser.own, told.destination):
		r.considerOwn(now, offer.via, told)
	case now < r.silentUntil:
		// The offer may lead through this node's earlier life.
	case !told.sequence.broken():
		if e := r.table.add(told.destination); e.exists() {
			e.settling.average = r.settings.SettlingTime
			e.take(offer)
			e.settling.begin(now)
			r.advertiser.advertise(now, e, newDestination)
		}
	}
}

// considerOwn keeps this node's sequence number ahead of every one in use for it.
func (r *router) considerOwn(now time.Duration, from link, told record) {
	a := &r.advertiser
	overtaken := told.sequence.after(a.sequence)
	if overtaken {
		a.sequence = told.sequence.nextEven()
	}
	switch {
	case now < r.silentUntil:
	case told.request:
		r.outbox.sendOne(from, a.ownRecord(told.destination))
	case told.sequence.broken(), overtaken && told.destination == a.own[0]:
		// A later route to a network is no news: it is another base station's.
		a.announceSelf(now)
	}
}

// considerRoute prefers the later sequence number, then the smaller metric (§3).
// A unicast offer answers a request, so somebody's packets wait for it to be taken.
func (r *router) considerRoute(now time.Duration, offer *path, e route, unicast bool) {
	better, fromNextHop := offer.better(e.distance), offer.via == e.via
	switch {
	case better && !e.usable():
		e.take(offer)
		e.settling.begin(now)
		r.advertiser.advertiseReachability(now, e)
	case better && (fromNextHop || unicast || !r.keeper.keeps(now, e, offer)):
		r.replace(now, offer, e)
	case fromNextHop && offer.theirs().better(e.distance):
		e.heard, e.poor = now, offer.poor
	case e.sequence.after(offer.sequence) && e.destination == destination{addr: offer.via.addr}:
		// The neighbour does not know how far its number has run: it restarted,
		// or missed the news of a break.
		r.advertiser.advertise(now, e, reachability)
	case !fromNextHop:
		r.keeper.considerSpare(now, e.forwarding, offer)
	}
}

// replace forwards by the offer at once, but may wait before advertising it.
func (r *router) replace(now time.Duration, offer *path, e route) {
	if offer.sequence == e.sequence {
		e.settling.best = now
	} else {
		e.settling.sample(&r.settings)
		e.settling.begin(now)
	}
	stable := now >= e.settling.stableFrom
	if r.yardstick.differ(offer.metric, e.metric) {
		e.settling.stableFrom = now + r.settings.MaxSettlingTime
	}
	if offer.via != e.via {
		r.keeper.demote(now, e.forwarding)
	}
	e.take(offer)
	r.advertiser.advertiseWhenSettled(now, e, stable)
}

func (r *router) considerBreak(now time.Duration, from link, told record, e route) {
	if from.addr == e.spare.via.addr {
		e.spare = path{}
	}
	switch {
	case !e.usable():
	case !told.sequence.after(e.sequence):
		if !told.request {
			r.advertiser.advertiseReachability(now, e) // A later route answers a break (§3).
		}
	case r.settings.SpreadBreaks && !told.request:
		r.breakRoute(now, e, told.sequence)
	case from.addr == e.via.addr:
		// Another neighbour's loss would say nothing of this route.
		r.loseNextHop(now, e, told.sequence)
	}
}
