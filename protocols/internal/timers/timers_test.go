package timers

import (
	"cmp"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestPopsByTimeThenArrival(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		times := rapid.SliceOf(rapid.IntRange(0, 9)).Draw(t, "times")
		var heap Heap[int]
		var want, got []int
		for i, at := range times {
			if heap.Push(time.Duration(at), i); at <= 7 {
				want = append(want, i)
			}
		}
		slices.SortStableFunc(want, func(a, b int) int { return cmp.Compare(times[a], times[b]) })
		for i, due := heap.Pop(7); due; i, due = heap.Pop(7) {
			got = append(got, i)
		}
		if !slices.Equal(got, want) || heap.Next() <= 7 || heap.Len() != len(times)-len(want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}
