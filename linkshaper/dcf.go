package linkshaper

import "time"

// This file is the sender's side of 802.11's distributed coordination function: backoff, the
// exchange of RTS, CTS, data and ACK, and retries. air.go is what its signals do to listeners.
//
// No event is spent on a backoff slot, or on a pause. A station knows when the air will have been
// quiet for long enough, and so when its count will end. Its timer may be set too early, and is
// then set again.

type phase uint8

const (
	idle       phase = iota
	backingOff       // ear.contending says whether a signal can still pause it
	sending          // its RTS or data is on the air, or due after SIFS
	awaitingCTS
	awaitingACK
)

type frameKind uint8

const (
	rtsFrame frameKind = iota
	ctsFrame
	dataFrame
	ackFrame
)

// An emission is one 802.11 frame, on the air or due after SIFS.
type emission struct {
	kind   frameKind
	to     int32 // a radio, or none
	length time.Duration
	// reserves is the time after its end that it claims for the rest of the exchange.
	reserves time.Duration
}

// A station is a radio's 802.11 state.
type station struct {
	phase         phase
	window, slots int
	backoffFrom   time.Duration
	// Failed attempts at the current frame: without a CTS, after one, and in all.
	shortFailures, longFailures, failures int
	data                                  emission // the current attempt's
	protected                             bool     // by RTS and CTS

	emission       emission
	onAir, aborted bool
	startedAt      time.Duration
}

func (m *Medium) startAccess(r *radio) {
	r.window, r.shortFailures, r.longFailures, r.failures = r.channel.timing.minWindow, 0, 0, 0
	m.backOff(r)
}

func (m *Medium) backOff(r *radio) {
	r.phase, r.slots, r.backoffFrom = backingOff, r.rng.IntN(r.window+1), m.now
	m.ears[r.id].contending = true
	m.setTimer(r, accessTimer, m.backoffEnd(r), orderStart)
}

func (m *Medium) backoffStart(r *radio) time.Duration {
	return max(r.backoffFrom, m.ears[r.id].quietAt)
}

// backoffEnd returns when the station sends, unless another signal comes first.
func (m *Medium) backoffEnd(r *radio) time.Duration {
	return m.backoffStart(r) + time.Duration(r.slots)*r.channel.timing.slot
}

// pauseBackoff counts off the slots that passed before a signal that starts now.
func (m *Medium) pauseBackoff(r *radio) {
	t := &r.channel.timing
	counted := m.now + t.detection - m.backoffStart(r)
	switch {
	case counted < 0:
	case counted < time.Duration(r.slots)*t.slot:
		r.slots -= int(counted / t.slot)
	default: // too late to notice
		m.setTimer(r, accessTimer, max(m.backoffEnd(r), m.now), orderStart)
		m.ears[r.id].contending = false
	}
}

func (m *Medium) accessDue(r *radio) {
	if r.phase != backingOff {
		m.clearTimer(r, accessTimer)
		m.unanswered(r)
		return
	}
	if end := m.backoffEnd(r); m.ears[r.id].contending && end > m.now {
		m.setTimer(r, accessTimer, end, orderStart)
		return
	}
	m.clearTimer(r, accessTimer)
	m.ears[r.id].contending = false
	m.planAttempt(r)
	m.startSignal(r)
}

func (m *Medium) planAttempt(r *radio) {
	p, t := r.current, &r.channel.timing
	rate := t.basic
	r.data = emission{kind: dataFrame, to: none}
	if p.To != Broadcast {
		rate = m.quality(r, p.To).rate
		if peer := m.radioAt(r.channel, p.To); peer != nil {
			r.data.to = peer.id
		}
		if r.channel.LinkAcks {
			r.data.reserves = sifs + t.ackLength(rate)
		}
	}
	r.data.length = t.airtime(p.Size+dataHeader, rate)
	r.phase, r.emission = sending, r.data
	if r.protected = r.data.reserves > 0 && p.Size+dataHeader > r.channel.RTSThreshold; r.protected {
		r.emission = emission{rtsFrame, r.data.to, t.rtsLength, sifs + t.ctsLength + sifs + r.data.length + r.data.reserves}
	}
}

