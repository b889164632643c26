// Package fidelity measures what the machine did to a live lab's frames, and
// says whether to believe the run. In the model a node takes no time, so all
// the time that a frame or a timer waits for a process is the machine's. The
// package is given its times, and so is tested without a lab.
package fidelity

import (
	"time"

	"github.com/meshlab-emu/meshlab/internal/nodelink"
	"github.com/meshlab-emu/meshlab/topologies"
)

const (
	// theLab stands where a node is expected, for the lab's own process.
	theLab = -1
	// never is the start of a wait that is not under way.
	never time.Duration = 1<<63 - 1
	// turnsPerQueue is how many turns empty a full mesh0.
	turnsPerQueue = 64
)

// A Meter gathers the evidence of one run.
type Meter struct {
	limits topologies.Fidelity
	nodes  []node
	heldUp func(node int, since, until time.Duration)

	lateness lateness
	// longestWait is that of any frame. The stall is also seen while no frame waits.
	longestWait, stall hold
	taken, received    int64
	killed             hold
	// gone has a sentence for each of the first machines that were lost.
	gone []string
	// couldBeLight counts the nodes whose daemon the lab could do without.
	couldBeLight int
}

// A hold is a stretch for which a process kept something waiting.
type hold struct {
	by            int // a node's daemon, the connectionTo one, or theLab
	since, length time.Duration
}

func (h *hold) keepLonger(by int, since, until time.Duration) {
	if until-since > h.length {
		*h = hold{by, since, until - since}
	}
}

// A node has what is on its way between the lab and one daemon.
type node struct {
	name    string
	foreign bool
	// machine is nil for a node on the lab's own.
	machine *Machine
	// frames and datagrams were handed to the daemon, and sent came from it.
	frames, datagrams queue[Input]
	sent              queue[output]
	// waitingSince is when input was first seen waiting, and turns counts those since.
	waitingSince time.Duration
	turns        int
	// last is the latest turn, and origin that of the frames which it sent.
	last   nodelink.Turn
	origin Origin

	lost      int64
	firstLoss time.Duration
}

// An Input is a frame or a datagram for a node.
type Input struct {
	// Frame is the frame's number, or zero if its wait here makes no frame late.
	Frame uint64
	// Late is how long the frame had waited before it went on the air.
	Late time.Duration
	// Due is the model's time for it, and Written when the lab had handed it over.
	Due, Written time.Duration
	// Crossing is the part of that in which it was on its way to another machine.
	Crossing time.Duration
}

// An Origin says when a frame would have left its node on a perfect machine.
type Origin struct {
	// Cause is when the event that made the node send it was due.
	Cause time.Duration
	// Ready is when its own wait began. It leaves out the wait of a frame that
	// caused it, which has been counted for that frame.
	Ready time.Duration
}

type output struct {
	Origin
	sentAt time.Duration
	frames int
}

// New returns a meter for a scenario's endpoints. It calls heldUp for each
// stretch in which the machine kept a node's frames waiting.
func New(s *topologies.Scenario, heldUp func(node int, since, until time.Duration)) *Meter {
	m := &Meter{limits: s.Fidelity, nodes: make([]node, len(s.Endpoints)), heldUp: heldUp, killed: hold{since: never}}
	for i, endpoint := range s.Endpoints {
		m.nodes[i] = node{name: endpoint.Name, foreign: i < len(s.Nodes) && s.Nodes[i].Command != "", waitingSince: never}
	}
	for i, n := range s.Nodes {
		if settings := s.RoutingOf(i).Settings; !n.Light && !n.Remote && n.Command == "" && !n.Wired.IsValid() && settings != nil && !settings.Traits().Ethernet {
			m.couldBeLight++
		}
	}
	return m
}

// Interval is how often the lab must look at itself and at its daemons, so that
// a wait of which nothing else tells is measured to within a quarter of the limit.
func (m *Meter) Interval() time.Duration {
	return min(max(m.limits.MaxLatenessP99/4, time.Millisecond), 5*time.Millisecond)
}

// LabLate says that the lab did at now what it should have done at due.
func (m *Meter) LabLate(due, now time.Duration) { m.stall.keepLonger(theLab, due, now) }

// Delivered says that a node's kernel has dealt with a frame, as it does while the lab writes it.
func (m *Meter) Delivered(node int, in Input) {
	m.received++
	m.finish(node, in, in.Written)
}

// HandledInLab says that light nodes have been given a frame. They keep the
// model's time, so the wait makes the frame late but costs no packet anything.
func (m *Meter) HandledInLab(in Input) {
	m.received++
	m.lateness.add(in.Frame, in.Late+in.Written-in.Due)
	m.longestWait.keepLonger(theLab, in.Due, in.Written)
}

// Handed says that a frame waits for a node's daemon.
func (m *Meter) Handed(node int, in Input) {
	m.received++
	m.enqueue(node, &m.nodes[node].frames, in)
}

// Originated says that a datagram of the scenario's traffic waits for a node's daemon.
func (m *Meter) Originated(node int, in Input) { m.enqueue(node, &m.nodes[node].datagrams, in) }

func (m *Meter) enqueue(node int, q *queue[Input], in Input) {
	if q.full() {
		m.finish(node, q.pop(), in.Written)
	}
	q.push(in)
}

// finish ends the wait of an input.
func (m *Meter) finish(node int, in Input, now time.Duration) {
	m.stall.keepLonger(node, in.Written, now)
	m.heldUp(node, in.Due, now)
	if in.Frame != 0 {
		m.lateness.add(in.Frame, in.Late+now-in.Due)
		m.longestWait.keepLonger(in.slowest(node, now), in.Due, now)
	}
}

