package dsdv

import (
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

func (r *router) heard(now time.Duration, from link, unicast bool) {
	r.prober.Hear(now, from, unicast)
	if r.neighbours.Heard(now, from.addr, int(from.radio)) {
		r.checkSilence = min(r.checkSilence, now+r.settings.neighbourTimeout())
	}
}

func (r *router) loseSilentNeighbours(now time.Duration) {
	if now < r.checkSilence {
		return
	}
	timeout := r.settings.neighbourTimeout()
	for _, lost := range r.neighbours.Expire(now, timeout) {
		for radio := range r.config.Radios {
			r.breakLink(now, link{lost.Addr, uint8(radio)})
		}
	}
	r.checkSilence = r.neighbours.Deadline(timeout)
}

func (r *router) Failed(now time.Duration, frame protocols.Frame) {
	ip, ok := wire.ParseIPv4(frame.Packet)
	if !ok {
		return
	}
	if r.settings.LinkFeedback && !frame.Recalled {
		r.linkFailed(now, link{frame.To, uint8(frame.Radio)})
	}
	if records, isUpdate := recordsOf(ip); !isUpdate {
		r.reroute(now, ip)
	} else if r.settings.LinkFeedback {
		r.repairer.failed(now, records)
	}
}

func (r *router) linkFailed(now time.Duration, failed link) {
	r.ratings.fail(now, failed)
	if r.breakLink(now, failed) {
		// The neighbour may have given this node up too, and only a later number cures that.
		r.advertiser.sequence = r.advertiser.sequence.nextEven()
		r.host.Recall(int(failed.radio), failed.addr)
	}
}

// breakLink breaks every route through a link (§3), and reports whether there was one.
func (r *router) breakLink(now time.Duration, lost link) (used bool) {
	for i := range r.table.len() {
		e := r.table.at(i)
		if e.spare.via == lost {
			e.spare = path{}
		}
		if e.via == lost && e.usable() {
			r.loseNextHop(now, e, e.sequence+1)
			used = true
		}
	}
	return used
}

// loseNextHop moves a route to its spare or, failing that, breaks it.
func (r *router) loseNextHop(now time.Duration, e route, odd sequence) {
	switch spare := e.spare; {
	case !r.settings.KeepRoutes || !r.keeper.safeSpare(now, e.forwarding):
		r.breakRoute(now, e, odd)
	case spare.better(e.distance):
		r.replace(now, &spare, e)
		e.spare = path{}
	default:
		// The metric may not grow until the sequence number does.
		spare.distance, spare.linkCost = e.distance, 0
		e.take(&spare)
	}
	r.heardSince = min(r.heardSince, e.heard)
}

func (r *router) breakRoute(now time.Duration, e route, odd sequence) {
	e.path = path{distance: distance{odd, infinity}, heard: now}
	r.advertiser.advertiseReachability(now, e)
}

// expireRoutes breaks stale routes (§4), and deletes those that have long been broken.
func (r *router) expireRoutes(now time.Duration) {
	staleBefore, forgetBefore := now-r.settings.routeTimeout(r.advertiser.dumpTime()), now-r.settings.brokenHold()
	if r.heardSince >= max(staleBefore, forgetBefore) {
		return
	}
	r.heardSince = now
	for i := range r.table.len() {
		e := r.table.at(i)
		if e.usable() && e.heard < staleBefore {
			r.breakRoute(now, e, e.sequence+1)
		}
		r.heardSince = min(r.heardSince, e.heard)
	}
	if r.heardSince < forgetBefore {
		r.table.removeBefore(forgetBefore)
	}
}
