package lab

import (
	"errors"
	"net/netip"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/live/fidelity"
	"github.com/meshlab-emu/meshlab/emu/internal/model/world"
)

// A port is the medium's way to one node, wherever that runs. In the other
// direction it calls the hub's offer, arrived and lost, under the loop's lock.
// Frames and payloads last for the call.
type port interface {
	// These five run under the loop's lock, and must not block. The first three do
	// what world.Nodes asks. An error is the one that a kernel's sendto gives.
	receive(at time.Duration, radio int, frame *world.Frame)
	handBack(at time.Duration, radio int, frame *world.Frame, recalled bool)
	originate(payload []byte, to netip.Addr) error
	receiveWired(at time.Duration, packet []byte)
	readRadio(radio int) // It offers at once the frames that wait to be read.

	// countDrops reports the losses that have to be asked for. It runs outside the loop.
	countDrops()
	// close runs once the loop has stopped.
	close()
}

// The hub passes frames between the world and the nodes' ports, timing each.
// Every method but countDrops needs the loop's lock.
type hub struct {
	loop      *loop
	nodes     []*node
	overloads []overload // by node
	// timed is the last frame that a light node was handed.
	timed uint64
}

// overload is what the machine has lost at one node.
type overload struct {
	frames int64
	last   time.Duration
}

func (h *hub) Receive(at time.Duration, node, radio int, frame *world.Frame) {
	h.nodes[node].port.receive(at, radio, frame)
	h.handed(at, h.nodes[node], frame)
}

func (h *hub) Return(at time.Duration, node, radio int, frame *world.Frame, recalled bool) {
	h.nodes[node].port.handBack(at, radio, frame, recalled)
	h.handed(at, h.nodes[node], frame)
}

func (h *hub) handed(at time.Duration, n *node, frame *world.Frame) {
	switch {
	case n.far != nil: // Its port does so, once its machine has.
	case !n.spec.Light:
		h.loop.stopwatch.handed(n, frame, h.loop.observer.Follows(frame), at, h.loop.now())
	case frame.Number != h.timed: // One look at the clock does for all of a frame's light listeners.
		h.timed = frame.Number
		h.loop.stopwatch.HandledInLab(fidelity.Input{Frame: frame.Number, Late: frame.Late, Due: at, Written: h.loop.now()})
	}
}

func (h *hub) Originate(at time.Duration, d world.Datagram) {
	switch err := h.nodes[d.From].port.originate(d.Payload, h.nodes[d.To].Address); {
	case err != nil:
		h.refused(at, d.From, d.Payload, err)
	case h.loop.world.Gateways(d.From) != nil: // No gateway has it yet.
	default:
		h.loop.stopwatch.originated(h.nodes[d.From].Node, at, h.loop.now())
	}
}

// refused takes the error with which a node's kernel would not send a datagram.
func (h *hub) refused(at time.Duration, node int, payload []byte, err error) {
	switch {
	case errors.Is(err, unix.EPERM):
		h.loop.observer.Filtered(at, payload)
	case errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.ENOBUFS):
		h.loop.stopwatch.Lost(at, node, 1)
		h.loop.observer.Refused(at, payload, true)
	default:
		h.loop.observer.Refused(at, payload, false)
	}
}

// offer takes a frame that a node has sent. Before time zero it is discarded.
func (h *hub) offer(now time.Duration, node, radio int, frame []byte) {
	if p := h.loop; p.started {
		p.stopwatch.readJournal(node)
		h.offerFrom(now, node, radio, frame, p.stopwatch.Taken(now, node, min(p.overdueSince, now)))
	}
}

func (h *hub) offerFrom(now time.Duration, node, radio int, frame []byte, origin fidelity.Origin) {
	if number := h.loop.world.OfferLate(now, node, radio, frame, origin); number != 0 {
		h.loop.stopwatch.Offered(number, now-origin.Ready)
	}
}

// arrived takes a datagram of the scenario's traffic that has reached a node.
func (h *hub) arrived(now time.Duration, node int, payload []byte) {
	h.loop.world.Arrived(now, node, payload)
}

// lost counts frames that the machine dropped, so that they do not pass for radio loss.
func (h *hub) lost(now time.Duration, node, frames int) {
	if frames > 0 {
		h.loop.stopwatch.Lost(now, node, frames)
		h.overloads[node] = overload{h.overloads[node].frames + int64(frames), now}
		h.loop.observer.Overloaded(now, h.nodes[node].Node)
	}
}

func (h *hub) countDrops() {
	for _, n := range h.nodes {
		n.port.countDrops()
	}
}
