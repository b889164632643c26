package light

import (
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/model/deadlines"
	"github.com/meshlab-emu/meshlab/emu/internal/model/observe"
	"github.com/meshlab-emu/meshlab/emu/internal/model/world"
	"github.com/meshlab-emu/meshlab/internal/memory"
	"github.com/meshlab-emu/meshlab/internal/nodelink"
	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/wire"
	"github.com/meshlab-emu/meshlab/topologies"
)

// A Lab is told what a light node cannot do by itself.
type Lab interface {
	// RouterDied says that a router panicked or hangs.
	RouterDied(node int, err error)
	// NeedKernel asks for SetKernel, since a packet has come that only a kernel can answer.
	NeedKernel(node int)
}

// Routers are those of a lab's light nodes.
type Routers struct {
	scenario *topologies.Scenario
	world    *world.World
	observer *observe.Observer
	lab      Lab
	nodes    []node
	wakes    *deadlines.Heap

	// queue has the calls to make, from next on, and bytes their packets.
	queue []call
	next  int
	bytes []byte
	// The listeners of a frame share one copy.
	copied     uint64
	copiedFrom int

	watchdog watchdog
	scratch  []byte
}

// A node outlasts its routers.
type node struct {
	life   *life // nil while it is off or dead
	wakeAt time.Duration
	stack
}

type callKind uint8

const (
	receiveDecoded callKind = iota
	receiveBytes
	send
	wake
	other
)

type call struct {
	kind  callKind
	life  *life
	frame protocols.Frame
	work  func()
}

// New returns routers that are all off.
func New(s *topologies.Scenario, w *world.World, observer *observe.Observer, lab Lab) *Routers {
	memory.ExpectRouters(len(s.Nodes))
	r := &Routers{scenario: s, world: w, observer: observer, lab: lab, nodes: make([]node, len(s.Nodes)), wakes: deadlines.New(len(s.Nodes))}
	for i := range r.nodes {
		r.nodes[i] = node{wakeAt: protocols.Never, stack: stack{routers: r, index: i, address: wire.AddrOf(s.Nodes[i].Address)}}
	}
	return r
}

// Start gives a node a new router.
func (r *Routers) Start(node int, restarted bool) {
	l := &life{routers: r, index: node, bornAt: r.world.Now()}
	r.nodes[node].life = l
	r.add(node, call{kind: other, work: func() { l.boot(restarted) }})
}

// Stop ends a node's router.
func (r *Routers) Stop(node int) {
	r.nodes[node].life = nil
	r.setWake(node, protocols.Never)
}

// Receive takes a frame from a node's radio.
func (r *Routers) Receive(node, radio int, f *world.Frame) {
	if f.Number != r.copied {
		r.copied, r.copiedFrom = f.Number, len(r.bytes)
		r.bytes = append(r.bytes, f.Bytes...)
	}
	ethernet := r.bytes[r.copiedFrom:][:len(f.Bytes):len(f.Bytes)]
	// Only our own routers' frames are sure to be IPv4 between the addresses that the world has read.
	if r.scenario.ARP || r.world.InKernel(f.From) || wire.Ethernet(ethernet).Type() != wire.EtherTypeIPv4 {
		r.add(node, call{kind: receiveBytes, frame: protocols.Frame{Radio: radio, Packet: ethernet}})
		return
	}
	r.add(node, call{frame: protocols.Frame{Radio: radio, From: f.Transmitter, To: f.NextHop, Packet: ethernet[wire.EthernetHeaderLen:]}})
}

// Return hands a node back a frame that failed.
func (r *Routers) Return(node, radio int, f *world.Frame, recalled bool) {
	start := len(r.bytes)
	r.bytes = nodelink.AppendFeedback(r.bytes, f.Bytes, recalled)
	r.add(node, call{kind: receiveBytes, frame: protocols.Frame{Radio: radio, Packet: r.since(start)}})
}

// Send takes an IP packet from a node's applications.
func (r *Routers) Send(node int, packet []byte) {
	start := len(r.bytes)
	r.bytes = append(r.bytes, packet...)
	r.add(node, call{kind: send, frame: protocols.Frame{Packet: r.since(start)}})
}

func (r *Routers) since(start int) []byte { return r.bytes[start:len(r.bytes):len(r.bytes)] }

// AskRoutes sends a router's table to answer, which has room for it. One that ends first sends nothing.
func (r *Routers) AskRoutes(node int, answer chan<- []protocols.Route) {
	l := r.nodes[node].life
	r.add(node, call{kind: other, work: func() { answer <- l.host.Routes(l.now) }})
}

func (r *Routers) add(node int, c call) {
	if c.life = r.nodes[node].life; c.life != nil {
		r.queue = append(r.queue, c)
	}
}

// Next returns when Advance next has work.
func (r *Routers) Next() time.Duration {
	if len(r.queue) > 0 {
		return r.world.Now()
	}
	at, _ := r.wakes.First()
	return at
}

// Advance takes the world and the routers to a time, an instant at a time.
func (r *Routers) Advance(now time.Duration) {
	for {
		for r.next < len(r.queue) {
			c := r.queue[r.next]
			if r.next++; c.life == r.nodes[c.life.index].life {
				r.make(&c)
			}
		}
		clear(r.queue)
		r.queue, r.next, r.bytes, r.copied = r.queue[:0], 0, r.bytes[:0], 0
		switch at, node := r.wakes.First(); {
		case r.world.Next() <= min(at, now):
			r.world.Advance(r.world.Next())
		case at <= now:
			r.world.Advance(at)
			r.add(node, call{kind: wake})
		default:
			return
		}
	}
}

func (r *Routers) make(c *call) {
	l := c.life
	defer func() {
		if cause := recover(); cause != nil {
			r.watchdog.end(l)
			r.giveUp(l, r.world.Scene(r.world.Now(), l.index).Report(cause))
		}
	}()
	l.now = r.world.Now() - l.bornAt
	r.watchdog.begin(l)
	switch c.kind {
	case receiveDecoded:
		l.host.ReceiveDecoded(l.now, &c.frame)
	case receiveBytes:
		l.host.Receive(l.now, c.frame.Radio, c.frame.Packet)
	case send:
		l.host.Send(l.now, c.frame.Packet)
	case wake:
		l.host.Wake(l.now)
	case other:
		c.work()
	}
	r.watchdog.end(l)
	if l == r.nodes[l.index].life { // Its own frame may have emptied its battery.
		r.setWake(l.index, min(l.host.Deadline(), protocols.Never-l.bornAt)+l.bornAt)
	}
}

func (r *Routers) setWake(node int, at time.Duration) {
	if n := &r.nodes[node]; n.wakeAt != at {
		n.wakeAt = at
		r.wakes.Set(node, at)
	}
}

func (r *Routers) giveUp(l *life, err error) {
	r.Stop(l.index)
	r.lab.RouterDied(l.index, err)
}
