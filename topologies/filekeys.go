package topologies

import (
	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/units"
	"github.com/meshlab-emu/meshlab/topologies/internal/formats"
	"github.com/meshlab-emu/meshlab/topologies/internal/gpx"
	"github.com/meshlab-emu/meshlab/topologies/internal/graph"
	"github.com/meshlab-emu/meshlab/topologies/internal/table"
	"github.com/meshlab-emu/meshlab/topologies/internal/track"
)

// fileKeys holds the keys of a group that decide what its trace or graph leaves open.
type fileKeys struct {
	trace formats.TraceOptions
	graph graph.Options
	// These are nil where the format decides.
	absentOff, interpolate *bool
	loop                   bool
}

// The keys that only a trace has, that only a graph has, and that both have.
var (
	traceKeys  = []string{"tracks", "absent", "interpolate", "loop"}
	graphKeys  = []string{"graph_index", "etx_scale", "link_quality", "directed"}
	commonKeys = []string{"columns", "coordinates", "max_path_loss_db"}
)

func (f *fileKeys) keys() document.Keys {
	f.graph = graph.Options{Index: graph.Only, Quality: true}
	var path string
	var directed bool
	direction := boolean(&directed).Then(func(*document.Value) error {
		if f.graph.Direction = graph.Undirected; directed {
			f.graph.Direction = graph.Directed
		}
		return nil
	})
	absent := func(off *bool) document.Type { return choice(off, []string{"on", "off"}, false, true) }
	decibels := func(to *float64) document.Type { return quantity(to, units.Decibels) }
	return document.Keys{
		key("trace", document.Text(&path), "A file that places and moves the nodes: a table, GPX, or a file of ns-2, BonnMotion, SUMO or EMANE."),
		key("graph", document.Text(&path), "A file that gives the nodes' links instead of positions: NetJSON or other JSON, GraphML, or an edge list."),
		key("columns", columnsType(&f.trace.Columns),
			`A table's columns in order, such as ["time", "node", "-", "x", "y"], where "-" skips one; or some by heading, as { time = "fix_time" }. Default: by the header.`),
		key("coordinates", choice(&f.trace.Coordinates, []string{"metres", "degrees"}, track.Metres, track.Degrees),
			`Whether the file's x and y are "metres" or "degrees". In degrees, x is the longitude. Default: as the file shows.`),
		key("tracks", choice(&f.trace.Tracks, []string{"joined", "separate"}, gpx.Joined, gpx.Separate),
			`Whether a GPX file's tracks are "joined" into one node's, or "separate" with a node each. Default "joined", unless they overlap in time.`),
		key("absent", optional(&f.absentOff, absent),
			`Whether a node is "on" or "off" before its first sample and after its last. Default "off" for SUMO and GPX, otherwise "on".`),
		key("interpolate", optional(&f.interpolate, boolean), "With false, a node stays at each sample until the next. Default true, but false for EMANE."),
		key("loop", boolean(&f.loop), "With true, the movement repeats after the file's last time. Default false."),
		key("max_path_loss_db", positive(&f.graph.MaxPathLoss, decibels),
			"The most path loss at which a link of EMANE or TOSSIM works. Default: for EMANE, by the radio's powers if they give its range, or else 110; for TOSSIM, no limit."),
		key("directed", direction, "With true, each link that the graph lists works in one direction alone. Default: as the file shows."),
		key("graph_index", whole(&f.graph.Index, 0, 1_000_000), "Which graph to take, counted from 0. It is required if the file has several."),
		key("etx_scale", positive(&f.graph.ETXScale, number),
			"The cost of a perfect link in a NetJSON graph, such as 1024. It is required if the lowest cost is 96 or more. Default 1."),
		key("link_quality", boolean(&f.graph.Quality),
			"With false, the graph's link qualities are ignored, and every link has the radio's loss. Default true."),
	}
}

// choice is one of the names, stored as the value at the same place.
func choice[T any](to *T, names []string, values ...T) document.Type {
	var index int
	return document.OneOf(&index, names...).Then(func(*document.Value) error {
		*to = values[index]
		return nil
	})
}

func columnsType(c *table.Columns) document.Type {
	list := document.Several(&c.List, func(to *string) document.Type { return checkedText(to, table.CheckName) }).
		Counted(2, 1000, `a list such as ["node", "time", "x", "y"]`)
	var byHeading document.Keys
	for _, role := range table.Roles {
		var heading string
		byHeading = append(byHeading, key(string(role), document.Text(&heading).Then(func(*document.Value) error {
			if c.Headings == nil {
				c.Headings = map[table.Role]string{}
			}
			c.Headings[role] = heading
			return nil
		}), "The heading of that column."))
	}
	return listOrTable(list, byHeading.Type())
}

// forbidFileKeys refuses the keys that mean nothing for the source of a group's nodes.
func forbidFileKeys(group *document.Value, source string) (err error) {
	if source != "graph" {
		err = group.Forbid("without a graph", graphKeys...)
	}
	if source != "trace" && err == nil {
		err = group.Forbid("without a trace", traceKeys...)
	}
	if source != "trace" && source != "graph" && err == nil {
		err = group.Forbid("without a trace or a graph", commonKeys...)
	}
	return err
}
