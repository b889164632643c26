package linkshaper

import (
	"math"
	"math/rand/v2"
	"time"
)

// Manhattan moves along the streets of a grid, from the nearest crossing. At each crossing the
// node pauses, draws a speed, and goes straight on, left or right; at an edge it takes a street that exists.
type Manhattan struct {
	Area Area
	// Columns and Rows count the blocks; streets run between and around them.
	Columns, Rows int
	Speed         Speed
	Pause         time.Duration
	// TurnProbability is the chance of turning at a crossing, shared evenly by left and right.
	TurnProbability float64
}

// Validate implements Model.
func (m Manhattan) Validate() error {
	return firstBroken(m.Area.rule(), m.Speed.rule(), durationRule(m.Pause, 0, "pause"),
		rule{within(m.Columns, 1, 1e6) && within(m.Rows, 1, 1e6), "blocks", "[columns, rows], each between 1 and 1000000"},
		rule{within(m.TurnProbability, 0, 1), "turn_probability", "between 0 and 1"})
}

// A crossing is a place in the grid, or a step from one to the next.
type crossing struct{ column, row int }

func (c crossing) plus(d crossing) crossing { return crossing{c.column + d.column, c.row + d.row} }
func (c crossing) left() crossing           { return crossing{-c.row, c.column} }
func (c crossing) right() crossing          { return crossing{c.row, -c.column} }

// Start implements Model.
func (m Manhattan) Start(from Point, seed uint64, node int) Mobility {
	rng := stream(seed, streamMovement, node)
	width, height := m.Area.Width/float64(m.Columns), m.Area.Height/float64(m.Rows)
	from = m.Area.clamp(from)
	at := crossing{int(math.Round(from.X / width)), int(math.Round(from.Y / height))}
	position := func() Point {
		return m.Area.clamp(Point{float64(at.column) * width, float64(at.row) * height, from.Z})
	}
	direction := crossing{1, 0}
	for range rng.IntN(4) {
		direction = direction.left()
	}
	w := newWalker(position())
	w.step = func() {
		direction = m.choose(rng, at, direction)
		at = at.plus(direction)
		w.travel(position(), m.Speed.random(rng))
		w.pause(m.Pause)
	}
	return w
}

func (m Manhattan) choose(rng *rand.Rand, at, ahead crossing) crossing {
	exists := func(d crossing) bool {
		next := at.plus(d)
		return within(next.column, 0, m.Columns) && within(next.row, 0, m.Rows)
	}
	if rng.Float64() >= m.TurnProbability && exists(ahead) {
		return ahead
	}
	if left, right := ahead.left(), ahead.right(); !exists(right) || exists(left) && rng.IntN(2) == 0 {
		return left
	}
	return ahead.right()
}
