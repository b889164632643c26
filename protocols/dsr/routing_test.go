package dsr

import (
	"bytes"
	"testing"
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/dsr/internal/header"
	"github.com/meshlab-emu/meshlab/protocols/internal/testnet"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

func TestPacketsArriveUnchangedButForTheTTL(t *testing.T) {
	edits := map[string]func(wire.IPv4){
		"plain":        func(wire.IPv4) {},
		"fragment":     func(ip wire.IPv4) { ip[6], ip[7] = 0x20, 0xb9 },
		"IP in IP":     func(ip wire.IPv4) { ip.SetProtocol(header.IPInIP) },
		"protocol 48":  func(ip wire.IPv4) { ip.SetProtocol(header.Protocol) },
		"protocol 59":  func(ip wire.IPv4) { ip.SetProtocol(header.NoNext) },
		"with options": func(ip wire.IPv4) { ip[0] = 0x46 },
	}
	for name, edit := range edits {
		for _, hops := range []int{1, 3} {
			n := chain(4, 4)
			packet := n.Packet(testnet.Addr(0), testnet.Addr(hops), 100)
			edit(packet)
			packet.Seal()
			n.Offer(0, packet)
			n.Run(second)

			cargo := inspect(n.sent(0, protocols.Data)[0].Frame.Packet).Cargo
			if plain := protocols.CargoOf(packet); cargo.ID != plain.ID || !bytes.Equal(cargo.Payload, plain.Payload) {
				t.Errorf("%s over %d hops: the cargo is %+v", name, hops, cargo)
			}
			packet.SetTTL(uint8(65 - hops))
			packet.Seal()
			if len(n.Delivered) != 1 || n.Delivered[0].Node != hops || !bytes.Equal(n.Delivered[0].Packet, packet) {
				t.Errorf("%s over %d hops: delivered %v, want %v", name, hops, n.Delivered, packet)
			}
		}
	}
}

func TestEachRelayReportsTheTTLThatEndsThere(t *testing.T) {
	n := chain(5, 5, func(s *settings) { s.PiggybackBytes = 200 })
	for ttl := 1; ttl <= 4; ttl++ {
		packet := n.Packet(testnet.Addr(0), testnet.Addr(4), 32)
		packet.SetTTL(uint8(ttl))
		packet.Seal()
		n.Offer(0, packet)
		n.Run(second)
	}
	want(t, "delivered", len(n.Delivered), 1)
	want(t, "expired", n.droppedFor(protocols.TTLExpired), 3)
	for i, drop := range n.Dropped {
		want(t, "relay", drop.Node, i+1)
	}
}

func TestFirstPacketCrossesALossyGridSoon(t *testing.T) {
	late := 0
	for seed := range uint64(100) {
		n := start(testnet.Options{Nodes: 24, Seed: seed})
		n.grid(6)
		n.Blocked = func(f protocols.Frame, _, listener int) bool {
			return f.To != testnet.Addr(listener) && n.Rand.Float64() < 0.05
		}
		n.stream(0, 23, 1, 200*ms)
		late += 1 - len(n.Delivered)
		n.Run(2 * second)
		want(t, "delivered", len(n.Delivered), 1)
	}
	if late > 5 {
		t.Errorf("%d first packets of 100 took over 200 ms", late)
	}
}

func TestAStreamKeepsItsRouteAndItsOrder(t *testing.T) {
	eachCache(t, func(t *testing.T, cache change) {
		n := start(testnet.Options{Nodes: 24, Seed: 1}, cache)
		n.grid(6)
		n.warm(23)
		route := n.route(0, 23)
		for range 300 {
			n.Send(0, 23)
			n.Send(23, 0)
			n.stream(n.Rand.IntN(12)+6, 5, 1, 50*ms)
			wantRoute(t, n.route(0, 23), route...)
		}
		want(t, "hops", len(route), 8)
		want(t, "dropped", len(n.Dropped), 0)
	})
}

func TestTheLongestRoute(t *testing.T) {
	eachCache(t, func(t *testing.T, cache change) {
		n := chain(65, 65, cache)
		n.stream(0, 63, 1, 2*second)
		want(t, "delivered over 63 hops", len(n.Delivered), 1)
		n.stream(0, 64, 1, 40*second)
		want(t, "dropped over 64 hops", n.droppedFor(protocols.NoRoute), 1)
	})
}

func TestBackOffDoublesAndOutlivesThePackets(t *testing.T) {
	n := chain(2, 0, noJitter)
	n.stream(0, 1, 1, 31*second)
	n.stream(0, 1, 1, 6*second)
	var times []time.Duration
	for _, request := range n.sent(0, protocols.Request) {
		times = append(times, request.At)
	}
	wanted := []time.Duration{0, 0, 500, 1500, 3500, 7500, 15500, 25500, 35500}
	want(t, "requests", len(times), len(wanted))
	for i := 1; i < min(len(times), len(wanted)); i++ {
		want(t, "time of request", times[i], wanted[i]*ms+defaults().NonpropagatingTimeout)
	}
	want(t, "timed out", n.droppedFor(protocols.NoRoute), 1)
}

func TestDiscoveryGivesUpAfterItsRetries(t *testing.T) {
	n := chain(2, 0, func(s *settings) { s.RequestRetries = 1 })
	n.stream(0, 1, 1, 2*second)
	want(t, "requests", n.count(0, protocols.Request), 3)
	want(t, "dropped", n.droppedFor(protocols.NoRoute), 1)
}

func TestSendBufferOverflowAndRelease(t *testing.T) {
	n := chain(3, 3, func(s *settings) { s.SendBuffer = 4 })
	n.stream(0, 2, 6, 0)
	n.Run(second)
	want(t, "pushed out", n.droppedFor(protocols.BufferFull), 2)
	want(t, "delivered", len(n.Delivered), 4)
	for i, record := range n.Delivered {
		want(t, "order", wire.IPv4(record.Packet).ID(), uint16(i+3))
	}
}

func TestAPacketTooBigForItsRouteIsReported(t *testing.T) {
	n := chain(3, 3)
	n.Offer(0, n.Packet(testnet.Addr(0), testnet.Addr(2), 1472))
	n.Run(second)
	want(t, "too big", n.droppedFor(protocols.TooBig), 1)
}

func TestABreakSendsOneErrorAndTheSourceFindsAnotherRoute(t *testing.T) {
	eachCache(t, func(t *testing.T, cache change) {
		n := chain(7, 4, cache, plainSalvaging)
		n.warm(3)
		n.Chain(0, 4, 5, 6, 3)
		n.Cut(2, 3)
		n.stream(0, 3, 3, 0)
		n.Run(second)
		want(t, "errors from the relay", n.count(2, protocols.Error), 1)
		want(t, "lost at the break", n.droppedFor(protocols.LinkBroken), 3)
		n.stream(0, 3, 1, second)
		want(t, "delivered", len(n.Delivered), 1)
		wantRoute(t, n.route(0, 3), 4, 5, 6, 3)
	})
}

func noJitter(s *settings) { s.Jitter = 0 }

func plainSalvaging(s *settings) { s.LocalRecovery = false }

func TestGateway(t *testing.T) {
	eachCache(t, func(t *testing.T, cache change) {
		n := start(testnet.Options{Nodes: 4, Configure: gatewayAt(2)}, cache)
		n.Chain(3, 0, 1, 2)
		n.Offer(0, n.Packet(testnet.Addr(0), wiredHost, 32))
		n.Run(second)
		n.Offer(2, n.Packet(wiredHost, testnet.Addr(0), 32))
		n.Run(second)
		want(t, "delivered", len(n.Delivered), 2)
		want(t, "left the mesh at", n.Delivered[0].Node, 2)
		want(t, "source", wire.IPv4(n.Delivered[1].Packet).Source(), wiredHost)
		want(t, "L outbound", n.sent(0, protocols.Data)[0].Route.LastHopExternal, true)
		want(t, "F inbound", n.sent(2, protocols.Data)[0].Route.FirstHopExternal, true)

		n.ClearRecords()
		n.Restart(3)
		n.Offer(3, n.Packet(testnet.Addr(3), wiredHost, 32))
		n.Run(second)
		want(t, "the gateway answers, not a cache", n.count(2, protocols.Reply), 1)
		want(t, "delivered", len(n.Delivered), 1)
	})
}

func TestAWiredHostIsNoShortCutBetweenGateways(t *testing.T) {
	n := start(testnet.Options{Nodes: 7, Configure: func(node int, c *protocols.Config) {
		gatewayAt(0)(node, c)
		gatewayAt(6)(node, c)
	}})
	n.row(7)
	n.Offer(0, n.Packet(wiredHost, testnet.Addr(1), 32))
	n.Offer(6, n.Packet(wiredHost, testnet.Addr(1), 32))
	n.Run(second)
	wantRoute(t, n.route(1, 6), 2, 3, 4, 5, 6)
}

func TestRoutesCrossBetweenRadios(t *testing.T) {
	for _, noFeedback := range []bool{false, true} {
		n := start(testnet.Options{Nodes: 4, NoFeedback: noFeedback, Configure: func(_ int, c *protocols.Config) { c.Radios = 2 }})
		onSecond := func(a, b int) {
			n.SetLink(a, b, 1, true)
			n.SetLink(b, a, 1, true)
		}
		n.Chain(0, 1)
		n.Chain(2, 3)
		onSecond(1, 2)
		onSecond(2, 3)
		n.stream(0, 3, 2, second)
		want(t, "delivered", len(n.Delivered), 2)
		want(t, "radio of the middle hop", n.sent(1, protocols.Data)[0].Radio, 1)
		want(t, "radio where both reach", n.sent(2, protocols.Data)[1].Radio, 0)

		n.Cut(2, 3)
		n.stream(0, 3, 2, second)
		want(t, "delivered after one radio lost the link", len(n.Delivered), 4)
		want(t, "errors", n.count(anyNode, protocols.Error), 0)
	}
}

func TestABroadcastFrameIsTakenOnlyByTheNodeThatItNames(t *testing.T) {
	n := chain(4, 3, func(s *settings) { s.Shortening = false })
	n.Chain(0, 3, 2)
	n.teach(0, 1, 2)
	n.Send(0, 2)
	frame := n.Sent[0].Frame
	frame.To, frame.From = wire.Broadcast, 0
	n.ClearRecords()
	for node := 1; node < 4; node++ {
		n.Inject(node, frame)
	}
	want(t, "frames", len(n.Sent), 1)
	want(t, "relay", n.Sent[0].Node, 1)
	want(t, "delivered early", len(n.Delivered), 0)
}

func TestUnknownOptions(t *testing.T) {
	for _, c := range []struct {
		option, relayed   []byte
		errors, delivered int
	}{
		{[]byte{0x1e, 2, 1, 2}, []byte{0x1e, 2, 1, 2}, 0, 1},
		{[]byte{0x3e, 2, 1, 2}, []byte{byte(header.TypeRoute)}, 0, 1},
		{[]byte{0x5e, 2, 1, 2}, []byte{0x5e, 2, 0x81, 2}, 0, 1},
		{[]byte{0x7e, 2, 1, 2}, nil, 0, 0},
		{[]byte{0xfe, 2, 1, 2}, nil, 1, 0},
	} {
		n := chain(3, 3)
		packet := wire.Header{Source: testnet.Addr(0), Destination: testnet.Addr(2), TTL: 9, Protocol: header.Protocol}.Append(nil)
		packet = append(append(packet, wire.ProtocolUDP, 0, 0, 12), c.option...)
		packet = append(testnet.Addr(1).Append(append(packet, byte(header.TypeRoute), 6, 0, 1)), "datagram"...)
		wire.IPv4(packet).Seal()
		n.Inject(1, protocols.Frame{To: testnet.Addr(1), Packet: packet})
		n.Run(second)
		want(t, "errors", n.count(1, protocols.Error), c.errors)
		want(t, "delivered", len(n.Delivered), c.delivered)
		for _, frame := range n.sent(1, protocols.Data) {
			want(t, "relayed as", bytes.HasPrefix(frame.Frame.Packet[24:], c.relayed), true)
		}
	}
}
