package linkshaper

import "time"

// A track follows a Mobility, and keeps only the current leg.
type track struct {
	from, to Waypoint // to.At is Never once the path has ended
	velocity Point    // metres a nanosecond
	source   Mobility
}

func newTrack(source Mobility) track {
	t := track{source: source}
	if source != nil {
		t.to, _ = source.Next()
	}
	t.from = Waypoint{Point: t.to.Point}
	return t
}

// at returns the position at a time, which must not be before the current leg.
func (t *track) at(now time.Duration) Point {
	for now >= t.to.At && t.to.At != Never {
		t.nextLeg()
	}
	return t.along(now)
}

// along is like at, for a time that is known to lie within the current leg.
func (t *track) along(now time.Duration) Point {
	return t.from.plus(t.velocity.times(float64(now - t.from.At)))
}

func (t *track) nextLeg() {
	t.from, t.velocity = t.to, Point{}
	t.to.At = Never
	if t.source == nil {
		return
	}
	if next, ok := t.source.Next(); ok {
		t.to = Waypoint{max(next.At, t.from.At), next.Point}
		if t.to.At > t.from.At {
			t.velocity = next.minus(t.from.Point).times(1 / float64(t.to.At-t.from.At))
		}
	}
}
