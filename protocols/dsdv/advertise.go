package dsdv

import (
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
)

const (
	// startSpread and triggerJitter keep neighbours from sending together.
	startSpread   = 500 * time.Millisecond
	triggerJitter = 40 * time.Millisecond
)

// A change says how much an advertised route differs from what neighbours know.
type change uint8

const (
	unchanged change = iota
	newSequence
	newMetric
	newStableMetric
	reachability
)

// A schedule says when the next updates are due.
type schedule struct {
	periodic time.Duration
	lastDump time.Duration
	dumped   bool
	// news is when there will be a reason for a triggered update, and allowed
	// when the last one will be long enough ago.
	news, allowed, jitter time.Duration
	// paidUp is when the triggered updates so far would have ended, had they
	// come a whole trigger interval apart.
	paidUp time.Duration
	// ownNews says that this node's own record is reason enough.
	ownNews bool
	// turn is the route at which the last incremental ran out of room.
	turn int
}

func (s *schedule) newsAt(at time.Duration) { s.news = min(s.news, at) }

func (s *schedule) trigger() time.Duration {
	if s.news == protocols.Never {
		return protocols.Never
	}
	return max(s.news, s.allowed) + s.jitter
}

func (r *router) startSchedule() {
	first := r.silentUntil + r.config.Jitter(min(startSpread, r.settings.UpdateInterval))
	r.schedule = schedule{periodic: first, allowed: first, news: protocols.Never, lastDump: -r.settings.FullDumpInterval}
}

// advertise copies a route from the forwarding table to the advertised table.
func (r *router) advertise(now time.Duration, e *route, what change) {
	e.advertised, e.settling.until = e.distance, 0
	e.unsent, e.sinceDump = max(e.unsent, what), max(e.sinceDump, what)
	if r.significant(what) {
		r.schedule.newsAt(now)
	}
}

func (r *router) significant(what change) bool {
	return what >= newStableMetric || what != unchanged && r.settings.TriggerOnSequence
}

func (r *router) announceSelf(now time.Duration) {
	r.schedule.ownNews = true
	r.schedule.newsAt(now)
}

func (r *router) ownRecord(d destination) record {
	return record{destination: d, hops: 1, sequence: r.sequence}
}

func (r *router) sendPeriodic(now time.Duration) {
	interval := r.settings.UpdateInterval
	r.schedule.periodic = now + interval - r.config.Jitter(interval/4)
	r.sequence = r.sequence.nextEven()
	r.advertiseSettled(now)
	if r.fullDumpDue(now) {
		r.sendFullDump(now)
	} else {
		r.sendIncremental(true)
	}
	r.findNews(now)
}

// fullDumpDue is true early if changed metrics no longer fit one packet (§3),
// provided that dumps then average no more than a packet a period (§4).
func (r *router) fullDumpDue(now time.Duration) bool {
	since, interval := now-r.schedule.lastDump, r.settings.UpdateInterval
	if since+interval > r.settings.FullDumpInterval {
		return true
	}
	changed := len(r.own)
	for i := range r.table.routes {
		if r.table.routes[i].sinceDump >= newMetric {
			changed++
		}
	}
	return changed > r.outbox.capacity && since >= interval*time.Duration(len(r.table.routes)/r.outbox.capacity)
}

func (r *router) sendTriggered(now time.Duration) {
	r.advertiseSettled(now)
	// A metric that was waiting may have gone back to the one advertised.
	if r.findNews(now); r.schedule.news > now {
		return
	}
	if !r.settings.LinkFeedback || !r.config.Feedback {
		// Long before silence shows a link to be dead, a later number can move routes off it.
		r.sequence = r.sequence.nextEven()
	}
	r.sendIncremental(false)
	r.findNews(now)

	// The gap widens with each update, up to the trigger interval: a lone change
	// spreads fast, and constant change cannot cause a storm.
	s := &r.schedule
	s.paidUp = max(s.paidUp, now) + r.settings.TriggerInterval
	s.allowed = now + (s.paidUp-now)/time.Duration(r.settings.TriggerBurst)
	s.jitter = r.config.Jitter(triggerJitter)
}

// findNews works out anew when a triggered update will have something to say.
func (r *router) findNews(now time.Duration) {
	r.schedule.news = protocols.Never
	if r.schedule.ownNews {
		r.schedule.newsAt(now)
	}
	for i := range r.table.routes {
		if e := &r.table.routes[i]; r.significant(e.unsent) {
			r.schedule.newsAt(now)
		} else if e.settling.until != 0 && e.wasStable {
			r.schedule.newsAt(e.settling.until)
		}
	}
}

func (r *router) beginUpdate() {
	r.schedule.ownNews = false
	for _, d := range r.own {
		r.outbox.add(r.ownRecord(d))
	}
}

func (r *router) sendFullDump(now time.Duration) {
	r.schedule.lastDump = now
	if !r.schedule.dumped {
		// Nodes that started together must not go on dumping together.
		r.schedule.lastDump -= r.config.Jitter(r.settings.FullDumpInterval)
		r.schedule.dumped = true
	}
	r.beginUpdate()
	for i := range r.table.routes {
		e := &r.table.routes[i]
		e.unsent, e.sinceDump = unchanged, unchanged
		r.outbox.add(e.record())
	}
	r.outbox.broadcast()
}

// A rank is a route's claim to room in an incremental. Changed metrics go
// before new sequence numbers (§4), and news before repeats.
type rank uint8

const (
	leftOut rank = iota
	repeatedSequence
	unsentSequence
	repeatedMetric
	unsentMetric
	unsentReachability
)

func (e *route) rank(repeat bool) rank {
	switch {
	case e.unsent == reachability:
		return unsentReachability
	case e.unsent >= newMetric:
		return unsentMetric
	case repeat && e.sinceDump >= newMetric:
		return repeatedMetric
	case e.unsent == newSequence:
		return unsentSequence
	case repeat && e.sinceDump == newSequence:
		return repeatedSequence
	}
	return leftOut
}

// sendIncremental sends one packet of what is unsent and, with repeat, of all
// that has changed since the last full dump. Equals take turns.
func (r *router) sendIncremental(repeat bool) {
	r.beginUpdate()
	routes := r.table.routes
	ranks := r.outbox.ranks[:0]
	for i := range routes {
		ranks = append(ranks, routes[i].rank(repeat))
	}
	r.outbox.ranks = ranks

	for wanted := unsentReachability; wanted > leftOut; wanted-- {
		for n, i := 0, r.schedule.turn; n < len(ranks) && !r.outbox.full(); n, i = n+1, i+1 {
			if i >= len(ranks) {
				i = 0
			}
			if ranks[i] == wanted {
				routes[i].unsent = unchanged
				if r.outbox.add(routes[i].record()); r.outbox.full() {
					r.schedule.turn = i + 1
				}
			}
		}
	}
	r.outbox.broadcast()
}
