package observe

import (
	"cmp"
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/live/clue"
	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/linkshaper"
	"github.com/meshlab-emu/meshlab/protocols"
)

// never stands for a time at which nothing happened.
const never time.Duration = -1

// breakMemory is how long a link's failure explains a router's giving up on it.
const breakMemory = 10 * time.Second

// A fault is something that went wrong at a node, or between it and a peer.
type fault struct {
	since      time.Duration // when it began, or never if that is not known
	node, peer int32
	reason     measure.Reason
	clue       clue.Kind
	set        bool
	unanswered bool   // the peer hears the node, but is too weak to answer
	walls      uint16 // for a loss to a Wall: from 1, an index into the observer's
}

// A loss is the fault that ended a copy, and the one that led to it, if any.
type loss struct {
	fault
	after fault
	// blamed says that the machine is held to have caused what would have had another reason.
	blamed bool
}

func at(reason measure.Reason, node int) fault { return between(reason, node, nobody) }

func between(reason measure.Reason, node, peer int) fault {
	return fault{set: true, reason: reason, node: int32(node), peer: int32(peer), since: never}
}

func (f fault) beginning(since time.Duration) fault {
	f.since = since
	return f
}

// alike compares faults without their times.
func (f fault) alike(other fault) bool { return f.beginning(0) == other.beginning(0) }

// asCause returns a failed hop as the cause of a later loss, if it can be one.
func (f fault) asCause() fault {
	switch {
	case f.reason == measure.QueueFull || f.reason == measure.LinkBroken || f.reason == measure.OutOfRange && f.peer == nobody:
		return fault{}
	case f.reason == measure.PoweredOff && f.peer != nobody:
		f.node, f.peer = f.peer, nobody
	}
	return f
}

var radioReasons = [...]measure.Reason{
	linkshaper.OutOfRange: measure.OutOfRange,
	linkshaper.RadioLoss:  measure.RadioLoss,
	linkshaper.Collision:  measure.Collision,
	linkshaper.QueueFull:  measure.QueueFull,
	linkshaper.LinkCut:    measure.LinkDown,
	linkshaper.PoweredOff: measure.PoweredOff,
	linkshaper.Noise:      measure.Noise,
	linkshaper.Wall:       measure.Wall,
	linkshaper.Recalled:   measure.LinkBroken,
}

// radioFault adds to the medium's reason for a loss who is at fault, and since when.
func (o *Observer) radioFault(now time.Duration, from, to int, why linkshaper.Reason) fault {
	switch {
	case why == linkshaper.PoweredOff && (o.nodes[from].outage.set || to < 0):
		return at(measure.PoweredOff, from).beginning(o.nodes[from].outage.since)
	case why == linkshaper.QueueFull || to < 0:
		return at(radioReasons[why], from)
	case why == linkshaper.Recalled:
		return o.recallFault(now, from, to)
	}
	f := between(radioReasons[why], from, to)
	since, known := never, false
	switch why {
	case linkshaper.OutOfRange, linkshaper.Wall:
		if f.unanswered = o.medium.Unanswered(now, from, to); f.unanswered {
			break
		}
		if since, known = o.medium.OutOfRangeSince(now, from, to); !known && why == linkshaper.OutOfRange {
			f = cmp.Or(o.linkForger(now, from, to), f)
		}
	case linkshaper.LinkCut:
		since, known = o.cuts[unordered(from, to)]
	case linkshaper.PoweredOff:
		since, known = o.nodes[to].outage.since, o.nodes[to].outage.set
	}
	if known {
		f.since = since
	}
	if why == linkshaper.Wall {
		f.walls = o.noteWalls(now, from, to)
	}
	return f
}

// recallFault finds why a router took back a frame that was never tried: for
// the failure of an earlier one, or because it stopped hearing the neighbour.
func (o *Observer) recallFault(now time.Duration, from, to int) fault {
	for _, b := range o.nodes[from].breaks {
		if b.set && int(b.peer) == to && now-b.at <= breakMemory {
			return b.fault
		}
	}
	return o.linkFault(now, from, to)
}

