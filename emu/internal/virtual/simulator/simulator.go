// Package simulator is the stepping core of the simulator: a world whose nodes are
// routers in this process, under a virtual clock. Package sim runs it to the
// end, and the viewer steps through it.
package simulator

import (
	"net/netip"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/model/deadlines"
	"github.com/meshlab-emu/meshlab/emu/internal/model/observe"
	"github.com/meshlab-emu/meshlab/emu/internal/model/traffic"
	"github.com/meshlab-emu/meshlab/emu/internal/model/world"
	"github.com/meshlab-emu/meshlab/emu/internal/virtual/netstack"
	"github.com/meshlab-emu/meshlab/internal/memory"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/wire"
	"github.com/meshlab-emu/meshlab/topologies"
)

// Simulation is one simulated run. How its time is cut into steps changes nothing
// of what happens.
type Simulation struct {
	scenario *topologies.Scenario
	world    *world.World
	observer *observe.Observer
	nodes    []node
	wakes    *deadlines.Heap
	now      time.Duration
	// stacks has the TCP/IP stack of each endpoint that has needed one, and sockets all that they have yet to do.
	stacks  map[int]*netstack.Stack
	sockets netstack.Clock
	// announceAt is when the shared wires are next told their gateways' routes, and wiredID numbers their hosts' datagrams.
	announceAt time.Duration
	wiredID    uint16

	packet, frame, feedback []byte // scratch
}

// New returns a run at time zero, in which nothing has happened yet. It must be closed.
func New(s *topologies.Scenario) (*Simulation, error) {
	if err := traffic.CheckMemory(s); err != nil {
		return nil, err
	}
	memory.ExpectRouters(len(s.Nodes))
	e := &Simulation{observer: observe.New(s)}
	return e, e.start(s, e.observer)
}

func (e *Simulation) start(s *topologies.Scenario, observer world.Observer) (err error) {
	e.scenario, e.nodes, e.wakes = s, make([]node, len(s.Nodes)), deadlines.New(len(s.Nodes))
	if e.world, err = world.New(s, (*nodes)(e), observer); err != nil {
		return problem.Input(err)
	}
	for i := range e.nodes {
		address := s.Nodes[i].Address
		e.nodes[i] = node{sim: e, index: i, address: wire.AddrOf(address), random: protocols.Stream(s.Seed, address), wakeAt: protocols.Never}
		e.nodes[i].boot(false)
	}
	e.stacks, e.sockets = map[int]*netstack.Stack{}, netstack.NewClock(&e.now)
	e.scheduleTransfers()
	return nil
}

// Close ends the goroutines of the run's TCP/IP stacks. If the run goes on, it has no sockets.
func (e *Simulation) Close() {
	for _, stack := range e.stacks {
		stack.Close()
	}
	clear(e.stacks)
	e.sockets = netstack.NewClock(&e.now)
}

// Stack returns an endpoint's TCP/IP stack. Like a live node's kernel, it keeps its sockets while the node is off.
func (e *Simulation) Stack(endpoint int) *netstack.Stack {
	if e.stacks[endpoint] == nil {
		host := e.scenario.Endpoints[endpoint]
		address := netip.PrefixFrom(host.Address, e.scenario.Network().Bits())
		e.stacks[endpoint] = netstack.New(&e.sockets, address, e.scenario.Seed, func(packet []byte) { e.nodes[host.Node].stack.route(endpoint, packet) })
	}
	return e.stacks[endpoint]
}

// Observer returns the run's observer, to watch it and to ask it questions at Now.
func (e *Simulation) Observer() *observe.Observer { return e.observer }

// World returns the run's world.
func (e *Simulation) World() *world.World { return e.world }

// Now returns the virtual time.
func (e *Simulation) Now() time.Duration { return e.now }

// Next returns when something will next happen, or protocols.Never.
func (e *Simulation) Next() time.Duration {
	wake, _ := e.wakes.First()
	return min(wake, e.world.Next(), e.sockets.Next())
}

// Advance carries out all that is due until a time, which becomes Now.
func (e *Simulation) Advance(until time.Duration) {
	for e.Step(until) {
	}
	e.now = max(e.now, until)
	e.world.Advance(e.now)
}

// Step carries out the next thing that is due, unless that is after limit, and
// reports whether it did.
func (e *Simulation) Step(limit time.Duration) bool {
	wake, index := e.wakes.First()
	next := e.world.Next()
	first := min(wake, next, e.sockets.Next())
	if first > limit || first == protocols.Never {
		return false
	}
	e.now = max(e.now, first)
	e.announce()
	switch first {
	case next:
		e.world.Advance(e.now)
	case wake:
		e.nodes[index].wake()
	default:
		e.sockets.Step()
	}
	return true
}

// Do changes the world at Now.
func (e *Simulation) Do(a topologies.Action) error { return e.world.Do(e.now, a) }

// Routes lists a node's routes. One that is off has none.
func (e *Simulation) Routes(node int) []protocols.Route {
	if n := &e.nodes[node]; n.host != nil {
		defer n.reportPanic()
		return n.host.Routes(n.age())
	}
	return nil
}
