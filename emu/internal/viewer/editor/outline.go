package editor

import (
	"slices"
	"strings"

	"github.com/meshlab-emu/meshlab/linkshaper"
)

// An Outline is what the page needs to edit a scenario. page/types.js in package view mirrors it.
type Outline struct {
	File string `json:"file"`
	Text string `json:"text"`
	// Exists is false until a new scenario, or a built-in example, is saved, and once the file is deleted.
	Exists  bool `json:"exists"`
	Unsaved bool `json:"unsaved"`
	CanUndo bool `json:"canUndo"`
	CanRedo bool `json:"canRedo"`
	// Conflict says that another program has changed the file, if so.
	Conflict string `json:"conflict,omitempty"`
	// Notes are the loader's, and what the latest edit did beside what was asked.
	Notes []string `json:"notes,omitempty"`
	// Settings and Defaults are by key. The first has what is written, and the second what holds without it.
	Settings  Fields   `json:"settings"`
	Defaults  Fields   `json:"defaults"`
	Protocols []string `json:"protocols"`
	MACs      []string `json:"macs"`
	Nodes     []Node   `json:"nodes"`
	// Lists has the entries of obstacles, traffic and events.
	Lists map[string][]Fields `json:"lists"`
}

// Fields are the values of keys, as text.
type Fields map[string]string

// Node is what the file says about a node.
type Node struct {
	Start [2]float64   `json:"start"`
	Path  [][2]float64 `json:"path,omitempty"`
	// Model is that of its random movement, if it has any.
	Model string `json:"model,omitempty"`
	Range string `json:"range"`
	// Fixed says why it cannot be edited, if so.
	Fixed string `json:"fixed,omitempty"`
}

// Outline describes the current version.
func (e *Editor) Outline() Outline {
	s := e.now.scenario
	o := Outline{
		File: e.file.path, Text: e.now.text, Exists: e.file.expected() != nil, Unsaved: e.Unsaved(),
		CanUndo: len(e.past) > 0, CanRedo: len(e.future) > 0, Notes: e.notes(), Nodes: e.now.outlineNodes(),
		Protocols: append(e.config.Reader.Catalog.Names(), "none"), Settings: Fields{}, Lists: map[string][]Fields{},
		Defaults: Fields{
			"routing.protocol": s.Protocol, "radio.mac": s.Channels[0].MAC.String(), "radio.loss": number(s.Channels[0].Loss),
			"duration": strings.Trim(seconds(s.Duration), `"`), "seed": number(float64(s.Seed)),
		},
	}
	if e.file.changed() {
		o.Conflict = e.conflict()
	}
	for mac := linkshaper.Ideal; mac <= linkshaper.WiFiN; mac++ {
		o.MACs = append(o.MACs, mac.String())
	}
	for _, key := range settings {
		o.Settings[key] = written(lookUp(e.now.tree, key))
	}
	for list := range entryKeys {
		o.Lists[list] = []Fields{}
		for _, entry := range e.now.entries(list) {
			fields := Fields{}
			for _, item := range entry.Items {
				fields[item.Name] = written(item)
			}
			o.Lists[list] = append(o.Lists[list], fields)
		}
	}
	return o
}

func (e *Editor) notes() []string {
	notes := slices.Concat(e.remarks, e.now.staleCommands(e.opened), e.now.warnings())
	if e.file.unsavable != "" {
		notes = append(notes, e.file.unsavable)
	}
	for _, o := range e.config.Overrides {
		notes = append(notes, "The command line sets "+o.Key+"="+o.Value+". That is played, but not saved.")
	}
	return notes
}

func (v *version) outlineNodes() []Node {
	nodes := make([]Node, len(v.scenario.Nodes))
	starts, moving, groups := startsOf(v.scenario), v.scenario.Medium().Nodes, v.groups()
	for i, described := range v.scenario.Nodes {
		g := groups[v.scenario.GroupOf(i)]
		n := Node{Start: [2]float64{starts[i].X, starts[i].Y}, Range: written(g.table.Get("range"))}
		for _, w := range g.path(moving[i].Mobility) {
			n.Path = append(n.Path, [2]float64{w.X, w.Y})
		}
		if g.movesAtRandom() {
			n.Model = g.model()
		}
		if err := g.whyFixed(described.Name); err != nil {
			n.Fixed = err.Error()
		}
		nodes[i] = n
	}
	return nodes
}
