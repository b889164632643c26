package engine

import (
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/world"
	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// defaultTTL is Linux's.
const defaultTTL = 64

// method names one of a Router's.
type method uint8

const (
	receive method = iota
	send
	fail
	wakeUp
)

type call struct {
	host   *host
	method method
	frame  protocols.Frame
}

// nodes is the Engine as its world sees it.
type nodes Engine

func (n *nodes) Receive(_ time.Duration, node, radio int, f *world.Frame) {
	frame := routerFrame(radio, f)
	(*Engine)(n).run(&n.hosts[node], receive, &frame)
}

func (n *nodes) Return(_ time.Duration, node, radio int, f *world.Frame, recalled bool) {
	frame := routerFrame(radio, f)
	frame.Recalled = recalled
	(*Engine)(n).run(&n.hosts[node], fail, &frame)
}

func routerFrame(radio int, f *world.Frame) protocols.Frame {
	return protocols.Frame{Radio: radio, From: f.Transmitter, To: f.NextHop, Packet: f.Bytes[wire.EthernetHeaderLen:]}
}

// Originate does what the source's kernel would.
func (n *nodes) Originate(at time.Duration, d world.Datagram) {
	from, to := &n.scenario.Endpoints[d.From], &n.scenario.Endpoints[d.To]
	if from.Node == to.Node {
		n.world.Arrived(at, d.To, d.Payload)
		return
	}
	h := &n.hosts[from.Node]
	h.packets++
	header := wire.Header{Source: wire.AddrOf(from.Address), Destination: wire.AddrOf(to.Address), ID: h.packets, TTL: defaultTTL}
	if d.From != from.Node {
		header.TTL-- // the gateway has forwarded it
	}
	n.packet = wire.UDP(n.packet, header, world.TrafficPort, d.Payload)
	if n.ethernet {
		var link [wire.EthernetHeaderLen]byte
		wire.AppendEthernet(link[:0], wire.MACFor(n.hosts[to.Node].address, wire.MeshPort), wire.MACFor(h.address, wire.MeshPort), wire.EtherTypeIPv4)
		n.packet = slices.Insert(n.packet, 0, link[:]...)
	}
	// The router may be busy, or may come to deliver a packet whose reply needs
	// the scratch buffer, so this call always goes by way of a copy.
	e := (*Engine)(n)
	e.postpone(h, send, &protocols.Frame{Packet: n.packet})
	if !e.busy {
		e.drain()
	}
}

func (n *nodes) Power(_ time.Duration, node int, on bool) {
	e, h := (*Engine)(n), &n.hosts[node]
	h.router = nil
	e.setWake(h, protocols.Never)
	if on {
		e.boot(h, true)
	}
}

// run calls a router, now or as soon as no other call is under way.
func (e *Engine) run(h *host, m method, frame *protocols.Frame) {
	if e.busy {
		e.postpone(h, m, frame)
		return
	}
	e.busy = true
	e.invoke(h, m, frame)
	e.busy = false
	if len(e.deferred) > 0 {
		e.drain()
	}
}

func (e *Engine) postpone(h *host, m method, frame *protocols.Frame) {
	e.deferred = slices.Grow(e.deferred, 1)[:len(e.deferred)+1] // with the buffer of the call that was there
	c := &e.deferred[len(e.deferred)-1]
	buffer := append(c.frame.Packet[:0], frame.Packet...)
	*c = call{h, m, *frame}
	c.frame.Packet = buffer
}

func (e *Engine) drain() {
	e.busy = true
	for i := 0; i < len(e.deferred); i++ { // each call may add more
		c := e.deferred[i]
		e.invoke(c.host, c.method, &c.frame)
	}
	e.deferred, e.busy = e.deferred[:0], false
}

func (e *Engine) invoke(h *host, m method, frame *protocols.Frame) {
	if h.router == nil {
		return
	}
	switch now := e.now - h.bornAt; m {
	case receive:
		h.router.Receive(now, *frame)
	case send:
		h.router.Send(now, frame.Packet)
	case fail:
		h.router.Failed(now, *frame)
	case wakeUp:
		h.router.Wake(now)
		// Time must pass even if a router breaks its promise of a later deadline.
		e.setWake(h, max(h.deadline(), e.now+1))
		return
	}
	if deadline := h.deadline(); deadline != h.wakeAt {
		e.setWake(h, deadline)
	}
}

func (e *Engine) setWake(h *host, at time.Duration) {
	h.wakeAt = at
	e.wakes.Set(h.node, at)
}
