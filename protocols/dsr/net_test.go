package dsr

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/dsr/internal/header"
	"github.com/meshlab-emu/meshlab/protocols/internal/testnet"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

const (
	ms     = time.Millisecond
	second = time.Second
)

// A change adjusts the default settings.
type change func(*settings)

func unchanged(*settings) {}

type network struct {
	*testnet.Net
}

func start(options testnet.Options, changes ...change) network {
	s := defaults()
	for _, change := range changes {
		change(s)
	}
	if err := s.Validate(); err != nil {
		panic(err)
	}
	options.NewRouter, options.Overhear = s.NewRouter, s.Traits().Overhears
	return network{testnet.New(options)}
}

// chain returns a network of the given size, whose first nodes are in a row.
func chain(nodes, inRow int, changes ...change) network {
	n := start(testnet.Options{Nodes: nodes}, changes...)
	n.row(inRow)
	return n
}

func (n network) row(length int) {
	for i := 1; i < length; i++ {
		n.Chain(i-1, i)
	}
}

func (n network) grid(columns int) {
	for i := range n.Routers {
		if i%columns > 0 {
			n.Chain(i-1, i)
		}
		if i >= columns {
			n.Chain(i-columns, i)
		}
	}
}

func oneWay(_ int, config *protocols.Config) { config.OneWay = true }

var wiredHost = wire.AddrOf(netip.MustParseAddr("192.168.1.2"))

func gatewayAt(gateway int) func(int, *protocols.Config) {
	return func(node int, config *protocols.Config) {
		if node == gateway {
			config.Wired = []netip.Prefix{netip.MustParsePrefix("192.168.1.0/24")}
		}
	}
}

func (n network) router(node int) *router { return n.Router(node).(*router) }

// stream sends packets at an interval.
func (n network) stream(from, to, packets int, interval time.Duration) {
	for range packets {
		n.Send(from, to)
		n.Run(interval)
	}
}

// warm sets up a route from node 0, and clears the records.
func (n network) warm(to int) {
	n.stream(0, to, 1, 300*ms)
	n.ClearRecords()
}

// teach puts a route in the cache of its first node.
func (n network) teach(route ...int) {
	r := n.router(route[0])
	var b header.Builder
	b.Start(wire.Header{Source: testnet.Addr(route[1]), Destination: r.self, TTL: 1})
	b.Reply(addrs(route[1:]...), false)
	n.Inject(route[0], protocols.Frame{To: r.self, Packet: b.Finish(header.NoNext, nil)})
}

func addrs(nodes ...int) (list []wire.Addr) {
	for _, node := range nodes {
		list = append(list, testnet.Addr(node))
	}
	return list
}

// route returns the nodes after from on its route to another, or nil.
func (n network) route(from, to int) (nodes []int) {
	for _, route := range n.Routers[from].Routes(n.Now) {
		if route.Destination == testnet.Addr(to).Prefix() {
			for _, hop := range route.Path {
				nodes = append(nodes, testnet.Index(wire.AddrOf(hop)))
			}
		}
	}
	return nodes
}

type sent struct {
	testnet.Record
	header.Packet
}

const anyNode = -1

// sent lists a node's frames of one kind.
func (n network) sent(node int, kind protocols.Kind) (frames []sent) {
	for _, record := range n.Sent {
		if (node == anyNode || record.Node == node) && inspect(record.Packet).Kind == kind {
			frame := sent{Record: record}
			parse(record.Packet, &frame.Packet)
			frames = append(frames, frame)
		}
	}
	return frames
}

func (n network) count(node int, kind protocols.Kind) int { return len(n.sent(node, kind)) }

// carrying counts the frames of a kind that hold one of some options.
func (n network) carrying(kind protocols.Kind, options header.Set) int {
	return len(slices.DeleteFunc(n.sent(anyNode, kind), func(s sent) bool { return !s.Has(options) }))
}

func (n network) droppedFor(reason protocols.Reason) int {
	return len(slices.DeleteFunc(slices.Clone(n.Dropped), func(r testnet.Record) bool { return r.Reason != reason }))
}

func want[T comparable](t *testing.T, what string, got, wanted T) {
	t.Helper()
	if got != wanted {
		t.Errorf("%s: got %v, want %v", what, got, wanted)
	}
}

func wantRoute(t *testing.T, got []int, wanted ...int) {
	t.Helper()
	if !slices.Equal(got, wanted) {
		t.Errorf("route: got %v, want %v", got, wanted)
	}
}

func eachCache(t *testing.T, test func(*testing.T, change)) {
	for _, kind := range []string{linkCache, pathCache, treeCache} {
		t.Run(kind, func(t *testing.T) { test(t, func(s *settings) { s.Cache = kind }) })
	}
}
