package linkshaper

import (
	"math"
	"time"
)

// The ideal MAC is that of Johnson and Maltz (1996), section 5.1. Each radio sends at its rate
// whatever the others do, and hears while it sends. Acknowledgements take no time.

// startIdeal begins one attempt. Who is in range is settled now; loss is drawn at its end.
func (m *Medium) startIdeal(r *radio) {
	p := r.current
	m.gatherAudience(r)
	airtime := time.Duration(0)
	if rate := m.quality(r, p.To).rate; rate < Unlimited {
		airtime = time.Duration(math.Ceil(float64(p.Size) * 8e9 / float64(rate)))
	}
	m.setTimer(r, airTimer, m.now+airtime, orderEnd)
	m.announce(p)
}

func (m *Medium) announce(p *packet) {
	p.attempts++
	m.listener.Transmitting(m.now, &p.Frame, p.attempts-1)
}

func (m *Medium) endIdeal(r *radio) {
	m.clearTimer(r, airTimer)
	p := r.current
	seen, heard := false, false
	for _, id := range r.audience {
		l := m.owners[id]
		if !l.wants(p) {
			continue
		}
		if ok := m.hear(r, p, l.node()); l.node() == p.To {
			seen, heard = true, ok
		}
	}
	m.missAbsent(r, p, seen)

	acks := r.channel.LinkAcks
	switch {
	case p.To == Broadcast, heard && (!acks || m.acknowledges(r, p)):
		m.finish(r, false)
	case acks && p.attempts <= r.channel.Retries:
		m.startIdeal(r)
	default:
		m.finish(r, true)
	}
}

// acknowledges reports whether there is a way back from the addressee, who has heard the frame.
func (m *Medium) acknowledges(r *radio, p *packet) bool {
	if m.returns(r.channel, r.node, p.To) {
		return true
	}
	p.why = OutOfRange
	if m.exception(p.To, r.node).cut() {
		p.why = LinkCut
	}
	return false
}
