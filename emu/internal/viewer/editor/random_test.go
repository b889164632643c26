package editor

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/meshlab-emu/meshlab/internal/testkit"
	"github.com/meshlab-emu/meshlab/topologies"
)

// unusual holds forms that no example has.
var unusual = map[string]string{
	"inline": `# inline
Radio.Range = 90 # dotted
area = [600, 600]
nodes = [ # groups
  { count = 7, grid = { spacing = [50, 60], origin = [0, 0, 2] } }, # a grid
  { name = "r", count = 4, ring.spacing = 40 } # a ring
  , { count = 3, area = [[0, 0], [50, 50]] },
  { count = 4, line = { spacing = "30m", angle = 30 }, mobility = { model = "walk", speed = 1 } } # the last
]
links = [{ from = "r1", to = "10.0.0.2", loss = 1 }, { from = "n3", to = "n12", loss = 0.5 }]
events = [
  { at = 1, do = "move --speed 2 n4 1 1" }, # a move
  { at = 2, do = "LINK r2 n5 down" }, # a cut
  { at = 3, do = "set radio.loss=0" } # a setting
]`,
	"headers": strings.ReplaceAll(`area = [600, 600]
[[ nodes ]] # first
  "count" = 5 # five
  [nodes.line] # a line
  spacing = 50 # metres
[radio]
  [nodes.mobility] # of the first
  model = "Random Waypoint"
  speed = [1, # slow
    2]
[[nodes]]
[[nodes.mobility.waypoints]] # in degrees
at = 0
lat = 52.5
lon = 13.4
[[nodes.mobility.waypoints]]
at = 9
lat = 52.501
lon = 13.4
[[nodes]]
name = "car"
count = 3
[[nodes]]
name = "walker"
trace = "walk.csv"
[[obstacles]]
points = [{ lat = 52.5, lon = 13.401 }, # north
  [5, 5]]
# the end`, "\n", "\r\n"),
}

func randomEdit(r *rand.Rand, v *version) Edit {
	pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
	names := []string{"nobody"}
	for _, node := range v.scenario.Nodes {
		names = append(names, node.Name)
	}
	points := make([][2]float64, 3)
	for i := range points {
		points[i] = [2]float64{float64(r.IntN(300)), float64(r.IntN(300))}
	}
	node, entry := pick(names...), fmt.Sprint(pick("traffic.", "obstacles.", "events."), r.IntN(2))
	edits := []Edit{
		add(points[0][0], points[0][1]), move(node, points[0][0], points[0][1]), deletion(node), rename(node, pick("ann", "bob", "n2", "n9", "é")),
		{Verb: "set-node", Node: node, Key: pick("range", "x"), Value: pick("80", "", "0.1km", "x")},
		{Verb: "set-path", Node: node, Points: points[:r.IntN(4)], Value: "5", Loop: r.IntN(2) == 0},
		{Verb: "move-waypoint", Node: node, Index: r.IntN(2), Points: points[:1]},
		{Verb: "add-wall", Points: points[:1+r.IntN(3)]}, {Verb: "move-wall", Index: r.IntN(2), Points: points[:2]},
		{Verb: "add-flow", Node: node, Value: pick(names...)}, {Verb: "remove", Key: entry},
		setting(pick(settings...), pick("", "100", "0.1", "aodv", "802.11g", "30s", "'")),
		setting(entry+pick(".start", ".size", ".name", ".loss_db", ".at"), pick("", "10", "2s")),
	}
	return edits[r.IntN(len(edits))]
}

var comment = regexp.MustCompile(`#[^\r\n]*`)

// mayChange lists the keys at the top of a file that a verb may change. Most may add an origin.
func mayChange(e Edit) []string {
	switch list, _, _ := strings.Cut(e.Key, "."); {
	case e.Verb == "set" || e.Verb == "remove":
		return []string{list, "origin"}
	case e.Verb == "add-flow":
		return []string{"traffic"}
	case strings.HasSuffix(e.Verb, "wall"):
		return []string{"obstacles", "origin"}
	case e.Verb == "delete-node" || e.Key == "name":
		return []string{"nodes", "origin", "links", "traffic", "events", "checks", "programs"}
	}
	return []string{"nodes", "origin"}
}

