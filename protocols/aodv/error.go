package aodv

import "github.com/meshlab-emu/meshlab/protocols/wire"

// A report is an error in the making, and who must hear it.
type report struct {
	routeError
	to audience
}

// linkBroke invalidates the routes over a link (§6.11 i). Those that can be
// repaired are kept from the precursors until a repair has failed (§6.12).
func (r *router) linkBroke(l link) {
	r.host.Recall(int(l.radio), l.addr)
	for _, e := range r.routes.all {
		if e.next != l || !r.routes.age(r.now, e) || !e.valid {
			continue
		}
		expires := e.until
		e.invalidate(r.now + r.DeletePeriod)
		if e.precursors.link == l {
			e.precursors = audience{}
		}
		if r.LocalRepair && int(e.hops) <= r.MaxRepairTTL {
			e.repairableUntil = expires
		} else {
			r.reportLoss(e)
		}
	}
	r.sendReport()
}

// refuse tells a neighbour that we have no route to offer it (§6.11 ii), and
// holds on to our memory, or our silence (§6.13), for as long as it thinks so.
func (r *router) refuse(destination wire.Addr, to link) {
	if r.quiet() {
		r.quietUntil = r.now + r.DeletePeriod
		to = everyone
	}
	if to.addr == 0 {
		to = everyone
	}
	r.report.to.add(to)
	if e := r.routes.find(r.now, destination); e == nil {
		r.report.add(destination, 0)
	} else {
		if !e.valid {
			e.extend(r.now + r.DeletePeriod)
		}
		r.report.add(e.destination, e.sequence)
	}
	r.sendReport()
}

// receiveError follows §6.11 iii and, for the N flag, §6.12.
func (r *router) receiveError(from link, message routeError) {
	r.report.flags = message.flags & flagNoDelete
	for i := range message.count() {
		destination, reported := message.at(i)
		e := r.routes.usable(r.now, destination)
		switch {
		case e == nil || e.next.addr != from.addr:
		case r.report.flags != 0:
			r.addToReport(e)
		default:
			e.invalidate(r.now + r.DeletePeriod)
			e.raise(reported)
			r.reportLoss(e)
		}
	}
	r.sendReport()
}

// reportLoss lists an invalid route for its precursors, which then cease to be.
func (r *router) reportLoss(e *route) {
	r.addToReport(e)
	e.precursors = audience{}
}

func (r *router) addToReport(e *route) {
	if e.precursors.addr == 0 {
		return
	}
	room := (r.config.MTU - wire.IPv4HeaderLen - wire.UDPHeaderLen - errorHeaderLen) / unreachableLen
	if r.report.count() >= min(room, maxUnreachable) {
		flags := r.report.flags
		r.sendReport()
		r.report.flags = flags
	}
	r.report.add(e.destination, e.sequence)
	r.report.to.add(e.precursors.link)
}

// sendReport sends what has been listed, if anything. An error over the rate
// limit is dropped: the next packet on a dead route brings about another.
func (r *router) sendReport() {
	if r.report.count() > 0 && r.errorLimit.take(r.now) {
		r.transmit(r.report.to.link, 1, r.report.append(r.message[:0]))
	}
	r.report = report{routeError: routeError{list: r.report.list[:0]}}
}
