package lab

import (
	"context"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/internal/live/labdir"
	"github.com/meshlab-emu/meshlab/emu/internal/live/namespace"
	"github.com/meshlab-emu/meshlab/emu/internal/live/shell"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/topologies"
)

// role says who forwards a node's packets.
type role uint8

const (
	ourDaemon role = iota
	foreignDaemon
	noDaemon
	wiredHost
)

// A node is a mesh node or a wired host.
type node struct {
	topologies.Endpoint
	// spec is zero for a wired host.
	spec      topologies.Node
	index     int
	role      role
	namespace string
	shell     *shell.Node
	log       *log
	hasFlows  bool
	place     place
	// far is the port of a node on another machine, and otherwise nil.
	far *farPort
	// port is nil until the builder comes to the node.
	port port
	// hasNamespace is false for a light node until something needs one.
	hasNamespace atomic.Bool

	// The supervisor sets these, under the loop's lock.
	state control.NodeState
	boot  *boot
}

// leadsTo reports whether the node is an endpoint, or one of its gateways.
func (n *node) leadsTo(end *node) bool {
	return n == end || end.role == wiredHost && n.spec.Wired.Contains(end.Address)
}

func (n *node) firstInterface() string {
	switch {
	case n.role == wiredHost:
		return wireName(n)
	case n.spec.Light:
		return meshName
	}
	return machine.RadioName(0)
}

// hasGateway reports whether nodes need a default route into the mesh.
func hasGateway(s *topologies.Scenario) bool {
	return slices.ContainsFunc(s.Nodes, func(n topologies.Node) bool { return n.Wired.IsValid() })
}

func isLight(n *node) bool { return n.spec.Light }

// isFull reports whether a node has its namespaces on this machine from the start.
func isFull(n *node) bool { return !n.spec.Light && n.far == nil }

func (n *node) forwardsInKernel() bool { return n.role == foreignDaemon || n.role == noDaemon }

// inside runs work in the node's namespace. It fails only once the node has been removed.
// A light node without a namespace has no kernel to look into, so there it does nothing.
func (n *node) inside(work func()) error {
	if n.spec.Light && !n.hasNamespace.Load() {
		return nil
	}
	return namespace.Do(n.namespace, func() error {
		work()
		return nil
	})
}

// A nodeSet finds the lab's nodes. It never changes, and so needs no lock.
type nodeSet struct {
	scenario *topologies.Scenario
	// all has an entry for each of the scenario's endpoints.
	all       []*node
	byAddress map[netip.Addr]*node
}

func newNodeSet(s *topologies.Scenario, dir labdir.Dir, messages *messages, closing <-chan struct{}) *nodeSet {
	nodes := &nodeSet{s, make([]*node, len(s.Endpoints)), map[netip.Addr]*node{}}
	anyPair := slices.ContainsFunc(s.Flows, func(flow topologies.Flow) bool { return flow.Model == topologies.Conversations })
	for i, endpoint := range s.Endpoints {
		n := &node{Endpoint: endpoint, index: i, namespace: dir.Namespace(endpoint.Name), log: &log{node: endpoint.Name, path: dir.Log(endpoint.Name), messages: messages}, hasFlows: anyPair, state: control.NodeUp}
		if i >= len(s.Nodes) {
			n.role, n.state = wiredHost, control.NodeWired
		} else if n.spec = s.Nodes[i]; n.spec.Command != "" {
			n.role = foreignDaemon
		} else if s.Routing.Settings == nil {
			n.role = noDaemon
		}
		if n.place = (here{closing}); n.spec.Light {
			n.place = inLab{here{closing}}
		}
		n.shell = &shell.Node{Lab: dir, Name: n.Name, Address: n.Address, Interface: n.firstInterface(), Home: s.Dir, Private: n.spec.Private, Files: n.spec.Files}
		nodes.all[i], nodes.byAddress[n.Address] = n, n
		if n.IPv6.IsValid() {
			nodes.byAddress[n.IPv6] = n
		}
	}
	for _, flow := range s.Flows {
		nodes.all[flow.From].hasFlows, nodes.all[flow.To].hasFlows = true, true
	}
	return nodes
}

// furnish provides the light nodes that the scenario needs a kernel in. It also makes the
// views that have private folders or files, so that a fault in them stops the start.
func (s *nodeSet) furnish(ctx context.Context, own []*node, provide func(*node) error, notes *messageList) error {
	var noted sync.Once
	needsKernel := map[int]bool{}
	for _, program := range s.scenario.Programs {
		needsKernel[program.On] = true
	}
	for _, flow := range s.scenario.Flows {
		if flow.Model == topologies.TCP {
			needsKernel[flow.From], needsKernel[flow.To] = true, true
		}
	}
	return inParallel(ctx, own, func(n *node) (err error) {
		hasFiles := len(n.spec.Private)+len(n.spec.Files) > 0
		if hasFiles || needsKernel[n.index] {
			err = provide(n)
		}
		if !hasFiles || err != nil {
			return err
		}
		view, err := n.shell.View()
		if err == nil && view.HomeIsRebuilt {
			noted.Do(func() {
				notes.add("what %s adds to %s stays in the node and is gone after `down`, since a path of private or files is missing there; create it first", n.Name, s.scenario.Dir)
			})
		}
		return err
	})
}

// where lists the nodes that pass a test.
func (s *nodeSet) where(test func(*node) bool) []*node {
	return slices.DeleteFunc(slices.Clone(s.all), func(n *node) bool { return !test(n) })
}

// describe is for the lab's record.
func (s *nodeSet) describe() (nodes []labdir.Node) {
	for _, n := range s.all {
		nodes = append(nodes, labdir.Node{Name: n.Name, Address: n.Address, Light: n.spec.Light, Far: n.far != nil, Remote: n.spec.Remote})
	}
	return nodes
}

func (s *nodeSet) find(name string) (*node, error) {
	i, err := s.scenario.Endpoint(name)
	if err != nil {
		return nil, problem.Input(err)
	}
	return s.all[i], nil
}

func (s *nodeSet) findBoth(pair control.Pair) (from, to *node, err error) {
	if from, err = s.find(pair.From); err == nil {
		to, err = s.find(pair.To)
	}
	return from, to, err
}

// firstForeign returns the first node that runs another's daemon, or nil.
func (s *nodeSet) firstForeign() *node {
	if i := slices.IndexFunc(s.all, func(n *node) bool { return n.role == foreignDaemon }); i >= 0 {
		return s.all[i]
	}
	return nil
}
