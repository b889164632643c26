package host

import (
	"net/netip"
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/internal/nodelink"
	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

var broadcastMAC = wire.MACFor(wire.Broadcast, 0)

// A linkLayer translates between a Router's frames, which name nodes by IP
// address, and Ethernet.
type linkLayer struct {
	// deadline is when to call wake. It may be early.
	deadline time.Duration
	radios   Radios
	self     wire.Addr
	macs     []wire.MAC

	static, returns, oneWay, overhears bool
	// broadcastsUnresolved sends to everyone while a next hop's MAC address is
	// unknown. Not with feedback: a broadcast never fails, so a next hop that
	// is gone would swallow packets unnoticed.
	broadcastsUnresolved bool

	host       *Host
	inspect    func([]byte) protocols.Summary
	mesh       netip.Prefix
	neighbours neighbourTable
	inquiries  []inquiry
}

func newLinkLayer(config *Config, radios Radios, host *Host) linkLayer {
	traits := config.Routing.Settings.Traits()
	return linkLayer{
		radios: radios, host: host, inspect: config.Routing.Protocol.Inspect,
		self: wire.AddrOf(config.Address.Addr()), mesh: config.Address, macs: config.MACs,
		static: config.StaticMACs, returns: config.Returns, oneWay: config.OneWay, overhears: traits.Overhears,
		broadcastsUnresolved: traits.NamesNextHop && !config.Feedback,
		neighbours:           newNeighbourTable(), deadline: protocols.Never,
	}
}

func (l *linkLayer) transmit(now time.Duration, frame protocols.Frame) {
	if frame.To == wire.Broadcast {
		l.radios.Transmit(frame.Radio, broadcastMAC, wire.EtherTypeIPv4, frame.Packet)
		return
	}
	hop := nextHop{frame.Radio, frame.To}
	if l.static {
		// The neighbour's radio on this channel may have another number, but
		// receivers go by the node that an address names.
		l.radios.Transmit(hop.radio, wire.MACFor(hop.addr, hop.radio), wire.EtherTypeIPv4, frame.Packet)
		return
	}
	switch known := l.neighbours.byAddr[hop]; {
	case known != nil:
		l.radios.Transmit(hop.radio, known.mac, wire.EtherTypeIPv4, frame.Packet)
		if now-known.heard > staleAfter && !l.oneWay {
			l.inquire(now, hop)
		}
	case l.broadcastsUnresolved:
		l.radios.Transmit(hop.radio, broadcastMAC, wire.EtherTypeIPv4, frame.Packet)
		if !l.oneWay {
			l.inquire(now, hop)
		}
	default:
		l.hold(now, hop, frame.Packet)
	}
}

// receive takes any bytes, fills in a frame that shares them, and says which of the router's methods gets it.
func (l *linkLayer) receive(now time.Duration, radio int, ethernet wire.Ethernet, frame *protocols.Frame) method {
	if len(ethernet) < wire.EthernetHeaderLen || !l.isOthers(ethernet.Source()) {
		return ignore
	}
	switch ethernet.Type() {
	case wire.EtherTypeIPv4:
		return l.receiveIP(now, radio, ethernet, frame)
	case nodelink.FeedbackEtherType:
		return l.receiveFeedback(radio, ethernet, frame)
	case wire.EtherTypeARP:
		l.receiveARP(now, radio, ethernet.Payload())
	}
	return ignore
}

func (l *linkLayer) receiveIP(now time.Duration, radio int, ethernet wire.Ethernet, frame *protocols.Frame) method {
	to := l.nodeAt(radio, ethernet.Destination())
	if to != l.self && to != wire.Broadcast && !l.overhears {
		return ignore
	}
	packet, ok := wire.ParseIPv4(ethernet.Payload())
	// A relay seals the header anew, which would hide damage (RFC 1812, 5.2.2).
	if !ok || wire.Checksum(packet[:packet.HeaderLen()]) != 0 {
		return ignore
	}
	*frame = protocols.Frame{Radio: radio, From: l.transmitter(now, radio, ethernet.Source(), packet), To: to, Packet: packet}
	return receive
}

func (l *linkLayer) receiveFeedback(radio int, ethernet wire.Ethernet, frame *protocols.Frame) method {
	payload, recalled, _ := nodelink.ParseFeedback(ethernet.Payload())
	packet, ok := wire.ParseIPv4(payload)
	neighbour := l.nodeAt(radio, ethernet.Source())
	if !ok || !l.returns || neighbour == 0 || ethernet.Destination() != l.macs[radio] {
		return ignore
	}
	*frame = protocols.Frame{Radio: radio, From: l.self, To: neighbour, Recalled: recalled, Packet: packet}
	return fail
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
	case mac == l.macs[radio]:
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
	return !isGroup(mac) && !slices.Contains(l.macs, mac)
}

func (l *linkLayer) isPeer(addr wire.Addr) bool {
	return addr != 0 && addr != l.self && l.mesh.Contains(addr.NetIP())
}

func isGroup(mac wire.MAC) bool { return mac[0]&1 != 0 }
