package topologies

import (
	"encoding/binary"
	"math"
	"math/rand/v2"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/linkshaper"
)

// placement holds the keys that say where a group's nodes start.
type placement struct {
	origin             linkshaper.Point // at, the first node of a grid or line, or a ring's centre
	columns            int
	spacingX, spacingY float64
	radius             float64
	angle              float64 // degrees
}

func (p *placement) keys(place func(*linkshaper.Point) document.Type) document.Keys {
	origin := key("origin", place(&p.origin), "Where the first node is. Default [0, 0], or the corner of the group's area.")
	grid := document.Keys{
		key("columns", whole(&p.columns, 1, maxNodes), "The number of nodes in a row. Default: as square as can be."),
		key("spacing", oneOrTwo(&p.spacingX, &p.spacingY, length, "metres, or [between columns, between rows]"),
			"The metres between neighbours, or [x, y] for each direction."),
		origin,
	}
	line := document.Keys{
		key("spacing", length(&p.spacingX), "The metres between neighbours."),
		key("angle", number(&p.angle), "The line's angle from the x axis, in degrees. Default 0."),
		origin,
	}
	ring := document.Keys{
		key("radius", length(&p.radius), "The radius of the circle, in metres."),
		key("spacing", length(&p.spacingX), "The metres between neighbours, in place of radius."),
		key("centre", place(&p.origin), "The centre of the circle. Default [radius, radius], counted from the corner of the group's area."),
	}
	return document.Keys{
		key("at", place(&p.origin),
			"The node's position: [x, y], [x, y, height] or { lat = 52.52, lon = 13.40 }. Several nodes may share it only if they move."),
		key("grid", grid.Type(), "Places the nodes row by row."),
		key("line", line.Type(), "Places the nodes in a line."),
		key("ring", ring.Type(), "Places the nodes anticlockwise on a circle."),
	}
}

// placeGroup starts each node where the key called source says, or with "" at random.
func (l *loader) placeGroup(g *group, source string) ([]motion, error) {
	pattern, err := l.mobilityOf(g)
	if err != nil {
		return nil, err
	}
	fromCorner := source != "at" && !g.table.Get(source).Has("origin") && !g.table.Get(source).Has("centre")
	l.noteIdle(g.table, idleIf(pattern.script != nil || pattern.model == nil && !fromCorner, "the group is neither placed nor moved at random", "area"))
	if fromCorner {
		g.placement.origin = g.field.least
	}
	if pattern.script != nil {
		return scriptedGroup(g, source, pattern)
	}
	place, err := l.placer(g, source)
	if err != nil {
		return nil, err
	}
	m := &g.mobility
	drawsStart := pattern.model != nil && (m.kind.name == "group" || m.kind.name == "waypoint" && m.steadyState)
	l.noteIdle(g.table, idleIf(drawsStart && g.placement.origin.Z == 0, "this movement draws its own starting points", source))
	if source == "grid" || source == "line" {
		l.noteIdle(g.table.Get(source), idleIf(g.count == 1, "the group has one node", "columns", "spacing", "angle"))
	}
	motions := make([]motion, g.count)
	for i := range motions {
		start := place(i)
		if pattern.model != nil && !g.field.contains(start) {
			return nil, g.table.At(source).Errorf("a node starts at [%g, %g], outside the area of %s in which it moves; enlarge the area",
				start.X, start.Y, g.field)
		}
		motions[i] = motion{start: start, model: pattern.model}
	}
	return motions, nil
}

// placer returns the starting point of the group's i-th node.
func (l *loader) placer(g *group, source string) (func(i int) linkshaper.Point, error) {
	p, table := g.placement, g.table.Get(source)
	switch source {
	case "":
		if !g.field.exists() {
			return nil, g.table.Errorf("these nodes have no position; give at, grid, line or ring, " +
				"or for random places put area = [width, height] at the top of the file")
		}
		first, corner, size := len(l.Nodes), g.field.least, g.field.size()
		return func(i int) linkshaper.Point {
			random := l.stream(placementStream, first+i)
			return linkshaper.Point{X: corner.X + random.Float64()*size.Width, Y: corner.Y + random.Float64()*size.Height}
		}, nil
	case "at":
		if g.count > 1 && !g.table.Has("mobility") {
			return nil, table.Errorf("this puts %d nodes on one spot; use grid, line or ring", g.count)
		}
		return func(int) linkshaper.Point { return p.origin }, nil
	}
	if err := g.table.Require("count"); err != nil {
		return nil, err
	}
	switch source {
	case "grid":
		return p.grid(g.count), table.Require("spacing")
	case "line":
		return func(i int) linkshaper.Point { return polar(p.origin, float64(i)*p.spacingX, p.angle) }, table.Require("spacing")
	}
	return p.ring(table, g.count)
}

func (p placement) grid(count int) func(int) linkshaper.Point {
	if p.columns == 0 {
		p.columns = int(math.Ceil(math.Sqrt(float64(count))))
	}
	return func(i int) linkshaper.Point {
		column, row := float64(i%p.columns), float64(i/p.columns)
		return linkshaper.Point{X: p.origin.X + column*p.spacingX, Y: p.origin.Y + row*p.spacingY, Z: p.origin.Z}
	}
}

func (p placement) ring(table *document.Value, count int) (func(int) linkshaper.Point, error) {
	size, err := chooseOne(table, "radius", "spacing")
	switch {
	case err != nil:
		return nil, err
	case size == "":
		return nil, table.Errorf("the ring has no size; add radius or spacing")
	case size == "spacing":
		p.radius = p.spacingX / (2 * math.Sin(math.Pi/float64(max(count, 2))))
	}
	if !table.Has("centre") {
		p.origin = linkshaper.Point{X: p.origin.X + p.radius, Y: p.origin.Y + p.radius}
	}
	return func(i int) linkshaper.Point { return polar(p.origin, p.radius, 360*float64(i)/float64(count)) }, nil
}

func polar(from linkshaper.Point, distance, degrees float64) linkshaper.Point {
	sin, cos := math.Sincos(math.Mod(degrees, 360) * math.Pi / 180)
	// Rounding keeps a right angle from putting a node at 6e-15.
	round := func(metres float64) float64 { return math.Round(metres*1e12) / 1e12 }
	return linkshaper.Point{X: round(from.X + distance*cos), Y: round(from.Y + distance*sin), Z: from.Z}
}

// What the scenario's own random streams are for. Movement draws on linkshaper's.
const (
	placementStream byte = iota + 1 // one for each node, so that adding a node moves no other
	pairStream                      // one for each [[traffic]] table
	startStream                     // likewise
)

func (s *Scenario) stream(purpose byte, index int) *rand.Rand {
	key := [32]byte{purpose}
	binary.LittleEndian.PutUint64(key[8:], s.Seed)
	binary.LittleEndian.PutUint64(key[16:], uint64(index))
	return rand.New(rand.NewChaCha8(key))
}
