// Package observe is the one observer at the medium. It follows every packet
// from its source to its delivery or to the loss of its last copy, and from
// that gives a run's figures and the accounts of `meshlab why`.
//
// It keeps a record for each packet that has not arrived. A loss is at first
// tentative: it counts in any result that is asked for, but later activity of
// any copy clears it. It becomes final, and the record goes, after a grace that
// outlasts the routers' send buffers. Every table is bounded.
package observe

import (
	"container/list"
	"strings"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/model/traffic"
	"github.com/meshlab-emu/meshlab/emu/internal/model/world"
	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/linkshaper"
	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/catalog"
	"github.com/meshlab-emu/meshlab/protocols/wire"
	"github.com/meshlab-emu/meshlab/topologies"
)

// nobody stands where a node or a visit is expected and there is none.
const nobody = -1

// Observer watches one run. Its time never goes backwards, and a caller first
// advances the world to the time that it gives.
type Observer struct {
	scenario *topologies.Scenario
	world    *world.World
	medium   *linkshaper.Medium
	grace    time.Duration
	watchers []*Watcher

	nodes     []node
	frames    []*Frame // by handle
	wallNotes wallNotes
	cuts      map[[2]int]time.Duration // when each link was cut, lower node first

	records map[traffic.ID]*record
	// A record with no frame in the medium is in one of these, oldest first.
	recent  queue // it has just moved
	held    queue // a router has kept it for a while
	lost    queue // no copy is known, but a router may have a spare
	untried queue // its source's router dropped it without trying, so there is no spare

	// answers are the kernels' latest. The map is nil in virtual time.
	answers map[Question]datedAnswer

	spare    *record
	arrivals [1 << 12]arrival

	pairs      map[[2]int32]*pair
	pairsByAge list.List

	tally
	baseline baseline
	machine  machine
	cheats   cheats
}

type node struct {
	address wire.Addr
	placed  bool
	// outage is its being powered off or its daemon's death, if it is set.
	outage      fault
	lastOutage  fault // the one that ended at restartedAt
	restarted   bool
	restartedAt time.Duration
	// breaks are the latest failures of its unicast frames, one for a peer, newest first.
	breaks                   [4]linkBreak
	overloadedAt, reviewedAt time.Duration
	split                    split
	overflow                 overflow
}

type linkBreak struct {
	fault
	at time.Duration
}

// New returns an observer for world.New.
func New(s *topologies.Scenario) *Observer {
	o := &Observer{
		scenario: s, grace: graceFor(s), nodes: make([]node, len(s.Nodes)),
		cuts: map[[2]int]time.Duration{}, records: map[traffic.ID]*record{}, pairs: map[[2]int32]*pair{},
	}
	o.transfers, o.byNode = newTransfers(s), make([]nodeCounts, len(s.Nodes))
	o.counters, o.timeline = newCounters(s), newTimeline(s)
	o.baseline = baseline{s.WarmUp, make([]world.Usage, len(s.Nodes))}
	for i, n := range s.Medium().Nodes {
		o.nodes[i] = node{address: wire.AddrOf(s.Nodes[i].Address), placed: !n.Unplaced, overloadedAt: never, reviewedAt: never}
		o.cheats.present = o.cheats.present || s.Nodes[i].Misbehaviour.Model != catalog.Honest
	}
	return o
}

// Start binds the observer to its world.
func (o *Observer) Start(w *world.World) { o.world, o.medium = w, w.Medium() }

// graceFor outlasts the time for which the scenario's routers may buffer a packet.
func graceFor(s *topologies.Scenario) time.Duration {
	const usual = 30 * time.Second
	longest := usual
	var previous protocols.Settings
	for node := range s.Nodes {
		settings := s.RoutingOf(node).Settings
		if settings == nil || settings == previous {
			continue
		}
		previous = settings
		for _, key := range catalog.Keys(settings) {
			if timeout, err := time.ParseDuration(key.Value); err == nil && strings.Contains(key.Name, "buffer") {
				longest = max(longest, min(timeout, 24*time.Hour))
			}
		}
	}
	return longest + usual
}

// StateChanged notes an outage, in which a node loses what it holds, or its end.
func (o *Observer) StateChanged(now time.Duration, node int) {
	switch n := &o.nodes[node]; o.world.State(node) {
	case world.Up:
		n.lastOutage, n.outage, n.restarted, n.restartedAt = n.outage, fault{}, true, now
	case world.Off:
		if n.outage = at(measure.PoweredOff, node).beginning(now); o.wentFlat(n.outage) {
			o.timeline.noteEvent(now, o.name(node)+"'s battery is flat")
			o.emit(Event{Type: WentFlat, At: now, Node: node})
		}
	case world.DaemonDown:
		n.outage = at(measure.DaemonDown, node).beginning(now)
	}
	if !o.world.Silenced(node) {
		return
	}
	for _, q := range [...]*queue{&o.recent, &o.held} {
		for r := range q.heldBy(node) {
			r.lose(now, loss{fault: o.nodes[node].outage})
			o.file(now, r)
		}
	}
}

// Acted notes since when a link has been cut. The medium has that change already.
func (o *Observer) Acted(now time.Duration, a topologies.Action) {
	o.timeline.noteEvent(now, a.Text)
	o.emit(Event{Type: Acted, At: now, Node: a.Node, Action: a})
	if a.Verb != topologies.Link {
		return
	}
	link := unordered(a.Node, a.Peer)
	if _, already := o.cuts[link]; !o.medium.IsCut(a.Node, a.Peer) {
		delete(o.cuts, link)
	} else if !already {
		o.cuts[link] = now
	}
}

func unordered(a, b int) [2]int { return [2]int{min(a, b), max(a, b)} }

// Overloaded says that the machine lost frames at a node. Packets that vanish
// there count as overload, never as the radio's loss.
func (o *Observer) Overloaded(now time.Duration, node int) {
	const reviewInterval = 100 * time.Millisecond // an overloaded lab may call for every frame
	n := &o.nodes[node]
	n.overloadedAt = now
	if n.reviewedAt != never && now-n.reviewedAt < reviewInterval {
		return
	}
	n.reviewedAt = now
	for r := range o.held.heldBy(node) {
		o.file(now, r) // Its fate is decided again.
	}
}
