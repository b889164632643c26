package topologies

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestErrorsGivePlaceAndFix(t *testing.T) {
	const flow, field = threeNodes + "[[traffic]]\nfrom = 'n1'\nto = 'n2'\n", "area = [100, 100]\n[[nodes]]\n"
	const check, gateway = threeNodes + "[[checks]]\n", "[[nodes]]\nat = [0, 0]\nwired = "
	event := func(do string) string { return threeNodes + "[[events]]\nat = 1\ndo = '" + do + "'" }
	for _, c := range [][2]string{
		{"", "s.toml: there are no nodes; add a [[nodes]]"},
		{"protocol = 'dsr'", "s.toml:1: …belongs under [routing]"},
		{"[routing]\nprotocol = 'gossip'\n[routing.gossip]\n" + threeNodes, `s.toml:3: …this build has no protocol "gossip"…./gossip`},
		{threeNodes + "routing.aodb.hello = true", `s.toml:4: …no protocol "aodb"…did you mean "aodv"?`},
		{check + "metric = 'delay'\nmax = '50ms'", `s.toml:6: …no metric of that kind is called "delay"…mean_delay_s`},
		{check + "metric = 'throughput'\nmin = '1Mbit'", `s.toml:6: …called "throughput"…throughput_bps`},
		{check + "metric = 'energy'\nmax = '5J'", `s.toml:6: …called "energy"…energy_j`},
		{event("set range=200"), "s.toml:6: …write radio.range=200"},
		{"[[node]]", `s.toml:1: node: unknown key; did you mean "nodes"?`},
		{"[nodes]\ncount = 2", "s.toml:1: …[[nodes]], with two brackets"},
		{field + "battery = '2000mAh'", "s.toml:3: …multiply it by the voltage"},
		{field + "battery = 0", "s.toml:3: …above 0"},
		{"[energy]\nidle = '20dBm'\n" + threeNodes, `s.toml:2: …"820mW"`},
		{"[energy]\nidle = -1\n" + threeNodes, "s.toml:2: …a power from 0"},
		{"warm_up = '2m'\n" + threeNodes, "s.toml:1: …raise duration"},
		{"format = 2\nwarp = 9", "s.toml:1: format: …install a newer one"},
		{"duration = 10s", `s.toml:1: this is not TOML…duration = "10s"`},
		{"\nname = “a”", "s.toml:2: …curly quotes"},
		{"[radio]\nloss = 0,05", "s.toml:2: …decimal point"},
		{"name = 'caf\xe9'", "s.toml:1: …UTF-8"},
		{"seed = 1\nSeed = 2", "s.toml:2: seed was already given at s.toml:1"},
		{"[radio]\n[radio]", "s.toml:2: radio was already given"},
		{"a = " + strings.Repeat("[", 40) + strings.Repeat("]", 40), "s.toml:1: …limit of 32"},
		{"a = " + strings.Repeat("[", 100_000), "s.toml:1: …limit of 32"},
		{strings.Repeat("a.", 40) + "a = 1", "s.toml:1: …limit of 32"},
		{strings.Repeat("#", maxScenarioBytes+1), "s.toml: …limit of 4 MiB"},
		{"$node_(0) set X_ 1", `a movement trace…trace = "s.toml"`},
		{oneFlow, `ns-2 traffic…file = "s.toml"`},
		{`{"links": []}`, `a JSON graph…graph = "s.toml"`},
		{"name = '../x'\n" + threeNodes, `s.toml:1: name: "../x" cannot name a lab`},
		{"seed = -1\n" + threeNodes, "s.toml:1: seed: …0 or more"},
		{"duration = 0\n" + threeNodes, "s.toml:1: duration: …above 0"},
		{"area = [1]\n" + threeNodes, "s.toml:1: area: write this as [width, height]"},
		{threeNodes + "[radio]\nrnage = 1", `s.toml:5: radio.rnage: unknown key; did you mean "range"?`},
		{threeNodes + "duration = 5", "s.toml:4: nodes.0.duration: …belongs at the top of the file"},
		{threeNodes + "[radio]\nrange = nan", `s.toml:5: radio.range: "nan" is not a distance`},
		{threeNodes + "[radio]\nrange = 0", "s.toml:5: radio.range: …above 0"},
		{threeNodes + "[radio]\nloss = 5", `s.toml:5: radio.loss: …write "5%"`},
		{threeNodes + "[radio]\nrate = 11", `s.toml:5: radio.rate: …"11Mbit"`},
		{threeNodes + "[radio]\nrate = '3Mbit'\nmac = '802.11b'", "s.toml:5: radio.rate: …802.11b's rates"},
		{threeNodes + "[radios.radio]", "s.toml:4: …under [radio]"},
		{threeNodes + "[routing]\nprotocol = 'adov'", `s.toml:5: …did you mean "aodv"?`},
		{threeNodes + "[routing.dsr]\nsalvagin = true", `s.toml:5: …did you mean "salvaging"?`},
		{threeNodes + "[routing]\nprotocol = 'aodv'\n[routing.dsr]\ncache = 'nonsense'", "s.toml:7: routing.dsr: …cache"},
		{threeNodes + "name = 'a/b'", `s.toml:4: nodes.0.name: "a/b" cannot be a name`},
		{threeNodes + "radios = ['long']", `s.toml:4: …no radio "long"`},
		{threeNodes + "radios = ['radio', 'radio']", "s.toml:4: …listed twice"},
		{threeNodes + "at = [0, 0]", "s.toml:3: …exclude each other"},
		{threeNodes + "[[nodes]]\nat = [0, 0]\nname = 'N2'", `s.toml:6: …two nodes called "N2"`},
		{"[[nodes]]\ncount = 2", "s.toml:1: …area = [width, height]"},
		{"[[nodes]]\ngrid = { spacing = 1 }", `s.toml:1: nodes.0: "count" is missing`},
		{"[[nodes]]\nat = [1, 2, 3, 4]", "s.toml:2: …[x, y]"},
		{"[[nodes]]\ntrace = 'absent.scen'", "s.toml:2: …no file…absent.scen; paths are relative"},
		{"[[nodes]]\ntrace = '.'", "s.toml:2: …not a regular file"},
		{field + "count = 0", "s.toml:3: …from 1 to 20000"},
		{field + "count = 20000\n[[nodes]]", "s.toml:4: …limit of 20000 nodes"},
		{field + "mobility = { model = 'waypoint' }", `s.toml:3: …"speed" is missing`},
		{field + "mobility = { model = 'waypoint', speed = [2, 1] }", "s.toml:3: …[least, most]"},
		{field + "mobility = { model = 'waypoint', speed = 0 }", "s.toml:3: nodes.0.mobility.speed"},
		{field + "mobility = { model = 'walk', speed = 1, pause = 1 }", "s.toml:3: …no meaning for the walk model"},
		{field + "at = [200, 0]\nmobility = { model = 'walk', speed = 1 }", "s.toml:3: …outside the area"},
		{field + "mobility.waypoints = [\n[5, 0, 0],\n[4, 0, 0]]", "s.toml:5: …in time order"},
		{gateway + "{ network = '10.0.0.0/8' }", "s.toml:3: …overlaps the mesh"},
		{gateway + "{ network = '192.168.1.1/24' }", `s.toml:3: …"192.168.1.0/24"`},
		{gateway + "{ network = '192.168.1.0/30', hosts = ['a', 'b'] }", "s.toml:3: …no room"},
		{gateway + "{ network = '192.168.1.0/24', hosts = ['../a'] }", "s.toml:3: …cannot be a name"},
		{gateway + "{ network = '192.168.1.0/24', hosts = ['a'] }\n[[links]]\nfrom = 'a'", "s.toml:5: …has no radio"},
		{threeNodes + "[[links]]\nfrom = 'n1'\nto = 'n1'", "s.toml:6: …name two nodes"},
		{threeNodes + "[[traffic]]\nfrom = 'n4'", `s.toml:5: traffic.0.from: there is no node "n4"; the nodes run from n1 to n3`},
		{threeNodes + "[[traffic]]\nfrom = 'n1'", "s.toml:4: …needs both ends"},
		{threeNodes + "[[traffic]]\npairs = 7", "s.toml:5: …only 6"},
		{flow + "size = 2000", "s.toml:7: …from 8 to 1472"},
		{flow + "interval = '0s'", "s.toml:7: …above 0"},
		{flow + "start = 5\nstop = 5", "s.toml:8: …not after the start"},
		{flow + "model = 'conversations'", "s.toml:5: …no meaning for the conversations model"},
		{event("pwoer n1 off"), `s.toml:6: …did you mean "power"?`},
		{event("move n1 3"), "s.toml:6: …move NODE X Y"},
		{event("move n1 3 nan"), "s.toml:6: …not a distance"},
		{event("link n1 n2 sideways"), "s.toml:6: …up|down|auto"},
		{event("link n1 n2 down loss=0.2"), "s.toml:6: …link A B [up] loss=0.2"},
		{event("link n1 n2 delay=50 ms"), "s.toml:6: …link A B [up] loss=0.2"},
		{event("link n1 n2 los=0.2"), `s.toml:6: …los=0.2…did you mean "loss"?`},
		{event("link n1 n2 loss=20"), "s.toml:6: …loss=20…above 1"},
		{event("link n1 n2 loss=0 Loss=1"), "s.toml:6: …loss is given twice"},
		{event("link n1 n2 delay=2h"), "s.toml:6: …delay=2h…between 0 and 1h"},
		{event("link n1 n2 rate=1Mbit") + "\n[radio]\nmac = '802.11g'", "s.toml:6: …rate=1Mbit…one of 802.11g's rates"},
		{threeNodes + "area = [100, 100]", "s.toml:4: …two corners…top of the file"},
		{threeNodes + "area = [[1, 2], [1, 2]]", "s.toml:4: …one point"},
		{threeNodes + "area = [[9, 9], [99, 99]]\nmobility = { model = 'walk', speed = 1 }", "s.toml:3: …[109, 9], outside the area of [[9, 9], [99, 99]]"},
		{"[[nodes]]\narea = [[0, 5], [99, 5]]\nmobility = { model = 'walk', speed = 1 }", "s.toml:3: …a width and a height"},
		{"[[nodes]]\narea = [[0, 0], [9, 9]]\ntrace = 'x'", "s.toml:2: …no meaning with a trace"},
		{event("set radio.loss=2"), "s.toml:6: …above 1"},
		{event("set radio.mac=802.11b"), "s.toml:6: …cannot change"},
		{event("set seed=2"), "s.toml:6: …only a radio's keys"},
		{check + "metric = 'sent'", "s.toml:4: …cannot fail"},
		{check + "metric = 'sent'\nmin = 2\nmax = 1", "s.toml:7: …cannot pass"},
		{check + "metric = 'sent'\nmin = 2\nat = 1", "s.toml:7: …no meaning for a metric"},
		{check + "run = 'true'", `s.toml:4: …"on" is missing`},
		{check + "on = 'n1'\nrun = 'true'\nmatches = '('", "s.toml:7: …missing closing )"},
	} {
		_, err := Parse("s.toml", []byte(c[0]), ".")
		wantError(t, err, c[1])
	}
}

