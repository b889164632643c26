package host

import (
	"slices"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// A relay does for every protocol what an IP router does besides routing: it
// records routes, and fragments what is too large for the next link.
type relay struct {
	// mtus has each radio's present limit. A router knows only the least at its start.
	mtus     []int
	leastMTU int
	split    func(packet []byte, mtu int) [][]byte
	// inHand is the frame that the router is receiving, if it may prove too large.
	inHand  protocols.Frame
	scratch wire.IPv4
}

func newRelay(config *Config) relay {
	return relay{
		mtus: slices.Repeat([]int{config.MTU}, len(config.MACs)), leastMTU: config.MTU,
		split: config.Routing.Protocol.Split,
	}
}

// SetMTU says that a radio's MTU has changed. No packet grows past Config.MTU.
func (h *Host) SetMTU(radio, mtu int) {
	h.relay.mtus[radio] = min(mtu, h.config.MTU)
	h.relay.leastMTU = slices.Min(h.relay.mtus)
}

func (r *relay) fits(frame *protocols.Frame) bool {
	return len(frame.Packet) <= r.leastMTU || len(frame.Packet) <= r.mtus[frame.Radio]
}

// isOrdinary spares nearly every frame the work of receiveUnusual.
func (h *Host) isOrdinary(packet []byte) bool {
	return len(packet) <= h.room && (len(packet) == 0 || wire.IPv4(packet).HeaderLen() <= wire.IPv4HeaderLen)
}

// receiveUnusual gives the router a frame that is large or has IP options.
func (h *Host) receiveUnusual(frame protocols.Frame) {
	h.relay.inHand = frame
	// The kernel records the end of the way, and a group's packets cross the mesh as one link.
	if ip, ok := wire.ParseIPv4(frame.Packet); ok && ip.HeaderLen() > wire.IPv4HeaderLen &&
		h.icmp.isHost(ip.Destination()) && !h.config.Serves(ip.Destination()) {
		h.relay.scratch = append(h.relay.scratch[:0], ip...)
		h.relay.scratch.RecordRoute(h.link.self)
		h.relay.scratch.Seal()
		frame.Packet = h.relay.scratch
	}
	h.router.Receive(h.now, frame)
	h.relay.inHand.Packet = nil
}

// transmitLarge sends a frame that exceeds its radio's MTU in pieces, or else refuses it.
func (h *Host) transmitLarge(frame protocols.Frame) {
	mtu, cargo := h.relay.mtus[frame.Radio], h.link.inspect(frame.Packet).Cargo
	pieces := h.fragments(frame.Packet, cargo, mtu)
	if pieces == nil {
		headers := len(frame.Packet) - wire.IPv4HeaderLen - len(cargo.Payload)
		h.giveUp(frame.Packet, protocols.TooBig, mtu-headers)
	}
	for _, frame.Packet = range pieces {
		h.link.transmit(h.now, frame)
	}
}

// offerInPieces gives the router the fragments of a packet that it found too
// large, in the way that the packet came. It reports whether it could.
func (h *Host) offerInPieces(packet []byte) bool {
	cargo, m, frame := h.link.inspect(packet).Cargo, receive, h.relay.inHand
	var pieces [][]byte
	if held := h.link.inspect(frame.Packet).Cargo; held.Source == cargo.Source && held.ID == cargo.ID && held.Fragment == cargo.Fragment {
		pieces = h.fragments(frame.Packet, cargo, h.room)
	} else if ip, ok := plain(packet, cargo); ok && !h.ethernet && h.config.Serves(cargo.Source) {
		m, pieces = send, ip.Fragments(h.room)
	}
	if len(pieces) < 2 {
		return false
	}
	for _, frame.Packet = range pieces {
		h.call(m, &frame)
	}
	return true
}

// fragments cuts up a packet as it is on the air, or returns nil.
func (h *Host) fragments(packet []byte, cargo protocols.Cargo, mtu int) [][]byte {
	if h.relay.split != nil && h.icmp.isHost(cargo.Destination) { // A group's packets never have a protocol's headers.
		return h.relay.split(packet, mtu)
	}
	if ip, ok := plain(packet, cargo); ok {
		return ip.Fragments(mtu)
	}
	return nil
}

// plain returns a packet that is its cargo and nothing more.
func plain(packet []byte, cargo protocols.Cargo) (wire.IPv4, bool) {
	ip, ok := wire.ParseIPv4(packet)
	return ip, ok && cargo.Source != 0 && ip.Protocol() == cargo.Protocol && len(ip.Payload()) == len(cargo.Payload)
}
