package dsdv

import (
	"slices"
	"testing"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/internal/testnet"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// newLargeChain returns a row of nodes whose tables outgrow one update, since that holds only eight records.
func newLargeChain(nodes int, seed uint64) *testnet.Net {
	return newChain(testnet.Options{Nodes: nodes, Seed: seed, Configure: func(_ int, c *protocols.Config) { c.MTU = headersLen + 8*recordLen }})
}

func TestRepairInALargeMeshGetsPastDeadEnds(t *testing.T) {
	for seed := range uint64(10) {
		n := newLargeChain(13, seed)
		n.Chain(12, 0)
		n.Run(60 * second)
		// The routes of nodes 2 to 6 all lead to this break.
		n.Cut(0, 1)
		n.Send(1, 0)
		n.Run(firstRetry / 2)
		wantOutcome(t, n, 1)
	}
}

func TestRequestInALargeMeshOutlastsALinkThatFailsUnderIt(t *testing.T) {
	n := newLargeChain(12, 1)
	n.Cut(0, 1)
	n.Inject(1, updateFrom(2, requestFor(host(0), entry(n, 1, 0).sequence+1)))
	n.Run(firstRetry / 2)
	var askedOf []wire.Addr
	for _, frame := range n.Sent {
		if frame.Node == 1 && inspect(frame.Packet).Kind == protocols.Error {
			askedOf = append(askedOf, frame.To)
		}
	}
	if want := []wire.Addr{testnet.Addr(0), wire.Broadcast}; !slices.Equal(askedOf, want) {
		t.Errorf("node 1 asked %v, want %v", askedOf, want)
	}
}

func TestRequestForALostNodeDiesOutInALargeMesh(t *testing.T) {
	n := newLargeChain(20, 1)
	n.Cut(0, 1)
	n.Send(1, 0)
	n.Run(20 * second)
	for node := 1; node < 20; node++ {
		asked := false
		for _, r := range told(n, node, 0) {
			asked = asked || r.request
		}
		if want := node <= 1+maxDeadEnds; asked != want {
			t.Errorf("node %d passed a request on: %v, want %v", node, asked, want)
		}
	}
}
