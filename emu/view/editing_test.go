package view

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/meshlab-emu/meshlab/emu/emutest"
	"github.com/meshlab-emu/meshlab/emu/internal/viewer/editor"
	"github.com/meshlab-emu/meshlab/emu/sim"
	"github.com/meshlab-emu/meshlab/internal/testkit"
	"github.com/meshlab-emu/meshlab/topologies"
)

func (b tab) clickAt(points ...[2]float64) {
	b.t.Helper()
	for _, point := range points {
		at := b.pixel(point[0], point[1])
		b.do(chromedp.MouseClickXY(at[0], at[1]))
	}
}

func (b tab) press(keys string, modifiers ...chromedp.Modifier) {
	b.t.Helper()
	b.do(chromedp.KeyEvent(keys, chromedp.KeyModifiers(modifiers...)))
}

// enter types over what a field holds.
func (b tab) enter(selector, typed string) {
	b.t.Helper()
	b.do(chromedp.Focus(chromedp.CSS(selector)))
	evaluate[bool](b, `(document.activeElement.select(), true)`)
	b.press(typed + kb.Enter)
}

// save returns the file's text.
func (b tab) save(path string) string {
	b.t.Helper()
	b.press("s", kb.ModifierCtrl)
	b.await("#saved", "Saved")
	return string(must(os.ReadFile(path))(b.t))
}

func exampleFile(t *testing.T, name string) (path, content string) {
	path, content = filepath.Join(t.TempDir(), name), must(topologies.FindExample(name))(t).Text
	check(t, os.WriteFile(path, []byte(content), 0o644))
	return path, content
}

// Without the wall, n1 n2 n3 would be shorter.
func TestWhatIsDrawnFromNothingRunsUnderBothClocks(t *testing.T) {
	path := filepath.Join(t.TempDir(), "drawn.toml")
	b := open(t, start(t, Edit, File{Path: path}))
	b.await("#hint", "Click to add a node")
	b.clickAt([2]float64{200, 100}, [2]float64{400, 100}, [2]float64{600, 100}, [2]float64{450, 320}, [2]float64{650, 300})
	b.await("#facts", "5 nodes")
	b.click("#tool-flow")
	b.clickAt([2]float64{200, 100}, [2]float64{600, 100})
	b.await("#ways", "In use 2 hops: n1 › n2 › n3")
	b.click("#tool-wall")
	b.drag(500, 0, 500, 300)
	b.enter("#field-loss", "0")
	b.await("#text", "loss = 0")
	route := []string{"n1", "n2", "n4", "n5", "n3"}
	b.await("#ways", "In use 4 hops: "+strings.Join(route, " › "))

	const want = "[radio]\nloss = 0\n\n[[nodes]]\nat = [200, 100]\n\n[[nodes]]\nat = [400, 100]\n\n[[nodes]]\nat = [600, 100]\n\n" +
		"[[nodes]]\nat = [450, 320]\n\n[[nodes]]\nat = [650, 300]\n\n[[traffic]]\nfrom = \"n1\"\nto = \"n3\"\n\n[[obstacles]]\npoints = [[500, 0], [500, 300]]\n"
	if got := b.save(path); got != want {
		t.Fatalf("saved:\n%s", got)
	}
	t.Run("sim", func(t *testing.T) {
		var trace strings.Builder
		result := must(sim.Run(t.Context(), load(t, path, "traffic.0.count=1"), sim.Options{Trace: &trace}))(t)
		if got := dataRoute(t, trace.String()); result.Delivered != 1 || !slices.Equal(got, route) {
			t.Errorf("%d delivered, along %v:\n%s", result.Delivered, got, &trace)
		}
	})
	t.Run("up", func(t *testing.T) {
		testkit.NeedRoot(t)
		t.Setenv("MESHLAB_BINARY", testkit.Binary(t))
		lab := emutest.Start(t, path)
		testkit.Eventually(t, wait, "the page's route", func() bool { return slices.Equal(must(lab.Path("n1", "n3"))(t).InUse, route) })
	})
}

