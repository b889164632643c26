package fidelity

import (
	"fmt"
	"time"
)

// maxGone bounds the advice about a guest whose connection keeps breaking.
const maxGone = 5

// A Machine is another than the lab's own. In the model nothing lies between a node
// and its radio, so all the time that a frame takes to cross counts as lateness.
type Machine struct {
	// Name can follow "the connection to".
	Name string
	// Heard is when it last told all that its nodes had done.
	Heard time.Duration
}

// knownUntil returns until when it is known that a node has not handled its input.
func (m *Machine) knownUntil(now time.Duration) time.Duration {
	if m == nil {
		return now
	}
	return min(m.Heard, now)
}

func (m *Machine) suffix() string {
	if m == nil {
		return ""
	}
	return " on " + m.Name
}

// connectionTo stands where a node is expected, for the way to its machine. It is its own inverse.
func connectionTo(node int) int { return theLab - 1 - node }

// Place says that a node is on another machine.
func (m *Meter) Place(node int, on *Machine) { m.nodes[node].machine = on }

// Unanswered says that a node's machine has owed an answer for a stretch.
func (m *Meter) Unanswered(node int, since, now time.Duration) {
	m.stall.keepLonger(connectionTo(node), since, now)
	m.heldUp(node, since, now)
}

// Gone says that a machine was lost without taking its leave.
func (m *Meter) Gone(now time.Duration, machine *Machine, cause error) {
	if len(m.gone) < maxGone {
		m.gone = append(m.gone, fmt.Sprintf("%s was lost at %.1f s (%v), and not by the scenario: look at that machine, and at the network between",
			machine.Name, now.Seconds(), cause))
	}
}
