// Package track holds movement that is known in advance, as the readers of movement files return it.
package track

import (
	"fmt"
	"math"
	"time"

	"github.com/meshlab-emu/meshlab/internal/units"
	"github.com/meshlab-emu/meshlab/linkshaper"
)

// MaxNodes is the most nodes in a scenario. A reader stops there, rather than fill the memory.
const MaxNodes = 20_000

// ErrTooManyNodes refuses the node after MaxNodes.
var ErrTooManyNodes = fmt.Errorf("this makes more than the limit of %d nodes; use fewer", MaxNodes)

// Coordinate reads a number of a movement file.
func Coordinate(word string) (float64, error) {
	n, err := units.Number(word)
	if math.Abs(n) > units.MaxDistance {
		return 0, fmt.Errorf("%g is too large; the most is %g", n, units.MaxDistance)
	}
	return n, err
}

// Trace is the content of a movement file.
type Trace struct {
	Nodes    []Node // at least one, by ascending ID
	Warnings []string
}

// Node is one node of a Trace.
type Node struct {
	ID   int // its number in the file
	Path Path
}

// Path is at least one waypoint, in time order. A node stands still before the first and after the last.
type Path []linkshaper.Waypoint

// horizon is where a leg is cut that is too slow to end within the range of time.Duration.
const horizon = 100 * 365 * 24 * time.Hour

// End returns the last waypoint.
func (p Path) End() linkshaper.Waypoint { return p[len(p)-1] }

// Until returns the path of a node that stops at the given time. It reuses p's memory.
func (p Path) Until(at time.Duration) Path {
	kept := len(p)
	for kept > 0 && p[kept-1].At > at {
		kept--
	}
	switch {
	case kept == 0:
		return append(p[:0], linkshaper.Waypoint{At: at, Point: p[0].Point})
	case p[kept-1].At == at:
		return p[:kept]
	case kept == len(p):
		return append(p, linkshaper.Waypoint{At: at, Point: p.End().Point})
	}
	from, to := p[kept-1], p[kept]
	here := between(from.Point, to.Point, float64(at-from.At)/float64(to.At-from.At))
	return append(p[:kept], linkshaper.Waypoint{At: at, Point: here})
}

// Toward adds a straight leg to the end of the path, at a speed above 0.
func (p Path) Toward(target linkshaper.Point, speed float64) Path {
	from := p.End()
	seconds := from.Distance(target) / speed
	if seconds == 0 {
		return p
	}
	if seconds > horizon.Seconds() {
		target, seconds = between(from.Point, target, horizon.Seconds()/seconds), horizon.Seconds()
	}
	return append(p, linkshaper.Waypoint{At: from.At + time.Duration(math.Round(seconds*1e9)), Point: target})
}

// Jump puts the node elsewhere at the end of the path, in no time.
func (p Path) Jump(target linkshaper.Point) Path {
	return append(p, linkshaper.Waypoint{At: p.End().At, Point: target})
}

func between(a, b linkshaper.Point, share float64) linkshaper.Point {
	return linkshaper.Point{X: a.X + (b.X-a.X)*share, Y: a.Y + (b.Y-a.Y)*share, Z: a.Z + (b.Z-a.Z)*share}
}