// dataRoute returns the nodes that a trace's one packet of data visited.
func dataRoute(t *testing.T, trace string) []string {
	var route []string
	for line := range strings.Lines(trace) {
		var e struct{ Kind, Node string }
		if check(t, json.Unmarshal([]byte(line), &e)); e.Kind == "data" && !slices.Contains(route, e.Node) {
			route = append(route, e.Node)
		}
	}
	return route
}

func TestEverythingCanBeDrawnByKeyboard(t *testing.T) {
	path := filepath.Join(t.TempDir(), "keys.toml")
	b := open(t, start(t, Edit, File{Path: path}))
	b.await("#hint", "Click to add a node")
	b.press("s", kb.ModifierCtrl)
	b.await("#save-error", "there are no nodes")
	right, down := strings.Repeat(kb.ArrowRight, 5), strings.Repeat(kb.ArrowDown, 5)
	b.press(kb.Enter + right + kb.Enter + right + kb.Enter)
	b.await("#facts", "3 nodes")
	b.await("#pings", "not saved")
	if stale := b.text("#save-error"); stale != "" {
		t.Errorf("the page still says %q", stale)
	}
	b.press(kb.Delete)
	b.await("#facts", "2 nodes")
	b.press(kb.ArrowUp+kb.ArrowUp, kb.ModifierShift) // nothing is selected
	b.press("w" + kb.Enter + down + kb.Enter + kb.Enter)
	b.await("#text", "[[obstacles]]")
	b.press(kb.ArrowRight, kb.ModifierShift)
	b.press("f" + kb.PageDown + kb.Enter + kb.PageDown + kb.Enter)
	b.await("#text", "[[traffic]]")
	b.press("p" + kb.Enter + down + kb.Enter + kb.Enter)
	b.await("#thing-about", "follows a path")
	b.enter("#node-name", "bus")
	b.await("#ways", "n1 › bus")
	b.do(chromedp.Focus(chromedp.CSS("#field-protocol")))
	b.press("a")
	b.await("#facts", "AODV")
	b.press("z", kb.ModifierCtrl)
	b.await("#facts", "DSR")
	b.press("y", kb.ModifierCtrl)
	b.await("#facts", "AODV")

	const want = `[routing] protocol = "aodv" [[nodes]] at = [500, 260] [[nodes]] name = "bus" ` +
		`mobility.waypoints = [ ["0s", 600, 260], ["10s", 600, 360], ["20s", 600, 260], ] mobility.loop = true ` +
		`[[obstacles]] points = [[720, 260], [720, 360]] [[traffic]] from = "n1" to = "bus"`
	if got := b.save(path); strings.Join(strings.Fields(got), " ") != want {
		t.Errorf("saved:\n%s", got)
	}
}

func TestEditAnExample(t *testing.T) {
	path, content := exampleFile(t, "chain3.toml")
	b := open(t, start(t, Edit, File{Path: path}))
	b.await("#ways", "Shortest 2 hops")
	b.clickAt([2]float64{100, 0})
	b.await("#power", "Switch off")
	b.click("#power")
	b.await("#steered", "Keep as events")
	b.click("#keep")
	b.click("#edit")
	b.await("#text", `do = "power n2 off"`)
	if b.text("#steered") != "" {
		t.Error("what was kept is still steered")
	}
	b.click("#undo")
	b.await("#saved", "Saved")

	b.enter("#field-loss", "7")
	_, refusal := topologies.Parse(path, []byte(strings.Replace(content, "loss = 0.05", "loss = 7", 1)), ".")
	b.await("#field-loss + #field-loss-error", refusal.Error())
	b.press(kb.Escape)
	b.drag(200, 0, 100, 50)
	b.await("#ways", "Shortest 1 hop")
	want := strings.NewReplacer("count = 3", "count = 2", "100 }\n", "100 }\n\n[[nodes]]\nat = [100, 50]\n").Replace(content)
	if got := b.save(path); got != want {
		t.Errorf("saved:\n%s", got)
	}

	check(t, os.WriteFile(path, []byte(content), 0o644))
	b.click("#undo")
	b.click("#save")
	b.await("#save-error", "has changed since it was read")
	b.click("#reload")
	b.await("#saved", "Saved")

	// The user comes back from a text editor.
	const onEarth = "radio = { mac = '802.11g', rate = '54Mbit' }\nnodes = [{ at = { lat = 52, lon = 13 } }, { at = { lat = 52.001, lon = 13 } }]\n"
	check(t, os.WriteFile(path, []byte(onEarth), 0o644))
	evaluate[bool](b, `dispatchEvent(new Event("focus"))`)
	b.await("#save-error", "still shows the old scenario")
	b.click("#reload")
	b.await("#facts", "2 nodes")
	if south, north := b.pixel(0, 0), b.pixel(0, 111); north[1] >= south[1] {
		t.Errorf("north is at %v, below %v", north, south)
	}
	b.do(chromedp.Focus(chromedp.CSS("#field-mac")))
	b.press(kb.ArrowUp + kb.Tab)
	b.await("#field-mac-error", "802.11b's rates")
	if shown := evaluate[string](b, `document.querySelector("#field-mac").value`); shown != "802.11g" {
		t.Errorf("the list shows %s, which was refused", shown)
	}
}