// respond sends a frame after SIFS, without regard to the air.
func (m *Medium) respond(r *radio, e emission) {
	r.emission = e
	m.setTimer(r, airTimer, m.now+sifs, orderStart)
}

// rtsEnded and the two functions after it act on the end of each kind of frame. Their fate says
// what became of it at its addressee.
func (m *Medium) rtsEnded(r *radio, f fate) {
	p, t := r.current, &r.channel.timing
	if f == decoded && m.ears[r.data.to].reservedUntil <= m.now {
		m.respond(&m.radios[r.data.to], emission{ctsFrame, r.id, t.ctsLength, r.emission.reserves - sifs - t.ctsLength})
		m.await(r, awaitingCTS, sifs+t.ctsLength)
		p.why = PoweredOff // the only way for the answer never to end
		return
	}
	m.await(r, awaitingCTS, t.timeout)
	m.miss(p, p.To, m.whyLost(r, p.To, f))
}

func (m *Medium) answerEnded(r *radio, f fate, awaited phase) {
	sender := &m.radios[r.emission.to]
	switch {
	case sender.phase != awaited || sender.data.to != r.id: // it was switched off meanwhile
	case f != decoded:
		sender.current.why = m.whyLost(r, sender.node, f)
	case awaited == awaitingCTS:
		m.clearTimer(sender, accessTimer)
		sender.phase, sender.shortFailures = sending, 0
		m.respond(sender, sender.data)
	default:
		m.clearTimer(sender, accessTimer)
		m.conclude(sender, false)
	}
}

func (m *Medium) dataEnded(r *radio, f fate) {
	p, heard := r.current, false
	for _, id := range r.audience {
		switch l := m.owners[id]; {
		case !l.wants(p):
		case m.ears[id].source != r.id:
			m.miss(p, l.node(), Collision)
		case m.hear(r, p, l.node()) && id == r.data.to:
			heard = true
		}
	}
	m.missAbsent(r, p, f != absent)
	switch {
	case r.data.reserves == 0:
		m.conclude(r, p.To != Broadcast && !heard)
	case heard:
		m.respond(&m.radios[r.data.to], emission{ackFrame, r.id, r.data.reserves - sifs, 0})
		m.await(r, awaitingACK, r.data.reserves)
		p.why = PoweredOff // the only way for the answer never to end
	default:
		m.await(r, awaitingACK, r.channel.timing.timeout)
	}
}

func (m *Medium) whyLost(r *radio, addressee int, f fate) Reason {
	if f == absent {
		return m.whyAbsent(r, addressee)
	}
	return Collision
}

func (m *Medium) await(r *radio, answer phase, within time.Duration) {
	r.phase = answer
	m.setTimer(r, accessTimer, m.now+within, orderStart)
}

// unanswered retries with a doubled window, or gives up.
func (m *Medium) unanswered(r *radio) {
	r.failures++
	if r.protected && r.phase == awaitingACK {
		r.longFailures++
	} else {
		r.shortFailures++
	}
	retries := r.channel.Retries
	if retries == StandardRetries && (r.shortFailures >= shortAttempts || r.longFailures >= longAttempts) ||
		retries >= 0 && r.failures > retries {
		m.conclude(r, true)
		return
	}
	r.window = min(2*r.window+1, maxWindow)
	m.backOff(r)
}

func (m *Medium) conclude(r *radio, failed bool) {
	r.phase = idle
	m.finish(r, failed)
}

// resetStation stops a radio that loses power. What it has on the air runs its length, undecodable.
func (m *Medium) resetStation(r *radio) {
	r.phase = idle
	m.clearTimer(r, accessTimer)
	if r.onAir {
		m.abort(r)
	} else {
		m.clearTimer(r, airTimer)
	}
	e := &m.ears[r.id]
	e.source, e.decoding, e.contending = none, false, false
}
