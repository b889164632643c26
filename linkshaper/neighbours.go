package linkshaper

import (
	"math"
	"slices"
	"time"
)

// neighbours caches whom a radio reaches. Nodes move in straight lines, so the time at which the
// next one crosses a range can be computed; a turn, or a change of cell, expires the lists early.
type neighbours struct {
	// near are within the range, and far only within the reach. Both are sorted radios that are on.
	near, far  []int32
	validUntil time.Duration
	cell       cell
	inGrid     bool
	departures []departure // the latest, oldest first
}

type departure struct {
	radio int32
	at    time.Duration
}

const maxDepartures = 16

func (m *Medium) expire(r *radio, at time.Duration) {
	if at < r.validUntil {
		m.setValidity(r, at)
	}
}

func (m *Medium) setValidity(r *radio, until time.Duration) {
	r.validUntil = until
	m.expiries.Set(r.id, until, uint64(r.id))
}

func (m *Medium) freshen(r *radio) {
	m.catchUp()
	if r.validUntil <= m.now {
		m.findNeighbours(r)
	}
}

func (m *Medium) findNeighbours(r *radio) {
	before := r.near
	r.near, r.far = m.found[:0], r.far[:0]
	until := Never
	if r.inGrid {
		until = m.scan(r)
	}
	exceptional := len(m.nodes[r.node].exceptions) > 0
	if exceptional && !m.nodes[r.node].off {
		m.applyExceptions(r)
	}
	slices.Sort(r.near)
	slices.Sort(r.far)
	changed := !slices.Equal(before, r.near)
	if changed {
		m.noteDepartures(r, before)
	}
	if changed || exceptional { // with exceptions, the way back can change on its own
		m.truth.touch(r.node)
	}
	m.found, r.near = r.near, append(before[:0], r.near...)
	m.setValidity(r, until)
}

// scan sorts the radios in the cells around r by distance, and returns when that may change.
func (m *Medium) scan(r *radio) time.Duration {
	s, own := &r.channel.signal, &m.tracks[r.node]
	here, hearing, reach := own.along(m.now), s.hearing*s.hearing, s.reach*s.reach
	// A turn expires the lists anyway, and a near limit spares most square roots.
	limit := float64(min(own.to.At-m.now, horizon))
	soonest := limit
	var buffer [9][]member
	for _, members := range r.channel.grid.around(r.cell, &buffer) {
		for _, other := range members {
			if other.radio == r.id {
				continue
			}
			t := &m.tracks[other.node]
			c := courseOf(t.along(m.now).minus(here), t.velocity.minus(own.velocity))
			inner, outer := reach, math.Inf(1)
			if c.square <= hearing {
				r.near, inner, outer = append(r.near, other.radio), math.Inf(-1), hearing
			} else if c.square <= reach {
				r.far, inner, outer = append(r.far, other.radio), hearing, reach
			}
			soonest = c.leaves(inner, outer, soonest)
		}
	}
	if soonest == limit {
		return own.to.At
	}
	// Stop short, so that rounding cannot carry a list past a crossing.
	return m.now + max(time.Duration(soonest*(1-1e-9))-time.Microsecond, 1)
}

// A course is the squared distance between two nodes after t nanoseconds:
// square + 2·drift·t + pace·t².
type course struct{ square, drift, pace float64 }

func courseOf(offset, velocity Point) course {
	return course{offset.square(), offset.dot(velocity), velocity.square()}
}

// leaves returns when the course leaves the ring between two squared radii, if that is before limit.
func (c course) leaves(inner, outer, limit float64) float64 {
	if c.square+2*c.drift*limit <= inner { // the course never lies below its tangent
		if d := c.drift*c.drift - c.pace*(c.square-inner); d >= 0 {
			return min(limit, (c.square-inner)/(math.Sqrt(d)-c.drift))
		}
	}
	if c.square+(2*c.drift+c.pace*limit)*limit > outer {
		return min(limit, c.exit(outer))
	}
	return limit
}

// exit returns when the course passes outwards through a squared radius, or NaN if it never does.
func (c course) exit(radius float64) float64 {
	return (math.Sqrt(c.drift*c.drift-c.pace*(c.square-radius)) - c.drift) / c.pace
}

func (m *Medium) applyExceptions(r *radio) {
	decided := func(id int32) bool {
		e := m.exception(r.node, m.owners[id].node())
		return e.cut() || e.forced()
	}
	r.near, r.far = slices.DeleteFunc(r.near, decided), slices.DeleteFunc(r.far, decided)
	exceptions := m.nodes[r.node].exceptions
	for i := range exceptions {
		e := &exceptions[i]
		if id := r.channel.radioOf[e.peer]; id != none && e.forced() && !m.nodes[e.peer].off {
			r.near = append(r.near, id)
		}
	}
}

// returns reports whether a link that exists from one node to another also exists the other way.
func (m *Medium) returns(c *channel, from, to int) bool {
	back := m.exception(to, from)
	if back == nil || back.forced() {
		return true
	}
	return !back.cut() && (!m.exception(from, to).forced() || m.inRange(c, from, to))
}

// noteDepartures remembers when former neighbours went out of range: by their present course if
// that is plausible, and otherwise when the old list expired.
func (m *Medium) noteDepartures(r *radio, before []int32) {
	hearing := r.channel.signal.hearing * r.channel.signal.hearing
	for _, id := range before {
		if _, stayed := slices.BinarySearch(r.near, id); stayed {
			continue
		}
		own, other := &m.tracks[r.node], &m.tracks[m.owners[id].node()]
		c := courseOf(other.along(m.now).minus(own.along(m.now)), other.velocity.minus(own.velocity))
		if c.square <= hearing {
			continue
		}
		at := r.validUntil
		if ago := -c.exit(hearing); within(ago, 0, float64(m.now-at)) {
			at = m.now - time.Duration(ago)
		}
		r.departures = slices.DeleteFunc(r.departures, func(d departure) bool { return d.radio == id })
		if len(r.departures) == maxDepartures {
			r.departures = slices.Delete(r.departures, 0, 1)
		}
		r.departures = append(r.departures, departure{id, at})
	}
}
