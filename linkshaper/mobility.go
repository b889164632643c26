package linkshaper

import (
	"math"
	"math/rand/v2"
	"time"
)

// A Point is a position; Z is the height.
type Point struct{ X, Y, Z float64 }

// Distance returns the length of the straight line from p to q.
func (p Point) Distance(q Point) float64 { return math.Sqrt(p.minus(q).square()) }

func (p Point) plus(q Point) Point    { return Point{p.X + q.X, p.Y + q.Y, p.Z + q.Z} }
func (p Point) minus(q Point) Point   { return Point{p.X - q.X, p.Y - q.Y, p.Z - q.Z} }
func (p Point) times(k float64) Point { return Point{p.X * k, p.Y * k, p.Z * k} }
func (p Point) dot(q Point) float64   { return p.X*q.X + p.Y*q.Y + p.Z*q.Z }
func (p Point) square() float64       { return p.dot(p) }

// towards returns the point that lies the given share of the way from p to q.
func (p Point) towards(q Point, share float64) Point { return p.plus(q.minus(p).times(share)) }

// A Waypoint is where a node is at one time.
type Waypoint struct {
	At time.Duration
	Point
}

// Mobility yields a node's waypoints in order of time, the first being its start. The node goes in
// a straight line from each to the next, jumps between two of the same time, and stays at the last.
type Mobility interface {
	Next() (Waypoint, bool)
}

// Static returns the path of a node that stays at p.
func Static(p Point) Mobility { return Script([]Waypoint{{Point: p}}, false) }

// Script returns the path through the given waypoints, which it neither copies nor changes. With
// loop, the part from the first to the last repeats for ever, unless it takes less than a
// millisecond; the node jumps back if the last point is not the first.
func Script(waypoints []Waypoint, loop bool) Mobility {
	s := &script{waypoints: waypoints}
	if loop && len(waypoints) > 0 {
		s.period = waypoints[len(waypoints)-1].At - waypoints[0].At
	}
	return s
}

type script struct {
	waypoints      []Waypoint
	next           int
	period, offset time.Duration
}

func (s *script) Next() (Waypoint, bool) {
	if s.next == len(s.waypoints) {
		if s.period < minLeg || s.offset >= horizon {
			return Waypoint{}, false
		}
		s.next, s.offset = 0, s.offset+s.period
	}
	w := s.waypoints[s.next]
	s.next++
	w.At += s.offset
	return w, true
}

// A Model is a random way to move, with its parameters.
type Model interface {
	// Validate returns a *SettingError for the first parameter that cannot be used.
	Validate() error
	// Start returns a node's path from the given point, at that point's height. The seed and the
	// node's number select a random stream of its own. The model must be valid.
	Start(from Point, seed uint64, node int) Mobility
}

// An Area is the rectangle from the origin to (Width, Height).
type Area struct{ Width, Height float64 }

func (a Area) rule() rule {
	return rule{within(a.Width, 0.01, maxLength) && within(a.Height, 0.01, maxLength), "area", "a width and a height between 0.01 and 1e9 metres"}
}

func (a Area) random(rng *rand.Rand, z float64) Point {
	return Point{rng.Float64() * a.Width, rng.Float64() * a.Height, z}
}

func (a Area) clamp(p Point) Point {
	return Point{min(max(p.X, 0), a.Width), min(max(p.Y, 0), a.Height), p.Z}
}

// Speed is a range of speeds in metres a second, from which models draw uniformly.
type Speed struct{ Min, Max float64 }

func (s Speed) rule() rule {
	return rule{within(s.Min, 0, s.Max) && s.Max > 0 && s.Max <= 1e5, "speed", "[min, max] with 0 <= min <= max, and max above 0 and at most 100000 metres a second"}
}

func (s Speed) random(rng *rand.Rand) float64 { return s.Min + rng.Float64()*(s.Max-s.Min) }

const (
	// minLeg is the shortest leg of a random model, so that no parameters make it spin on the spot.
	minLeg = time.Millisecond
	// horizon, 73 years, ends every path well before time overflows.
	horizon = Never / 4
)

func durationRule(d, least time.Duration, key string) rule {
	return rule{within(d, least, horizon), key, "at least " + least.String() + " and under 70 years"}
}

// seconds converts, and saturates at the horizon; NaN does too.
func seconds(s float64) time.Duration {
	if s < horizon.Seconds() {
		return time.Duration(s * 1e9)
	}
	return horizon
}

// The purposes that have random streams of their own.
const (
	streamMovement = iota + 1
	streamGroup
	streamRadio
)

func stream(seed uint64, purpose, index int) *rand.Rand {
	return rand.New(rand.NewPCG(mix(seed), mix(uint64(purpose)<<48^uint64(index))))
}

// mix is the SplitMix64 finaliser; it keeps the streams of adjacent numbers apart.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// A walker is the Mobility of every random model. The model's step plans a few more waypoints.
type walker struct {
	here    Waypoint // the last one planned
	planned []Waypoint
	taken   int
	step    func()
}

func newWalker(from Point) *walker {
	start := Waypoint{Point: from}
	return &walker{here: start, planned: []Waypoint{start}}
}

func (w *walker) Next() (Waypoint, bool) {
	for w.taken == len(w.planned) {
		if w.here.At >= horizon {
			return Waypoint{}, false
		}
		w.planned, w.taken = w.planned[:0], 0
		w.step()
	}
	w.taken++
	return w.planned[w.taken-1], true
}

func (w *walker) reach(to Point, after time.Duration) {
	w.here = Waypoint{min(w.here.At+max(after, minLeg), horizon), to}
	w.planned = append(w.planned, w.here)
}

func (w *walker) travel(to Point, speed float64) {
	w.reach(to, seconds(w.here.Distance(to)/max(speed, math.SmallestNonzeroFloat64)))
}

func (w *walker) pause(d time.Duration) {
	if d > 0 {
		w.reach(w.here.Point, d)
	}
}
