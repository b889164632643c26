package linkshaper

import "time"

// An ear is what an 802.11 radio knows of the air. Every signal touches dozens, so they are small
// and lie together, and all that a signal's end implies is written at its start.
//
// Reception follows ns-2. A receiver locks on to the first signal that it senses, and signals are
// compared in pairs: the first survives a later one that is CaptureDB weaker, and otherwise both
// are lost.
type ear struct {
	quietAt       time.Duration // when the backoff may count: DIFS or EIFS after signals and NAV
	lockedUntil   time.Duration // the receiver is taken
	reservedUntil time.Duration // the NAV
	source        int32         // the radio it is locked on to, or none once that signal is damaged
	decoding      bool          // that signal is whole, and strong enough to decode
	contending    bool          // a backoff is running that signals pause
}

// A fate is what became of a frame at its addressee.
type fate uint8

const (
	absent fate = iota
	damaged
	decoded
)

// startSignal puts a radio's emission on the air.
func (m *Medium) startSignal(r *radio) {
	now, t, ears := m.now, &r.channel.timing, m.ears
	end := now + r.emission.length
	r.onAir, r.aborted, r.startedAt = true, false, now
	m.setTimer(r, airTimer, end, orderEnd)

	own := &ears[r.id]
	if own.contending {
		m.pauseBackoff(r)
	}
	own.source, own.decoding = none, false
	own.lockedUntil, own.quietAt = max(own.lockedUntil, end), max(own.quietAt, end+t.difs)

	// Every signal counts as damaged, and so is followed by EIFS, until it has been decoded.
	quiet, source := end+t.eifs, r.id
	for _, id := range m.gatherAudience(r) {
		e := &ears[id]
		if e.decoding || e.contending {
			m.reach(r, id, end, false)
			continue
		}
		locked := source
		if e.lockedUntil > now {
			locked = none
		}
		e.source, e.lockedUntil, e.quietAt = locked, max(e.lockedUntil, end), max(e.quietAt, quiet)
	}
	for _, id := range r.audience {
		e := &ears[id]
		if e.lockedUntil > now || e.contending {
			m.reach(r, id, end, true)
			continue
		}
		e.source, e.decoding, e.lockedUntil, e.quietAt = source, true, end, max(e.quietAt, quiet)
	}
	if r.emission.kind == dataFrame {
		m.announce(r.current)
	}
}

// reach is the whole rule for a signal that starts at one listener. The loops in startSignal are
// its short forms for a listener with nothing at stake.
func (m *Medium) reach(r *radio, id int32, end time.Duration, audible bool) {
	e, listener := &m.ears[id], &m.radios[id]
	if e.contending {
		m.pauseBackoff(listener)
	}
	e.quietAt = max(e.quietAt, end+r.channel.timing.eifs)
	switch {
	case e.lockedUntil <= m.now, audible && m.overtakes(r, listener):
		e.source, e.decoding, e.lockedUntil = r.id, audible, end
	case e.decoding && m.drowns(&m.radios[e.source], r, listener):
	default:
		e.source, e.decoding, e.lockedUntil = none, false, max(e.lockedUntil, end)
	}
}

// overtakes reports whether a signal wins over one that started at the same instant. The stronger
// comes from nearer by, and so arrives first.
func (m *Medium) overtakes(r, listener *radio) bool {
	source := m.ears[listener.id].source
	return source != none && m.radios[source].startedAt == m.now && m.drowns(r, &m.radios[source], listener)
}

func (m *Medium) endSignal(r *radio) {
	m.clearTimer(r, airTimer)
	r.onAir = false
	f := m.decode(r)
	switch kind := r.emission.kind; {
	case r.aborted:
	case kind == rtsFrame:
		m.rtsEnded(r, f)
	case kind == ctsFrame:
		m.answerEnded(r, f, awaitingCTS)
	case kind == dataFrame:
		m.dataEnded(r, f)
	default:
		m.answerEnded(r, f, awaitingACK)
	}
}

// decode lets each listener that kept the signal whole cancel its EIFS and set its NAV.
func (m *Medium) decode(r *radio) fate {
	ears, source, addressee := m.ears, r.id, r.emission.to
	afterDIFS, afterEIFS, reserves := m.now+r.channel.timing.difs, m.now+r.channel.timing.eifs, r.emission.reserves
	f := absent
	for _, id := range r.audience {
		e, nav := &ears[id], reserves
		if id == addressee && !m.owners[id].off {
			if f, nav = damaged, 0; e.source == source {
				f = decoded
			}
		}
		if e.source != source {
			continue
		}
		e.decoding, e.reservedUntil = false, max(e.reservedUntil, m.now+nav)
		quiet := e.quietAt
		if quiet <= afterEIFS {
			quiet = 0
		}
		e.quietAt = max(quiet, afterDIFS+e.reservedUntil-m.now)
		if e.contending {
			listener := &m.radios[id]
			m.setTimer(listener, accessTimer, m.backoffEnd(listener), orderStart)
		}
	}
	return f
}

// abort spoils a radio's signal for all who were decoding it.
func (m *Medium) abort(r *radio) {
	r.aborted = true
	for _, id := range r.audience {
		if e := &m.ears[id]; e.source == r.id {
			e.source, e.decoding = none, false
		}
	}
}
