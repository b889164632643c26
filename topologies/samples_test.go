package topologies

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/meshlab-emu/meshlab/internal/units"
)

// These tests read files that other people's tools wrote. The figures are those of the samples' README.

func seconds(s float64) time.Duration {
	d, _ := units.Seconds(s)
	return d
}

func TestSampleMovement(t *testing.T) {
	for name, want := range map[string]struct {
		nodes    int
		at, x, y float64 // of the first node
	}{
		"ns2-setdest/scen-670x670-50-600-20-0":   {50, 840.351, 412.84, 392.75},
		"ns2-setdest/dioxfile-ch9.tcl":           {50, 59.968, 709.90, 261.94},
		"ns2-setdest/teaomdv-scen1.tcl":          {40, 592.236, 605.06, 127.48},
		"ns2-setdest/netsim-nodes.tcl":           {30, 149.952, 306.42, 335.02},
		"ns2-movement/core-sample1.scen":         {4, 22, 680.98, 168.72},
		"ns2-movement/sumo-vanemo.tcl":           {3, 85, 1092.82, 98.35},
		"bonnmotion/inet-small.movements":        {2, 5, 100, 100},
		"bonnmotion/mobile-network.movements.gz": {3, 60, 37.54, 123.29},
	} {
		got := positions(t, mustParse(t, "", "nodes.0.trace="+sharedFile(t, name)), seconds(want.at))
		if len(got) != want.nodes || math.Hypot(got[0][0]-want.x, got[0][1]-want.y) > 0.03 {
			t.Errorf("%s: %d nodes, the first at %v; want %+v", name, len(got), got[0], want)
		}
	}
	_, err := Parse("s.toml", nil, ".", Override{"nodes.0.trace", sharedFile(t, "ns2-movement/no-initial-positions.tcl")})
	wantError(t, err, "no-initial-positions.tcl:1: node 0 has no start position")
}

func TestSampleBonnMotion(t *testing.T) {
	for name, want := range map[string][3]float64{ // nodes, waypoints, last time
		"rwp_10.movements.gz": {10, 60, 600}, "mobile-network.movements.gz": {3, 9, 50}, "rpgm-40.movements.gz": {40, 134, 500},
		"rwp-3d.movements.gz": {15, 159, 900}, "inet-scenario.movements": {100, 1400, 900}, "inet-small.movements": {2, 10, 50},
	} {
		var got [3]float64
		for _, m := range mustParse(t, "", "nodes.0.trace="+sharedFile(t, "bonnmotion/"+name)).motions {
			got = [3]float64{got[0] + 1, got[1] + float64(len(m.script)), max(got[2], m.script[len(m.script)-1].At.Seconds())}
		}
		equal(t, name, got, want)
	}
}

func TestBothFormsOfOneSampleAgree(t *testing.T) {
	bonn := mustParse(t, "", "nodes.0.trace="+sharedFile(t, "bonnmotion/rwp_10.movements.gz"))
	ns2 := mustParse(t, "", "nodes.0.trace="+sharedFile(t, "ns2-movement/rwp_10.ns_movements"))
	for at := time.Duration(0); at <= 600*time.Second; at += 25 * time.Second {
		want := positions(t, bonn, at)
		for i, p := range want {
			want[i] = [2]float64{p[0] + 10, p[1] + 10} // BonnMotion adds a border for ns-2
		}
		equal(t, at.String(), positions(t, ns2, at), want)
	}
}

type setDist struct {
	at         time.Duration
	a, b, hops int
}

func readSetDists(t *testing.T, path string) (lines []setDist) {
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for _, m := range regexp.MustCompile(`(?m)^(?:\$ns_ at (\S+) ")?\$god_ set-dist (\d+) (\d+) (\d+)`).FindAllStringSubmatch(string(data), -1) {
		n := func(i int) float64 { value, _ := strconv.ParseFloat(m[i], 64); return value }
		lines = append(lines, setDist{seconds(n(1)), int(n(2)), int(n(3)), int(n(4))})
	}
	slices.SortStableFunc(lines, func(a, b setDist) int { return cmp.Compare(a.at, b.at) })
	return lines
}