func TestErrorsInOverridesNameThem(t *testing.T) {
	for setting, want := range map[string]string{
		"radio.loss=2":             "--set radio.loss=2: 2 is above 1",
		"radio.los=0.1":            `--set radio.los=0.1: unknown key; did you mean "loss"?`,
		"raido.loss=0.1":           `--set raido.loss=0.1: …did you mean "radio"?`,
		"nodes.count=2":            "--set nodes.count=2: …nodes.0.count",
		"traffic.size=64":          "--set traffic.size=64: …traffic.0.size",
		"nodes.5.count=2":          "--set nodes.5.count=2: …no entry 5; it has 1",
		"nodes.0.count.x=2":        "--set nodes.0.count.x=2: …single value",
		"radio..loss=0":            "--set radio..loss=0: …empty part",
		"area=[1,":                 "--set area=[1,: this is not TOML",
		"routing.dsr.hop_limit=-1": "--set routing.dsr.hop_limit=-1: ",
		"loss=0.1":                 "--set loss=0.1: unknown key; write radio.loss",
		"nodes=[]":                 "--set nodes=[]: there are no nodes",
	} {
		_, err := Parse("s.toml", []byte(threeNodes), ".", overridesOf([]string{setting})...)
		wantError(t, err, want)
	}
}

// Whatever the key, these values must never get through to a run.
func TestNoKeyTakesNaNOrInfinity(t *testing.T) {
	free := []string{"name", "command", "run", "metric", "matches", "trace", "graph", "file"}
	for _, path := range keyPaths(t) {
		if slices.Contains(free, path[strings.LastIndex(path, ".")+1:]) {
			continue
		}
		for _, value := range []string{"nan", "inf", "-1e999"} {
			_, err := Parse("s.toml", []byte(threeNodes), ".", Override{path, value})
			wantError(t, err, fmt.Sprintf("--set %s=%s: ", path, value))
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, example := range Examples() {
		f.Add(example.Text, "nodes.0.count", "2")
	}
	f.Add(everything, "radio.mac", "802.11g")
	f.Fuzz(func(t *testing.T, source, key, value string) {
		if strings.ContainsAny(key+value, `/\`) || dataKey.MatchString(source) {
			t.Skip("it may name a file; the readers have targets of their own")
		}
		s, err := Parse("s.toml", []byte(source), ".", Override{key, value})
		if err != nil || len(s.Nodes) > 100 {
			return
		}
		if _, err := s.Snapshot(time.Second); err != nil {
			t.Errorf("the radio refuses a scenario that was accepted: %v", err)
		}
	})
}

var dataKey = regexp.MustCompile(`(?i)(trace|graph|file)\W*=`)
