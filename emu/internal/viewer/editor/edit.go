package editor

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/text"
	"github.com/meshlab-emu/meshlab/linkshaper"
	"github.com/meshlab-emu/meshlab/topologies"
)

// An Edit is one change that the page asks for. It never holds TOML.
//
//	Verb           Uses
//	add-node       Points[0]
//	move-node      Node, Points[0]: its new start
//	set-node       Node, Key (name, x, y or range), Value
//	delete-node    Node
//	set-path       Node, Points: its stops, or none to stand still; Value: the speed; Loop
//	move-waypoint  Node, Index, Points[0]
//	add-wall       Points
//	move-wall      Index, Points: all its corners
//	add-flow       Node, Value: the destination
//	set            Key, Value: blank for the default
//	remove         Key: an obstacle, a flow or an event
type Edit struct {
	Verb   string       `json:"verb"`
	Node   string       `json:"node"`
	Key    string       `json:"key"`
	Value  string       `json:"value"`
	Index  int          `json:"index"`
	Points [][2]float64 `json:"points"`
	Loop   bool         `json:"loop"`
}

// settings are the keys outside lists that the page may set.
var settings = []string{"routing.protocol", "radio.mac", "radio.range", "radio.loss", "radio.rate", "duration", "seed"}

// entryKeys are the lists whose entries the page may remove, and the keys in them that it may set.
var entryKeys = map[string][]string{
	"obstacles": {"name", "loss_db"},
	"traffic":   {"from", "to", "model", "size", "reply_size", "interval", "rate", "bytes", "start", "stop"},
	"events":    {"at"},
}

func (d *draft) apply(e Edit) error {
	switch e.Verb {
	case "add-node":
		return d.addNode(e.Points)
	case "move-node", "set-node", "delete-node", "set-path", "move-waypoint":
		return d.editNode(e)
	case "add-wall":
		return d.addWall(e.Points)
	case "move-wall":
		return d.moveWall(e.Index, e.Points)
	case "add-flow":
		d.add("traffic", table{pair("from", document.Quote(e.Node)), pair("to", document.Quote(e.Value))})
		return nil
	case "set":
		return d.setKey(e.Key, e.Value)
	case "remove":
		entry, rest := d.entryOf(e.Key)
		if entry == nil || rest != "" {
			return fmt.Errorf("the page cannot remove %s", text.Clip(e.Key))
		}
		return d.remove(entry)
	}
	return errIncomplete
}

// entryOf divides a key such as "traffic.0.size". The entry is nil unless the page may edit it.
func (d *draft) entryOf(key string) (entry *document.Value, rest string) {
	list, rest, _ := strings.Cut(key, ".")
	digits, rest, _ := strings.Cut(rest, ".")
	index, err := strconv.Atoi(digits)
	if entries := d.entries(list); err == nil && entryKeys[list] != nil && index >= 0 && index < len(entries) {
		return entries[index], rest
	}
	return nil, ""
}

func (d *draft) setKey(key, typed string) error {
	list, _, _ := strings.Cut(key, ".")
	entry, name := d.entryOf(key)
	switch {
	case slices.Contains(settings, key):
		d.reseeds = key == "seed"
		d.set(key, literal(typed))
	case entry == nil || !slices.Contains(entryKeys[list], name):
		return fmt.Errorf("the page cannot set %s; change it in a text editor", text.Clip(key))
	case name == "name" && literal(typed) != "":
		d.set(entry.Path()+".name", document.Quote(strings.TrimSpace(typed)))
	case name == "model":
		d.set(entry.Path()+".model", literal(typed))
		return d.changeModel(entry, typed)
	default:
		d.set(entry.Path()+"."+name, literal(typed))
	}
	return nil
}

func (d *draft) addWall(points [][2]float64) error {
	var corners []string
	for _, xy := range points {
		corners = append(corners, place(point(xy, 0)))
	}
	d.add("obstacles", table{pair("points", "["+strings.Join(corners, ", ")+"]")})
	return nil
}

func (d *draft) moveWall(index int, points [][2]float64) error {
	walls := d.scenario.Obstacles
	if index < 0 || index >= len(walls) || len(points) != len(walls[index].Points) {
		return errIncomplete
	}
	values := make([]string, len(points))
	for i, to := range points {
		if to != walls[index].Points[i] {
			values[i] = place(point(to, 0))
		}
	}
	d.setPlaces(d.entries("obstacles")[index].Get("points"), values)
	return nil
}

// setPlaces replaces those entries of a list whose value is not "".
func (d *draft) setPlaces(list *document.Value, values []string) {
	// Each change reads the file again, so a long list is written at once. So is one of [[headers]].
	const long = 100
	whole := len(values) > long || d.source.Raw(list.Path()) == ""
	for i, item := range list.Items {
		if values[i] == "" {
			values[i] = cmp.Or(d.source.Raw(item.Path()), document.Inline(d.source.Pairs(item.Path())...))
		} else if d.keepOrigin(item); !whole {
			d.set(item.Path(), values[i])
		}
	}
	if whole {
		d.set(list.Path(), "[\n  "+strings.Join(values, ",\n  ")+",\n]")
	}
}

// keepOrigin is called before a value is replaced. Without an origin, the first place in degrees
// is [0, 0]; if that is in the value, it becomes the origin, or all other such places would shift.
func (d *draft) keepOrigin(replaced *document.Value) {
	first := firstInDegrees([]*document.Value{replaced})
	if d.tree.Has("origin") || first == nil || first != firstInDegrees(slices.Concat(d.entries("nodes"), d.entries("obstacles"))) {
		return
	}
	d.set("origin", document.Inline(pair("lat", literal(written(first.Get("lat")))), pair("lon", literal(written(first.Get("lon"))))))
}

func firstInDegrees(values []*document.Value) *document.Value {
	for _, v := range values {
		if v == nil || v.Name == "columns" {
			continue
		}
		if v.Has("lat") && v.Has("lon") {
			return v
		}
		if found := firstInDegrees(v.Items); found != nil {
			return found
		}
	}
	return nil
}

// keep writes what was steered as events. A drag is many moves, of which the last in each second stays.
func (d *draft) keep(steered []topologies.Event) error {
	var events []table
	moved := map[[2]int]bool{}
	for _, e := range slices.Backward(steered) {
		if when := [2]int{e.Action.Node, int(e.At / time.Second)}; e.Action.Verb == topologies.Move {
			if moved[when] {
				continue
			}
			moved[when] = true
		}
		events = append(events, table{pair("at", seconds(e.At.Round(time.Millisecond))), pair("do", document.Quote(e.Action.Text))})
	}
	slices.Reverse(events)
	d.add("events", events...)
	return nil
}

// shifted returns p, moved as far as from is from to.
func shifted(p, from, to linkshaper.Point) linkshaper.Point {
	return point([2]float64{p.X + to.X - from.X, p.Y + to.Y - from.Y}, p.Z)
}