// setdest writes down every change of every shortest path at 250 m, which makes it an oracle for
// the reader and the radio together. Every pair is compared just after a change.
func TestHopCountsEqualSetdests(t *testing.T) {
	const unreachable = 16777215
	for name, wantLines := range map[string]int{
		"scen-670x670-50-600-20-0": 1225 + 2877, "scen-800x800-30-500-1.0-1": 435, "dioxfile-ch9.tcl": 1225 + 4922,
		"teaomdv-scen1.tcl": 780 + 8258, "netsim-nodes.tcl": 435 + 9776,
	} {
		path := sharedFile(t, "ns2-setdest/"+name)
		medium, err := mustParse(t, "radio.range = 250", "nodes.0.trace="+path).mediumAt(0)
		if err != nil {
			t.Fatal(err)
		}
		lines, oracle := readSetDists(t, path), map[[2]int]int{}
		equal(t, name, len(lines), wantLines)
		for i, line := range lines {
			oracle[[2]int{line.a, line.b}] = line.hops
			at := line.at + time.Millisecond
			if i+1 < len(lines) && lines[i+1].at < at+testGap {
				continue
			}
			medium.Advance(at)
			for pair, want := range oracle {
				if got, ok := medium.Hops(at, pair[0], pair[1]); ok != (want != unreachable) || ok && got != want {
					t.Fatalf("%s at %s: %v are %d hops apart (%v), want %d", name, at, pair, got, ok, want)
				}
			}
		}
	}
}

// testGap skips the states that last a very short time, to keep the test quick.
const testGap = 200 * time.Millisecond

func TestSampleTraffic(t *testing.T) {
	for name, want := range map[string]string{
		"cbr-50-20-4-512":       "20 CBR, 0 TCP, 14 sources, up to 23, first 1>2, starts 22.465-176.709, 512 B every 4s ±0.5, at most 10000",
		"teaomdv-cbr1.tcl":      "10 CBR, 0 TCP, 7 sources, up to 12, first 1>2, starts 2.557-146.966, 512 B every 250ms ±0.5, at most 10000",
		"netsim-tcp.tcl":        "0 CBR, 7 TCP, 5 sources, up to 9, first 1>2, starts 2.557-146.966, 0 B every 0s ±0, at most 0",
		"cbr-3-test":            "1 CBR, 1 TCP, 2 sources, up to 2, first 0>2, starts 127.937-150.000, 512 B every 4s ±0.5, at most 10000",
		"cbr-10-1-10-20":        "10 CBR, 0 TCP, 5 sources, up to 9, first 0>1, starts 0.000-810.000, 512 B every 50ms ±0.5, at most 10000",
		"dioxfile-ch6-rate.tcl": "8 CBR, 0 TCP, 8 sources, up to 16, first 0>1, starts 8.014-8.098, 500 B every 15.625ms ±0.5, at most 0",
		"stale-comments.tcl":    "5 CBR, 0 TCP, 5 sources, up to 90, first 0>90, starts 0.000-0.000, 512 B every 200ms ±0, at most 0",
	} {
		s := mustParse(t, threeNodes, "nodes.0.count=91", "traffic.0.file="+sharedFile(t, "ns2-cbrgen/"+name))
		models, sources, highest, f := map[FlowModel]int{}, map[int]bool{}, 0, s.Flows[0]
		first, last := f.Start, f.Start
		for _, f := range s.Flows {
			models[f.Model]++
			sources[f.From], highest, first, last = true, max(highest, f.From, f.To), min(first, f.Start), max(last, f.Start)
		}
		equal(t, name, fmt.Sprintf("%d CBR, %d TCP, %d sources, up to %d, first %d>%d, starts %.3f-%.3f, %d B every %s ±%g, at most %d",
			models[Constant], models[TCP], len(sources), highest, f.From, f.To, first.Seconds(), last.Seconds(), f.Size, f.Interval, f.Jitter, f.Count), want)
		if name == "cbr-10-1-10-20" {
			equal(t, "last stop", s.Flows[9].Stop, 900*time.Second)
			for i, node := range snapshot(t, s, 100*time.Second).Nodes[:10] {
				equal(t, node.Name+" is off", node.Off, i != 2 && i != 3)
			}
		}
	}
}

