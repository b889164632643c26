package topologies

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/linkshaper"
)

// motion is how one node moves: by a model from start, along a script, or not at all.
type motion struct {
	start    linkshaper.Point
	model    linkshaper.Model
	script   []linkshaper.Waypoint
	loop     bool
	unplaced bool   // a node of a graph, whose position is only for drawing
	label    string // its id in the file that it came from
	group    int
}

// GroupOf returns the index of the [[nodes]] table that made a node.
func (s *Scenario) GroupOf(node int) int { return s.motions[node].group }

func (s *Scenario) mobility(node int) linkshaper.Mobility {
	switch m := &s.motions[node]; {
	case m.model != nil:
		return m.model.Start(m.start, s.Seed, node)
	case m.script != nil:
		return linkshaper.Script(m.script, m.loop)
	default:
		return linkshaper.Static(m.start)
	}
}

// mobilityTable holds the values of a group's mobility key.
type mobilityTable struct {
	kind                                 *mobilityKind
	speed                                linkshaper.Speed
	pause, interval                      time.Duration
	steadyState, loop                    bool
	alpha, turn, radius, turnProbability float64
	columns, rows                        int
	waypoints                            []linkshaper.Waypoint
}

// mobilityKind is a value of mobility.model.
type mobilityKind struct {
	name string
	keys []string // the first must be given
	// model is nil where nothing is random. id is the same for all nodes of a group, and no other.
	model func(m *mobilityTable, area linkshaper.Area, id int) linkshaper.Model
}

var scripted = &mobilityKind{name: "script", keys: []string{"waypoints", "loop"}}

var mobilityKinds = []*mobilityKind{
	{name: "static"},
	scripted,
	{"waypoint", []string{"speed", "pause", "steady_state"}, func(m *mobilityTable, area linkshaper.Area, _ int) linkshaper.Model {
		return linkshaper.RandomWaypoint{Area: area, Speed: m.speed, Pause: m.pause, SteadyState: m.steadyState}
	}},
	{"direction", []string{"speed", "pause"}, func(m *mobilityTable, area linkshaper.Area, _ int) linkshaper.Model {
		return linkshaper.RandomDirection{Area: area, Speed: m.speed, Pause: m.pause}
	}},
	{"walk", []string{"speed", "interval"}, func(m *mobilityTable, area linkshaper.Area, _ int) linkshaper.Model {
		return linkshaper.RandomWalk{Area: area, Speed: m.speed, Interval: cmp.Or(m.interval, 10*time.Second)}
	}},
	{"gauss-markov", []string{"speed", "interval", "alpha", "turn"}, func(m *mobilityTable, area linkshaper.Area, _ int) linkshaper.Model {
		return linkshaper.GaussMarkov{Area: area, Speed: m.speed, Interval: cmp.Or(m.interval, time.Second), Alpha: m.alpha, Turn: m.turn}
	}},
	{"group", []string{"speed", "pause", "radius"}, func(m *mobilityTable, area linkshaper.Area, id int) linkshaper.Model {
		return linkshaper.Group{Area: area, Speed: m.speed, Pause: m.pause, Radius: m.radius, ID: id}
	}},
	{"manhattan", []string{"speed", "pause", "blocks", "turn_probability"}, func(m *mobilityTable, area linkshaper.Area, _ int) linkshaper.Model {
		return linkshaper.Manhattan{Area: area, Speed: m.speed, Pause: m.pause, Columns: m.columns, Rows: m.rows, TurnProbability: m.turnProbability}
	}},
}

// keys sets the defaults, and declares the keys of all models together.
func (m *mobilityTable) keys(l *loader) document.Keys {
	*m = mobilityTable{alpha: 0.75, turn: 45, radius: 50, turnProbability: 0.5, columns: 5, rows: 5}
	blocks := func(n *int) document.Type { return whole(n, 1, 1_000_000) }
	return document.Keys{
		key("model", m.kindType(), `The model of movement. It may be left out with waypoints, which mean "script".`),
		key("speed", span(&m.speed.Min, &m.speed.Max, speed), "The speed in metres a second, or [least, most] to draw it at random."),
		key("pause", duration(&m.pause), "The rest between two moves, for waypoint, direction, group and manhattan. Default 0."),
		key("steady_state", boolean(&m.steadyState),
			"With true, waypoint starts as if it had run for ever, so that its mean speed does not decay. Default false."),
		key("interval", positive(&m.interval, duration), `The time between changes of course. Default "10s" for walk and "1s" for gauss-markov.`),
		key("alpha", share(&m.alpha), "How much of its speed and heading gauss-markov keeps at each change, from 0 to 1. Default 0.75."),
		key("turn", number(&m.turn), "How far the heading of gauss-markov deviates from its mean, in degrees. Default 45."),
		key("radius", length(&m.radius), "How far a member strays from its group, in metres. Default 50."),
		key("blocks", oneOrTwo(&m.columns, &m.rows, blocks, "[columns, rows]"),
			"The number of blocks between the streets of manhattan, as [columns, rows]. Default [5, 5]."),
		key("turn_probability", share(&m.turnProbability), "The chance of turning at a crossing of manhattan. Default 0.5."),
		key("waypoints", document.Each(func() document.Type { return m.waypointType(l) }),
			"The path of a single node: [[time, x, y], ...] or [[time, { lat, lon }], ...], perhaps with heights."),
		key("loop", boolean(&m.loop), "With true, the waypoints repeat for ever. Default false."),
	}
}

