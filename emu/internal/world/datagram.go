package world

import (
	"encoding/binary"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/observe"
	"github.com/meshlab-emu/meshlab/protocols"
)

// TrafficPort is the UDP port, at both ends, of a scenario's traffic.
const TrafficPort = observe.TrafficPort

// Datagram is a packet of the scenario's traffic, between two endpoints.
type Datagram struct {
	From, To int
	Payload  []byte
}

func (w *World) originate(p Packet, size int) {
	source := w.scenario.Endpoints[p.From].Node
	if w.watched() {
		w.emit(Event{Type: Sent, Node: source, Packet: p, Size: size})
	}
	if w.observer.Silenced(source) {
		return
	}
	// The buffer is taken for the call, since a delivery inside it may need another for the reply.
	payload := w.payload
	if w.payload = nil; len(payload) < size {
		payload = make([]byte, size)
	}
	binary.BigEndian.PutUint64(payload, uint64(p.ID))
	w.nodes.Originate(w.now, Datagram{p.From, p.To, payload[:size]})
	w.payload = payload
}

// Arrived says that a datagram reached an endpoint's traffic socket. Duplicates
// and strangers are ignored. It may cause a reply.
func (w *World) Arrived(now time.Duration, endpoint int, payload []byte) {
	w.catchUp(now)
	d, ok := w.observer.Arrived(w.now, endpoint, payload)
	if !ok {
		return
	}
	if w.watched() {
		w.emit(Event{Type: Delivered, Node: w.scenario.Endpoints[endpoint].Node, Packet: d.Packet, Since: w.now - d.Delay, Hops: d.Hops})
	}
	if d.ReplySize > 0 {
		w.originate(w.observer.Replied(w.now, d.Packet), d.ReplySize)
	}
}

// Refused says that the source's kernel would not send a datagram: it had no
// route, or with overload, no room in the socket's buffer.
func (w *World) Refused(now time.Duration, d Datagram, overload bool) {
	w.catchUp(now)
	w.observer.Refused(w.now, d.Payload, overload)
}

// Dropped says that a node's router gave up on a packet, which may be cut short.
func (w *World) Dropped(now time.Duration, node int, packet []byte, reason protocols.Reason) {
	w.catchUp(now)
	if w.inspect == nil || w.observer.Silenced(node) {
		return
	}
	cargo := w.inspect(packet).Cargo
	if p, sharpened, ok := w.observer.Dropped(w.now, node, &cargo, reason); ok && w.watched() {
		w.emit(Event{Type: Dropped, Node: node, Packet: p, Reason: sharpened.String()})
	}
}

func (w *World) lost(_ time.Duration, l observe.Loss) {
	if w.watched() {
		w.emit(Event{Type: Lost, Node: l.Node, Peer: l.Peer, Packet: l.Packet, Reason: l.Reason.String(), Since: l.At})
	}
}
