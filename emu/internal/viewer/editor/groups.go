package editor

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/units"
	"github.com/meshlab-emu/meshlab/linkshaper"
)

// maxTables bounds the tables that one edit may write for groups, so that a file stays readable.
const maxTables = 300

// patterns are the keys that place several nodes.
var patterns = []string{"grid", "line", "ring"}

// A group is a [[nodes]] table. Its nodes have the indexes from first up to end.
type group struct {
	table             *document.Value
	index, first, end int
}

func (v *version) groups() (groups []group) {
	tables := v.entries("nodes")
	for node := range v.scenario.Nodes {
		index := v.scenario.GroupOf(node)
		if index == len(groups) {
			groups = append(groups, group{table: tables[index], index: index, first: node})
		}
		groups[index].end = node + 1
	}
	return groups
}

func (v *version) groupOf(node int) group { return v.groups()[v.scenario.GroupOf(node)] }

// placement returns the key that places the group, or "" if chance or its waypoints do.
func (g group) placement() string {
	for _, key := range append([]string{"at", "trace", "graph"}, patterns...) {
		if g.table.Has(key) {
			return key
		}
	}
	return ""
}

// whyFixed says why a node of the group cannot be edited, if so.
func (g group) whyFixed(name string) error {
	if key := g.placement(); key == "trace" || key == "graph" {
		return fmt.Errorf("%s comes from the %s %s, which the page does not change; edit that file", name, key, written(g.table.Get(key)))
	}
	return nil
}

func (g group) waypoints() []*document.Value {
	return itemsOf(g.table.Get("mobility").Get("waypoints"))
}

// path returns the waypoints of a group of one, or nil. Its at is one too, unless the list starts at time zero.
func (g group) path(mobility linkshaper.Mobility) (path []linkshaper.Waypoint) {
	waypoints := g.waypoints()
	if len(waypoints) == 0 || g.movesAtRandom() {
		return nil
	}
	count := len(waypoints)
	if first, _ := units.Time(written(cmp.Or(waypoints[0].Get("at"), waypoints[0].Items[0]))); first > 0 && g.table.Has("at") {
		count++
	}
	for range count {
		w, _ := mobility.Next()
		path = append(path, w)
	}
	return path
}

func (g group) model() string { return strings.ToLower(written(g.table.Get("mobility").Get("model"))) }

func (g group) movesAtRandom() bool {
	return g.model() != "" && !strings.HasSuffix(g.model(), "static") && !strings.HasSuffix(g.model(), "script")
}

func (g group) movesAsOne() bool { return strings.HasSuffix(g.model(), "group") }

// drawsStart reports whether the group's movement ignores where it is placed.
func (g group) drawsStart() bool {
	steady, _ := units.Bool(written(g.table.Get("mobility").Get("steady_state")))
	return steady || g.movesAsOne()
}

// placedAtRandom reports whether the nodes' places follow from their numbers.
func (g group) placedAtRandom() bool {
	return g.placement() == "" && len(g.waypoints()) == 0 && !g.drawsStart()
}

func (g group) columns() int {
	if columns, err := units.Whole(written(g.table.Get("grid").Get("columns"))); err == nil {
		return columns
	}
	return int(math.Ceil(math.Sqrt(float64(g.end - g.first))))
}

// A piece is the nodes from first up to end, which are to have a table of their own.
type piece struct{ first, end int }

func singles(first, end int) (pieces []piece) {
	for node := first; node < end; node++ {
		pieces = append(pieces, piece{node, node + 1})
	}
	return pieces
}

// isolate gives the subject a table of its own, and returns its key. The other nodes
// of its group stay in as few tables as keep their order, names and places.
func (d *draft) isolate() (string, error) {
	g, node := d.groupOf(d.subject), d.subject
	pieces := singles(g.first, node)
	if node > g.first && g.placement() != "ring" {
		pieces = []piece{{g.first, node}}
	}
	key := "nodes." + strconv.Itoa(g.index+len(pieces))
	pieces = append(pieces, piece{node, node + 1})
	switch rest := node + 1; {
	case d.deleted || g.table.Has("name") || g.placement() == "ring":
		pieces = append(pieces, singles(rest, g.end)...)
	case g.placement() == "grid":
		nextRow := min(rest+(g.columns()-(rest-g.first)%g.columns())%g.columns(), g.end)
		pieces = append(pieces, piece{rest, nextRow}, piece{nextRow, g.end})
	default:
		pieces = append(pieces, piece{rest, g.end})
	}
	return key, d.split(g, slices.DeleteFunc(pieces, func(p piece) bool { return p.first == p.end }))
}

