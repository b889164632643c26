package dsdv

import (
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

func (r *router) heard(now time.Duration, from link) {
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
	if r.settings.LinkFeedback && !frame.Recalled && r.breakLink(now, link{frame.To, uint8(frame.Radio)}) {
		// The neighbour may have given this node up too, and only a later number cures that.
		r.sequence = r.sequence.nextEven()
		r.host.Recall(frame.Radio, frame.To)
	}
	if _, isUpdate := recordsOf(ip); !isUpdate {
		r.reroute(now, ip)
	}
}

// breakLink breaks every route through a link (§3), and reports whether there was one.
func (r *router) breakLink(now time.Duration, lost link) (used bool) {
	for i := range r.table.routes {
		e := &r.table.routes[i]
		if e.via == lost && e.usable() {
			r.breakRoute(now, e, e.sequence+1)
			used = true
		}
		if e.spare == lost.addr {
			e.spare = 0
		}
	}
	return used
}

func (r *router) breakRoute(now time.Duration, e *route, odd sequence) {
	e.distance, e.via, e.refreshed = distance{odd, infinity}, link{}, now
	r.advertise(now, e, reachability)
}

// expireRoutes breaks stale routes (§4), and deletes those that have long been broken.
func (r *router) expireRoutes(now time.Duration) {
	staleBefore, forgetBefore := now-r.settings.routeTimeout(), now-r.settings.brokenHold()
	forgettable := false
	for i := range r.table.routes {
		e := &r.table.routes[i]
		if e.usable() && e.refreshed < staleBefore {
			r.breakRoute(now, e, e.sequence+1)
		}
		forgettable = forgettable || e.refreshed < forgetBefore
	}
	if forgettable {
		r.table.remove(func(e route) bool { return e.refreshed < forgetBefore })
	}
}