// slowest returns what has the largest part of a wait.
func slowest(node int, daemon, connection, lab time.Duration) int {
	switch {
	case connection > max(daemon, lab):
		return connectionTo(node)
	case daemon > lab:
		return node
	}
	return theLab
}

func (in Input) slowest(node int, now time.Duration) int {
	return slowest(node, now-in.Written, in.Crossing, in.Written-in.Crossing-in.Due)
}

// Handled takes the next turn from a daemon's journal.
func (m *Meter) Handled(node int, turn nodelink.Turn) {
	n := &m.nodes[node]
	if turn.Start != n.last.Start {
		n.origin = Origin{Cause: turn.Due, Ready: turn.Due}
	}
	frames, _ := m.finishRead(node, &n.frames, int(turn.Frames), turn)
	packets, count := m.finishRead(node, &n.datagrams, int(turn.Packets), turn)
	if count < int(turn.Packets) {
		// Nothing tells when a program sent these, but for the lab's seeing input wait.
		packets = min(packets, n.waitingSince)
	}
	n.origin = Origin{Cause: min(n.origin.Cause, frames, packets), Ready: min(n.origin.Ready, packets)}
	if turn.Sent > 0 {
		if n.sent.full() {
			n.sent.pop()
		}
		n.sent.push(output{n.origin, turn.End, int(turn.Sent)})
	}
	m.stall.keepLonger(node, max(min(turn.Due, n.waitingSince), n.last.End), turn.End)
	n.last = turn
	if n.waitingSince <= turn.End {
		// Input may have come during a long turn, and the next one will find it.
		caughtUp := turn.Drained && turn.End-turn.Start < m.Interval()
		if n.turns++; caughtUp || n.turns >= turnsPerQueue {
			n.waitingSince = never
		}
	}
}

// finishRead ends the wait of the inputs that a turn has read, and returns when
// the first was due and how many there were. What a drained turn should have
// found and did not has been dropped by the kernel.
func (m *Meter) finishRead(node int, q *queue[Input], read int, turn nodelink.Turn) (due time.Duration, count int) {
	for due = never; !q.empty() && (count < read || turn.Drained && q.first().Written < turn.Start-m.Interval()); count++ {
		in := q.pop()
		due = min(due, in.Due)
		m.finish(node, in, turn.End)
	}
	return due, count
}

// Taken says that the lab has read a frame from a node's radio, and returns
// its origin. For a frame that no daemon announced, all that is known is that
// the lab should have been reading since the time given.
func (m *Meter) Taken(now time.Duration, node int, since time.Duration) Origin {
	return m.TakenFrom(now, node, since, 0)
}

// TakenFrom is Taken for a frame that took some time to cross from another machine.
func (m *Meter) TakenFrom(now time.Duration, node int, since, crossing time.Duration) Origin {
	m.taken++
	out := output{Origin{Cause: since, Ready: since}, since, 1}
	if q := &m.nodes[node].sent; !q.empty() {
		out = *q.first()
		if q.first().frames--; out.frames == 1 {
			q.pop()
		}
	}
	m.heldUp(node, out.Cause, now)
	m.longestWait.keepLonger(slowest(node, out.sentAt-out.Ready, crossing, now-out.sentAt-crossing), out.Ready, now)
	return out.Origin
}

// Offered gives the number of a frame that was taken, and how long it had waited.
func (m *Meter) Offered(frame uint64, late time.Duration) { m.lateness.add(frame, late) }

// Waiting says that a node's daemon has work to do, as of now.
func (m *Meter) Waiting(now time.Duration, node int) {
	n := &m.nodes[node]
	if n.waitingSince == never {
		n.waitingSince, n.turns = now, 0
	}
	since := max(n.waitingSince, n.last.End)
	if !n.frames.empty() {
		since = min(since, n.frames.first().Written)
	}
	if !n.datagrams.empty() {
		since = min(since, n.datagrams.first().Written)
	}
	m.stall.keepLonger(node, since, now)
	m.heldUp(node, since, now)
}

// Idle says that a node's daemon has nothing to do, and that the lab has read
// all that nodes sent before the time given. Whatever else still seems to be on
// its way was dropped by the kernel, as by a firewall.
func (m *Meter) Idle(node int, readUpTo time.Duration) {
	n := &m.nodes[node]
	n.waitingSince = never
	n.frames.clear()
	n.datagrams.clear()
	for !n.sent.empty() && n.sent.first().sentAt < readUpTo {
		n.sent.pop()
	}
}

// Busy reports whether anything is known to be on its way to or from a node's daemon.
func (m *Meter) Busy(node int) bool {
	n := &m.nodes[node]
	return n.waitingSince != never || !n.frames.empty() || !n.datagrams.empty() || !n.sent.empty()
}

// Blocked reports whether a node's daemon was last seen with work that it had not done.
func (m *Meter) Blocked(node int) bool { return m.nodes[node].waitingSince != never }

// Released ends every wait for a node's daemon, since it runs again or has ended.
func (m *Meter) Released(now time.Duration, node int) {
	n := &m.nodes[node]
	for _, q := range [...]*queue[Input]{&n.frames, &n.datagrams} {
		for !q.empty() {
			m.finish(node, q.pop(), now)
		}
	}
	n.waitingSince = never
}

// Stalled says that a node's daemon could not run for a stretch.
func (m *Meter) Stalled(node int, since, until time.Duration) { m.stall.keepLonger(node, since, until) }

// Killed says that something outside the lab ended a node's daemon.
func (m *Meter) Killed(now time.Duration, node int) {
	if now < m.killed.since {
		m.killed = hold{by: node, since: now}
	}
}

// Lost says that the machine dropped frames at a node.
func (m *Meter) Lost(now time.Duration, node, frames int) {
	n := &m.nodes[node]
	if n.lost == 0 {
		n.firstLoss = now
	}
	n.lost += int64(frames)
}
