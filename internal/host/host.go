// Package host is where a Router lives: the link layer with ARP, the fragments and
// ICMP errors that a kernel would send, and the rule that a Router is never called
// from inside a call of its own. It does no I/O, so the daemon and the simulator share it.
package host

import (
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/internal/mobileip"
	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/catalog"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// Radios is what lies below a Host. Its methods copy what they keep, and may call the Host.
type Radios interface {
	// Transmit queues an Ethernet frame.
	Transmit(radio int, to wire.MAC, etherType uint16, payload []byte)
	// Recall asks for the frames that are queued for a neighbour.
	Recall(radio int, neighbour wire.Addr)
	protocols.QueueGauge
}

// A Stack is what sends and receives IP packets above a Host: a kernel, or the
// simulator's traffic. Its methods copy what they keep, and may call the Host.
type Stack interface {
	// Deliver takes a packet for this node, in the form that Host.Send takes.
	Deliver(packet []byte)
	// Dropped says that the node has given up on an application's packet, its own or another's.
	Dropped(packet []byte, reason protocols.Reason)
}

// Config describes a Host.
type Config struct {
	protocols.Config
	Routing catalog.Choice
	// MACs has the address of each radio.
	MACs []wire.MAC
	// StaticMACs says that every radio has the address that wire.MACFor derives, which makes ARP needless.
	StaticMACs bool
	// Returns says that the radios hand failed or recalled frames back, under nodelink.FeedbackEtherType.
	Returns bool
	// IPv6 lets the stack send and receive IPv6 as well. At layer 2 it does so anyway.
	IPv6     bool
	MobileIP MobileIP
}

// A Host runs one Router. Its clock starts at zero and never goes backwards.
// Slices that it is given need last only for the call.
type Host struct {
	// What every frame needs comes first, since in a large run a host is seldom in the processor's cache.
	router        protocols.Router
	now, deadline time.Duration
	// wakeAfter keeps time passing if a router breaks its promise of a later deadline.
	wakeAfter time.Duration
	// While the router is busy, calls to it wait in deferred.
	busy     bool
	deferred []call
	mobile   mobileip.Entity // nil without a part in Mobile IP
	// room is the largest packet that the router can always add its headers to.
	room int
	link linkLayer

	relay    relay
	icmp     icmpErrors
	tunnel   *tunnel // nil without IPv6
	stack    Stack
	config   protocols.Config
	ethernet bool
}

// A method is one of a Router's.
type method uint8

const (
	ignore method = iota
	receive
	send
	fail
	wake
)

type call struct {
	method method
	frame  protocols.Frame
}

// New starts a router.
func New(config Config, radios Radios, stack Stack) *Host {
	h := &Host{stack: stack, config: config.Config, ethernet: config.Routing.Settings.Traits().Ethernet, icmp: newICMPErrors(config.Address)}
	h.link, h.relay, h.busy = newLinkLayer(&config, radios, h), newRelay(&config), true
	h.room = config.MTU - config.Routing.Settings.Traits().Overhead
	h.router = config.Routing.NewRouter(config.Config, (*routerHost)(h))
	if config.IPv6 && !h.ethernet {
		h.tunnel = new(tunnel)
	}
	if m := config.MobileIP; m.Enabled() {
		h.mobile = mobileip.New(m.Config, config.Config, m.Epoch, mobileLinks{h, m.Wire})
	}
	h.finish()
	return h
}

// Send takes a packet from the stack: IP, or Ethernet if the protocol's Traits say so.
func (h *Host) Send(now time.Duration, packet []byte) {
	h.now = now
	if p, ok := parseIPv6(packet); ok && h.tunnel != nil {
		h.sendIPv6(p)
	} else if h.mobile == nil || !h.mobile.FromStack(now, packet) {
		h.call(send, &protocols.Frame{Packet: packet})
	}
}

// Receive takes an Ethernet frame from a radio. Its bytes may be anything.
func (h *Host) Receive(now time.Duration, radio int, ethernet []byte) {
	h.now = now
	var frame protocols.Frame
	if m := h.link.receive(now, radio, ethernet, &frame); m != ignore {
		h.call(m, &frame)
	}
}

// ReceiveDecoded is Receive under StaticMACs, for a caller that has decoded one frame for many hosts.
func (h *Host) ReceiveDecoded(now time.Duration, frame *protocols.Frame) {
	h.now = now
	h.call(receive, frame)
}

// Deadline returns when to call Wake. It changes with every other call.
func (h *Host) Deadline() time.Duration {
	if h.mobile != nil {
		return min(h.deadline, h.link.deadline, h.mobile.Deadline())
	}
	return min(h.deadline, h.link.deadline)
}

// Wake does what is due.
func (h *Host) Wake(now time.Duration) {
	h.now = now
	if h.link.deadline <= now {
		h.busy = true
		h.link.wake(now)
		h.finish()
	}
	if h.mobile != nil && h.mobile.Deadline() <= now {
		h.mobile.Wake(now)
	}
	if h.deadline <= now {
		h.call(wake, &protocols.Frame{})
	}
}

// Routes lists the router's usable routes, and a home agent's tunnels.
func (h *Host) Routes(now time.Duration) []protocols.Route {
	if h.mobile != nil {
		return withTunnels(h.router.Routes(now), h.mobile.Tunnels(now))
	}
	return h.router.Routes(now)
}

// call calls the router, at once or as soon as it is no longer busy.
func (h *Host) call(m method, frame *protocols.Frame) {
	if !h.busy {
		h.busy = true
		h.invoke(m, frame)
		h.finish()
		return
	}
	// The slot keeps the buffer of the call that was there before.
	h.deferred = slices.Grow(h.deferred, 1)[:len(h.deferred)+1]
	c := &h.deferred[len(h.deferred)-1]
	c.method, c.frame.Packet = m, append(c.frame.Packet[:0], frame.Packet...)
	c.frame.Radio, c.frame.From, c.frame.To, c.frame.Recalled = frame.Radio, frame.From, frame.To, frame.Recalled
}

// finish makes the calls that were deferred, each of which may defer more.
func (h *Host) finish() {
	for i := 0; i < len(h.deferred); i++ {
		c := h.deferred[i]
		h.invoke(c.method, &c.frame)
	}
	h.deferred, h.busy, h.deadline = h.deferred[:0], false, max(h.router.Deadline(), h.wakeAfter)
}

func (h *Host) invoke(m method, frame *protocols.Frame) {
	h.wakeAfter = 0
	switch m {
	case receive:
		if h.isOrdinary(frame.Packet) {
			h.router.Receive(h.now, *frame)
		} else {
			h.receiveUnusual(*frame)
		}
	case send:
		h.router.Send(h.now, frame.Packet)
	case fail:
		h.router.Failed(h.now, *frame)
	case wake:
		h.router.Wake(h.now)
		h.wakeAfter = h.now + 1
	}
}

// drop gives up on a packet, unless it is only too large and can go in pieces.
func (h *Host) drop(packet []byte, reason protocols.Reason) {
	if reason != protocols.TooBig || !h.offerInPieces(packet) {
		h.giveUp(packet, reason, h.room)
	}
}

// giveUp reports an application's packet as lost, and tells its source where a kernel would.
// If it is too large, mtu is the size that would have passed.
func (h *Host) giveUp(packet []byte, reason protocols.Reason, mtu int) {
	cargo := h.link.inspect(packet).Cargo
	if cargo.Source == 0 || h.mobile != nil && mobileip.KindOf(&cargo) != protocols.Data {
		return
	}
	h.stack.Dropped(packet, reason)
	switch {
	case h.ethernet: // At layer 2 the mesh is a switch, which IP does not see.
	case reason == protocols.TTLExpired:
		h.tellSource(timeExceeded, 0, cargo)
	case reason == protocols.NoRoute && h.config.Serves(cargo.Source):
		h.tellSource(hostUnreachable, 0, cargo)
	case reason == protocols.TooBig && cargo.Fragment&dontFragment != 0:
		h.tellSource(fragmentationNeeded, max(mtu, minMTU), cargo)
	}
}

// tellSource sends an error in the version of IP that the application used.
func (h *Host) tellSource(kind icmpKind, mtu int, cargo protocols.Cargo) {
	var message []byte
	if inner, ok := carriedIPv6(cargo); ok && h.tunnel != nil {
		message = h.icmp.aboutIPv6(h.now, kind, mtu, inner)
	} else {
		message = h.icmp.about(h.now, kind, mtu, cargo)
	}
	if message != nil && h.config.Serves(cargo.Source) {
		h.stack.Deliver(message)
	} else if message != nil {
		h.Send(h.now, message)
	}
}

// A routerHost is the Host as its Router sees it.
type routerHost Host

func (h *routerHost) Transmit(frame protocols.Frame) {
	if h.relay.fits(&frame) {
		h.link.transmit(h.now, frame)
	} else {
		(*Host)(h).transmitLarge(frame)
	}
}

func (h *routerHost) Recall(radio int, neighbour wire.Addr) {
	h.link.giveUp(nextHop{radio, neighbour}, true)
	h.link.radios.Recall(radio, neighbour)
}

func (h *routerHost) Deliver(packet []byte) {
	if h.mobile != nil && h.mobile.FromMesh(h.now, packet) {
		return
	}
	if h.tunnel != nil {
		packet = (*Host)(h).leaveTunnel(packet)
	}
	if packet != nil {
		h.stack.Deliver(packet)
	}
}

func (h *routerHost) Queue(radio int) (queued, capacity int)      { return h.link.radios.Queue(radio) }
func (h *routerHost) Drop(packet []byte, reason protocols.Reason) { (*Host)(h).drop(packet, reason) }
