package aodv

import (
	"time"

	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// A link is a neighbour on one of this node's radios.
type link struct {
	addr  wire.Addr
	radio int32
}

// everyone stands for all neighbours on all radios.
var everyone = link{addr: wire.Broadcast}

// An audience is who must hear an error: nobody, one neighbour, or everyone.
// That is all that §6.11 ever asks of a list of precursors.
type audience struct{ link }

func (a *audience) add(l link) {
	switch {
	case a.addr == 0:
		a.link = l
	case l.addr != 0 && l.addr != a.addr:
		a.link = everyone
	}
}

// knowledge says what a route's sequence number is worth.
type knowledge uint8

const (
	// unnumbered: the destination was only ever heard as a neighbour.
	unnumbered knowledge = iota
	// raised: the number went up here when the route was lost, so no other node
	// holds it from us. It is a floor for news, and is never advertised.
	raised
	// issued: the number came from the destination, and may have been passed on.
	issued
)

// A route is an entry of the routing table (§6.2). Its sequence number never falls.
type route struct {
	destination wire.Addr
	sequence    sequence
	next        link
	precursors  audience
	// answered is the last node about which a reply went along this route,
	// since the last request that came from its destination.
	answered wire.Addr
	// prefixSize is zero for a single host.
	prefixSize, hops uint8
	knowledge        knowledge
	valid            bool
	// until is when a valid route expires, or an invalid one is deleted.
	until time.Duration
	// repairableUntil is when a route lost to a broken link would have expired (§6.12).
	repairableUntil time.Duration
}

// An offer is a way to a destination, as a request, reply or hello tells it.
type offer struct {
	via      link
	sequence sequence
	hops     uint8
	until    time.Duration
}

// consider takes an offer that is fresher, or as fresh and shorter (§6.2), and
// reports whether it did. Unlike §6.7, it never lets an older number in.
func (e *route) consider(o offer) (taken bool) {
	same := e.knowledge != unnumbered && o.sequence == e.sequence
	switch {
	case e.knowledge != unnumbered && e.sequence.newerThan(o.sequence):
		return false
	case same && e.valid && o.hops >= e.hops:
		e.knowledge = issued
		if o.via == e.next {
			e.extend(o.until)
		}
		return false
	}
	e.point(o.via, o.hops, o.until)
	e.sequence, e.knowledge = o.sequence, issued
	return true
}

// point makes the route valid through a neighbour, and keeps its number.
func (e *route) point(next link, hops uint8, until time.Duration) {
	if e.valid {
		until = max(until, e.until)
	}
	e.next, e.hops, e.until, e.valid, e.repairableUntil = next, hops, until, true, 0
}

func (e *route) extend(until time.Duration) { e.until = max(e.until, until) }

// invalidate raises the number past any that nodes upstream hold from us, so
// that their routes cannot come back as news. It does so once for each issued
// number, and thus never gets more than one ahead of the destination.
func (e *route) invalidate(deleteAt time.Duration) {
	if e.knowledge == issued {
		e.sequence++
		e.knowledge = raised
	}
	e.valid, e.until = false, deleteAt
}

// raise adopts the number in an error, if it is newer. §6.11 would copy an
// older one too, which can make loops.
func (e *route) raise(reported sequence) {
	if e.knowledge != unnumbered {
		e.sequence = newest(e.sequence, reported)
	}
}

func (e *route) covers(addr wire.Addr) bool { return network(addr, e.prefixSize) == e.destination }

// network clears the host bits of addr.
func network(addr wire.Addr, prefixSize uint8) wire.Addr {
	if prefixSize == 0 {
		return addr
	}
	return addr &^ (wire.Broadcast >> prefixSize)
}
