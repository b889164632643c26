// Package topologies reads scenario files: the nodes of a network, their radios and movement, and
// the traffic, events and checks of a run.
//
// A Scenario only describes. The live lab and the simulator both start from one, and everything
// random in it is already drawn from its seed, so the two see the same world.
package topologies

import (
	"net/netip"
	"regexp"
	"time"

	"github.com/meshlab-emu/meshlab/linkshaper"
	"github.com/meshlab-emu/meshlab/protocols/catalog"
	"github.com/meshlab-emu/meshlab/topologies/internal/geo"
)

// Scenario is a checked scenario file. Times count from time zero, and nodes from 0.
type Scenario struct {
	Name     string
	Seed     uint64
	Duration time.Duration
	// WarmUp is when the figures begin to count.
	WarmUp time.Duration

	Builtin bool     // it is one of Examples, not a file on disk
	Source  []byte   // the text as it was read, before overrides
	Files   []string // the other files that it refers to, as written
	Dir     string   // the folder that relative Files start from
	// Overrides are those with which Source was read.
	Overrides []Override

	// Area is the width and height of the field in metres, or zero where the scenario gives none.
	Area [2]float64

	Channels []linkshaper.Channel // 0 is [radio]; the others are [radios.NAME], by name
	Energy   Energy               // of every radio
	Protocol string               // a name of catalog.Names, or "none"
	Routing  catalog.Choice       // zero for "none"; RoutingOf gives a node's
	ARP      bool                 // nodes resolve their neighbours with ARP
	IPv6     bool                 // a live lab's nodes have IPv6 addresses too

	Obstacles []Obstacle
	Nodes     []Node
	Endpoints []Endpoint // every node, at its own index, then the wired hosts
	Flows     []Flow
	Events    []Event // in time order
	Checks    []Check
	Programs  []Program
	Fidelity  Fidelity

	// Warnings name what was accepted but may not be what the author meant.
	Warnings []string
	// Readings say, in a line for each of Files, what was found in it.
	Readings []string
	// LiveKeys are the keys that it sets and that only a live lab uses, such as "fidelity.max_stall".
	LiveKeys []string

	earth      *geo.Map     // nil unless some place is in degrees
	rangeSpans [][2]float64 // by channel: the least and the greatest range, or zero if no group has its own
	motions    []motion     // one for each node
	links      []linkshaper.Link
	endpoints  map[string]int
	ownRouting map[int]*ownRouting // by node
}

// Node is a host with at least one radio.
type Node struct {
	Name     string
	Address  netip.Addr
	Channels []int  // for each of its radios, an index into Scenario.Channels
	Command  string // a routing daemon to run in place of ours
	Label    string // its id in the graph or the trace that it came from, if any
	// Area is two corners of its group's own field, the lower first, or nil.
	Area *[2][2]float64
	// Power is its group's own, or zero.
	Power linkshaper.Power
	// Battery is the energy that it starts with, in joules, or zero for a supply without end.
	Battery float64
	// Wired is the network behind a gateway, and WiredAddress its own there. The gateways
	// of a network have its first addresses, and the hosts follow.
	Wired        netip.Prefix
	WiredAddress netip.Addr
	MobileIP     *MobileIP // nil unless it is a mobile node
	// Light says that in a live lab its router runs inside the lab's process.
	Light bool
	// Remote says that in a live lab another machine joins as this node.
	Remote bool
	// Private are the folders that it has to itself in a live lab, and Files the files.
	Private []string
	Files   []NodeFile
	// Misbehaviour is zero for an honest node.
	Misbehaviour catalog.Misbehaviour
}

// Endpoint is a place where traffic starts or ends: a node, or a wired host behind one.
type Endpoint struct {
	Name    string
	Address netip.Addr
	Node    int // itself, or the first gateway of its network
	// IPv6 is its second address, if it has one.
	IPv6 netip.Addr
}

// Event is an action at a time.
type Event struct {
	At     time.Duration
	Action Action
}

// Check is a condition that a run must meet: a command's outcome if Run is set, or else bounds on
// a number of the result.
type Check struct {
	Where string // file:line
	Name  string

	At      time.Duration
	On      int // an endpoint
	Run     string
	Fails   bool           // the command must exit with a status other than 0
	Matches *regexp.Regexp // if set, the command's output must match
	Timeout time.Duration  // of one try
	Within  time.Duration  // try again until At+Within

	Metric   string
	Min, Max *float64
}

// Program is a command that a live lab starts, and stops when it goes down.
type Program struct {
	On  int // an endpoint
	Run string
	At  time.Duration
}

// Fidelity says how far a live lab may fall behind before its result is not to be believed.
type Fidelity struct {
	MaxLatenessP99   time.Duration
	MaxStall         time.Duration
	MaxOverloadShare float64
}

// Override replaces one value of a scenario, as --set radio.loss=0.1 does. A number in the key
// picks an entry of a list: nodes.0.count.
type Override struct{ Key, Value string }

// Network returns the prefix that holds every node's address.
func (s *Scenario) Network() netip.Prefix {
	return netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 0, 0, 0}), 16)
}
