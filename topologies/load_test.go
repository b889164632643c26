package topologies

import (
	"encoding/json"
	"net/netip"
	"os"
	"testing"
	"time"

	"github.com/meshlab-emu/meshlab/linkshaper"
	"github.com/meshlab-emu/meshlab/protocols/catalog"
)

const everything = `format = 1
name = "all"
seed = 7
duration = "90s"
area = [500, 300]
[radio]
range = 120
rate = "11Mbit"
loss = 0.05
[radios.long]
mac = "802.11b"
rate = "1Mbit"
[routing]
protocol = "dsr"
[routing.dsr]
salvaging = false
jitter = "20ms"
[[nodes]]
count = 3
mobility = { model = "waypoint", speed = [1, 2], pause = "3s" }
programs = ["iperf3 -s"]
[[nodes]]
name = "gw"
at = [10, 20, 5]
radios = ["radio", "long"]
wired = { network = "192.168.1.0/24", hosts = ["server"] }
[[links]]
from = "n1"
to = "n2"
delay = "2ms"
one_way = true
[[traffic]]
from = "n1"
to = "server"
size = 100
rate = "8kbit"
reply_size = 8
start = "5s"
[[traffic]]
model = "conversations"
per_node = 1
[[events]]
at = "9s"
do = "move gw -5 6 --speed 2"
[[events]]
at = "2s"
do = "set radios.long.loss=0.2"
[[programs]]
on = "server"
run = "httpd"
at = "1s"
[[checks]]
on = "server"
run = "hostname"
matches = "^server$"
[[checks]]
metric = "delivery_ratio"
min = 0.99
[fidelity]
max_stall = "1s"
`

func setting(s *Scenario, name string) string {
	for _, key := range catalog.Keys(s.Routing.Settings) {
		if key.Name == name {
			return key.Value
		}
	}
	return ""
}

func TestEveryPartIsRead(t *testing.T) {
	s := mustParse(t, everything)
	equal(t, "summary", s.String(), "all: 4 nodes, protocol dsr, 90 s, 1 wired host, 2 flows, 2 events, 4 programs, 2 checks")
	equal(t, "gateway", s.Nodes[3], Node{Name: "gw", Address: netip.MustParseAddr("10.0.0.4"), Channels: []int{0, 1},
		Wired: netip.MustParsePrefix("192.168.1.0/24"), WiredAddress: netip.MustParseAddr("192.168.1.1")})
	equal(t, "wired host", s.Endpoints[4], Endpoint{Name: "server", Address: netip.MustParseAddr("192.168.1.2"), Node: 3})
	long := linkshaper.DefaultChannel(linkshaper.WiFiB)
	long.Name, long.Rate = "long", linkshaper.Mbit
	equal(t, "second radio", s.Channels[1], long)
	equal(t, "settings", []string{setting(s, "salvaging"), setting(s, "jitter")}, []string{"false", "20ms"})
	equal(t, "links", s.Medium().Links, []linkshaper.Link{{From: 0, To: 1, Delay: new(2 * time.Millisecond)}})
	conversations := paperConversations
	conversations.PerNode = 1
	equal(t, "flows", s.Flows, []Flow{
		{From: 0, To: 4, Size: 100, ReplySize: 8, Interval: 100 * time.Millisecond, Start: 5 * time.Second},
		{Model: Conversations, Conversations: conversations},
	})
	equal(t, "events", s.Events, []Event{
		{2 * time.Second, Action{Verb: Set, Key: "radios.long.loss", Value: "0.2", Text: "set radios.long.loss=0.2"}},
		{9 * time.Second, Action{Verb: Move, Node: 3, To: linkshaper.Point{X: -5, Y: 6, Z: 5}, Speed: 2, Text: "move gw -5 6 --speed 2"}},
	})
	equal(t, "programs", s.Programs[2:], []Program{{2, "iperf3 -s", 0}, {4, "httpd", time.Second}})
	equal(t, "pattern matches a line", s.Checks[0].Matches.MatchString("server\n"), true)
	s.Checks[0].Matches = nil
	equal(t, "checks", s.Checks, []Check{
		{Where: "s.toml:54", Name: "server: hostname", On: 4, Run: "hostname", Timeout: 30 * time.Second},
		{Where: "s.toml:57", Name: "delivery_ratio at least 0.99", Metric: "delivery_ratio", Min: new(0.99)},
	})
	equal(t, "fidelity", s.Fidelity, Fidelity{20 * time.Millisecond, time.Second, 0.001})
	equal(t, "warnings", s.Warnings, nil)
}