func TestSampleGraphs(t *testing.T) {
	for _, c := range []struct {
		name, setting       string
		nodes, pairs, parts int
	}{
		{"meshnet-lab/freifunk_mesh_cloud.json", "", 7, 13, 1},
		{"meshnet-lab/17_node_mesh_network.json", "", 18, 25, 2},
		{"meshnet-lab/freifunk-leipzig.json", "", 210, 413, 1},
		{"meshnet-lab/freifunk-ulm.json", "", 217, 447, 1},
		{"meshnet-lab/freifunk-berlin.json", "link_quality = false", 761, 1123, 1},
		{"meshnet-lab/freifunk-aachen.json", "", 1972, 5164, 1},
		{"netjson/spec-network-graph.json", "", 2, 1, 1},
		{"netjson/spec-network-collection.json", "graph_index = 0", 2, 1, 1},
		{"netjson/spec-network-collection.json", "graph_index = 1", 4, 3, 1},
		{"netjson/netdiff-2-links.json", "etx_scale = 1024", 3, 2, 1},
		{"netjson/ninux-roma.json", "", 147, 191, 2},
		{"netjson/multiple-links.json", "", 3, 3, 1},
		{"netjson/multiple-interfaces.json", "", 6, 2, 4},
		{"netjson/openwisp-long-addresses.json", "", 2, 1, 1},
	} {
		s := mustParse(t, "[[nodes]]\n"+c.setting, "nodes.0.graph="+sharedFile(t, c.name))
		equal(t, c.name, []int{len(s.Nodes), len(s.links) / 2, snapshot(t, s, 0).parts()}, []int{c.nodes, c.pairs, c.parts})
	}
	for name, want := range map[string]string{"spec-network-collection.json": "2 graphs…graph_index", "netdiff-2-links.json": "plausible ETX…etx_scale = 1024"} {
		_, err := Parse("s.toml", nil, ".", Override{"nodes.0.graph", sharedFile(t, "netjson/"+name)})
		wantError(t, err, want)
	}
}

func TestSampleQualitiesBecomeLossInEachDirection(t *testing.T) {
	links := mustParse(t, "", "nodes.0.graph="+sharedFile(t, "meshnet-lab/freifunk-ulm.json")).links
	measured, unequal := 0, 0
	for pair := range slices.Chunk(links, 2) {
		if there, back := pair[0].Loss, pair[1].Loss; there != nil && back != nil {
			if measured++; *there != *back {
				unequal++
			}
		}
	}
	equal(t, "links with a quality, and unequal ones", []int{measured, unequal}, []int{234, 222})
	equal(t, "the first link", []float64{*links[0].Loss, *links[1].Loss}, []float64{1 - 0.209, 1 - 0.089})
}

func TestTheComparisonScenariosLoadUnchanged(t *testing.T) {
	for _, name := range []string{"p0-a", "p0-b", "p120-a", "p120-b", "p900-a", "p900-b"} {
		s := mustLoad(t, sharedFile(t, "ns2-comparison/"+name+".toml"))
		equal(t, name, s.String(), name+": 50 nodes, protocol dsr, 900 s, 20 flows")
		equal(t, name, s.Files, []string{name + ".scen", name + ".cbr"})
		if name == "p0-a" {
			equal(t, name, s.Flows[0], Flow{From: 27, To: 39, Size: 64, Interval: 250 * time.Millisecond, Jitter: 0.5, Count: 10000, Start: seconds(99.498411)})
		}
	}
}
