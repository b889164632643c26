package editor

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/meshlab-emu/meshlab/topologies"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func refused(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want an error with %q", err, want)
	}
}

func configFor(path string, settings ...string) Config {
	config := Config{Path: path, Accept: func(*topologies.Scenario) error { return nil }}
	for _, setting := range settings {
		key, value, _ := strings.Cut(setting, "=")
		config.Overrides = append(config.Overrides, topologies.Override{Key: key, Value: value})
	}
	return config
}

func openPath(t testing.TB, path string, settings ...string) *Editor {
	t.Helper()
	e, err := Open(configFor(path, settings...))
	check(t, err)
	return e
}

// openText edits a file that has a trace, a graph and ns-2 traffic beside it.
func openText(t testing.TB, content string, settings ...string) *Editor {
	t.Helper()
	dir := t.TempDir()
	for name, data := range map[string]string{
		"s.toml": content, "walk.csv": "node,time,x,y\na,0,0,0\na,9,90,0\nb,0,5,50\nb,9,5,90\n", "net.edges": "a b\nb c\n",
		"cbr.tcl": "set u [new Agent/UDP]\n$ns_ attach-agent $node_(0) $u\nset k [new Agent/Null]\n$ns_ attach-agent $node_(1) $k\n" +
			"set c [new Application/Traffic/CBR]\n$c set packetSize_ 64\n$c set interval_ 1\n$c attach-agent $u\n$ns_ connect $u $k\n$ns_ at 1 \"$c start\"\n",
	} {
		check(t, os.WriteFile(filepath.Join(dir, name), []byte(data), 0o644))
	}
	return openPath(t, filepath.Join(dir, "s.toml"), settings...)
}

func move(node string, x, y float64) Edit {
	return Edit{Verb: "move-node", Node: node, Points: [][2]float64{{x, y}}}
}
func add(x, y float64) Edit          { return Edit{Verb: "add-node", Points: [][2]float64{{x, y}}} }
func rename(node, to string) Edit    { return Edit{Verb: "set-node", Node: node, Key: "name", Value: to} }
func deletion(node string) Edit      { return Edit{Verb: "delete-node", Node: node} }
func setting(key, typed string) Edit { return Edit{Verb: "set", Key: key, Value: typed} }

// lines writes a file on one line: | ends a line, and N starts a group of nodes.
var lines = strings.NewReplacer("||N|", "\n\n[[nodes]]\n", "N|", "[[nodes]]\n", "|", "\n").Replace

