package bonnmotion

import (
	"fmt"
	"strings"
	"testing"

	"github.com/meshlab-emu/meshlab/topologies/internal/track"
)

func TestRead(t *testing.T) {
	const either = "0 0 0 10 100 0 20 100 100 300 0 100"
	for source, want := range map[string]string{
		"0 1 2 5 3 4":          "2 waypoints, ending 5s {3 4 0} []",
		"#3D\n0 1 2 3":         "1 waypoints, ending 0s {1 2 3} []",
		"0 1 2 3 5 6 7 8":      "2 waypoints, ending 5s {6 7 8} [read as t x y z,",
		either:                 "4 waypoints, ending 5m0s {0 100 0} [read as t x y,",
		"#2D\n" + either:       "4 waypoints, ending 5m0s {0 100 0} []",
		"#3D\n" + either:       "3 waypoints, ending 1m40s {300 0 100} []",
		"0 1 2\n0 1 2 5 3":     "line 2: 5 numbers are not whole waypoints",
		"9 1 2 5 3 4":          "line 1: time goes back from 9 to 5",
		"0 1 NaN":              `line 1: "NaN" is not a finite number`,
		"-1 1 2":               "line 1: -1 s is negative",
		"model=RandomWaypoint": "this is BonnMotion's .params file",
		strings.Repeat("0 0 0\n", track.MaxNodes+1): "line 20001: this makes more than the limit",
	} {
		trace, err := Read([]byte(source))
		got := fmt.Sprint(err)
		if err == nil {
			path := trace.Nodes[0].Path
			got = fmt.Sprintf("%d waypoints, ending %s %v %v", len(path), path.End().At, path.End().Point, trace.Warnings)
		}
		if !strings.HasPrefix(got, want) {
			t.Errorf("%.40q: got %s, want %s", source, got, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add("0 1 2 5 3 4\n1e1 -2 3.5\n")
	f.Add("#3D\n0 1 2 3 4 5 6 7\n")
	f.Fuzz(func(t *testing.T, source string) {
		trace, err := Read([]byte(source))
		if err != nil {
			return
		}
		for _, node := range trace.Nodes {
			if first, last := node.Path[0], node.Path.End(); first.At < 0 || last.At < first.At || !(first.Distance(last.Point) < 1e10) {
				t.Fatalf("a broken path: %v", node.Path)
			}
		}
	})
}
