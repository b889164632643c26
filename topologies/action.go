package topologies

import "github.com/meshlab-emu/meshlab/linkshaper"

// Verb is the kind of an Action.
type Verb uint8

// The ways to change the world.
const (
	Move Verb = iota
	Link
	Power
	Set
)

// Action is a change to a running network, from an event or from the command line.
type Action struct {
	Verb       Verb
	Node, Peer int                  // Peer is the other end of a Link
	To         linkshaper.Point     // Move
	Speed      float64              // Move, in metres a second; 0 jumps
	Link       linkshaper.LinkState // Link
	On         bool                 // Power
	Key, Value string               // Set
	Text       string               // the words that it was parsed from
}