func (m *mobilityTable) kindType() document.Type {
	var names []string
	for _, kind := range mobilityKinds {
		names = append(names, kind.name)
	}
	t := document.Single(&m.kind, func(s string) (*mobilityKind, error) {
		// The literature says "random waypoint".
		if rest := strings.TrimPrefix(strings.ToLower(s), "random"); rest != "" {
			s = strings.TrimLeft(rest, "-_ ")
		}
		index, err := document.Choose(s, names)
		return mobilityKinds[index], err
	})
	t.Schema = func() document.Schema { return document.Schema{"enum": names} }
	return t
}

// waypointType is [time, x, y], [time, { lat, lon }] or { at, lat, lon }, each perhaps with a height.
func (m *mobilityTable) waypointType(l *loader) document.Type {
	var w linkshaper.Waypoint
	decode := func(v *document.Value) error {
		fields := []document.Type{duration(&w.At), metres(&w.X), metres(&w.Y), metres(&w.Z)}
		switch n := len(v.Items); {
		case n == 2 && v.Items[1].Kind == document.Table:
			fields[1] = l.place(&w.Point)
		case n < 3 || n > 4:
			return v.Errorf("write this as [time, x, y] or [time, x, y, height], or in degrees as [time, { lat = 52.52, lon = 13.40 }]")
		}
		for i, item := range v.Items {
			if err := fields[i].Decode(item); err != nil {
				return err
			}
		}
		return nil
	}
	schema := func() document.Schema {
		item := document.Either(metres(nil), l.inDegrees(&w.Point, heightKey(&w.Point)))
		return document.Schema{"type": "array", "items": item.Schema(), "minItems": 2, "maxItems": 4}
	}
	table := l.inDegrees(&w.Point, heightKey(&w.Point), key("at", duration(&w.At), "When the node is there.")).
		Then(func(v *document.Value) error { return v.Require("at") })
	return listOrTable(document.Type{Decode: decode, Schema: schema}, table).Then(func(v *document.Value) error {
		if n := len(m.waypoints); n > 0 && w.At < m.waypoints[n-1].At {
			return v.Errorf("%s is before the previous waypoint's %s; list them in time order, each as [time, x, y]", w.At, m.waypoints[n-1].At)
		}
		m.waypoints = append(m.waypoints, w)
		return nil
	})
}

// mobilityOf checks a group's mobility table, and returns its model or its script.
func (l *loader) mobilityOf(g *group) (motion, error) {
	m, table := &g.mobility, g.table.Get("mobility")
	if table == nil {
		return motion{}, nil
	}
	if err := m.checkKeys(table); err != nil {
		return motion{}, err
	}
	l.noteIdle(table, idleIf(len(m.waypoints) == 1, "there is one waypoint", "loop"))
	l.noteOtherModels(table, m.kind.name, m.kind.keys)
	switch {
	case m.kind == scripted && len(m.waypoints) == 0:
		return motion{}, table.At("waypoints").Errorf("the list is empty; write it like [[0, 0, 0], [\"10s\", 100, 0]]")
	case m.kind == scripted:
		return motion{script: m.waypoints, loop: m.loop}, nil
	case m.kind.model == nil:
		return motion{}, nil
	case !g.field.exists():
		return motion{}, table.Errorf("random movement needs a field; put area = [width, height] at the top of the file, or give the group an area")
	}
	model := m.kind.model(m, g.field.size(), len(l.Nodes))
	if g.field.own {
		model = shiftedModel{model, g.field.least}
	}
	return motion{model: model}, locateSettingError(table, model.Validate())
}

func (m *mobilityTable) checkKeys(table *document.Value) error {
	if m.kind == nil {
		if m.kind = scripted; !table.Has("waypoints") {
			return table.Errorf(`there is no model; add one, such as model = "waypoint"`)
		}
	}
	// A study that varies the model from the command line needs the keys of all of them.
	if !table.At("model").Overridden() {
		for _, item := range table.Items {
			if item.Name != "model" && !slices.Contains(m.kind.keys, item.Name) {
				return item.Errorf("this has no meaning for the %s model; remove it", m.kind.name)
			}
		}
	}
	return table.Require(m.kind.keys[:min(1, len(m.kind.keys))]...)
}

// scriptedGroup returns the one node that follows a script, which starts from its at, if any.
func scriptedGroup(g *group, source string, m motion) ([]motion, error) {
	if g.count > 1 || source != "" && source != "at" {
		return nil, g.table.At("mobility").Errorf("waypoints place a single node; give each such node a [[nodes]] table of its own")
	}
	switch first, at := m.script[0], g.placement.origin; {
	case source == "":
	case first.At > 0:
		m.script = slices.Insert(m.script, 0, linkshaper.Waypoint{Point: at})
	case first.Point != at:
		return nil, g.table.At("at").Errorf("the first waypoint puts the node elsewhere at time 0; remove one of the two")
	}
	m.start = m.script[0].Point
	return []motion{m}, nil
}
