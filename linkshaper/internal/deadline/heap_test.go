package deadline

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestFirstIsTheEarliestThenTheLowestOrder(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var h Heap
	want := slices.Repeat([]time.Duration{Never}, 40)
	for range 20000 {
		id := rng.IntN(len(want))
		if want[id] = time.Duration(rng.IntN(30)); rng.IntN(3) == 0 {
			want[id] = Never
		}
		h.Set(int32(id), want[id], uint64(id))
		earliest := slices.Min(want)
		if at, id := h.First(); at != earliest || at != Never && int(id) != slices.Index(want, earliest) {
			t.Fatalf("first is %d at %d, of %d", id, at, want)
		}
	}
}