// faultOf returns what is wrong with a version that an edit made, or "".
func faultOf(edit Edit, before, after *version) string {
	was, now := comment.FindAllString(before.text, -1), comment.FindAllString(after.text, -1)
	slices.Sort(was)
	if slices.Sort(now); !slices.Equal(slices.Compact(was), slices.Compact(now)) {
		return "the comments differ"
	}
	if strings.Contains(before.text, "\r") && strings.Count(after.text, "\n") != strings.Count(after.text, "\r\n") {
		return "the line ends are mixed"
	}
	for _, top := range slices.Concat(before.tree.Items, after.tree.Items) {
		if !slices.Contains(mayChange(edit), top.Name) && written(before.tree.Get(top.Name)) != written(after.tree.Get(top.Name)) {
			return top.Name + " changed"
		}
	}
	if fault := lostLine(edit, before, after); fault != "" {
		return fault
	}
	added := map[string]int{"add-node": 1, "delete-node": -1}[edit.Verb]
	if len(after.scenario.Nodes) != len(before.scenario.Nodes)+added || len(after.scenario.Programs) != len(before.scenario.Programs) {
		return "there are too many or too few nodes or programs"
	}
	if node := after.endpoint(edit.Node); edit.Verb == "move-node" && startsOf(after.scenario)[node] != point(edit.Points[0], startsOf(before.scenario)[node].Z) {
		return "the node is not where it was put"
	}
	return ""
}

// lostLine finds a line of a table that the edit is not about, and whose bytes are gone.
func lostLine(edit Edit, before, after *version) string {
	all := strings.Split(before.text, "\n")
	for _, top := range before.tree.Items {
		for _, item := range top.Items {
			var number int
			if _, err := fmt.Sscan(item.Where[strings.LastIndex(item.Where, ":")+1:], &number); err != nil || slices.Contains(mayChange(edit), top.Name) {
				continue
			}
			if !strings.Contains(after.text, all[number-1]) {
				return "this line changed: " + all[number-1]
			}
		}
	}
	return ""
}

func TestRandomEditsKeepTheRestAndCanBeUndone(t *testing.T) {
	texts, seeds := map[string]string{"empty": ""}, uint64(1)
	if testkit.Long() {
		seeds = 30
	}
	for _, example := range topologies.Examples() {
		texts[example.Name] = example.Text
	}
	for name, content := range unusual {
		texts[name] = content
	}
	for name, content := range texts {
		t.Run(name, func(t *testing.T) {
			for seed := range seeds {
				editAtRandom(t, openText(t, content), seed)
			}
			for seed := seeds; unusual[name] != "" && seed < 6*seeds; seed++ {
				editAtRandom(t, openText(t, content), seed)
			}
		})
	}
}

func editAtRandom(t *testing.T, e *Editor, seed uint64) {
	r := rand.New(rand.NewPCG(seed, uint64(len(e.now.text))))
	history := []string{e.now.text}
	for range 40 {
		before, edit := e.now, randomEdit(r, e.now)
		fault, err := "", e.Apply(edit)
		switch {
		case err == nil:
			fault = faultOf(edit, before, e.now)
		case e.now != before:
			fault = "a refusal changed the scenario"
		case regexp.MustCompile("would also|TOML|no table|already given|exclude each").MatchString(err.Error()):
			fault = "the edit was written wrongly: " + err.Error()
		}
		if fault != "" {
			t.Fatalf("seed %d, %+v: %s\n--- before\n%s\n--- after\n%s", seed, edit, fault, before.text, e.now.text)
		}
		if e.Outline().Text != before.text {
			history = append(history, e.now.text)
		}
	}
	if len(e.now.scenario.Nodes) > 0 {
		check(t, e.Save())
		_, err := topologies.Load(e.file.path)
		check(t, err)
	}
	for _, want := range slices.Backward(history[:len(history)-1]) {
		if check(t, e.Undo()); e.now.text != want {
			t.Fatalf("seed %d: undoing gave\n%s\nwant\n%s", seed, e.now.text, want)
		}
	}
	for range history[1:] {
		check(t, e.Redo())
	}
	if len(history) < 3 || e.now.text != history[len(history)-1] {
		t.Fatalf("seed %d: after %d edits, redoing gave\n%s", seed, len(history)-1, e.now.text)
	}
}
