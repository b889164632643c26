package dsdv

import (
	"bytes"
	"slices"
	"testing"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/internal/testnet"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

const etherTypeIPv6 = 0x86dd

var everyMAC = wire.MACFor(wire.Broadcast, 0)

func atLayer2(s *settings) { s.Layer = 2 }

func meshMAC(node int) wire.MAC { return wire.MACFor(testnet.Addr(node), wire.MeshPort) }

func ethernet(to, from wire.MAC, etherType uint16, payload []byte) []byte {
	return append(wire.AppendEthernet(nil, to, from, etherType), payload...)
}

func whoHas(node int, sender, target wire.Addr) []byte {
	mac := meshMAC(node)
	return ethernet(everyMAC, mac, wire.EtherTypeARP, slices.Concat(arpRequest, mac[:], sender.Append(nil), make([]byte, 6), target.Append(nil)))
}

func wantFrameAt(t *testing.T, n *testnet.Net, from int, frame []byte, nodes ...int) {
	t.Helper()
	n.ClearRecords()
	n.Offer(from, frame)
	n.Run(second)
	var got []int
	for _, delivery := range n.Delivered {
		if got = append(got, delivery.Node); !bytes.Equal(delivery.Packet, frame) {
			t.Errorf("node %d got %x, want %x", delivery.Node, delivery.Packet, frame)
		}
	}
	if slices.Sort(got); !slices.Equal(got, nodes) {
		t.Errorf("%x came to %v, want %v", frame, got, nodes)
	}
}

func TestAnyFrameCrossesAtLayer2(t *testing.T) {
	n := newChain(testnet.Options{Nodes: 4}, atLayer2)
	wantFrameAt(t, n, 0, ethernet(meshMAC(3), meshMAC(0), etherTypeIPv6, []byte("unicast")), 3)
	for range 2 { // the second is no duplicate
		wantFrameAt(t, n, 1, ethernet(wire.MAC{0x33, 0x33, 0, 0, 0, 1}, meshMAC(1), etherTypeIPv6, []byte("multicast")), 0, 2, 3)
	}
	wantFrameAt(t, n, 0, whoHas(0, address("172.16.0.1"), address("172.16.0.2")), 1, 2, 3)
	wantFrameAt(t, n, 0, ethernet(meshMAC(3), meshMAC(0), 0x88b6, make([]byte, 1500-tunnelOverhead)), 3)

	n.ClearRecords()
	n.Offer(0, ethernet(meshMAC(3), meshMAC(0), wire.EtherTypeIPv4, n.Packet(testnet.Addr(0), testnet.Addr(3), 1500-tunnelOverhead-27)))
	wantOutcome(t, n, 0, protocols.TooBig)
}

func TestBridgedStationsAreLearnt(t *testing.T) {
	n := newChain(testnet.Options{Nodes: 3}, atLayer2)
	printer := wire.MAC{0x52, 0x54, 0, 1, 2, 3}
	toPrinter := ethernet(printer, meshMAC(0), etherTypeIPv6, nil)
	wantFrameAt(t, n, 0, toPrinter, 1, 2)
	wantFrameAt(t, n, 2, ethernet(meshMAC(0), printer, etherTypeIPv6, nil), 0)
	wantFrameAt(t, n, 0, toPrinter, 2)
	n.Run(stationAge)
	wantFrameAt(t, n, 0, toPrinter, 1, 2)
}

func TestARPIsAnsweredByProxy(t *testing.T) {
	n := newChain(testnet.Options{Nodes: 3, Configure: stations(map[int]string{2: "192.168.1.0/24"})}, atLayer2)
	self, selfMAC := testnet.Addr(0), meshMAC(0)
	for _, target := range []wire.Addr{testnet.Addr(2), address("192.168.1.2")} {
		n.ClearRecords()
		n.Offer(0, whoHas(0, self, target))
		mac := wire.MACFor(target, wire.MeshPort)
		want := ethernet(selfMAC, mac, wire.EtherTypeARP, slices.Concat(arpReply, mac[:], target.Append(nil), selfMAC[:], self.Append(nil)))
		if wantOutcome(t, n, 1); len(n.Sent) > 0 || !bytes.Equal(n.Delivered[0].Packet, want) {
			t.Errorf("sent %d frames and answered %x, want none and %x", len(n.Sent), n.Delivered[0].Packet, want)
		}

		packet := n.Packet(self, target, 8)
		n.Offer(0, ethernet(mac, selfMAC, wire.EtherTypeIPv4, packet))
		if cargo := inspect(n.Sent[0].Packet).Cargo; cargo.Destination != target || !bytes.Equal(cargo.Payload, packet.Payload()) {
			t.Errorf("the cargo is %+v, want the inner packet", cargo)
		}
		n.Run(second)
		if wantOutcome(t, n, 2); !bytes.Equal(n.Delivered[1].Packet, ethernet(meshMAC(2), selfMAC, wire.EtherTypeIPv4, packet)) {
			t.Errorf("for %v, node %d got %x", target, n.Delivered[1].Node, n.Delivered[1].Packet)
		}
	}
}