// linkFault finds what keeps a node from a neighbour now, or else gives LinkBroken.
func (o *Observer) linkFault(now time.Duration, from, to int) fault {
	if _, cut := o.cuts[unordered(from, to)]; cut {
		return o.radioFault(now, from, to, linkshaper.LinkCut)
	}
	switch outage := o.nodes[to].outage; {
	case outage.set && outage.reason == measure.DaemonDown:
		return outage
	case outage.set:
		return o.radioFault(now, from, to, linkshaper.PoweredOff)
	case o.medium.Walls(now, from, to).Hide:
		return o.radioFault(now, from, to, linkshaper.Wall)
	case o.medium.Unanswered(now, from, to) && o.medium.Walls(now, to, from).Hide:
		return o.radioFault(now, from, to, linkshaper.Wall)
	case !o.medium.Reaches(now, from, to) || o.medium.Unanswered(now, from, to):
		return o.radioFault(now, from, to, linkshaper.OutOfRange)
	}
	return between(measure.LinkBroken, from, to)
}

func (n *node) noteBreak(now time.Duration, f fault) {
	i := slices.IndexFunc(n.breaks[:len(n.breaks)-1], func(b linkBreak) bool { return b.peer == f.peer })
	if i < 0 {
		i = len(n.breaks) - 1
	}
	copy(n.breaks[1:i+1], n.breaks[:i])
	n.breaks[0] = linkBreak{f, now}
}

// routerLoss sharpens a router's reason with what only the radio knows.
func (o *Observer) routerLoss(now time.Duration, r *record, node int, reason protocols.Reason) loss {
	switch reason {
	case protocols.LinkBroken:
		if r.setback.set {
			return loss{fault: r.setback}
		}
		if latest := o.nodes[node].breaks[0]; latest.set && now-latest.at <= breakMemory {
			return loss{fault: latest.fault}
		}
		return loss{fault: at(measure.LinkBroken, node)}
	case protocols.BufferFull:
		return o.routeless(now, r, node, measure.BufferFull)
	case protocols.TTLExpired:
		return loss{fault: cmp.Or(o.blackholeInLoop(now, r), at(measure.TTL, node))}
	case protocols.Misbehaviour:
		r.pair.lastCheat = o.cheating(node)
		return loss{fault: r.pair.lastCheat}
	case protocols.SalvageLimit:
		return loss{fault: at(measure.SalvageLimit, node), after: r.setback.asCause()}
	case protocols.TooBig:
		return loss{fault: at(measure.TooBig, node)}
	}
	return o.routeless(now, r, node, measure.NoRoute)
}

// routeless describes a loss for want of a route, which is no router's fault
// where there is no path.
func (o *Observer) routeless(now time.Duration, r *record, node int, reason measure.Reason) loss {
	if !o.hasPath(now, r, node) {
		reason = measure.Unreachable
	} else if cheat := cmp.Or(o.selfishInTheWay(now, r, node), o.routeStarver(r, reason)); cheat.set {
		return loss{fault: cheat}
	}
	return loss{fault: at(reason, node), after: o.culprit(r)}
}

// culprit finds what cost a packet its route. Once a relay has died, packets
// are dropped far from it, and the account should still point there.
func (o *Observer) culprit(r *record) fault {
	if outage := o.nodes[r.toNode].outage; outage.set {
		return outage
	}
	for _, node := range r.pair.path {
		if outage := o.nodes[node].outage; outage.set {
			return outage
		}
	}
	if cause := r.setback.asCause(); cause.set {
		return cause
	}
	if to := &o.nodes[r.toNode]; to.lastOutage.set && to.restartedAt > r.sentAt {
		return to.lastOutage // The packet spent a part of its wait without a destination.
	}
	return r.pair.lastBreak.fault
}
