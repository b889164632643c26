// Package sendbuf holds the packets that wait for a route.
package sendbuf

import (
	"bytes"
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// Limits bound a Buffer.
type Limits struct {
	Packets int
	// PerDestination is zero for no limit of its own.
	PerDestination int
	Timeout        time.Duration
}

// A Buffer keeps packets in order of arrival. It reports each one that it
// gives up to the host: the oldest when it is full, and any that waits too long.
type Buffer struct {
	waiting []waiting
	host    protocols.Host
	limits  Limits
	scratch []byte
}

type waiting struct {
	destination wire.Addr
	expires     time.Duration
	// The zeros that end a packet are counted, not kept. They are nearly all of a scenario's
	// traffic, whose full buffers would otherwise take gigabytes in a large simulation.
	start []byte
	zeros int
}

func (w waiting) appendTo(packet []byte) []byte {
	return append(append(slices.Grow(packet, len(w.start)+w.zeros), w.start...), make([]byte, w.zeros)...)
}

// New returns an empty buffer.
func New(host protocols.Host, limits Limits) *Buffer { return &Buffer{host: host, limits: limits} }

// Len returns the number of packets waiting.
func (b *Buffer) Len() int { return len(b.waiting) }

// Add copies a packet into the buffer.
func (b *Buffer) Add(now time.Duration, destination wire.Addr, packet []byte) {
	start := bytes.TrimRight(packet, "\x00")
	b.waiting = append(b.waiting, waiting{destination, now + b.limits.Timeout, bytes.Clone(start), len(packet) - len(start)})
	switch {
	case b.limits.PerDestination > 0 && b.count(destination) > b.limits.PerDestination:
		b.drop(b.oldest(destination), protocols.BufferFull)
	case len(b.waiting) > b.limits.Packets:
		b.drop(0, protocols.BufferFull)
	}
}

// Has reports whether a packet waits for destination.
func (b *Buffer) Has(destination wire.Addr) bool { return b.oldest(destination) >= 0 }

// Destinations appends to list each destination that is waited for, once.
func (b *Buffer) Destinations(list []wire.Addr) []wire.Addr {
	for _, w := range b.waiting {
		if !slices.Contains(list, w.destination) {
			list = append(list, w.destination)
		}
	}
	return list
}

// Take removes the packets for destination, oldest first. They are the caller's to change.
func (b *Buffer) Take(destination wire.Addr) (packets [][]byte) {
	b.waiting = slices.DeleteFunc(b.waiting, func(w waiting) bool {
		if w.destination == destination {
			packets = append(packets, w.appendTo(nil))
		}
		return w.destination == destination
	})
	return packets
}

// GiveUp drops the packets for a destination that cannot be found.
func (b *Buffer) GiveUp(destination wire.Addr) {
	for _, packet := range b.Take(destination) {
		b.host.Drop(packet, protocols.NoRoute)
	}
}

// Deadline returns when Expire next has work.
func (b *Buffer) Deadline() time.Duration {
	if len(b.waiting) == 0 {
		return protocols.Never
	}
	return b.waiting[0].expires
}

// Expire drops the packets that have waited too long.
func (b *Buffer) Expire(now time.Duration) {
	for b.Deadline() <= now {
		b.drop(0, protocols.NoRoute)
	}
}

func (b *Buffer) oldest(destination wire.Addr) int {
	return slices.IndexFunc(b.waiting, func(w waiting) bool { return w.destination == destination })
}

func (b *Buffer) count(destination wire.Addr) (n int) {
	for _, w := range b.waiting {
		if w.destination == destination {
			n++
		}
	}
	return n
}

func (b *Buffer) drop(i int, reason protocols.Reason) {
	b.scratch = b.waiting[i].appendTo(b.scratch[:0])
	b.host.Drop(b.scratch, reason)
	b.waiting = slices.Delete(b.waiting, i, i+1)
}
