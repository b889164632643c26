package world

import (
	"hash/crc32"
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

const (
	// retryWindow is how soon after its return a frame must be offered again to
	// count as a retry. A router does so at once; the rest is for a busy machine.
	retryWindow = time.Second
	maxReturned = 16
)

// State says whether a node works.
type State uint8

// The states.
const (
	Up State = iota
	Off
	DaemonDown
)

// A node is what the world keeps about one of its nodes.
type node struct {
	channels []int
	returned []returnedFrame
	address  wire.Addr
	// holdoff is its Traits.OverhearHoldoff, in ticks.
	holdoff  uint32
	restarts uint32
	state    State
	// foreign says that the node runs another daemon than ours.
	inKernel, foreign bool
	inspect           func([]byte) protocols.Summary
	// A node is Off while it is absent or switchedOff.
	absent, switchedOff bool
}

type returnedFrame struct {
	at       time.Duration
	to       int
	length   int
	checksum uint32
}

func (w *World) addNodes() {
	s := w.scenario
	w.nodes, w.endpoints = make([]node, len(s.Nodes)), make(map[wire.Addr]int, len(s.Endpoints))
	for i, n := range s.Nodes {
		routing := s.RoutingOf(i)
		w.nodes[i] = node{
			address: wire.AddrOf(n.Address), channels: n.Channels, inKernel: n.Command != "" || routing.Settings == nil,
			foreign: n.Command != "", inspect: routing.Protocol.Inspect,
		}
		if routing.Settings != nil {
			w.nodes[i].holdoff = ticksOf(routing.Settings.Traits().OverhearHoldoff)
		}
		if w.nodes[i].holdoff > 0 && w.holdoff == nil {
			w.holdoff = newHoldoff(len(s.Nodes))
		}
	}
	for i, endpoint := range s.Endpoints {
		w.endpoints[wire.AddrOf(endpoint.Address)] = i
	}
}

// Endpoint returns the index of the endpoint that has an address.
func (w *World) Endpoint(address wire.Addr) (int, bool) {
	// Nodes are numbered in order, which spares nearly every frame the map.
	if i := uint(address - w.nodes[0].address); i < uint(len(w.nodes)) && w.nodes[i].address == address {
		return int(i), true
	}
	i, ok := w.endpoints[address]
	return i, ok
}

// InKernel reports whether a node forwards in the kernel, not in one of our routers.
func (w *World) InKernel(node int) bool { return w.nodes[node].inKernel }

// State returns a node's state.
func (w *World) State(node int) State { return w.nodes[node].state }

// Silenced reports whether a node has stopped sending and forwarding. A kernel goes on without its daemon.
func (w *World) Silenced(node int) bool {
	n := &w.nodes[node]
	return n.state == Off || n.state == DaemonDown && !n.inKernel
}

// CutOff reports whether an endpoint cannot send. A host on a shared wire depends on no one gateway.
func (w *World) CutOff(endpoint int) bool {
	return w.Gateways(endpoint) == nil && w.Silenced(w.scenario.Endpoints[endpoint].Node)
}

// SetAbsent keeps a node off, whatever its switch says, while no machine runs it.
func (w *World) SetAbsent(now time.Duration, node int, absent bool) {
	w.catchUp(now)
	w.nodes[node].absent = absent
	w.power(node, !w.nodes[node].switchedOff)
}

func (w *World) power(node int, on bool) {
	w.nodes[node].switchedOff, on = !on, on && !w.nodes[node].absent
	switch n := &w.nodes[node]; {
	case on && n.state != Up:
		n.state, n.restarts, n.returned = Up, n.restarts+1, nil
	case !on && n.state != Off:
		n.state = Off
	default:
		return
	}
	w.observer.StateChanged(w.now, node)
	w.medium.SetPower(w.now, node, on)
	w.planLook(node)
	w.hosts.Power(w.now, node, on)
}

// DaemonDied says that a node's daemon ended unasked. Until the node is powered
// on again, what it holds or is handed is lost, unless its kernel forwards.
func (w *World) DaemonDied(now time.Duration, node int) {
	w.catchUp(now)
	if n := &w.nodes[node]; n.state == Up {
		n.state = DaemonDown
		w.observer.StateChanged(w.now, node)
	}
}

// radioOn returns the number of a node's radio on a channel.
func (w *World) radioOn(node, channel int) int {
	if len(w.channels) == 1 {
		return 0 // without a look at the node, which in a large network is a cache miss
	}
	return slices.Index(w.nodes[node].channels, channel)
}

func (n *node) noteReturned(now time.Duration, f *Frame) {
	if len(n.returned) == maxReturned {
		n.returned = slices.Delete(n.returned, 0, 1)
	}
	n.returned = append(n.returned, returnedFrame{now, f.To, len(f.Bytes), crc32.ChecksumIEEE(f.Bytes)})
}

// takeReturned reports whether the node is offering a frame that it was just handed back.
func (n *node) takeReturned(now time.Duration, f *Frame) bool {
	for len(n.returned) > 0 && now-n.returned[0].at > retryWindow {
		n.returned = slices.Delete(n.returned, 0, 1)
	}
	for i, r := range n.returned {
		if r.to == f.To && r.length == len(f.Bytes) && r.checksum == crc32.ChecksumIEEE(f.Bytes) {
			n.returned = slices.Delete(n.returned, i, i+1)
			return true
		}
	}
	return false
}
