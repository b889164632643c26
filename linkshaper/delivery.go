package linkshaper

import (
	"slices"
	"time"
)

// survives draws the random loss of one attempt at one listener.
func (m *Medium) survives(r *radio, q *quality, to int) bool {
	if q.burst == 0 {
		return r.rng.Float64() >= q.loss
	}
	// Time is cut into spells, each an outage with the chance of the loss; a run of them lasts
	// spell / (1 - loss) on average. A hash decides, so a link needs no state, and its outages do
	// not depend on the traffic.
	link := mix(mix(m.seed) ^ uint64(r.id)<<32 ^ uint64(to))
	spell := uint64(max(float64(q.burst)*(1-q.loss), 1))
	draw := mix(link + (uint64(m.now)+link%spell)/spell)
	return float64(draw>>11)/(1<<53) >= q.loss
}

// hear is the last step of a frame that has reached a listener whole. It reports whether the frame
// survives the link's loss.
func (m *Medium) hear(r *radio, p *packet, listener int) bool {
	q := m.quality(r, listener)
	if q.loss > 0 && !m.survives(r, q, listener) {
		m.miss(p, listener, RadioLoss)
		return false
	}
	if listener == p.To {
		if p.delivered {
			return true
		}
		p.delivered = true
	}
	delay := q.delay
	if q.jitter > 0 {
		delay += time.Duration(r.rng.Int64N(int64(q.jitter) + 1))
	}
	if delay == 0 {
		m.listener.Received(m.now, &p.Frame, listener)
	} else {
		m.postpone(p, listener, m.now+delay)
	}
	return true
}

// miss reports a lost attempt, if the frame was meant for that listener.
func (m *Medium) miss(p *packet, listener int, why Reason) {
	if listener == p.To {
		p.why = why
	}
	if p.To == Broadcast || listener == p.To && !p.delivered && listener >= 0 && listener < len(m.nodes) {
		m.listener.Missed(m.now, &p.Frame, listener, why)
	}
}

// missAbsent reports those that the frame was meant for, but who were not in its audience.
func (m *Medium) missAbsent(r *radio, p *packet, addresseeSeen bool) {
	if p.To == Broadcast {
		for _, id := range r.faded {
			m.miss(p, m.owners[id].node(), RadioLoss)
		}
	} else if !addresseeSeen {
		m.miss(p, p.To, m.whyAbsent(r, p.To))
	}
}

// whyAbsent says why a node was not in the audience of a radio's latest frame.
func (m *Medium) whyAbsent(r *radio, node int) Reason {
	switch peer := m.radioAt(r.channel, node); {
	case peer == nil:
		return OutOfRange
	case m.nodes[node].off:
		return PoweredOff
	case m.exception(r.node, node).cut():
		return LinkCut
	case slices.Contains(r.faded, peer.id):
		return RadioLoss
	}
	return OutOfRange
}

// arrivals holds the receptions that wait out a link's delay.
type arrivals struct {
	slots    []arrival
	free     []int32
	sequence uint64
}

type arrival struct {
	packet *packet
	node   int
}

// maxArrivals bounds memory when a long delay meets an unlimited rate.
const maxArrivals = 1 << 20

func (a *arrivals) full() bool { return len(a.slots)-len(a.free) >= maxArrivals }

func (m *Medium) firstArrivalID() int32 { return int32(len(m.radios)) * int32(timersPerRadio) }

func (m *Medium) postpone(p *packet, node int, at time.Duration) {
	a := &m.arrivals
	if len(a.free) == 0 {
		a.free = append(a.free, int32(len(a.slots)))
		a.slots = append(a.slots, arrival{})
	}
	slot := a.free[len(a.free)-1]
	a.free = a.free[:len(a.free)-1]
	a.slots[slot] = arrival{p, node}
	a.sequence++
	p.holders++
	m.events.Set(m.firstArrivalID()+slot, at, orderArrival+a.sequence)
}

func (m *Medium) arrive(id int32) {
	m.events.Clear(id)
	slot := id - m.firstArrivalID()
	p, node := m.arrivals.slots[slot].packet, m.arrivals.slots[slot].node
	m.arrivals.free = append(m.arrivals.free, slot)
	switch {
	case !m.nodes[node].off:
		m.listener.Received(m.now, &p.Frame, node)
	case p.To == Broadcast:
		m.listener.Missed(m.now, &p.Frame, node, PoweredOff)
	case p.To == node:
		m.listener.Missed(m.now, &p.Frame, node, PoweredOff)
		m.fail(p, PoweredOff, false)
	}
	m.release(p)
}
