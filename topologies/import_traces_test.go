package topologies

import (
	"os"
	"testing"
	"time"
)

func TestSeveralFilesMakeOneScenario(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, content := range map[string]string{
		"anna.gpx":  "<gpx>" + gpxTrack("a", 0, 20) + "</gpx>",
		"ben.gpx":   "<gpx>" + gpxTrack("b", 10, 40) + "</gpx>",
		"cut.gpx":   "<gpx><trk><trkseg><trkpt",
		"links.csv": "source,target\na,b\n",
		"m.tcl":     "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$node_(1) set X_ 9\n$node_(1) set Y_ 0\n",
		"cbr.tcl": "set u [new Agent/UDP]\n$ns_ attach-agent $node_(1) $u\nset n [new Agent/Null]\n$ns_ attach-agent $node_(0) $n\n" +
			"set c [new Application/Traffic/CBR]\n$c set packetSize_ 512\n$c set interval_ 1\n$c attach-agent $u\n$ns_ connect $u $n\n$ns_ at 3 \"$c start\"\n",
	} {
		if err := os.WriteFile(name, []byte(content), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	together := func(paths ...string) *Scenario {
		source, err := Reader{}.ImportAll(paths)
		if err != nil {
			t.Fatal(err)
		}
		return mustParse(t, string(source))
	}
	walk := together("anna.gpx", "ben.gpx")
	equal(t, "names", []string{walk.Nodes[0].Name, walk.Nodes[1].Name}, []string{"anna", "ben"})
	equal(t, "the duration of both walks", walk.Duration, 40*time.Second)
	study := together("cbr.tcl", "m.tcl")
	equal(t, "nodes, flows and source", []int{len(study.Nodes), len(study.Flows), study.Flows[0].From}, []int{2, 1, 1})
	equal(t, "the duration with traffic", study.Duration, 63*time.Second)

	for want, paths := range map[string][]string{
		"import links.csv alone": {"anna.gpx", "links.csv"},
		"name the movement file": {"cbr.tcl", "cbr.tcl"},
		"cut.gpx:1:":             {"anna.gpx", "cut.gpx"},
	} {
		_, err := Reader{}.ImportAll(paths)
		wantError(t, err, want)
	}
}

func TestAnIDFromAFileLeadsToItsNode(t *testing.T) {
	s, err := parseFile(t, "graph", "source,target\nalpha,beta\n", "")
	if err != nil {
		t.Fatal(err)
	}
	_, err = s.Endpoint("beta")
	wantError(t, err, "is called n2")
}
