package world

import (
	"net/netip"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

const etherTypeIPv6 = 0x86dd

// classify says what a frame is. The scenario's protocol knows its own
// messages; another daemon's are told by their addresses.
func (w *World) classify(f *Frame) {
	frame := wire.Ethernet(f.Bytes)
	f.ARP = frame.Type() == wire.EtherTypeARP
	switch {
	case frame.Type() != wire.EtherTypeIPv4:
		f.Summary = protocols.Summary{}
	case w.inspect != nil:
		f.Summary = w.inspect(frame.Payload())
	default:
		f.Summary = protocols.Summary{Cargo: protocols.CargoOf(frame.Payload())}
	}
	if w.observer.InKernel(f.From) && w.scenario.Nodes[f.From].Command != "" &&
		!f.ARP && f.Summary.Kind == protocols.Data && w.staysOnLink(frame) {
		f.Summary = protocols.Summary{Kind: protocols.Update}
	}
}

// staysOnLink reports whether a frame is meant for neighbours only, as routing
// daemons' messages are.
func (w *World) staysOnLink(frame wire.Ethernet) bool {
	if wire.AddrOfMAC(frame.Destination()) == wire.Broadcast {
		return true
	}
	const destinationIPv6 = 24
	packet := frame.Payload()
	switch frame.Type() {
	case wire.EtherTypeIPv4:
		ip, ok := wire.ParseHeader(packet)
		return ok && ip.Destination().NetIP().IsLinkLocalUnicast()
	case etherTypeIPv6:
		return len(packet) >= destinationIPv6+16 && netip.AddrFrom16([16]byte(packet[destinationIPv6:])).IsLinkLocalUnicast()
	}
	return true
}
