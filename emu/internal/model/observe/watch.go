package observe

import (
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/topologies"
)

// EventType says what happened, and so which fields of an Event are set.
type EventType uint8

// The types of event. The manual prints their comments, which name an Event's fields by their keys in a trace.
const (
	Sent        EventType = iota // The scenario's traffic originated a packet of `size` bytes, at `x` and `y`.
	Transmitted                  // An `attempt`, counted from 0, at a frame of `bytes` went on the air at `x` and `y`. `retry` marks one that the router offered again. `rate_bps`, `snr_db` and `obstacle` describe the link where they apply.
	Received                     // The node heard a frame. It overheard it, if `to` is another node.
	Missed                       // The addressee, or a listener in range of a broadcast, lost an attempt at a frame for a `reason`.
	Failed                       // The radio gave up on a frame for a `reason`, which is `recalled` if the router took it back.
	Released                     // This is the last mention of a frame that the node offered. A trace leaves it out.
	Dropped                      // The router gave up on its copy of a packet, for a `reason`.
	Delivered                    // A packet arrived for the first time, after `delay_s` and `hops`.
	Lost                         // A packet's loss became final, with its `reason`, its `next_hop` and the time `lost_at`.
	Acted                        // An event of the scenario happened. It has `do`, and no `node`.
	Transferred                  // The receiver of a TCP flow read `size` bytes. It has `source` and `destination`, but no `packet`.
	WentFlat                     // The node's battery ran out.
)

func (t EventType) String() string {
	return [...]string{"send", "transmit", "receive", "miss", "fail", "release", "drop", "deliver", "lost", "action", "transfer", "flat"}[t]
}

// Event is one thing that happened. Events come in order of time.
type Event struct {
	Type EventType
	At   time.Duration
	Node int
	// Peer is the next hop of a Lost packet, or negative.
	Peer int
	// Frame is valid until the Watcher returns.
	Frame               *Frame
	Packet              Packet
	Reason              string
	Since               time.Duration
	Attempt, Size, Hops int
	Action              topologies.Action
	// Signal is that of a Transmitted frame at its addressee, on a radio with SINR or an adapting rate, or behind a wall.
	Signal *measure.Signal
}

// A Watcher is shown every event. It may query the Medium, and changes nothing.
type Watcher func(Event)

// Watch shows events to a watcher until stop is called.
func (o *Observer) Watch(watcher Watcher) (stop func()) {
	o.watchers = append(o.watchers, &watcher)
	return func() {
		// On a copy, since a watcher may stop itself in the middle of emit.
		o.watchers = slices.DeleteFunc(slices.Clone(o.watchers), func(other *Watcher) bool { return other == &watcher })
	}
}

func (o *Observer) watched() bool { return len(o.watchers) > 0 }

func (o *Observer) emit(e Event) {
	for _, watcher := range o.watchers {
		(*watcher)(e)
	}
}
