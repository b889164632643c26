package linkshaper

import (
	"errors"
	"slices"
	"time"
)

// An exception is what Config.Links and SetLink say about the direction from its node to a peer.
// The peer always has one for the way back, even if that says nothing.
type exception struct {
	peer  int
	link  Link
	state LinkState
}

func (e *exception) removed() bool { return e.link.Loss != nil && *e.link.Loss == 1 }

// cut and forced accept nil, which is no exception.
func (e *exception) cut() bool {
	return e != nil && (e.state == LinkDown || e.state == LinkAuto && e.removed())
}

func (e *exception) forced() bool {
	return e != nil && (e.state == LinkUp || e.link.Always && !e.cut())
}

func (n *node) findException(peer int) (int, bool) {
	return slices.BinarySearchFunc(n.exceptions, peer, func(e exception, peer int) int { return e.peer - peer })
}

// exception returns nil if there is none.
func (m *Medium) exception(from, to int) *exception {
	n := &m.nodes[from]
	if len(n.exceptions) == 0 {
		return nil
	}
	if i, ok := n.findException(to); ok {
		return &n.exceptions[i]
	}
	return nil
}

func (m *Medium) ensureExceptions(a, b int) {
	if i, ok := m.nodes[a].findException(b); !ok {
		m.nodes[a].exceptions = slices.Insert(m.nodes[a].exceptions, i, exception{peer: b})
		m.ensureExceptions(b, a)
	}
}

func (m *Medium) addLink(l Link) error {
	if last := len(m.nodes) - 1; !within(l.From, 0, last) || !within(l.To, 0, last) {
		return errors.New("no such node")
	}
	if err := l.Validate(Ideal); err != nil {
		return err
	}
	for _, id := range m.nodes[l.From].radios {
		if c := m.radios[id].channel; c.radioOf[l.To] != none && c.MAC != Ideal && l.Rate != nil {
			if err := l.Validate(c.MAC); err != nil {
				return err
			}
		}
	}
	m.ensureExceptions(l.From, l.To)
	merged := &m.exception(l.From, l.To).link
	merged.Always = merged.Always || l.Always
	keepCopy(&merged.Loss, l.Loss)
	keepCopy(&merged.Delay, l.Delay)
	keepCopy(&merged.Jitter, l.Jitter)
	keepCopy(&merged.Burst, l.Burst)
	keepCopy(&merged.Rate, l.Rate)
	return nil
}

func keepCopy[T any](field **T, value *T) {
	if value != nil {
		*field = new(*value)
	}
}

// quality is the part of a Channel that a Link can override.
type quality struct {
	loss                 float64
	burst, delay, jitter time.Duration
	rate                 Rate
}

func qualityOf(c Channel) quality { return quality{c.Loss, c.Burst, c.Delay, c.Jitter, c.Rate} }

// quality describes the way from a radio to a node. The result is valid until the next call.
func (m *Medium) quality(r *radio, to int) *quality {
	if len(m.nodes[r.node].exceptions) == 0 {
		return &r.channel.quality
	}
	return m.exceptionalQuality(r, to)
}

func (m *Medium) exceptionalQuality(r *radio, to int) *quality {
	q := &m.overridden
	*q = r.channel.quality
	if e := m.exception(r.node, to); e != nil {
		if !e.removed() {
			override(&q.loss, e.link.Loss)
		}
		override(&q.burst, e.link.Burst)
		override(&q.delay, e.link.Delay)
		override(&q.jitter, e.link.Jitter)
		override(&q.rate, e.link.Rate)
	}
	return q
}
