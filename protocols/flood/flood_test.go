package flood

import (
	"slices"
	"testing"
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/internal/testnet"
)

// diamond has two ways from node 0 to node 3. Node 4 lies behind 3, and 5 is cut off.
func diamond() *testnet.Net {
	n := testnet.New(testnet.Options{Nodes: 6, NewRouter: Protocol.Defaults().NewRouter})
	n.Chain(3, 1, 0, 2, 3, 4)
	return n
}

func nodesOf(records []testnet.Record) (nodes []int) {
	for _, r := range records {
		nodes = append(nodes, r.Node)
	}
	slices.Sort(nodes)
	return nodes
}

func TestEveryNodeButTheDestinationRelaysOnce(t *testing.T) {
	for _, c := range []struct {
		to                 int
		senders, receivers []int
	}{
		{3, []int{0, 1, 2}, []int{3}},
		{4, []int{0, 1, 2, 3}, []int{4}},
		{5, []int{0, 1, 2, 3, 4}, nil},
		{0, nil, []int{0}},
	} {
		n := diamond()
		n.Send(0, c.to)
		n.Run(time.Second)
		if sent, got := nodesOf(n.Sent), nodesOf(n.Delivered); !slices.Equal(sent, c.senders) || !slices.Equal(got, c.receivers) {
			t.Errorf("to %d: %v sent and %v received, want %v and %v", c.to, sent, got, c.senders, c.receivers)
		}
	}
}

func TestOnePathIsEnough(t *testing.T) {
	n := diamond()
	n.Cut(1, 3)
	n.Send(0, 4)
	n.Run(time.Second)
	if len(n.Delivered) != 1 {
		t.Errorf("%d copies arrived", len(n.Delivered))
	}
}

func TestDropsHaveReasons(t *testing.T) {
	n := diamond()
	n.Offer(0, n.Packet(testnet.Addr(0), testnet.Addr(4), 1473))
	packet := n.Packet(testnet.Addr(0), testnet.Addr(4), 8)
	packet.SetTTL(2)
	n.Offer(0, packet)
	n.Run(time.Second)
	if !slices.Equal(nodesOf(n.Dropped), []int{0, 3}) || n.Dropped[0].Reason != protocols.TooBig || n.Dropped[1].Reason != protocols.TTLExpired {
		t.Errorf("dropped %v", n.Dropped)
	}
}

func FuzzRouter(f *testing.F) {
	f.Add([]byte(diamond().Packet(testnet.Addr(0), testnet.Addr(5), 8)))
	f.Fuzz(func(t *testing.T, packet []byte) {
		Protocol.Inspect(packet)
		n := diamond()
		n.Inject(0, protocols.Frame{Packet: packet})
		n.Run(time.Second)
		if senders := nodesOf(n.Sent); len(slices.Compact(senders)) != len(n.Sent) {
			t.Errorf("a node relayed twice: %v", nodesOf(n.Sent))
		}
	})
}
