// Package timers orders a router's deadlines.
package timers

import (
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
)

// A Heap yields values in order of time, and equal times in order of arrival.
// Nothing is cancelled: whoever pops a value checks that it still applies. The
// zero Heap is empty.
type Heap[T any] struct {
	entries []entry[T]
	// next repeats the time of the first entry, since routers are asked for it after every call.
	next   time.Duration
	pushed uint64
}

type entry[T any] struct {
	at    time.Duration
	order uint64
	value T
}

// Len returns the number of values waiting.
func (h *Heap[T]) Len() int { return len(h.entries) }

// Next returns the earliest time, or protocols.Never.
func (h *Heap[T]) Next() time.Duration {
	if len(h.entries) == 0 {
		return protocols.Never
	}
	return h.next
}

// Push adds a value that is due at the given time.
func (h *Heap[T]) Push(at time.Duration, value T) {
	h.pushed++
	h.entries = append(h.entries, entry[T]{at, h.pushed, value})
	for i := len(h.entries) - 1; i > 0 && h.before(i, (i-1)/2); i = (i - 1) / 2 {
		h.swap(i, (i-1)/2)
	}
	h.next = h.entries[0].at
}

// Pop removes the earliest value if it is due.
func (h *Heap[T]) Pop(now time.Duration) (value T, ok bool) {
	if len(h.entries) == 0 || h.next > now {
		return value, false
	}
	value = h.entries[0].value
	last := len(h.entries) - 1
	h.entries[0], h.entries[last] = h.entries[last], entry[T]{}
	h.entries = h.entries[:last]
	for i, child := 0, 1; child < last; i, child = child, 2*child+1 {
		if child+1 < last && h.before(child+1, child) {
			child++
		}
		if !h.before(child, i) {
			break
		}
		h.swap(i, child)
	}
	if last > 0 {
		h.next = h.entries[0].at
	}
	return value, true
}

func (h *Heap[T]) before(i, j int) bool {
	a, b := &h.entries[i], &h.entries[j]
	return a.at < b.at || a.at == b.at && a.order < b.order
}

func (h *Heap[T]) swap(i, j int) { h.entries[i], h.entries[j] = h.entries[j], h.entries[i] }
