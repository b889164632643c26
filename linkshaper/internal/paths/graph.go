// Package paths finds exact shortest paths in the radio's true graph, which changes a little
// between one question and the next.
//
// It keeps a breadth-first tree for each source. Added edges are logged and applied to a tree when
// it is next used, so its distances always stay lower bounds. Removed edges are ignored until one
// lies on the path asked for: a path that still exists and meets a lower bound is a shortest one.
package paths

import (
	"math"
	"slices"
)

// MaxNodes is the size of the largest Graph.
const MaxNodes = math.MaxUint16 - 1

const (
	unreached = math.MaxUint16
	maxLabels = 16 << 20 // of all trees together: 64 MB
)

// A Graph is a directed graph with a fixed number of nodes.
type Graph struct {
	out       [][]uint16
	added     []edge // the latest additions
	forgotten int    // additions before those
	changes   int
	trees     []tree // by source, modulo its length
	frontier  []uint16
}

type edge struct{ from, to uint16 }

type label struct{ hops, parent uint16 }

type tree struct {
	source  int
	labels  []label
	applied int // additions that the labels account for
	exactAt int // Graph.changes when it was last built whole
}

// New returns a graph without edges.
func New(nodes int) *Graph {
	return &Graph{out: make([][]uint16, nodes), trees: make([]tree, min(nodes, maxLabels/max(nodes, 1)))}
}

// SetEdges replaces the edges that leave a node. It copies the list, which must be sorted.
func (g *Graph) SetEdges(node int, to []uint16) {
	old := g.out[node]
	if slices.Equal(old, to) {
		return
	}
	for _, v := range to {
		for len(old) > 0 && old[0] < v {
			old = old[1:]
		}
		if len(old) == 0 || old[0] != v {
			g.added = append(g.added, edge{uint16(node), v})
		}
	}
	g.out[node] = append(g.out[node][:0], to...)
	g.changes++
	// Beyond this, building a tree afresh is cheaper than catching up.
	if keep := 4*len(g.out) + 64; len(g.added) > 2*keep {
		drop := len(g.added) - keep
		g.added, g.forgotten = slices.Delete(g.added, 0, drop), g.forgotten+drop
	}
}

// Hops returns the length of the shortest path, if there is a path.
func (g *Graph) Hops(from, to int) (int, bool) {
	t := &g.trees[from%len(g.trees)]
	switch {
	case t.labels == nil || t.source != from || t.applied < g.forgotten:
		g.build(t, from)
	case t.exactAt != g.changes:
		if g.catchUp(t); !g.intact(t, to) {
			g.build(t, from)
		}
	}
	if hops := t.labels[to].hops; hops != unreached {
		return int(hops), true
	}
	return 0, false
}

// Path returns a shortest path with both its ends, or nil. It depends on the edges alone.
func (g *Graph) Path(from, to int) []int {
	t := &g.trees[from%len(g.trees)]
	g.build(t, from)
	if t.labels[to].hops == unreached {
		return nil
	}
	path := make([]int, int(t.labels[to].hops)+1)
	for i := len(path) - 1; i >= 0; i-- {
		path[i], to = to, int(t.labels[to].parent)
	}
	return path
}

func (g *Graph) build(t *tree, source int) {
	if t.labels == nil {
		t.labels = make([]label, len(g.out))
	}
	for i := range t.labels {
		t.labels[i] = label{hops: unreached}
	}
	t.source, t.applied, t.exactAt = source, g.forgotten+len(g.added), g.changes
	t.labels[source].hops = 0
	g.spread(t.labels, uint16(source))
}

// spread lowers every label that a path through start improves.
func (g *Graph) spread(labels []label, start uint16) {
	frontier := append(g.frontier[:0], start)
	for i := 0; i < len(frontier); i++ {
		u := frontier[i]
		next := label{labels[u].hops + 1, u}
		for _, v := range g.out[u] {
			if labels[v].hops > next.hops {
				labels[v] = next
				frontier = append(frontier, v)
			}
		}
	}
	g.frontier = frontier
}

func (g *Graph) catchUp(t *tree) {
	for _, e := range g.added[t.applied-g.forgotten:] {
		if int(t.labels[e.from].hops)+1 < int(t.labels[e.to].hops) {
			g.spread(t.labels, e.from)
		}
	}
	t.applied = g.forgotten + len(g.added)
}

// intact reports whether the label of a node is exact.
func (g *Graph) intact(t *tree, node int) bool {
	for v := uint16(node); t.labels[v].hops != 0 && t.labels[v].hops != unreached; {
		parent := t.labels[v].parent
		if t.labels[parent].hops+1 != t.labels[v].hops || !slices.Contains(g.out[parent], v) {
			return false
		}
		v = parent
	}
	return true
}
