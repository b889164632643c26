package ns2

import (
	"bytes"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/meshlab-emu/meshlab/topologies/internal/track"
)

const start = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n"

func describe(path track.Path) (s string) {
	for _, w := range path {
		s += fmt.Sprintf("%g:%g,%g,%g ", w.At.Seconds(), w.X, w.Y, w.Z)
	}
	return strings.TrimSpace(s)
}

func TestMovement(t *testing.T) {
	const east = `$ns_ at 0 "$node_(0) setdest 100 0 10"` + "\n"
	for _, c := range []struct{ name, lines, want string }{
		{"a leg", east, "0:0,0,0 10:100,0,0"},
		{"a turn, listed first", `$ns_ at 5 "$node_(0) setdest 50 -30 3"` + "\n" + east, "0:0,0,0 5:50,0,0 15:50,-30,0"},
		{"speed 0 stops", east + `$ns_ at 2 "$node_(0) setdest 9 9 0"`, "0:0,0,0 2:20,0,0"},
		{"the later of one time wins", east + `$ns at 0 {$node(0) setdest 0 5 1}`, "0:0,0,0 5:0,5,0"},
		{"the height stays", east + "$node_(0) set Z_ 7", "0:0,0,7 10:100,0,7"},
		{"four numbers", `$ns_ at 0 "$node_(0) setdest 0 3 4 1"`, "0:0,0,0 5:0,3,4"},
		{"a jump", `$ns_ at 3 "$node_(0) set X_ 8"`, "0:0,0,0 3:0,0,0 3:8,0,0"},
		{"Tcl's punctuation", "puts \"hi\"; $ns_ at 0 \\\n \"\\$node_(0) setdest 1 0 1\" ;# go\n# not \\\n" + east, "0:0,0,0 1:1,0,0"},
	} {
		trace, err := ReadMovement([]byte(start + c.lines))
		if err != nil {
			t.Errorf("%s: %v", c.name, err)
		} else if got := describe(trace.Nodes[0].Path); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}

func wantError(t *testing.T, input string, err error, line int, want string) {
	t.Helper()
	if err == nil || !strings.HasPrefix(err.Error(), fmt.Sprintf("line %d: ", line)) || !strings.Contains(err.Error(), want) {
		t.Errorf("%s: got %v, want %q on line %d", input, err, want, line)
	}
}

func TestMovementThatIsNotUnderstoodIsRefused(t *testing.T) {
	for line, want := range map[string]string{
		"exec touch x":                                            "never run",
		"$node_(0) random-motion 1":                               "never run",
		"$node_(0) set X_ [expr 1+1]":                             "never run",
		`$ns_ at 1 "puts a; $node_(0) setdest 1 1 1"`:             "never run",
		"$node_($i) set X_ 1":                                     "plain number",
		"$node_(0) set X_ NaN":                                    "finite",
		"$node_(0) set X_ 1,5":                                    "finite",
		`$ns_ at -1 "$node_(0) setdest 1 1 1"`:                    "negative",
		`$ns_ at 1 "$node_(0) setdest 1 1 -1"`:                    "negative",
		`$ns_ at 1 "$node_(0) setdest 1 1 1`:                      "cut short",
		"$node_(1) set X_ 1":                                      "no start position",
		`$node_(0) setdest 9 9 1; $ns_ at 1 "$node_(0) set X_ 1"`: "still moving",
	} {
		_, err := ReadMovement([]byte(start + line))
		wantError(t, line, err, 3, want)
	}
}

func TestSampleCommands(t *testing.T) {
	for name, want := range map[string]string{ // nodes, setdest commands, stops, the last one's time
		"ns2-setdest/scen-670x670-50-600-20-0": "50 96 46 840.351", "ns2-setdest/scen-800x800-30-500-1.0-1": "30 30 0 500.000",
		"ns2-setdest/dioxfile-ch9.tcl": "50 88 20 59.968", "ns2-setdest/teaomdv-scen1.tcl": "40 115 45 592.236",
		"ns2-setdest/netsim-nodes.tcl": "30 138 61 149.952", "ns2-setdest/scen-3-test": "3 3 0 51.000",
		"ns2-setdest/dioxfile-ch6.tcl": "3 5 1 17.644", "ns2-movement/ns3-default.ns_movements": "2 679 0 99.847",
		"ns2-movement/rwp_10.ns_movements": "10 29 0 599.607", "ns2-movement/core-sample1.scen": "4 11 0 22.000",
		"ns2-movement/wpan_demo2.scn": "7 0 0 0.000", "ns2-movement/sumo-vanemo.tcl": "3 244 3 85.000",
		"ns2-movement/sumo-city.tcl": "97 10843 194 357.000", "ns2-movement/dtn-3d-setdest.tcl": "8 17 0 417.156",
	} {
		data, err := os.ReadFile("../../../../shared/data/" + name)
		if err != nil {
			t.Skipf("the sample files are not beside the checkout: %v", err)
		}
		if _, err := ReadMovement(data); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		r, _ := readCommands(data)
		commands, stops, last := 0, 0, time.Duration(0)
		for _, node := range r.nodes {
			for _, c := range node.commands {
				if commands, last = commands+1, max(last, c.at); c.speed == 0 {
					stops++
				}
			}
		}
		if got := fmt.Sprintf("%d %d %d %.3f", len(r.nodes), commands, stops, last.Seconds()); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}

// agents is seven lines long.
const agents = `set udp [new Agent/UDP]
set null [new Agent/Null]
$ns_ attach-agent $node_(3) $udp
$ns_ attach-agent $node_(4) $null
$ns_ connect $udp $null
set cbr [new Application/Traffic/CBR]
$cbr attach-agent $udp
`

func TestTraffic(t *testing.T) {
	const ms, s = time.Millisecond, time.Second
	cbr := func(size int, interval, start, stop time.Duration, count int) Flow {
		return Flow{Line: 6, From: 3, To: 4, Size: size, Interval: interval, Start: start, Stop: stop, Count: count}
	}
	for lines, want := range map[string][]Flow{
		"$cbr start": {cbr(210, 3750*time.Microsecond, 0, 0, 0)},
		"$cbr set interval_ 1; $cbr set packetSize_ 420; $cbr start": {cbr(420, 2*s, 0, 0, 0)},
		"$cbr set packetSize_ 1000; $cbr set rate_ 1Mb; $cbr start":  {cbr(1000, 8*ms, 0, 0, 0)},
		"$cbr set packetSize_ 1000; $cbr set rate_ 1MB; $cbr start":  {cbr(1000, ms, 0, 0, 0)},
		`$cbr set interval_ 1; $cbr set maxpkts_ 5; $ns_ at 9 "$cbr start"; $ns_ at 1 "$cbr start"; $ns_ at 4 "$cbr stop"`: {
			cbr(210, s, s, 4*s, 5), cbr(210, s, 9*s, 0, 2)},
		"set old [$ns_ create-connection CBR $node_(1) CBR $node_(2) 0]; $old set interval_ 4; $old set packetSize_ 64; $old set random_ 1; $old start": {
			{Line: 8, From: 1, To: 2, Size: 64, Interval: 4 * s, Jitter: 0.5}},
	} {
		traffic, err := ReadTraffic([]byte(agents + lines))
		if diff := cmp.Diff(want, traffic.Flows); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", lines, err, diff)
		}
	}
}

func TestTrafficThatIsNotUnderstoodIsRefused(t *testing.T) {
	for line, want := range map[string]string{
		"set x [new Application/Traffic/Pareto]":   "not supported",
		"$cbr set burst_time_ 1":                   "not supported",
		"$cbr set interval_ 0":                     "above 0",
		"$cbr set rate_ 0":                         "out of range",
		"$crb start":                               "before it is created",
		"$udp start":                               "is an agent",
		`$ns_ at 5 "$cbr set rate_ 1Mb"`:           "never run",
		"source other.tcl":                         "never run",
		"set x [new Application/FTP]; $x start":    "has no agent",
		"set x [$udp attach-source FTP]; $x start": "FTP over TCP",
	} {
		_, err := ReadTraffic([]byte(agents + line))
		wantError(t, line, err, 8, want)
	}
}

func FuzzReadMovement(f *testing.F) {
	f.Add(start + "$ns_ at 1 \"$node_(0) setdest 1e9 2 1e-9\"\n$ns_ at 3 \"$node_(0) setdest 1 2 0\"\n$ns_ at 4 \"$node_(0) set X_ 3\"\n$god_ set-dist 0 1 2")
	f.Fuzz(func(t *testing.T, source string) {
		trace, err := ReadMovement([]byte(source))
		if err != nil {
			return
		}
		for _, node := range trace.Nodes {
			for i, w := range node.Path {
				if w.At < node.Path[max(i-1, 0)].At || !(w.Distance(node.Path[0].Point) < 1e10) {
					t.Fatalf("a broken path: %s", describe(node.Path))
				}
			}
			if err := WriteMovement(new(bytes.Buffer), []track.Path{node.Path}); err != nil {
				t.Fatal(err)
			}
		}
	})
}

func FuzzReadTraffic(f *testing.F) {
	f.Add(agents + "$cbr set interval_ 1\n$cbr set maxpkts_ 9\n$cbr set packetSize_ 9\n$cbr start\n$ns_ at 2 \"$cbr stop\"\n$ns_ at 2 \"$node_(1) shutdown\"")
	f.Add("set t [$ns_ create-connection TCP $node_(1) TCPSink $node_(2) 0]\nset f [$t attach-source FTP]\n$f start")
	f.Fuzz(func(t *testing.T, source string) {
		traffic, _ := ReadTraffic([]byte(source))
		for _, f := range traffic.Flows {
			if f.From < 0 || f.To < 0 || f.From == f.To || f.Interval < 0 || f.Count < 0 || f.Stop != 0 && f.Stop <= f.Start {
				t.Fatalf("a broken flow: %+v", f)
			}
		}
	})
}
