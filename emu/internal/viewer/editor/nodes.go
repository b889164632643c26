package editor

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/units"
	"github.com/meshlab-emu/meshlab/linkshaper"
	"github.com/meshlab-emu/meshlab/topologies"
)

// defaultName is what the loader calls a node that has no name.
func defaultName(node int) string { return "n" + strconv.Itoa(node+1) }

func (d *draft) addNode(points [][2]float64) error {
	if len(points) != 1 {
		return errIncomplete
	}
	node := table{pair("at", place(point(points[0], 0)))}
	count := len(d.scenario.Nodes)
	free := count
	for d.endpoint(defaultName(free)) >= 0 {
		free++
	}
	if free > count {
		node = slices.Insert(node, 0, pair("name", document.Quote(defaultName(free))))
	}
	d.add("nodes", node)
	if slices.ContainsFunc(d.scenario.Nodes, func(n topologies.Node) bool { return n.Command != "" }) {
		d.remark("%s has no routing command, since the page cannot add one; to give it one, use a text editor.", defaultName(free))
	}
	d.remarkOnPairs()
	return nil
}

func (d *draft) remarkOnPairs() {
	if slices.ContainsFunc(d.entries("traffic"), func(flow *document.Value) bool { return flow.Has("pairs") }) {
		d.remark("The flows with random ends were drawn again, since the number of nodes changed.")
	}
}

func (d *draft) editNode(e Edit) error {
	if d.subject = d.endpoint(e.Node); d.subject < 0 || d.subject >= len(d.scenario.Nodes) {
		return fmt.Errorf("there is no node %q", e.Node)
	}
	if !d.may("nodes") {
		return nil
	}
	if err := d.groupOf(d.subject).whyFixed(d.name()); err != nil {
		return err
	}
	switch {
	case e.Verb == "delete-node":
		return d.deleteNode()
	case e.Verb == "set-node":
		return d.setNode(e.Key, strings.TrimSpace(e.Value))
	case e.Verb == "set-path":
		return d.setPath(e.Points, e.Value, e.Loop)
	case len(e.Points) != 1:
		return errIncomplete
	case e.Verb == "move-waypoint":
		return d.moveWaypoint(e.Index, e.Points[0])
	}
	return d.moveNode(point(e.Points[0], d.starts[d.subject].Z))
}

func (d *draft) name() string { return d.scenario.Nodes[d.subject].Name }

func (d *draft) setNode(key, typed string) error {
	if key == "x" || key == "y" {
		return d.setCoordinate(key, typed)
	}
	if key != "name" && key != "range" {
		return errIncomplete
	}
	if key == "name" && typed == d.name() {
		return nil
	}
	value := literal(typed)
	if key == "name" {
		value = document.Quote(typed)
		d.renameInMetrics(typed)
		for _, r := range d.references() {
			if r.endpoint == d.subject && !r.byAddress {
				d.respell(r, typed)
			}
		}
	}
	own, err := d.isolate()
	d.set(own+"."+key, value)
	if key == "range" && value != "" && d.groupOf(d.subject).table.Has("tx_power_dbm") {
		d.set(own+".tx_power_dbm", "")
		d.remark("The range of %s takes the place of its tx_power_dbm.", d.name())
	}
	return err
}

func (d *draft) setCoordinate(axis, typed string) error {
	metres, err := units.Metres(typed)
	if err != nil {
		// The loader words the refusal.
		own, err := d.isolate()
		at := []string{document.Quote(typed), "0"}
		if axis == "y" {
			slices.Reverse(at)
		}
		d.set(own+".at", "["+strings.Join(at, ", ")+"]")
		return err
	}
	to := d.starts[d.subject]
	if axis == "x" {
		to.X = metres
	} else {
		to.Y = metres
	}
	return d.moveNode(to)
}

// moveNode changes where the subject starts. Its path, if it has one, goes along.
func (d *draft) moveNode(to linkshaper.Point) error {
	g, from := d.groupOf(d.subject), d.starts[d.subject]
	if g.drawsStart() {
		return fmt.Errorf("%s cannot be placed, since its movement draws its own starting point; stop its movement first", d.name())
	}
	if to == from {
		return nil
	}
	own, err := d.isolate()
	if path := d.pathOf(d.subject); path != nil {
		d.movePath(path, func(_ int, p linkshaper.Point) linkshaper.Point { return shifted(p, from, to) })
		return err
	}
	d.placeAt(own, to)
	d.placed = &to
	return err
}

// remarkOnStart says so if the subject does not start where it was put, as on Manhattan's streets.
func (d *draft) remarkOnStart(after *version) {
	if d.placed == nil {
		return
	}
	if start := startsOf(after.scenario)[d.subject]; math.Hypot(start.X-d.placed.X, start.Y-d.placed.Y) > tolerance {
		d.remark("%s starts at %s, since its movement does not allow %s.", d.name(), place(point([2]float64{start.X, start.Y}, start.Z)), place(*d.placed))
	}
}

