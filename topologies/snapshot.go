package topologies

import (
	"net/netip"
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/linkshaper"
)

// Snapshot is a scenario's network at one instant.
type Snapshot struct {
	Scenario string         `json:"scenario"`
	Seconds  float64        `json:"at_s"`
	Nodes    []SnapshotNode `json:"nodes"`
	Links    []SnapshotLink `json:"links"` // each direction on each radio
}

// SnapshotNode is where a node is. A node of a graph has a position only for drawing.
type SnapshotNode struct {
	Name    string     `json:"name"`
	Address netip.Addr `json:"address"`
	X       float64    `json:"x"`
	Y       float64    `json:"y"`
	Z       float64    `json:"z,omitempty"`
	Label   string     `json:"label,omitempty"`
	Off     bool       `json:"off,omitempty"`
}

// SnapshotLink says that To can hear From.
type SnapshotLink struct {
	From  string  `json:"from"`
	To    string  `json:"to"`
	Radio string  `json:"radio"`
	Loss  float64 `json:"loss"`
}

// Snapshot plays the movement and the events up to and including a time, without any traffic.
func (s *Scenario) Snapshot(at time.Duration) (Snapshot, error) {
	medium, err := s.mediumAt(at)
	if err != nil {
		return Snapshot{}, err
	}
	shot := Snapshot{Scenario: s.Name, Seconds: at.Seconds(), Links: []SnapshotLink{}}
	for i, node := range s.Nodes {
		p := medium.Position(at, i)
		shot.Nodes = append(shot.Nodes, SnapshotNode{node.Name, node.Address, p.X, p.Y, p.Z, node.Label, !medium.Powered(i)})
	}
	for _, link := range medium.Links(at) {
		shot.Links = append(shot.Links, SnapshotLink{s.Nodes[link.From].Name, s.Nodes[link.To].Name, s.Channels[link.Channel].Name, link.Loss})
	}
	return shot, nil
}

func (s *Scenario) mediumAt(at time.Duration) (*linkshaper.Medium, error) {
	medium, err := linkshaper.New(s.Medium(), nil) // no frame is offered, so there is nothing to hear
	if err != nil {
		return nil, err
	}
	channels := slices.Clone(s.Channels)
	for _, e := range s.Events {
		if e.At > at {
			break
		}
		switch a := e.Action; a.Verb {
		case Move:
			medium.Move(e.At, a.Node, a.To, a.Speed)
		case Link:
			medium.SetLink(e.At, a.Node, a.Peer, a.Link)
		case Power:
			medium.SetPower(e.At, a.Node, a.On)
		case Set:
			index, channel, err := s.Retune(channels, a)
			if err == nil {
				channels[index], err = channel, medium.SetChannel(e.At, index, channel)
			}
			if err != nil {
				return nil, err
			}
		}
	}
	medium.Advance(at)
	return medium, nil
}
