package paths

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestHopsEqualAFreshSearch(t *testing.T) {
	for seed := range uint64(60) {
		rng := rand.New(rand.NewPCG(seed, 0))
		nodes := 2 + rng.IntN(150)
		g := New(nodes)
		fresh := New(nodes)
		for step := range 2000 {
			// Edges stay local, so that paths are long and break often.
			node := rng.IntN(nodes)
			var to []uint16
			for v := max(node-4, 0); v < min(node+5, nodes); v++ {
				if v != node && rng.IntN(2) == 0 {
					to = append(to, uint16(v))
				}
			}
			g.SetEdges(node, to)
			fresh.SetEdges(node, to)
			from, target := rng.IntN(2), rng.IntN(nodes)
			if step%500 == 0 {
				from = nodes - 1 // asked so seldom that the log has moved on
			}
			path := fresh.Path(from, target)
			if hops, ok := g.Hops(from, target); ok != (path != nil) || ok && hops != len(path)-1 {
				t.Fatalf("seed %d, step %d: %d hops, %v; but the path is %v", seed, step, hops, ok, path)
			}
			for i := 1; i < len(path); i++ {
				if !slices.Contains(g.out[path[i-1]], uint16(path[i])) {
					t.Fatalf("seed %d, step %d: %v takes an edge that does not exist", seed, step, path)
				}
			}
		}
		if limit := 8*nodes + 128; len(g.added) > limit {
			t.Errorf("the log holds %d edges, above %d", len(g.added), limit)
		}
	}
}
