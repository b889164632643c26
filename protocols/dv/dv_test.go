package dv

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/internal/testnet"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// newChain returns a row of three whose last node is a gateway.
func newChain(mtu int) *testnet.Net {
	n := testnet.New(testnet.Options{Nodes: 3, NewRouter: Protocol.Defaults().NewRouter, Configure: func(node int, c *protocols.Config) {
		if c.MTU = mtu; node == 2 {
			c.Wired = []netip.Prefix{netip.MustParsePrefix("192.168.1.0/24")}
		}
	}})
	n.Chain(0, 1, 2)
	n.Run(5 * time.Second)
	return n
}

// hops returns zero if there is no route.
func hops(n *testnet.Net, from, to int) int {
	for _, route := range n.Routers[from].Routes(n.Now) {
		if route.Destination == testnet.Addr(to).Prefix() {
			return route.Hops
		}
	}
	return 0
}

func TestPacketsFollowTheTable(t *testing.T) {
	n := newChain(1500)
	n.Send(0, 2)
	n.Offer(0, n.Packet(testnet.Addr(0), wire.AddrOf(netip.MustParseAddr("192.168.1.2")), 8))
	n.Send(0, 9)
	n.Run(time.Second)
	if len(n.Delivered) != 2 || n.Delivered[1].Node != 2 || len(n.Dropped) != 1 || n.Dropped[0].Reason != protocols.NoRoute {
		t.Errorf("delivered %v and dropped %v", n.Delivered, n.Dropped)
	}
	n.Chain(0, 2)
	n.Run(2 * time.Second)
	if got := hops(n, 0, 2); got != 1 {
		t.Errorf("%d hops, want the shortcut", got)
	}
}

func TestUpdatesAreSplitToFit(t *testing.T) {
	n := newChain(41)
	if hops(n, 0, 2) != 2 || slices.ContainsFunc(n.Sent, func(r testnet.Record) bool { return len(r.Packet) > 41 }) {
		t.Errorf("routes %v from updates %v", n.Routers[0].Routes(n.Now), n.Sent)
	}
}

func TestCountsToInfinity(t *testing.T) {
	n := newChain(1500)
	n.Cut(1, 2)
	// Node 1 finds the break just after an update of its own, so node 0 speaks first.
	n.Run(n.Routers[1].Deadline() - n.Now + testnet.HopDelay)
	var counted []int
	n.AfterEvent = func() { counted = append(counted, hops(n, 1, 2)) }
	n.Send(1, 2)
	n.Run(2 * time.Second)
	n.Send(0, 2)
	n.Run(20 * time.Second)

	if got, want := slices.Compact(counted), []int{1, 0, 3, 5, 7, 9, 11, 13, 15, 0}; !slices.Equal(got, want) {
		t.Errorf("node 1 counted %v, want %v", got, want)
	}
	if len(n.Dropped) != 2 || n.Dropped[0].Reason != protocols.LinkBroken || n.Dropped[1].Reason != protocols.TTLExpired {
		t.Errorf("dropped %v, want one packet at the break and one in the loop", n.Dropped)
	}
}

func TestExplain(t *testing.T) {
	update := wire.UDP(nil, wire.Header{Source: 7, Destination: wire.Broadcast}, port, []byte{10, 0, 0, 1, 32, 3})
	if got := explain(update); !slices.Equal(got, []protocols.Field{{Name: "10.0.0.1/32", Value: "distance 3"}}) {
		t.Errorf("got %v", got)
	}
	if got := inspect(update); got.Kind != protocols.Update || got.Transmitter != 7 {
		t.Errorf("got %+v", got)
	}
}

func TestValidate(t *testing.T) {
	for s, valid := range map[settings]bool{{time.Second, 16}: true, {0, 16}: false, {time.Second, 256}: false} {
		if err := s.Validate(); (err == nil) != valid {
			t.Errorf("%+v: got %v", s, err)
		}
	}
}

func FuzzRouter(f *testing.F) {
	f.Add(appendRecord(nil, testnet.Addr(7).Prefix(), 255))
	f.Fuzz(func(t *testing.T, input []byte) {
		n := newChain(1500)
		header := wire.Header{Source: testnet.Addr(2), Destination: wire.Broadcast}
		for _, packet := range [][]byte{input, wire.UDP(nil, header, port, input)} {
			inspect(packet)
			explain(packet)
			n.Inject(1, protocols.Frame{To: testnet.Addr(1), Packet: packet})
			n.Offer(1, packet)
		}
		n.Run(2 * time.Second)
		for _, route := range n.Routers[0].Routes(n.Now) {
			if route.Hops < 1 || route.Hops > 15 || route.Destination == testnet.Addr(0).Prefix() {
				t.Errorf("learnt %+v", route)
			}
		}
	})
}