// split makes a group's table that of the first piece, and adds one for each other piece.
func (d *draft) split(g group, pieces []piece) error {
	first, last := d.scenario.Nodes[g.first].Name, d.scenario.Nodes[g.end-1].Name
	key := g.table.Path()
	switch d.tables += len(pieces); {
	case g.whyFixed(first) != nil:
		return fmt.Errorf("this would rename the nodes of %s, which go by their numbers; give their table a name in a text editor", written(g.table.Get(g.placement())))
	case len(pieces) > 1 && g.movesAsOne():
		return fmt.Errorf("this would divide %s to %s, which move as one group; change their table in a text editor", first, last)
	case d.tables > maxTables:
		return fmt.Errorf("this would need a table for each of over %d nodes, to keep their names and places; make the change in a text editor", maxTables)
	case len(pieces) == 1:
		for _, p := range d.pinned(g, g.first) {
			d.set(key+"."+p.Key, p.Value)
		}
		return nil
	}
	shared := slices.DeleteFunc(d.source.Pairs(key), func(p document.Pair) bool {
		name, _, _ := strings.Cut(p.Key, ".")
		return name == "name" || name == "count" || name == g.placement()
	})
	var tables []table
	for _, p := range pieces[1:] {
		own := d.keysOf(g, p)
		tables = append(tables, append(own, slices.DeleteFunc(slices.Clone(shared), func(p document.Pair) bool { return p.Key == "area" && !g.needsArea(own) })...))
	}
	d.insert("nodes", g.index+1, tables...)
	d.shorten(g, pieces[0])
	d.remark("%s to %s were one group, and are now %d tables in the file.", first, last, len(pieces))
	return nil
}

// needsArea reports whether a piece with these keys is placed or moved at random.
func (g group) needsArea(own table) bool {
	return g.movesAtRandom() || !slices.ContainsFunc(own, func(p document.Pair) bool { return p.Key != "name" && p.Key != "count" })
}

// shorten leaves only the first piece in a group's table.
func (d *draft) shorten(g group, p piece) {
	key := g.table.Path() + "."
	if count := p.end - p.first; count > 1 {
		if d.set(key+"count", strconv.Itoa(count)); g.placement() == "grid" && !g.table.Get("grid").Has("columns") {
			d.set(key+"grid.columns", strconv.Itoa(g.columns()))
		}
		return
	}
	d.keepOrigin(g.table.Get(g.placement()))
	own := d.keysOf(g, p)
	for _, p := range own {
		d.set(key+p.Key, p.Value)
	}
	for _, name := range append([]string{"count"}, patterns...) {
		d.set(key+name, "")
	}
	if !g.needsArea(own) {
		d.set(key+"area", "")
	}
}

// pinned returns the keys that keep a node's name and place when a deletion changes its number.
func (d *draft) pinned(g group, node int) (keys table) {
	if !d.deleted || node <= d.subject {
		return nil
	}
	if !g.table.Has("name") {
		keys = append(keys, pair("name", document.Quote(d.scenario.Nodes[node].Name)))
	}
	if at := d.starts[node]; g.placedAtRandom() {
		keys = append(keys, pair("at", place(point([2]float64{at.X, at.Y}, at.Z))))
	}
	return keys
}

// keysOf returns the keys that name, count and place a piece that is not all of its group.
func (d *draft) keysOf(g group, p piece) (keys table) {
	if g.table.Has("name") {
		keys = table{pair("name", document.Quote(d.scenario.Nodes[p.first].Name))}
	}
	keys = append(keys, d.pinned(g, p.first)...)
	count, start := p.end-p.first, place(d.starts[p.first])
	if count > 1 {
		keys = append(keys, pair("count", strconv.Itoa(count)))
	}
	raw := func(key string) string { return d.source.Raw(g.table.Path() + "." + g.placement() + "." + key) }
	origin := pair("origin", start)
	switch placement := g.placement(); {
	case placement == "" || g.drawsStart():
		return keys
	case count == 1 || placement == "at":
		return append(keys, pair("at", start))
	case placement == "grid" && count > g.columns():
		return append(keys, pair("grid", document.Inline(pair("columns", strconv.Itoa(g.columns())), pair("spacing", raw("spacing")), origin)))
	case raw("angle") != "":
		return append(keys, pair("line", document.Inline(pair("spacing", raw("spacing")), pair("angle", raw("angle")), origin)))
	}
	return append(keys, pair("line", document.Inline(pair("spacing", cmp.Or(raw("spacing.0"), raw("spacing"))), origin)))
}