func TestEveryExampleOpensAndIsSavedAsItWas(t *testing.T) {
	for _, example := range topologies.Examples() {
		path := filepath.Join(t.TempDir(), example.Name+".toml")
		check(t, os.WriteFile(path, []byte(example.Text), 0o644))
		link := start(t, Edit, File{Path: path})
		for _, c := range [][2]string{{"picture", "{}"}, {"edit", `{"verb":"set","key":"seed","value":"5"}`}, {"edit", `{"verb":"save"}`}, {"edit", `{"verb":"undo"}`}, {"edit", `{"verb":"save"}`}} {
			if status, answer := ask(t, link+c[0], c[1], nil); status != http.StatusOK {
				t.Errorf("%s, %s: %d %s", example.Name, c[1], status, answer)
			}
		}
		if got := must(os.ReadFile(path))(t); string(got) != example.Text {
			t.Errorf("%s became\n%s", example.Name, got)
		}
	}
}

func TestSteeringFollowsItsNodesThroughEdits(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s.toml")
	check(t, os.WriteFile(path, []byte("[[events]]\nat = 0\ndo = 'power n1 off'\n"), 0o644)) // It opens, though it has no nodes.
	s := must(newSession(File{Path: path}))(t)
	defer func() { s.close() }()
	edit := func(e editor.Edit) { must(s.edit(e))(t) }
	for x := range 4 {
		edit(editor.Edit{Verb: "add-node", Points: [][2]float64{{float64(x), 0}}})
	}
	for _, words := range []string{"power n2 off", "link n3 n4 down", "move n4 9 9"} {
		check(t, s.act(strings.Fields(words)))
	}
	edit(editor.Edit{Verb: "set-node", Node: "n3", Key: "name", Value: "ann"})
	edit(editor.Edit{Verb: "delete-node", Node: "n2"})
	edit(editor.Edit{Verb: "move-node", Node: "n4", Points: [][2]float64{{5, 5}}})
	edit(editor.Edit{Verb: "keep"})
	if events := s.scenario.Events; len(events) != 2 || events[1].Action.Text != "link ann n4 down" || len(s.script.actions) > 0 {
		t.Errorf("the events are %+v, and %+v is still steered", events, s.script.actions)
	}
}

func TestWhatASessionRefuses(t *testing.T) {
	edited, played := start(t, Edit, File{Path: "babel"}), start(t, Play, load(t, "chain3"))
	for _, c := range []struct{ link, body, revision, want string }{
		{edited + "drive", `{"verb":"play"}`, "1", "400 node n1 routes with a command of its own"},
		{edited + "edit", `{"verb":"add-node","points":[[9,9]]}`, "2", "409 the scenario has changed"},
		{edited + "edit", `{"verb":"set","key":"nodes.0.command","value":"id"}`, "1", "400 the page cannot set"},
		{played + "edit", `{"verb":"save"}`, "", "405"},
	} {
		status, answer := ask(t, c.link, c.body, func(r *http.Request) { r.Header.Set("Revision", c.revision) })
		if got := fmt.Sprint(status, " ", answer); !strings.HasPrefix(got, c.want) {
			t.Errorf("%s: got %s, want %s", c.body, got, c.want)
		}
	}
}
