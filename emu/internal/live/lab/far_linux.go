package lab

import (
	"net/netip"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/live/fidelity"
	"github.com/meshlab-emu/meshlab/emu/internal/live/remote"
	"github.com/meshlab-emu/meshlab/emu/internal/model/traffic"
	"github.com/meshlab-emu/meshlab/emu/internal/model/world"
	"github.com/meshlab-emu/meshlab/internal/nodelink"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

const (
	// forwardingTime is longer than a relay takes to read what a kernel forwarded while it was written.
	forwardingTime = time.Millisecond
	// maxLoss is more than a machine could have lost between two reports.
	maxLoss = 1 << 20
)

// A farPort reaches a node on another machine. It times its inputs itself, once
// the machine has said when it wrote them. The loop's lock guards it.
type farPort struct {
	hub  *hub
	node *node
	// connection is nil while no machine has the node.
	connection *connection
	// life numbers the node's daemons, so that an old one's messages do not count. timed says that one runs.
	life  uint32
	timed bool
	// last is the latest frame that the node's kernel was given.
	last     fidelity.Input
	feedback []byte
	// impostor says that a guest has sent a frame from another's address.
	impostor bool
}

// A crossing is an input on its way to a farPort's node.
type crossing struct {
	fidelity.Input
	port *farPort
	// id is the start of a datagram.
	id                  [traffic.IDLen]byte
	isDatagram, refused bool
}

// hasRoom counts a frame as lost if it cannot be sent.
func (p *farPort) hasRoom(at time.Duration) bool {
	if p.connection == nil || p.connection.closed {
		return false
	}
	room := p.connection.hasRoom()
	if !room {
		p.hub.lost(at, p.node.index, 1)
	}
	return room
}

func (p *farPort) receive(at time.Duration, radio int, frame *world.Frame) {
	p.deliver(at, radio, frame, frame.Number, frame.Bytes)
}

func (p *farPort) handBack(at time.Duration, radio int, frame *world.Frame, recalled bool) {
	p.feedback = nodelink.AppendFeedback(p.feedback[:0], frame.Bytes, recalled)
	p.deliver(at, radio, frame, 0, p.feedback)
}

func (p *farPort) deliver(at time.Duration, radio int, frame *world.Frame, sharedAs uint64, bytes []byte) {
	if c := p.connection; p.hasRoom(at) {
		c.link.Deliver(sharedAs, bytes, p.node.index, radio)
		c.inFlight = append(c.inFlight, crossing{Input: inputFor(p.node, frame, at, p.hub.loop.now()), port: p})
	}
}

// originate is given the world's time, which is when the datagram was due.
func (p *farPort) originate(payload []byte, to netip.Addr) error {
	c, loop := p.connection, p.hub.loop
	if c == nil || c.closed || !c.hasRoom() {
		return unix.ENOBUFS
	}
	c.link.Send(remote.Record{Kind: remote.Originate, Node: p.node.index, Number: uint32(wire.AddrOf(to)), Bytes: payload})
	sent := crossing{Input: fidelity.Input{Due: loop.world.Now(), Written: loop.now()}, port: p, isDatagram: true}
	copy(sent.id[:], payload)
	c.inFlight = append(c.inFlight, sent)
	return nil
}

func (*farPort) receiveWired(time.Duration, []byte) {}
func (*farPort) readRadio(int)                      {} // The relay does so before it passes a question on.
func (*farPort) countDrops()                        {}
func (*farPort) close()                             {}

// send adds a record about the node to its machine's batch, if it has one.
func (p *farPort) send(r remote.Record) {
	if c := p.connection; c != nil && !c.closed {
		r.Node, r.Number = p.node.index, p.life
		c.link.Send(r)
	}
}

func (c *crossing) refuse(now time.Duration, errno unix.Errno) error {
	if !c.isDatagram || c.refused {
		return remote.ErrMalformed
	}
	c.refused = true
	c.port.hub.refused(now, c.port.node.index, c.id[:], errno)
	return nil
}

// confirm times an input that the machine has written to the node.
func (p *farPort) confirm(c crossing, written time.Duration) {
	in, meter := c.Input, p.hub.loop.stopwatch.Meter
	in.Crossing = max(written-in.Written, 0)
	switch in.Written += in.Crossing; {
	case c.refused:
	case p.timed && c.isDatagram:
		meter.Originated(p.node.index, in)
	case p.timed:
		meter.Handed(p.node.index, in)
	case c.isDatagram:
		p.last = in
	default:
		if meter.Delivered(p.node.index, in); in.Frame != 0 {
			p.last = in
		}
	}
}

// take acts on what the machine says of the node.
func (p *farPort) take(now time.Duration, r *remote.Record) error {
	c, node, meter := p.connection, p.node.index, p.hub.loop.stopwatch.Meter
	switch r.Kind {
	case remote.Frame:
		return p.offer(now, c.labTime(now, r.At), r.Radio, r.Bytes)
	case remote.Arrived:
		p.hub.arrived(now, node, r.Bytes)
	case remote.Lost:
		p.hub.lost(now, node, int(min(r.Number, maxLoss)))
	case remote.Daemon:
		if link := p.node.boot.link; link != nil && r.Number == p.life {
			link.take(now, r.Bytes)
		}
	case remote.Turned:
		if turn := r.Turn(); p.timed {
			turn.Due, turn.Start, turn.End = c.labTime(now, turn.Due), c.labTime(now, turn.Start), c.labTime(now, turn.End)
			meter.Handled(node, turn)
		}
	case remote.Waiting:
		if p.timed {
			meter.Waiting(c.labTime(now, r.At), node)
		}
	case remote.Idle:
		meter.Idle(node, c.labTime(now, r.At))
	default:
		return remote.ErrMalformed
	}
	return nil
}

// offer takes a frame that the machine had read from a radio at some time.
func (p *farPort) offer(now, readAt time.Duration, radio int, frame []byte) error {
	loop, n := p.hub.loop, p.node
	if radio >= len(n.spec.Channels) || n.spec.Remote && len(frame) > wire.EthernetHeaderLen+world.RadioMTU {
		return remote.ErrMalformed
	}
	if !loop.started || len(frame) < wire.EthernetHeaderLen {
		return nil
	}
	if n.spec.Remote && wire.Ethernet(frame).Source() != wire.MACFor(wire.AddrOf(n.Address), radio) {
		if !p.impostor {
			p.impostor = true
			n.log.notes.add("%s has sent frames from a hardware address that is not its radio's; all such frames are discarded", p.connection.Name)
		}
		return nil
	}
	origin := loop.stopwatch.TakenFrom(now, n.index, readAt, min(now, loop.overdueSince)-readAt)
	// A kernel keeps no journal, but what it sends at once is its answer to the last input.
	if !p.timed && readAt-p.last.Written < forwardingTime {
		origin.Cause = min(origin.Cause, p.last.Due)
	}
	p.hub.offerFrom(now, n.index, radio, frame, origin)
	loop.advance(now) // A frame that takes no airtime is delivered before the next.
	return nil
}

// runDaemon has the lab listen to a daemon on the node's machine while run lasts.
// It calls begin under the loop's lock, unless the boot is over already.
func (p *farPort) runDaemon(boot *boot, messages *messages, begin func(), run func() error) error {
	loop := p.hub.loop
	var begun bool
	loop.with(func(time.Duration) {
		if begun = boot.ctx.Err() == nil && p.connection != nil; begun {
			p.life++
			boot.link = &daemonLink{node: p.node, boot: boot, hub: p.hub, messages: messages}
			begin()
		}
	})
	if !begun {
		<-boot.ctx.Done()
		return nil
	}
	defer loop.with(func(time.Duration) { boot.link, p.timed = nil, false })
	return run()
}