// placeAt makes a point the only placement of the subject's own table.
func (d *draft) placeAt(own string, at linkshaper.Point) {
	g := d.groupOf(d.subject)
	d.keepOrigin(g.table.Get(g.placement()))
	d.set(own+".at", place(at))
	for _, key := range patterns {
		d.set(own+"."+key, "")
	}
	if !g.movesAtRandom() {
		d.set(own+".area", "")
	}
}

// pathOf returns the waypoints that a node's table gives it, beginning with its at if that comes first.
func (v *version) pathOf(node int) []linkshaper.Waypoint {
	return v.groupOf(node).path(v.scenario.Medium().Nodes[node].Mobility)
}

func (d *draft) moveWaypoint(index int, to [2]float64) error {
	path := d.pathOf(d.subject)
	if index < 0 || index >= len(path) {
		return errIncomplete
	}
	d.movePath(path, func(i int, p linkshaper.Point) linkshaper.Point {
		// The ends of a round trip stay together.
		if otherEnd := min(i, index) == 0 && max(i, index) == len(path)-1; i == index || otherEnd && p == path[index].Point {
			return point(to, p.Z)
		}
		return p
	})
	return nil
}

// movePath gives the subject's waypoints new places, and keeps their times as they are written.
func (d *draft) movePath(path []linkshaper.Waypoint, move func(index int, p linkshaper.Point) linkshaper.Point) {
	g := d.groupOf(d.subject)
	if at, to := g.table.Get("at"), move(0, path[0].Point); at != nil && to != path[0].Point {
		d.keepOrigin(at)
		d.set(at.Path(), place(to))
	}
	waypoints := g.waypoints()
	values, skipped := make([]string, len(waypoints)), len(path)-len(waypoints)
	for i, w := range path[skipped:] {
		if key, to := waypoints[i].Path(), move(skipped+i, w.Point); to != w.Point {
			values[i] = "[" + d.source.Raw(key+".0") + d.source.Raw(key+".at") + ", " + coordinates(to) + "]"
		}
	}
	d.setPlaces(g.table.Get("mobility").Get("waypoints"), values)
}

// setPath replaces the subject's movement. It sets off from its start at time zero.
func (d *draft) setPath(stops [][2]float64, typedSpeed string, loop bool) error {
	start, g := d.starts[d.subject], d.groupOf(d.subject)
	if len(stops) == 0 && !g.table.Has("mobility") {
		return nil
	}
	start = point([2]float64{start.X, start.Y}, start.Z)
	own, err := d.isolate()
	if err != nil {
		return err
	}
	d.keepOrigin(g.table)
	d.set(own+".mobility", "")
	d.set(own+".area", "")
	d.placeAt(own, start)
	if len(stops) == 0 {
		return nil
	}
	if loop {
		stops = append(slices.Clone(stops), [2]float64{start.X, start.Y})
	}
	waypoints, err := timeStops(start, stops, typedSpeed)
	if err != nil {
		return err
	}
	d.set(own+".mobility.waypoints", waypoints)
	if d.set(own+".at", ""); loop {
		d.set(own+".mobility.loop", "true")
	}
	return nil
}

func timeStops(from linkshaper.Point, stops [][2]float64, typedSpeed string) (string, error) {
	const longest = 365 * 24 * time.Hour
	speed, err := units.Speed(typedSpeed)
	if err != nil {
		return "", err
	}
	waypoints, elapsed := "[\n  [\"0s\", "+coordinates(from)+"],\n", 0.0
	for _, xy := range stops {
		to := point(xy, from.Z)
		if elapsed += math.Hypot(to.X-from.X, to.Y-from.Y) / speed; !(elapsed >= 0 && elapsed <= longest.Seconds()) {
			return "", errors.New("at this speed the node would never arrive; give a higher one")
		}
		waypoints += "  [" + seconds(time.Duration(math.Round(elapsed*100))*10*time.Millisecond) + ", " + coordinates(to) + "],\n"
		from = to
	}
	return waypoints + "]", nil
}

// deleteNode takes along the flows, links, events and checks that name the subject. The others keep their names and places.
func (d *draft) deleteNode() error {
	d.deleted = true
	subject := d.groupOf(d.subject)
	if err := checkRemovable(subject.table, d.name()); err != nil {
		return err
	}
	if err := d.dropReferences(); err != nil {
		return err
	}
	for _, g := range slices.Backward(d.groups()[subject.index+1:]) {
		// A group stays as it is unless its names or places go by the numbers of its nodes.
		if g.table.Has("name") && !g.placedAtRandom() {
			continue
		}
		if err := d.split(g, singles(g.first, g.end)); err != nil {
			return err
		}
	}
	own, err := d.isolate()
	d.keepOrigin(subject.table)
	d.set(own, "")
	d.remarkOnPairs()
	later := slices.DeleteFunc(d.groups(), func(g group) bool { return g.end <= d.subject+1 })
	if slices.ContainsFunc(later, group.placedAtRandom) {
		d.remark("The random places of the nodes after %s are now written in the file, so another seed will not move them.", d.name())
	}
	if slices.ContainsFunc(later, group.movesAtRandom) {
		d.remark("The random movement of the nodes after %s was drawn again, since it goes by their numbers.", d.name())
	}
	return err
}
