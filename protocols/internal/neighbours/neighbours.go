// Package neighbours senses which nodes are near: who was heard, when, and on
// which radio.
package neighbours

import (
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// capacity is far above the neighbours of any usable channel. It stops forged
// addresses from growing the table.
const capacity = 2048

// A Neighbour is a node that was heard directly.
type Neighbour struct {
	Addr  wire.Addr
	Radio int
	Heard time.Duration
}

// A Table lists neighbours by address. The zero Table is empty.
type Table struct {
	addrs  []wire.Addr // kept apart so that a search touches few cache lines
	sorted []Neighbour
}

// Heard notes a frame from addr, and reports whether it is a new neighbour.
func (t *Table) Heard(now time.Duration, addr wire.Addr, radio int) bool {
	if addr == 0 {
		return false
	}
	i, known := slices.BinarySearch(t.addrs, addr)
	if known {
		t.sorted[i].Radio, t.sorted[i].Heard = radio, now
		return false
	}
	if len(t.sorted) == capacity {
		t.Forget(t.quietest().Addr)
		i, _ = slices.BinarySearch(t.addrs, addr)
	}
	t.addrs = slices.Insert(t.addrs, i, addr)
	t.sorted = slices.Insert(t.sorted, i, Neighbour{addr, radio, now})
	return true
}

// Find returns the neighbour at addr.
func (t *Table) Find(addr wire.Addr) (Neighbour, bool) {
	if i, known := slices.BinarySearch(t.addrs, addr); known {
		return t.sorted[i], true
	}
	return Neighbour{}, false
}

// Forget removes a neighbour.
func (t *Table) Forget(addr wire.Addr) {
	if i, known := slices.BinarySearch(t.addrs, addr); known {
		t.addrs = slices.Delete(t.addrs, i, i+1)
		t.sorted = slices.Delete(t.sorted, i, i+1)
	}
}

// Len returns the number of neighbours.
func (t *Table) Len() int { return len(t.sorted) }

// Deadline returns when the first neighbour will have been silent for timeout.
// It reads the whole table, so keep the answer: it only ever gets later.
func (t *Table) Deadline(timeout time.Duration) time.Duration {
	if len(t.sorted) == 0 {
		return protocols.Never
	}
	return t.quietest().Heard + timeout
}

// Expire removes and returns the neighbours that have been silent for timeout.
func (t *Table) Expire(now, timeout time.Duration) (lost []Neighbour) {
	for _, n := range t.sorted {
		if n.Heard+timeout <= now {
			lost = append(lost, n)
		}
	}
	for _, n := range lost {
		t.Forget(n.Addr)
	}
	return lost
}

func (t *Table) quietest() Neighbour {
	quietest := t.sorted[0]
	for _, n := range t.sorted {
		if n.Heard < quietest.Heard {
			quietest = n
		}
	}
	return quietest
}

// Broadcast sends a packet to every neighbour, on each of a node's radios.
func Broadcast(host protocols.Host, radios int, packet []byte) {
	for radio := range radios {
		host.Transmit(protocols.Frame{Radio: radio, To: wire.Broadcast, Packet: packet})
	}
}
