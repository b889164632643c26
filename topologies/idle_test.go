package topologies

import (
	"errors"
	"fmt"
	"testing"
)

// Package sim tests the rules for single keys against real runs. These are the notes that it cannot.
func TestNotes(t *testing.T) {
	const (
		wifi     = "[radio]\nmac = \"802.11b\"\n"
		external = "[[nodes]]\nat = [0, 0]\ncommand = \"babeld\"\n"
	)
	flow := func(from, rest string) string {
		return fmt.Sprintf("[[traffic]]\nfrom = %q\nto = \"n2\"\n%s\n", from, rest)
	}
	event := func(at int, do string) string { return fmt.Sprintf("[[events]]\nat = %d\ndo = %q\n", at, do) }
	check := func(bounds string) string { return "[[checks]]\nmetric = \"delivery_ratio\"\n" + bounds + "\n" }
	mustFail := func(run string) string { return fmt.Sprintf("[[checks]]\non = \"n1\"\nfails = true\nrun = %q\n", run) }
	graph := fmt.Sprintf("[[nodes]]\ngraph = %q\n", tempFile(t, []byte(`{"links": [{"source": 1, "target": 2, "source_tq": 1, "target_tq": 0.5}]}`)))
	for _, c := range []struct{ source, set, want string }{
		{wifi + threeNodes + flow("n1", "") + flow("n3", ""), "", `2 flows send at the same instants…start = ["0s", "1s"]`},
		{wifi + threeNodes + flow("n1", "") + flow("n3", "start = 7"), "", `traffic.1: 2 flows…start = ["7s", "8s"]`},
		{wifi + threeNodes + flow("n1", "interval = 0.25") + flow("n3", "interval = 2"), "", `2 flows…["0s", "2s"]`},
		{wifi + threeNodes + flow("n1", "") + flow("n3", "start = 0.5"), "", ""},
		{wifi + threeNodes + flow("n1", "") + flow("n3", "interval = 1.013"), "", ""},
		{wifi + threeNodes + flow("n1", "") + flow("n3", "jitter = 0.1"), "", ""},
		{wifi + threeNodes + flow("n1", "stop = 5") + flow("n3", "start = 5"), "", ""},
		{wifi + threeNodes + flow("n1", "count = 5") + flow("n3", "start = 5"), "", ""},
		{threeNodes + flow("n1", "") + flow("n3", ""), "", ""},
		{threeNodes + "[[traffic]]\npairs = 3\n", "", "3 flows send at the same instants"},
		{threeNodes + "[[traffic]]\npairs = 3\n", "traffic.0.start=[0, 1]", ""},
		{threeNodes + "[[traffic]]\npairs = 6\nstart = [0, 240]\n", "", "of these 6 flows never run"},
		{threeNodes + flow("n1", "stop = 121"), "", "traffic.0.stop: this has no effect, since traffic ends with the duration"},

		{threeNodes + event(1, "power n2 on"), "", "n2 is on already"},
		{threeNodes + event(2, "power n2 on") + event(1, "power n2 off"), "", ""},
		{threeNodes + event(1, "set radio.slot=9us"), "", "s.toml:6: events.0.do: this has no effect, since the ideal radio"},
		{threeNodes + event(1, "set radio.exponent=4") + event(2, "set radio.propagation=log-distance") + event(3, "set radio.shadowing_db=2"), "", ""},
		{threeNodes + "[[links]]\nfrom = \"n1\"\nto = \"n3\"\ndelay = 0.1\n", "radio.range=150", "200 m apart, out of range"},
		{threeNodes + "[[links]]\nfrom = \"n1\"\nto = \"n3\"\ndelay = 0.1\n" + event(1, "move n3 0 0"), "radio.range=150", ""},
		{threeNodes + event(1, "link n1 n3 delay=1s"), "radio.range=150", "the two have no link; add the word up"},
		{threeNodes + event(1, "link n1 n3 up delay=1s") + event(2, "link n3 n1 loss=0.5"), "radio.range=150", ""},
		{"[radio]\nloss = 0\nburst = 1\n" + threeNodes + event(1, "link n1 n2 loss=0.5"), "", ""},
		{threeNodes + "[[links]]\nfrom = \"n1\"\nto = \"n2\"\nloss = 1\nburst = 1\n" + event(1, "link n2 n1 loss=0.5"), "", ""},
		{graph + event(1, "link n1 n2 delay=1s"), "", ""},
		{"[[nodes]]\nat = [1, 1]\n", "nodes.0.area=[[0, 0], [9, 9]]", "neither placed nor moved at random"},
		{threeNodes, "nodes.0.area=[[5, 5], [9, 9]]", ""},

		{graph, "radio.range=9", "a graph gives the links"},
		{graph, "radio.loss=0", "every link has a loss of its own"},
		{graph + "link_quality = false\n", "radio.loss=0", ""},
		{graph, "nodes.0.etx_scale=256", "no link of the graph takes its loss from a cost"},
		{graph + event(1, "move n1 5 5"), "", "changes only where n1 is drawn"},
		{"[radios.long]\n" + threeNodes, "", `no node has the radio "long"`},
		{"[radio]\nloss = 0\n[radios.long]\n" + threeNodes + "radios = [\"long\"]\n", "", `s.toml:1: radio: no node has the radio "radio"`},

		{"[routing.aodv]\nhello = false\n" + threeNodes, "", "the settings of aodv have no effect, since the protocol is dsr"},
		{"[routing.dsr]\njitter = 0\n" + threeNodes, "routing.protocol=aodv", ""},
		{"[routing]\nprotocol = \"aodv\"\n" + external, "", "every node routes with a command of its own"},
		{"[routing]\nprotocol = \"none\"\n" + external, "", ""},

		{threeNodes + check("min = 95"), "", "cannot pass"},
		{threeNodes + check("min = 0\nmax = 1"), "", "every value of delivery_ratio is within these bounds"},
		{threeNodes + check("max = 0"), "", ""},
		{threeNodes + check("min = 1"), "", ""},

		{threeNodes + mustFail("ping -c1 -W1 n33"), "", `checks.0.run: …wrong reason, since there is no node "n33"`},
		{threeNodes + "[[nodes]]\nname = 'rover'\nat = [0, 9]\n" + mustFail("curl http://rovre/"), "", `no node "rovre"; did you mean "rover"?`},
		{threeNodes + mustFail("ping -c1 n3 | head -n5 >n7.log; iperf3 -c 10.0.0.2"), "", ""},

		{threeNodes + event(1, "link n1 n2 delay=50"), "", `a delay of 50 is in seconds; write "50ms"`},
		{threeNodes + event(1, "set radio.jitter=5"), "", "a jitter of 5 is in seconds"},
		{"[radio]\ndelay = 20\n" + threeNodes, "", "s.toml:2: radio.delay: a delay of 20 is in seconds"},
		{"[radio]\ndelay = 0.02\n" + threeNodes + event(1, "link n1 n2 delay=2s"), "", ""},

		{wifi + threeNodes, "radio.reception=sinr", `broadcasts at 1Mbit…fixed 11Mbit…basic_rate = "11Mbit"`},
		{wifi + "basic_rate = '11Mbit'\n" + threeNodes, "radio.reception=sinr", ""},
		{wifi + "rate = 'auto'\n" + threeNodes, "radio.reception=sinr", ""},
	} {
		var sets []string
		if c.set != "" {
			sets = []string{c.set}
		}
		switch notes := mustParse(t, c.source, sets...).Warnings; {
		case c.want == "" && len(notes) > 0, c.want != "" && len(notes) != 1:
			t.Errorf("%s\nwith %q has the notes %q; want %q", c.source, c.set, notes, c.want)
		case c.want != "":
			wantError(t, errors.New(notes[0]), c.want)
		}
	}
}

func TestACommandAtSeveralTimesIsNamedByItsTime(t *testing.T) {
	s := mustParse(t, `checks = [{ on = "n1", at = 1, run = "true" }, { on = "n1", at = 3, run = "true" }, { on = "n2", at = 3, run = "true" }]`+"\n"+threeNodes)
	equal(t, "names", []string{s.Checks[0].Name, s.Checks[1].Name, s.Checks[2].Name}, []string{"n1: true (at 1 s)", "n1: true (at 3 s)", "n2: true"})
}