func TestOverrides(t *testing.T) {
	s := mustParse(t, everything, "radio.loss=10%", "nodes.0.count=300", "nodes.0.mobility.model=static", "area=[9, 9]",
		"routing.dsr.salvaging=true", "checks=[]", "traffic.2.pairs=2", "seed=18446744073709551615")
	equal(t, "loss", s.Channels[0].Loss, 0.1)
	equal(t, "the 301st address", s.Nodes[300].Address.String(), "10.0.1.45")
	equal(t, "still", positions(t, s, 8*time.Second), positions(t, s, 0))
	equal(t, "the rest", []any{s.Area, setting(s, "salvaging"), len(s.Checks), len(s.Flows), s.Seed},
		[]any{[2]float64{9, 9}, "true", 0, 4, uint64(1<<64 - 1)})
}

func TestDefaultsThatDependOnOtherKeys(t *testing.T) {
	confirm := func(settings ...string) int { return mustParse(t, threeNodes, settings...).Routing.ConfirmAttempts }
	equal(t, "confirm_attempts", []int{confirm(), confirm("radio.mac=802.11g"), confirm("radio.mac=802.11g", "routing.confirm_attempts=0")}, []int{2, 1, 0})
	reach := func(settings ...string) float64 { return mustParse(t, threeNodes, settings...).Channels[0].Range }
	equal(t, "range", []float64{reach(), reach("radio.tx_power_dbm=10"), reach("radio.tx_power_dbm=10", "radio.range=5")}, []float64{250, 0, 5})
	equal(t, "overhearing", []bool{
		mustParse(t, threeNodes).Medium().Nodes[0].Overhears,
		mustParse(t, threeNodes, "routing.protocol=none").Medium().Nodes[0].Overhears,
		mustParse(t, threeNodes, "nodes.0.command=babeld").Medium().Nodes[0].Overhears,
	}, []bool{true, false, false})
}

func TestLoadPrefersTheDisk(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.Mkdir("grid24", 0o755); err != nil {
		t.Fatal(err)
	}
	equal(t, "built in", mustLoad(t, "grid24").Builtin, true)
	for _, name := range []string{"grid24.toml", "my run (2).toml"} {
		if err := os.WriteFile(name, []byte(threeNodes), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	equal(t, "built in", mustLoad(t, "grid24").Builtin, false)
	equal(t, "name", mustLoad(t, "my run (2).toml").Name, "my-run-2")
	_, err := Load("chian3.toml")
	wantError(t, err, `no such file…did you mean "chain3"?`)
	_, err = Load("grid24/chain3.toml")
	wantError(t, err, "no such file")
}

func TestRetune(t *testing.T) {
	s := mustParse(t, everything)
	action, err := s.ParseAction([]string{"set", "radios.LONG.rate=2", "Mbps"})
	if err != nil {
		t.Fatal(err)
	}
	index, channel, err := s.Retune(s.Channels, action)
	want := s.Channels[1]
	want.Rate = 2 * linkshaper.Mbit
	equal(t, "retuned", []any{index, channel, err}, []any{1, want, nil})
	_, _, err = s.Retune(s.Channels, Action{Key: "radio.rnage", Value: "1"})
	wantError(t, err, `set radio.rnage=1: unknown key; did you mean "range"?`)
}

// keyPaths returns every key of the schema as --set spells it.
func keyPaths(t *testing.T) (paths []string) {
	type node struct {
		Properties  map[string]node
		Items       *node
		Description string
	}
	var root node
	if err := json.Unmarshal(Schema(), &root); err != nil {
		t.Fatal(err)
	}
	var walk func(prefix string, n node)
	walk = func(prefix string, n node) {
		if n.Items != nil {
			walk(prefix+"0.", *n.Items)
		}
		for name, child := range n.Properties {
			if child.Description == "" {
				t.Errorf("%s%s has no description", prefix, name)
			}
			paths = append(paths, prefix+name)
			walk(prefix+name+".", child)
		}
	}
	walk("", root)
	return paths
}

func TestABoundOnMicrosecondsTakesATime(t *testing.T) {
	s := mustParse(t, threeNodes+"[[checks]]\nmetric = 'fidelity.stall_max_us'\nmax = '5ms'")
	equal(t, "the bound", *s.Checks[0].Max, 5000)
}
