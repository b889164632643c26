// Package seen is the duplicate table: which floods has this node met lately?
package seen

import "time"

// A Table remembers each key for a fixed time from when it was added. When it
// is full the oldest key goes early.
type Table[K comparable] struct {
	capacity int
	lifetime time.Duration
	keys     map[K]struct{}
	oldest   []record[K]
}

type record[K comparable] struct {
	key     K
	expires time.Duration
}

// New returns an empty table, which takes memory only as it fills.
func New[K comparable](capacity int, lifetime time.Duration) *Table[K] {
	return &Table[K]{capacity: max(capacity, 1), lifetime: lifetime, keys: map[K]struct{}{}}
}

// Has reports whether key is remembered.
func (t *Table[K]) Has(now time.Duration, key K) bool {
	for len(t.oldest) > 0 && t.oldest[0].expires <= now {
		t.forgetOldest()
	}
	_, has := t.keys[key]
	return has
}

// Add remembers key, and reports whether it was new.
func (t *Table[K]) Add(now time.Duration, key K) bool {
	if t.Has(now, key) {
		return false
	}
	if len(t.oldest) == t.capacity {
		t.forgetOldest()
	}
	t.keys[key] = struct{}{}
	t.oldest = append(t.oldest, record[K]{key, now + t.lifetime})
	return true
}

// Len returns the number of keys held.
func (t *Table[K]) Len() int { return len(t.keys) }

func (t *Table[K]) forgetOldest() {
	delete(t.keys, t.oldest[0].key)
	t.oldest = t.oldest[1:]
}
