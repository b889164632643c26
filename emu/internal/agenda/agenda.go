// Package agenda keeps one deadline for each of a set of numbered things: the
// simulator's routers, or the sources of traffic. Equal deadlines come in the
// order of the numbers, so that a run repeats exactly.
package agenda

import (
	"math"
	"time"
)

// Never is the deadline of something that waits for nothing.
const Never = time.Duration(math.MaxInt64)

// Agenda is a binary heap that knows where each entry is.
type Agenda struct {
	heap  []entry
	place []int
}

type entry struct {
	at time.Duration
	id int
}

func (e entry) before(other entry) bool {
	return e.at < other.at || e.at == other.at && e.id < other.id
}

// New returns an agenda of the numbers below size, each due Never.
func New(size int) *Agenda {
	a := &Agenda{heap: make([]entry, size), place: make([]int, size)}
	for id := range size {
		a.put(id, entry{Never, id})
	}
	return a
}

// First returns the earliest deadline, and whose it is.
func (a *Agenda) First() (at time.Duration, id int) {
	if len(a.heap) == 0 {
		return Never, 0
	}
	return a.heap[0].at, a.heap[0].id
}

// Set replaces a deadline.
func (a *Agenda) Set(id int, at time.Duration) {
	moved, i := entry{at, id}, a.place[id]
	for i > 0 && moved.before(a.heap[(i-1)/2]) {
		a.put(i, a.heap[(i-1)/2])
		i = (i - 1) / 2
	}
	for child := 2*i + 1; child < len(a.heap); child = 2*i + 1 {
		if child+1 < len(a.heap) && a.heap[child+1].before(a.heap[child]) {
			child++
		}
		if !a.heap[child].before(moved) {
			break
		}
		a.put(i, a.heap[child])
		i = child
	}
	a.put(i, moved)
}

func (a *Agenda) put(i int, e entry) { a.heap[i], a.place[e.id] = e, i }
