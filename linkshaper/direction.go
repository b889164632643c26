package linkshaper

import (
	"math"
	"time"
)

// RandomDirection draws one heading and one speed, and keeps them, reflecting at the edges.
type RandomDirection struct {
	Area  Area
	Speed Speed
	// Pause is spent at each edge.
	Pause time.Duration
}

// Validate implements Model.
func (m RandomDirection) Validate() error {
	return firstBroken(m.Area.rule(), m.Speed.rule(), durationRule(m.Pause, 0, "pause"))
}

// Start implements Model.
func (m RandomDirection) Start(from Point, seed uint64, node int) Mobility {
	rng := stream(seed, streamMovement, node)
	b := newBilliard(m.Area, from)
	b.velocity, b.left = heading(2*math.Pi*rng.Float64()).times(m.Speed.random(rng)), horizon
	b.step = func() {
		b.roll()
		b.pause(m.Pause)
	}
	return b.walker
}

// RandomWalk draws a new heading and speed after each Interval, and reflects at the edges.
type RandomWalk struct {
	Area     Area
	Speed    Speed
	Interval time.Duration
}

// Validate implements Model.
func (m RandomWalk) Validate() error {
	return firstBroken(m.Area.rule(), m.Speed.rule(), durationRule(m.Interval, minLeg, "interval"))
}

// Start implements Model.
func (m RandomWalk) Start(from Point, seed uint64, node int) Mobility {
	rng := stream(seed, streamMovement, node)
	b := newBilliard(m.Area, from)
	b.step = func() {
		if b.left <= 0 {
			b.velocity, b.left = heading(2*math.Pi*rng.Float64()).times(m.Speed.random(rng)), m.Interval
		}
		b.roll()
	}
	return b.walker
}

// GaussMarkov changes speed and heading a little after each Interval, and reflects at the edges.
// Speed varies about the middle of its range with a deviation of a quarter of that range, and
// stays within it. Heading varies about a mean that is drawn at the start.
type GaussMarkov struct {
	Area     Area
	Speed    Speed
	Interval time.Duration
	// Alpha is the memory: 0 draws afresh each time, and 1 never changes.
	Alpha float64
	// Turn is the standard deviation of the heading, in degrees.
	Turn float64
}

// Validate implements Model.
func (m GaussMarkov) Validate() error {
	return firstBroken(m.Area.rule(), m.Speed.rule(), durationRule(m.Interval, minLeg, "interval"),
		rule{within(m.Alpha, 0, 1), "alpha", "between 0 and 1"},
		rule{within(m.Turn, 0, 360), "turn", "between 0 and 360 degrees"})
}

// Start implements Model.
func (m GaussMarkov) Start(from Point, seed uint64, node int) Mobility {
	rng := stream(seed, streamMovement, node)
	// Both deviations are stationary processes of variance 1.
	evolve := func(x float64) float64 { return m.Alpha*x + math.Sqrt(1-m.Alpha*m.Alpha)*rng.NormFloat64() }
	mean, faster, turned := 2*math.Pi*rng.Float64(), rng.NormFloat64(), rng.NormFloat64()
	b := newBilliard(m.Area, from)
	b.step = func() {
		if b.left <= 0 {
			faster, turned = evolve(faster), evolve(turned)
			speed := m.Speed.Min + (m.Speed.Max-m.Speed.Min)*min(max(0.5+faster/4, 0), 1)
			b.velocity, b.left = heading(mean+turned*m.Turn*math.Pi/180).times(speed), m.Interval
		}
		b.roll()
	}
	return b.walker
}

func heading(angle float64) Point {
	sin, cos := math.Sincos(angle)
	return Point{X: cos, Y: sin}
}

// A billiard is a walker that reflects at the edges. Its velocity is given before any reflection,
// so a model's heading is mirrored along with the node.
type billiard struct {
	*walker
	area             Area
	velocity, mirror Point
	left             time.Duration // to go at this velocity
}

func newBilliard(area Area, from Point) *billiard {
	return &billiard{walker: newWalker(area.clamp(from)), area: area, mirror: Point{X: 1, Y: 1}}
}

// roll goes on until an edge, or until no time is left.
func (b *billiard) roll() {
	v := Point{X: b.velocity.X * b.mirror.X, Y: b.velocity.Y * b.mirror.Y}
	toSide, toEnd := untilEdge(b.here.X, v.X, b.area.Width), untilEdge(b.here.Y, v.Y, b.area.Height)
	t := min(toSide, toEnd, b.left.Seconds())
	if t == toSide {
		b.mirror.X *= -1
	}
	if t == toEnd {
		b.mirror.Y *= -1
	}
	after := max(seconds(t).Round(time.Microsecond), minLeg)
	b.left -= after
	b.reach(b.area.clamp(b.here.plus(v.times(t))), after)
}

func untilEdge(position, speed, size float64) float64 {
	switch {
	case speed > 0:
		return (size - position) / speed
	case speed < 0:
		return -position / speed
	}
	return math.Inf(1)
}
