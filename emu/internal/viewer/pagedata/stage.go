// Package pagedata turns a world into what the viewer's page shows. A live lab and
// the virtual-time player both use it, so the page is the same under both
// clocks. Its JSON is private to one version of meshlab; page/types.js in
// package view mirrors it. Times are in seconds, and nodes are indexes.
package pagedata

import (
	"net/netip"
	"slices"

	"github.com/meshlab-emu/meshlab/topologies"
)

// Stage is what never changes in a run.
type Stage struct {
	Name     string     `json:"name"`
	Protocol string     `json:"protocol"`
	Duration float64    `json:"duration"`
	WarmUp   float64    `json:"warmUp"`
	Area     [2]float64 `json:"area"`
	Nodes    []Node     `json:"nodes"`
	// Fields are the areas of groups, each by two corners.
	Fields    [][2][2]float64       `json:"fields,omitempty"`
	Obstacles []topologies.Obstacle `json:"obstacles,omitempty"`
	// NorthUp says that the map is to be drawn with y growing upwards.
	NorthUp bool `json:"northUp,omitempty"`
	// Pair is the two nodes whose route is shown at first.
	Pair [2]int `json:"pair"`
}

// Node describes a mesh node.
type Node struct {
	Name     string     `json:"name"`
	Label    string     `json:"label"`
	Address  netip.Addr `json:"address"`
	Channels []int      `json:"channels"`
	Gateway  bool       `json:"gateway"`
	Battery  float64    `json:"battery"`
	// Drawn is where to draw a node of a graph, which has no position.
	Drawn *[2]float64 `json:"drawn,omitempty"`
}

// NewStage describes a scenario. It needs no world, and may take a while for a large graph.
func NewStage(s *topologies.Scenario) Stage {
	stage := Stage{Name: s.Name, Protocol: s.Protocol, Duration: s.Duration.Seconds(), WarmUp: s.WarmUp.Seconds(), Area: s.Area, Pair: firstPair(s)}
	stage.Nodes, stage.Obstacles, stage.NorthUp = []Node{}, s.Obstacles, s.HasOrigin()
	drawn := layOut(s.Medium())
	for i, n := range s.Nodes {
		stage.Nodes = append(stage.Nodes, Node{
			Name: n.Name, Label: n.Label, Address: n.Address, Channels: n.Channels, Gateway: n.Wired.IsValid(), Battery: n.Battery, Drawn: drawn[i],
		})
		if n.Area != nil && !slices.Contains(stage.Fields, *n.Area) {
			stage.Fields = append(stage.Fields, *n.Area)
		}
	}
	return stage
}

func firstPair(s *topologies.Scenario) [2]int {
	for _, flow := range s.Flows {
		if from, to := s.Endpoints[flow.From].Node, s.Endpoints[flow.To].Node; flow.Model != topologies.Conversations && from != to {
			return [2]int{from, to}
		}
	}
	return [2]int{0, max(len(s.Nodes)-1, 0)}
}
