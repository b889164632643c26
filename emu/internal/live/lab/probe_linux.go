package lab

import (
	"encoding/json"
	"time"
)

// A probe is work inside a node's network namespace that reads nothing of the
// lab but the scenario, so that it can be done on whichever machine has the node.
type probe[In, Out any] struct {
	name string
	// patience bounds the wait for another machine.
	patience time.Duration
	work     func(nodes *nodeSet, n *node, in In) (Out, error)
}

// A probing is one use of a probe. A place either calls run, or has a part fill out.
type probing struct {
	name     string
	patience time.Duration
	in, out  any
	run      func() error
}

// at reports false, with no error, for a node whose kernel cannot be looked into.
func (p probe[In, Out]) at(nodes *nodeSet, n *node, in In) (out Out, seen bool, err error) {
	seen, err = n.place.probe(n, probing{p.name, p.patience, in, &out, func() (err error) {
		out, err = p.work(nodes, n, in)
		return err
	}})
	return out, seen, err
}

// serve is at, for a part, if the name is this probe's.
func (p probe[In, Out]) serve(nodes *nodeSet, n *node, name string, argument json.RawMessage) (out any, known bool, err error) {
	var in In
	if name != p.name {
		return nil, false, nil
	}
	if err = json.Unmarshal(argument, &in); err == nil {
		out, _, err = p.at(nodes, n, in)
	}
	return out, true, err
}

// A glance is the patience for a probe that only reads a kernel's state.
const glance = 4 * time.Second

// probes lists all that a part serves.
var probes = []interface {
	serve(*nodeSet, *node, string, json.RawMessage) (any, bool, error)
}{inspectProbe, answerProbe, tableProbe, stepProbe, routedProbe, missingProbe, clearProbe, pingProbe}