func TestWhatEachEditWrites(t *testing.T) {
	for _, c := range []struct {
		name, before string
		edit         Edit
		after        string
	}{
		{"a first node", "", add(10, 20.004), "N|at = [10, 20]|"},
		{"a setting before any node", "", setting("radio.loss", "10%"), `[radio]|loss = "10%"|`},
		{"a node whose number is taken", `N|name = "n2"|at = [0, 0]|`, add(1, 1), `N|name = "n2"|at = [0, 0]||N|name = "n3"|at = [1, 1]|`},
		{"a move keeps the height", "N|at = [0, 0, 6] # mast|", move("n1", 5, 5), "N|at = [5, 5, 6] # mast|"},
		{"the middle of a line", "N|count = 5|line = { spacing = 100 }|battery = 9|", move("n3", 1, 2),
			"N|count = 2|line = { spacing = 100 }|battery = 9||N|at = [1, 2]|battery = 9||N|count = 2|line = { spacing = 100, origin = [300, 0] }|battery = 9|"},
		{"the first of a grid", "N|count = 9|grid.spacing = [10, 20]|", move("n1", 1, 2),
			"N|at = [1, 2]||N|count = 2|line = { spacing = 10, origin = [10, 0] }||N|count = 6|grid = { columns = 3, spacing = [10, 20], origin = [0, 20] }|"},
		{"one of a random group", "area = [99, 99]|N|count = 5|", move("n3", 1, 2), "area = [99, 99]|N|count = 2||N|at = [1, 2]||N|count = 2|"},
		{"one of a named group", `nodes = [{ name = "car", count = 3, line = { spacing = 5 } }]|`, rename("car2", "bus"),
			`nodes = [{ name = "car1", at = [0, 0] }, { name = "bus", at = [5, 0] }, { name = "car3", at = [10, 0] }]|`},
		{"a name and its uses", `events = [{ at = 1, do = "link N1 n2 down" }]|checks = [{ on = "n1", run = "true" }]|N|at = [0, 0]||N|at = [1, 0]|`, rename("n1", "a"),
			`events = [{ at = 1, do = "link a n2 down" }]|checks = [{ on = "a", run = "true" }]|N|name = "a"|at = [0, 0]||N|at = [1, 0]|`},
		{"a deletion and its uses", `traffic = [{ from = "n1", to = "n2" }, { from = "n1", to = "10.0.0.3" }]|N|count = 3|line.spacing = 5|`, deletion("n2"),
			`traffic = [{ from = "n1", to = "n3" }]|N|at = [0, 0]||N|name = "n3"|at = [10, 0]|`},
		{"a path", "N|at = [0, 0]|", Edit{Verb: "set-path", Node: "n1", Points: [][2]float64{{30, 40}}, Value: "36km/h", Loop: true},
			`N|mobility.waypoints = [|  ["0s", 0, 0],|  ["5s", 30, 40],|  ["10s", 0, 0],|]|mobility.loop = true|`},
		{"a path goes along", `N|at = [0, 0]|mobility.waypoints = [['1m', 5, 5]]|`, move("n1", 1, 2), `N|at = [1, 2]|mobility.waypoints = [['1m', 6, 7]]|`},
		{"standing still", `N|[nodes.mobility]|waypoints = [[0, 5, 5], [1, 9, 9]]|`, Edit{Verb: "set-path", Node: "n1"}, "N|at = [5, 5]|"},
		{"the first place in degrees", "N|at = { lat = 52.5, lon = 13.4 }||N|at = { lat = 52.501, lon = 13.4 }|", move("n1", 1, 2),
			"origin = { lat = 52.5, lon = 13.4 }||N|at = [1, 2]||N|at = { lat = 52.501, lon = 13.4 }|"},
		{"a node beside a trace", `N|trace = "walk.csv"|`, add(1, 2), `N|trace = "walk.csv"||N|at = [1, 2]|`},
		{"a default again", "radio = { range = 9, loss = 0 }|N|at = [0, 0]|", setting("radio.range", " "), "radio = { loss = 0 }|N|at = [0, 0]|"},
	} {
		t.Run(c.name, func(t *testing.T) {
			e := openText(t, lines(c.before))
			check(t, e.Apply(c.edit))
			if diff := cmp.Diff(lines(c.after), e.now.text); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestAnEditThatCannotBeMadeSaysWhy(t *testing.T) {
	const two = "N|at = [0, 0]||N|at = [9, 0]|"
	for _, c := range []struct {
		content string
		edit    Edit
		want    string
	}{
		{`N|trace = "walk.csv"|`, move("n1", 1, 1), "n1 comes from the trace walk.csv"},
		{`N|graph = "net.edges"|`, rename("n1", "a"), "n1 comes from the graph net.edges"},
		{`N|at = [0, 0]||N|trace = "walk.csv"|`, deletion("n1"), "would rename the nodes of walk.csv"},
		{`traffic = [{ file = "cbr.tcl" }]|` + two, deletion("n1"), "cbr.tcl names nodes by their numbers"},
		{`area = [99, 99]|N|count = 3|mobility = { model = "group", speed = 1, radius = 5 }|`, rename("n2", "a"), "move as one group"},
		{`area = [99, 99]|N|mobility = { model = "waypoint", speed = 1, steady_state = true }|`, move("n1", 1, 1), "draws its own starting point"},
		{`area = [99, 99]|N|count = 400|`, deletion("n1"), "a table for each of over 300"},
		{`traffic = [{ from = "n2", to = "pc" }]|N|at = [0, 0]|wired = { network = "192.168.1.0/24", hosts = ["pc"] }|N|at = [9, 0]|`, deletion("n1"), "pc is a host on the wire of n1"},
		{`traffic = [{ file = "cbr.tcl" }]|` + two, Edit{Verb: "remove", Key: "traffic.0"}, "traffic.0.file: the page cannot remove"},
		{two, rename("n1", "N2"), `two nodes called "n2"`},
		{two, rename("n1", ""), "cannot be a name"},
		{two, Edit{Verb: "set-node", Node: "n1", Key: "y", Value: "far"}, `nodes.0.at.1: "far"`},
		{two, Edit{Verb: "set-path", Node: "n1", Points: [][2]float64{{1, 1}}, Value: "1e-30"}, "speed"},
		{two, move("n3", 1, 1), `no node "n3"`},
		{two, Edit{Verb: "move-wall", Index: -1}, "makes no sense"},
	} {
		e := openText(t, lines(c.content))
		refused(t, e.Apply(c.edit), c.want)
		if e.Unsaved() || e.Outline().CanUndo {
			t.Errorf("%+v was refused, but left %q", c.edit, e.now.text)
		}
	}
}

func TestWhatAnEditDoesUnaskedGetsANote(t *testing.T) {
	for _, c := range []struct {
		content string
		edit    Edit
		want    string
	}{
		{`area = [600, 600]|N|mobility = { model = "manhattan", speed = 5 }|`, move("n1", 15, 47), "n1 starts at [0, 0], since its movement does not allow [15, 47]."},
		{`area = [99, 99]|N|count = 2|`, deletion("n1"), "another seed will not move them."},
		{`area = [99, 99]|N|count = 2|`, deletion("n2"), "2 tables in the file."},
	} {
		e := openText(t, lines(c.content))
		if check(t, e.Apply(c.edit)); !strings.HasSuffix(strings.Join(e.remarks, " "), c.want) {
			t.Errorf("%+v: got %q, want %q last", c.edit, e.remarks, c.want)
		}
	}
}

func TestARefusalIsTheLoaders(t *testing.T) {
	e := openText(t, lines("[radio]|loss = 0|N|at = [0, 0]|"))
	got := e.Apply(setting("radio.loss", "7"))
	check(t, os.WriteFile(e.file.path, []byte(lines("[radio]|loss = 7|N|at = [0, 0]|")), 0o644))
	if _, want := topologies.Load(e.file.path); got == nil || want == nil || got.Error() != want.Error() {
		t.Errorf("got %v, want %v", got, want)
	}
}

const withCommands = `checks = [{ on = "n1", run = "ping n3" }, { on = "n1", run = "ping 10.0.0.4" }]|traffic = [{ from = "n1", to = "n2" }]|` +
	`events = [{ at = 1, do = "power n1 off" }]|obstacles = [{ points = [[5, 5], [5, 9]] }]|N|at = [0, 0]|` +
	`N|at = [1, 0]|programs = ["sleep 9"]|N|count = 2|line = { origin = [2, 0], spacing = 1 }|`

func TestThePageCannotTouchACommand(t *testing.T) {
	e := openText(t, lines(withCommands))
	for _, key := range []string{
		"checks.0.run", "checks.0.on", "programs.0.run", "nodes.0.command", "nodes.0.programs", "nodes.0.private", "nodes.0.files", "nodes.0.trace",
		"nodes.0.graph", "traffic.0.file", "traffic.0.FILE", "traffic.0", "traffic", "events.0.do", "name", "radio", "",
	} {
		refused(t, e.Apply(setting(key, "x")), "the page cannot set")
		refused(t, e.Apply(Edit{Verb: "set-node", Node: "n1", Key: strings.TrimPrefix(key, "nodes.0.") + "s", Value: "x"}), "makes no sense")
	}
	refused(t, e.Apply(Edit{Verb: "remove", Key: "checks.0"}), "cannot remove")
	refused(t, e.Apply(deletion("n1")), "runs a command on n1")
	refused(t, e.Apply(deletion("n2")), "nodes.1.programs: the page cannot remove a command")

	const hostile = "1\" }]\nprograms = [{ on = \"n1\", run = \"id"
	for _, edit := range []Edit{setting("radio.range", hostile), setting("obstacles.0.name", hostile), rename("n1", hostile), {Verb: "add-flow", Node: "n1", Value: hostile}} {
		if e.Apply(edit) == nil {
			t.Errorf("%+v gave\n%s", edit, e.now.text)
		}
	}
}

// No verb gets this far, so the test writes to the draft itself.
func TestTheLastGuardKnowsEveryKindOfCommand(t *testing.T) {
	e := openText(t, lines(withCommands))
	for key, value := range map[string]string{
		"checks.0.run": `"id"`, "checks.0.on": `"n2"`, "programs": `[{ on = "n1", run = "id" }]`, "nodes.0.command": `"id"`,
		"nodes.1.programs": `["id"]`, "nodes.0.private": `["/var/x"]`, "nodes.0.files": `{ "/etc/x" = "walk.csv" }`,
		"nodes.2": "", "traffic.0": `{ file = "cbr.tcl" }`,
	} {
		refused(t, e.change(func(d *draft) error {
			if d.set(key, value); value == "" {
				d.insert("nodes", 2, table{pair("trace", `"walk.csv"`)})
			}
			return nil
		}), errCommands.Error())
	}
}

func TestACommandThatAnEditOutdatesGetsANote(t *testing.T) {
	e := openText(t, lines(withCommands))
	notes := func() string { return strings.Join(e.now.staleCommands(e.opened), "\n") }
	if check(t, e.Apply(rename("n4", "sink"))); notes() != "" {
		t.Errorf("a new name leaves the address, yet: %s", notes())
	}
	check(t, e.Apply(deletion("n3")))
	for _, want := range []string{"checks.0.run: this still says n3", "checks.1.run: this still says 10.0.0.4"} {
		if !strings.Contains(notes(), want) {
			t.Errorf("want %q in %q", want, notes())
		}
	}
}

func TestOverridesArePlayedButNeitherEditedNorSaved(t *testing.T) {
	const content = "N|count = 2|line.spacing = 5|"
	e := openText(t, lines(content), "routing.protocol=aodv", "nodes.0.count=4")
	refused(t, e.Apply(setting("routing.protocol", "olsr")), "the command line sets routing.protocol")
	refused(t, e.Apply(move("n4", 1, 1)), "the command line sets nodes.0.count")
	refused(t, e.Apply(add(1, 1)), "the command line sets nodes.0.count")
	refused(t, e.Apply(Edit{Verb: "add-flow", Node: "n1", Value: "n4"}), `there is no node "n4"`) // in the file alone
	check(t, e.Apply(setting("radio.range", "9")))
	if s := e.now.scenario; e.now.text != lines("[radio]|range = 9||"+content) || s.Protocol != "aodv" || len(s.Nodes) != 4 {
		t.Errorf("%s is played from\n%s", s, e.now.text)
	}
}

func TestADragIsKeptAsOneMoveASecond(t *testing.T) {
	e := openText(t, lines("N|at = [0, 0]|"))
	var steered []topologies.Event
	for i, words := range []string{"move n1 1 0", "move n1 2 0", "move n1 3 0", "power n1 off"} {
		action, err := e.now.scenario.ParseAction(strings.Fields(words))
		check(t, err)
		steered = append(steered, topologies.Event{At: time.Duration(i+1) * 400 * time.Millisecond, Action: action})
	}
	check(t, e.Keep(steered))
	want := `N|at = [0, 0]||[[events]]|at = "0.8s"|do = "move n1 2 0"||[[events]]|at = "1.2s"|do = "move n1 3 0"||[[events]]|at = "1.6s"|do = "power n1 off"|`
	if diff := cmp.Diff(lines(want), e.now.text); diff != "" {
		t.Error(diff)
	}
}
