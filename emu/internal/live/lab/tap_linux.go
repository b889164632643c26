package lab

import (
	"errors"
	"net/netip"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/model/traffic"
	"github.com/meshlab-emu/meshlab/emu/internal/model/world"
	"github.com/meshlab-emu/meshlab/internal/coalesce"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/internal/nodelink"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// A tapPort reaches a node through the kernel: a TAP device for each radio, and
// a UDP socket for the scenario's traffic.
type tapPort struct {
	*tapShared
	node    *node
	radios  []int // descriptors
	traffic int   // a descriptor, or negative
	wire    int   // likewise, for a shared wire

	// backlogged says that a queue was seen to be long, so the kernel may have
	// dropped more than the drops that have been counted.
	backlogged atomic.Bool
	drops      int
}

// tapShared is what all TAP ports share. Its train holds the TCP segments for
// one radio until another frame comes, or the loop's turn ends.
type tapShared struct {
	hub      *hub
	messages *messages
	feedback []byte
	train    coalesce.Train
	to       *tapPort
	radio    int
}

func (s *tapShared) flush(now time.Duration) {
	if frames := s.train.Segments(); frames > 0 {
		s.to.write(now, s.radio, s.train.Take(), frames)
	}
}

// watch has the loop read the port's descriptors. It needs the loop's lock.
func (p *tapPort) watch() (err error) {
	for radio, fd := range p.radios {
		err = errors.Join(err, p.hub.loop.watch(fd, func() { p.readRadio(radio) }))
	}
	if p.wire >= 0 {
		err = errors.Join(err, p.hub.loop.watch(p.wire, p.readWire))
	}
	if p.traffic >= 0 {
		arrived := func(now time.Duration, payload []byte) { p.hub.arrived(now, p.node.index, payload) }
		err = errors.Join(err, p.hub.loop.watch(p.traffic, func() { p.read(p.traffic, arrived) }))
	}
	return err
}

func (p *tapPort) read(fd int, take func(time.Duration, []byte)) (gone bool) {
	backlog, gone := p.hub.loop.drain(fd, take)
	if backlog {
		p.backlogged.Store(true)
	}
	return gone
}

func (p *tapPort) readRadio(radio int) {
	gone := p.read(p.radios[radio], func(now time.Duration, frame []byte) {
		if p.node.forwardsInKernel() {
			frame = frame[coalesce.HeaderLen:]
		}
		p.hub.offer(now, p.node.index, radio, frame)
	})
	if gone {
		p.hub.loop.forget(p.radios[radio])
		p.messages.problems.add("%s of %s was deleted", machine.RadioName(radio), p.node.Name)
	}
}

func (p *tapPort) receive(at time.Duration, radio int, frame *world.Frame) {
	if !p.node.forwardsInKernel() {
		p.write(at, radio, frame.Bytes, 1)
		return
	}
	if p.to != p || p.radio != radio || !p.train.Join(frame.Bytes) {
		p.flush(at)
		p.to, p.radio = p, radio
		p.train.Start(frame.Bytes, wire.AddrOf(p.node.Address))
	}
	if !p.train.Open() {
		p.flush(at)
	}
}

func (p *tapPort) handBack(at time.Duration, radio int, frame *world.Frame, recalled bool) {
	p.feedback = nodelink.AppendFeedback(p.feedback[:0], frame.Bytes, recalled)
	p.write(at, radio, p.feedback, 1)
}

func (p *tapPort) write(at time.Duration, radio int, bytes []byte, frames int) {
	p.writeTo(at, p.radios[radio], bytes, frames)
}

func (p *tapPort) writeTo(at time.Duration, fd int, bytes []byte, frames int) {
	// Other errors mean that a program took the interface down, as it may.
	if _, errno := nonBlocking(unix.SYS_WRITE, fd, bytes); errno == unix.ENOMEM || errno == unix.EAGAIN || errno == unix.ENOBUFS {
		p.hub.lost(at, p.node.index, frames)
	}
}

func (p *tapPort) originate(payload []byte, to netip.Addr) error {
	return unix.Sendto(p.traffic, payload, 0, &unix.SockaddrInet4{Port: traffic.Port, Addr: to.As4()})
}

// countDrops asks the kernel what overflowed before the loop could read it.
func (p *tapPort) countDrops() {
	if !p.backlogged.Swap(false) {
		return
	}
	total := 0
	var devices []string
	if p.wire >= 0 {
		devices = append(devices, wireName(p.node))
	}
	// Our daemon reports what its radio had no room for. The device's count would
	// include frames that it then sent again.
	for radio := 0; radio < len(p.radios) && p.node.role != ourDaemon; radio++ {
		devices = append(devices, machine.RadioName(radio))
	}
	if len(devices) > 0 {
		_ = p.node.inside(func() {
			for _, name := range devices {
				total += machine.SendDrops(name)
			}
		})
	}
	p.hub.loop.with(func(now time.Duration) {
		if !p.hub.loop.stopping { // After that the socket may be closed.
			total += machine.ReceiveDrops(p.traffic)
			p.hub.lost(now, p.node.index, total-p.drops)
			p.drops = max(total, p.drops)
		}
	})
}

func (p *tapPort) close() {
	for _, fd := range p.radios {
		unix.Close(fd)
	}
	unix.Close(p.traffic) // Without a socket this does nothing.
	unix.Close(p.wire)
}
