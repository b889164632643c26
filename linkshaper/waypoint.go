package linkshaper

import (
	"math"
	"math/rand/v2"
	"time"
)

// RandomWaypoint is the model of Johnson and Maltz (1996), section 5.1: a node pauses, goes to a
// random point at a random speed, and repeats.
type RandomWaypoint struct {
	Area  Area
	Speed Speed
	Pause time.Duration
	// SteadyState starts the node as if it had been moving for ever, so that the mean speed does
	// not decay during the run. It draws its own starting point, and needs Speed.Min above 0.
	SteadyState bool
}

// Validate implements Model.
func (m RandomWaypoint) Validate() error {
	return firstBroken(m.Area.rule(), m.Speed.rule(), durationRule(m.Pause, 0, "pause"),
		rule{!m.SteadyState || m.Speed.Min > 0, "speed", "above 0 at its lower end for a steady state, or every node ends up standing still"})
}

// Start implements Model.
func (m RandomWaypoint) Start(from Point, seed uint64, node int) Mobility {
	return m.walk(from, stream(seed, streamMovement, node))
}

func (m RandomWaypoint) walk(from Point, rng *rand.Rand) *walker {
	var w *walker
	if m.SteadyState {
		w = m.steadyStart(rng, from.Z)
	} else {
		w = newWalker(from)
		w.pause(m.Pause)
	}
	w.step = func() {
		w.travel(m.Area.random(rng, from.Z), m.Speed.random(rng))
		w.pause(m.Pause)
	}
	return w
}

// steadyStart draws the phase that an observer meets at a random instant: a pause or a leg, each
// in proportion to how long it lasts. So legs are weighted by length, and speeds by 1/speed.
func (m RandomWaypoint) steadyStart(rng *rand.Rand, z float64) *walker {
	ratio := m.Speed.Max / m.Speed.Min
	pace := 1 / m.Speed.Min // the mean of 1/speed
	if ratio > 1 {
		pace = math.Log(ratio) / (m.Speed.Max - m.Speed.Min)
	}
	if pause := m.Pause.Seconds(); rng.Float64()*(pause+m.Area.meanDistance()*pace) < pause {
		w := newWalker(m.Area.random(rng, z))
		w.pause(seconds(rng.Float64() * pause))
		return w
	}
	diagonal := math.Hypot(m.Area.Width, m.Area.Height)
	for {
		a, b := m.Area.random(rng, z), m.Area.random(rng, z)
		if rng.Float64()*diagonal < a.Distance(b) {
			w := newWalker(a.towards(b, rng.Float64()))
			w.travel(b, m.Speed.Min*math.Pow(ratio, rng.Float64()))
			w.pause(m.Pause)
			return w
		}
	}
}

// meanDistance integrates the distance between two random points. Along each axis, their
// separation has a triangular density.
func (a Area) meanDistance() float64 {
	const steps = 32
	sum := 0.0
	for i := range steps {
		for j := range steps {
			u, v := (float64(i)+0.5)/steps, (float64(j)+0.5)/steps
			sum += 4 * (1 - u) * (1 - v) * math.Hypot(u*a.Width, v*a.Height)
		}
	}
	return sum / (steps * steps)
}

// Group is the reference-point group model. An unseen reference point moves by random waypoint,
// and each member wanders within Radius of it. The model draws its own starting points.
type Group struct {
	Area Area
	// Speed and Pause are the reference point's. Members wander at up to half of Speed.Max on top.
	Speed  Speed
	Pause  time.Duration
	Radius float64
	// ID names the group: nodes with the same ID, seed and parameters share a reference point.
	ID int
}

// Validate implements Model.
func (m Group) Validate() error {
	return firstBroken(m.Area.rule(), m.Speed.rule(), durationRule(m.Pause, 0, "pause"),
		rule{within(m.Radius, 0.01, maxLength), "radius", "between 0.01 and 1e9 metres"})
}

// Start implements Model. Each member replays the reference point's stream, so they share nothing.
func (m Group) Start(from Point, seed uint64, node int) Mobility {
	shared, own := stream(seed, streamGroup, m.ID), stream(seed, streamMovement, node)
	leader := RandomWaypoint{Area: m.Area, Speed: m.Speed, Pause: m.Pause}
	reference := newTrack(leader.walk(m.Area.random(shared, from.Z), shared))
	offset := newWalker(m.randomOffset(own))
	offset.step = func() { offset.travel(m.randomOffset(own), m.Speed.Max*(1+own.Float64())/4) }
	wander := newTrack(offset)

	position := func(at time.Duration) Point { return m.Area.clamp(reference.at(at).plus(wander.at(at))) }
	w := newWalker(position(0))
	w.step = func() {
		after := max(min(reference.to.At, wander.to.At, horizon)-w.here.At, minLeg)
		w.reach(position(w.here.At+after), after)
	}
	return w
}

func (m Group) randomOffset(rng *rand.Rand) Point {
	return heading(2 * math.Pi * rng.Float64()).times(m.Radius * math.Sqrt(rng.Float64()))
}
