package dsr

import (
	"bytes"
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/protocols/wire"
)

const (
	// maxBurst is the most waiting packets that go at once when a route is found.
	maxBurst    = 8
	maxBacklogs = 8
)

// A backlog lets out the packets that waited for a route a few times as fast as
// they came. When a partition heals, many sources' buffers would otherwise
// meet at one relay and overflow its queue.
type backlog struct {
	target    wire.Addr
	packets   [][]byte
	gap, next time.Duration
}

// letOut sends the packets that gathered for a target over the given time.
func (r *router) letOut(target wire.Addr, packets [][]byte, waited time.Duration, route *ownRoute) {
	if len(packets) > maxBurst && r.ReleaseSpeedup > 0 && len(r.backlogs) < maxBacklogs {
		gap := min(waited, r.SendBufferTimeout) / time.Duration(len(packets)*r.ReleaseSpeedup)
		r.backlogs = append(r.backlogs, backlog{target, packets[1:], gap, r.wakeAt(r.now + gap)})
		packets = packets[:1]
	}
	for _, packet := range packets {
		r.sendAlong(packet, route)
	}
}

// joinBacklog keeps a new packet from overtaking older ones, and reports whether there are any.
func (r *router) joinBacklog(ip wire.IPv4, route *ownRoute) bool {
	i := slices.IndexFunc(r.backlogs, func(b backlog) bool { return b.target == ip.Destination() })
	if i < 0 {
		return false
	}
	b := &r.backlogs[i]
	b.packets = append(b.packets, bytes.Clone(ip))
	// Each arrival shortens the gap, so that a source that has sped up is soon rid of its backlog.
	b.gap -= b.gap / 16
	if len(b.packets) > r.SendBuffer {
		r.sendAlong(b.packets[0], route)
		b.packets = b.packets[1:]
	}
	return true
}

// returnBacklog puts a target's backlog back to wait, when its route is lost again.
func (r *router) returnBacklog(target wire.Addr) {
	r.backlogs = slices.DeleteFunc(r.backlogs, func(b backlog) bool {
		if b.target != target {
			return false
		}
		for _, packet := range b.packets {
			r.await(packet)
		}
		return true
	})
}

func (r *router) drainBacklogs() {
	for i := len(r.backlogs) - 1; i >= 0; i-- {
		b := &r.backlogs[i]
		if !r.due(b.next) {
			continue
		}
		route := r.routeTo(b.target)
		if route == nil {
			r.returnBacklog(b.target)
			continue
		}
		r.sendAlong(b.packets[0], route)
		if b.packets = b.packets[1:]; len(b.packets) == 0 {
			r.backlogs = slices.Delete(r.backlogs, i, i+1)
			continue
		}
		b.next = r.wakeAt(b.next + b.gap)
	}
}
