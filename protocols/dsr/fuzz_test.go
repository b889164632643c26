package dsr

import (
	"encoding/binary"
	"slices"
	"testing"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/internal/testnet"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// FuzzRouter feeds two frames to each node of a network that carries traffic.
// A frame may also come back as failed, or from an application.
func FuzzRouter(f *testing.F) {
	frames := everyKindOfFrame()
	for i := 1; i < len(frames); i += 3 {
		f.Add(uint64(i), frames[i-1], frames[i])
	}
	f.Fuzz(func(t *testing.T, seed uint64, one, other []byte) {
		n := start(testnet.Options{Nodes: 4, NoFeedback: seed%2 == 0, Configure: func(node int, c *protocols.Config) {
			gatewayAt(3)(node, c)
			c.Radios, c.OneWay = 1+int(seed/2%2), seed%8 == 0
		}}, anySettings(seed))
		n.row(4)
		n.stream(0, 3, 4, 50*ms)
		for _, packet := range [][]byte{slices.Clone(one), slices.Clone(other)} {
			inspect(packet)
			explain(packet)
			if len(packet) >= wire.IPv4HeaderLen {
				binary.BigEndian.PutUint16(packet[2:], uint16(len(packet)))
			}
			for node := range 4 {
				for _, to := range []wire.Addr{testnet.Addr(node), wire.Broadcast, testnet.Addr((node + 1) % 4)} {
					frame := protocols.Frame{From: testnet.Addr(n.Rand.IntN(4)), To: to, Packet: packet}
					n.Inject(node, frame)
					n.Routers[node].Failed(n.Now, frame)
				}
				n.Offer(node, packet)
			}
			n.stream(0, 3, 2, second)
		}
		for node := range 4 {
			n.Routers[node].Routes(n.Now)
			want(t, "overgrown", n.router(node).overgrown(), "")
		}
	})
}
