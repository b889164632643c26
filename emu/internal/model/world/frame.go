package world

import (
	"net/netip"
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// Frame is an Ethernet frame on its way through the medium.
type Frame struct {
	// Bytes holds the whole frame. Every listener shares it.
	Bytes []byte
	// From is a node. To is a node, linkshaper.Broadcast, or below that for an
	// address that no node has.
	From, To int
	// Transmitter and NextHop are the same two as addresses.
	Transmitter, NextHop wire.Addr
	Channel              int
	// Number counts the frames of a run from 1. Handle is a small number that no other frame in the medium has.
	Number uint64
	Handle uint32
	// Summary is empty for ARP.
	Summary protocols.Summary
	ARP     bool
	// Retry marks a frame that its router offers again after it failed.
	Retry bool
	// Cause is when the event that made its node send it was due, and Late is how
	// long the machine then kept it from the radio. In virtual time they are now and zero.
	Cause, Late time.Duration
	// Airtime is the least time that it takes to send.
	Airtime time.Duration
}

// Kind names the frame's purpose: a protocols.Kind, or "arp".
func (f *Frame) Kind() string {
	if f.ARP {
		return "arp"
	}
	return f.Summary.Kind.String()
}

// classify says what a frame is. The sender's protocol knows its own
// messages; another daemon's are told by their addresses.
func (w *World) classify(f *Frame) {
	defer func() { // In a lab, this runs outside the daemons.
		if cause := recover(); cause != nil && w.err == nil {
			w.err = w.Scene(w.now, f.From).Report(cause)
		}
	}()
	frame := wire.Ethernet(f.Bytes)
	f.ARP = frame.Type() == wire.EtherTypeARP
	native := w.scenario.IPv6 && frame.Type() == wire.EtherTypeIPv6 // Only a kernel sends it so.
	switch inspect := w.nodes[f.From].inspect; {
	case native:
		f.Summary = protocols.Summary{Cargo: protocols.CargoOf(frame.Payload())}
	case frame.Type() != wire.EtherTypeIPv4:
		f.Summary = protocols.Summary{}
	case inspect != nil:
		f.Summary = inspect(frame.Payload())
	default:
		f.Summary = protocols.Summary{Cargo: protocols.CargoOf(frame.Payload())}
	}
	if w.verdicts != nil {
		w.classifyMobileIP(f)
	}
	if (native || w.nodes[f.From].foreign) &&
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
	case wire.EtherTypeIPv6:
		return len(packet) >= destinationIPv6+16 && netip.AddrFrom16([16]byte(packet[destinationIPv6:])).IsLinkLocalUnicast()
	}
	return true
}
