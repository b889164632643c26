package linkshaper

import (
	"math"
	"slices"
	"time"
)

// A grid is a channel's spatial index. A radio stays filed under a cell until it may have strayed
// by the slack, so all that it can reach are filed in the nine cells around its own.
type grid struct {
	size, slack float64
	cells       map[cell][]member // looked up, never ranged over
}

type cell struct{ x, y int32 }

type member struct{ radio, node int32 }

// fewNodes is the size of network up to which one cell is faster than many.
const fewNodes = 64

func newGrid(reach float64, nodes int) grid {
	g := grid{slack: reach / 8, cells: map[cell][]member{}}
	if nodes <= fewNodes {
		g.slack = math.Inf(1)
	}
	g.size = reach + 2*g.slack
	return g
}

func (g *grid) cellAt(p Point) cell {
	index := func(v float64) int32 { return int32(min(max(math.Floor(v/g.size), -1<<30), 1<<30)) }
	return cell{index(p.X), index(p.Y)}
}

// around returns the members of the cells around c, using the buffer given.
func (g *grid) around(c cell, buffer *[9][]member) [][]member {
	if math.IsInf(g.size, 1) {
		return append(buffer[:0], g.cells[c])
	}
	for i := range int32(len(buffer)) {
		buffer[i] = g.cells[cell{c.x + i%3 - 1, c.y + i/3 - 1}]
	}
	return buffer[:]
}

func (g *grid) add(r *radio) {
	members := g.cells[r.cell]
	i, _ := slices.BinarySearchFunc(members, r.id, func(m member, id int32) int { return int(m.radio - id) })
	g.cells[r.cell] = slices.Insert(members, i, member{r.id, int32(r.node)})
}

func (g *grid) remove(r *radio) {
	g.cells[r.cell] = slices.DeleteFunc(g.cells[r.cell], func(m member) bool { return m.radio == r.id })
	if len(g.cells[r.cell]) == 0 {
		delete(g.cells, r.cell)
	}
}

// catchUp brings every track and grid to the present. However fast a node moves, it is handled once.
func (m *Medium) catchUp() {
	for at, node := m.moves.First(); at <= m.now; at, node = m.moves.First() {
		if t := &m.tracks[node]; t.to.At <= m.now {
			m.disturb(int(node), at)
			t.at(m.now)
		}
		m.follow(int(node))
	}
}

func (m *Medium) followAll() {
	for node := range m.nodes {
		m.follow(node)
	}
}

// follow files a node's radios where it is now, and notes when to look again.
func (m *Medium) follow(node int) {
	t, n := &m.tracks[node], &m.nodes[node]
	due, speed := t.to.At, math.Sqrt(t.velocity.square())*1e9
	for _, id := range n.radios {
		r := &m.radios[id]
		g := &r.channel.grid
		m.file(r, g.cellAt(t.along(m.now)), !n.off && !n.unplaced)
		if speed > 0 {
			due = min(due, m.now+max(seconds(g.slack/speed), 1))
		}
	}
	m.moves.Set(int32(node), due, uint64(node))
}

func (m *Medium) file(r *radio, to cell, present bool) {
	if r.inGrid == present && r.cell == to {
		return
	}
	if r.inGrid {
		m.expireAround(r, m.now)
		r.channel.grid.remove(r)
	}
	if r.cell, r.inGrid = to, present; present {
		r.channel.grid.add(r)
		m.expireAround(r, m.now)
	}
}

// disturb expires the neighbours of all who reckoned with a node's old course.
func (m *Medium) disturb(node int, at time.Duration) {
	for _, id := range m.nodes[node].radios {
		if r := &m.radios[id]; r.inGrid {
			m.expireAround(r, at)
		}
	}
}

func (m *Medium) expireAround(r *radio, at time.Duration) {
	var buffer [9][]member
	for _, members := range r.channel.grid.around(r.cell, &buffer) {
		for _, other := range members {
			m.expire(&m.radios[other.radio], at)
		}
	}
}

// square returns the squared distance between two nodes now.
func (m *Medium) square(a, b int) float64 {
	m.catchUp()
	return m.tracks[a].along(m.now).minus(m.tracks[b].along(m.now)).square()
}

func (m *Medium) placed(a, b int) bool { return !m.nodes[a].unplaced && !m.nodes[b].unplaced }

func (m *Medium) inRange(c *channel, a, b int) bool {
	return m.placed(a, b) && m.square(a, b) <= c.signal.hearing*c.signal.hearing
}
