package node

import (
	"net/netip"
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/internal/nodelink"
	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

var broadcastMAC = wire.MACFor(wire.Broadcast, 0)

// An arrival is what an Ethernet frame means to the Router.
type arrival uint8

const (
	ignored arrival = iota
	received
	returned
)

// A linkLayer translates between a Router's frames, which name nodes by IP
// address, and Ethernet.
type linkLayer struct {
	ports   ports
	drop    func([]byte, protocols.Reason)
	inspect func([]byte) protocols.Summary
	self    wire.Addr
	mesh    netip.Prefix
	radios  []wire.MAC

	static, feedback, oneWay, overhears bool
	// broadcastsUnresolved sends to everyone while a next hop's MAC address is
	// unknown. Not with feedback: a broadcast never fails, so a next hop that
	// is gone would swallow packets unnoticed.
	broadcastsUnresolved bool

	neighbours neighbourTable
	inquiries  []inquiry
	// undeliverable holds frames that waited for ARP in vain, for Router.Failed.
	undeliverable []protocols.Frame
	// deadline is when to call wake. It may be early.
	deadline time.Duration
}

func newLinkLayer(config *Config, radios []wire.MAC, ports ports, drop func([]byte, protocols.Reason)) *linkLayer {
	traits := config.Routing.Settings.Traits()
	return &linkLayer{
		ports: ports, drop: drop, inspect: config.Routing.Protocol.Inspect,
		self: wire.AddrOf(config.Address.Addr()), mesh: config.Address, radios: radios,
		static: config.StaticMACs, feedback: config.LinkFeedback, oneWay: config.OneWay, overhears: traits.Overhears,
		broadcastsUnresolved: traits.NamesNextHop && !config.LinkFeedback,
		neighbours:           newNeighbourTable(), deadline: protocols.Never,
	}
}

func (l *linkLayer) transmit(now time.Duration, frame protocols.Frame) {
	if frame.To == wire.Broadcast {
		l.ports.transmit(frame.Radio, broadcastMAC, wire.EtherTypeIPv4, frame.Packet)
		return
	}
	hop := nextHop{frame.Radio, frame.To}
	if l.static {
		// The neighbour's radio on this channel may have another number, but
		// receivers go by the node that an address names.
		l.ports.transmit(hop.radio, wire.MACFor(hop.addr, hop.radio), wire.EtherTypeIPv4, frame.Packet)
		return
	}
	switch known := l.neighbours.byAddr[hop]; {
	case known != nil:
		l.ports.transmit(hop.radio, known.mac, wire.EtherTypeIPv4, frame.Packet)
		if now-known.heard > staleAfter && !l.oneWay {
			l.inquire(now, hop)
		}
	case l.broadcastsUnresolved:
		l.ports.transmit(hop.radio, broadcastMAC, wire.EtherTypeIPv4, frame.Packet)
		if !l.oneWay {
			l.inquire(now, hop)
		}
	default:
		l.hold(now, hop, frame.Packet)
	}
}

// receive takes any bytes. The frame that it returns shares them.
func (l *linkLayer) receive(now time.Duration, radio int, ethernet wire.Ethernet) (protocols.Frame, arrival) {
	if len(ethernet) < wire.EthernetHeaderLen || !l.isOthers(ethernet.Source()) {
		return protocols.Frame{}, ignored
	}
	switch ethernet.Type() {
	case wire.EtherTypeIPv4:
		return l.receiveIP(now, radio, ethernet)
	case nodelink.FeedbackEtherType:
		return l.receiveFeedback(radio, ethernet)
	case wire.EtherTypeARP:
		l.receiveARP(now, radio, ethernet.Payload())
	}
	return protocols.Frame{}, ignored
}

func (l *linkLayer) receiveIP(now time.Duration, radio int, ethernet wire.Ethernet) (protocols.Frame, arrival) {
	to := l.nodeAt(radio, ethernet.Destination())
	if to != l.self && to != wire.Broadcast && !l.overhears {
		return protocols.Frame{}, ignored
	}
	packet, ok := wire.ParseIPv4(ethernet.Payload())
	// A relay seals the header anew, which would hide damage (RFC 1812, 5.2.2).
	if !ok || wire.Checksum(packet[:packet.HeaderLen()]) != 0 {
		return protocols.Frame{}, ignored
	}
	return protocols.Frame{Radio: radio, From: l.transmitter(now, radio, ethernet.Source(), packet), To: to, Packet: packet}, received
}

func (l *linkLayer) receiveFeedback(radio int, ethernet wire.Ethernet) (protocols.Frame, arrival) {
	payload, recalled, _ := nodelink.ParseFeedback(ethernet.Payload())
	packet, ok := wire.ParseIPv4(payload)
	neighbour := l.nodeAt(radio, ethernet.Source())
	if !ok || !l.feedback || neighbour == 0 || ethernet.Destination() != l.radios[radio] {
		return protocols.Frame{}, ignored
	}
	return protocols.Frame{Radio: radio, From: l.self, To: neighbour, Recalled: recalled, Packet: packet}, returned
}

// transmitter names the sender of a packet, or gives zero.
func (l *linkLayer) transmitter(now time.Duration, radio int, mac wire.MAC, packet []byte) wire.Addr {
	if l.static {
		return wire.AddrOfMAC(mac)
	}
	if addr := l.inspect(packet).Transmitter; l.isPeer(addr) {
		l.learn(now, nextHop{radio, addr}, mac)
		return addr
	}
	if known := l.neighbours.byMAC[radioMAC{radio, mac}]; known != nil {
		known.heard = now
		return known.addr
	}
	return 0
}

// nodeAt names the owner of a MAC address, or gives zero.
func (l *linkLayer) nodeAt(radio int, mac wire.MAC) wire.Addr {
	switch {
	case isGroup(mac):
		return wire.Broadcast
	case mac == l.radios[radio]:
		return l.self
	case l.static:
		return wire.AddrOfMAC(mac)
	}
	if known := l.neighbours.byMAC[radioMAC{radio, mac}]; known != nil {
		return known.addr
	}
	return 0
}

// isOthers is false for what no other node sends from, such as the address of
// this node's second radio, which the first may well hear.
func (l *linkLayer) isOthers(mac wire.MAC) bool {
	return !isGroup(mac) && !slices.Contains(l.radios, mac)
}

func (l *linkLayer) isPeer(addr wire.Addr) bool {
	return addr != 0 && addr != l.self && l.mesh.Contains(addr.NetIP())
}

func isGroup(mac wire.MAC) bool { return mac[0]&1 != 0 }
