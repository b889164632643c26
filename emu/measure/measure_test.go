package measure

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/meshlab-emu/meshlab/topologies"
)

func sample() Result {
	figures := Figures{
		Sent: 100000, Delivered: 99999, DeliveryRatio: new(0.99999), Drops: map[Reason]int64{NoRoute: 1},
		MeanDelay: new(0.0123), DelayP50: new(0.001), DelayP95: new(0.1), DelayP99: new(1.0 / 3), DelayMax: new(2.0),
	}
	return Result{
		Format: Format, Scenario: "sample", Protocol: "dsr", MAC: "ideal", Seed: math.MaxUint64, Duration: 10, Figures: figures,
		RoutingTransmissions: 199998, RoutingLoad: new(2.0),
		Flows: []Flow{{"n1", "n2", "constant", figures}}, Fidelity: &Fidelity{LatenessP99US: 70, Valid: true},
	}
}

func TestResultSurvivesJSON(t *testing.T) {
	encoded, err := json.Marshal(sample())
	if err != nil {
		t.Fatal(err)
	}
	var decoded Result
	if err := json.Unmarshal(encoded, &decoded); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(sample(), decoded); diff != "" {
		t.Error(diff)
	}
	if json.Unmarshal([]byte(`{"drops": {"gremlins": 1}}`), &decoded) == nil {
		t.Error("an unknown reason was accepted")
	}
}

func TestNumbersAreThoseOfTheJSON(t *testing.T) {
	result := sample()
	for reason := range Reason(Reasons) {
		result.Drops[reason] = 1 + int64(reason)
	}
	encoded, _ := json.Marshal(result)
	var tree map[string]any
	if err := json.Unmarshal(encoded, &tree); err != nil {
		t.Fatal(err)
	}
	for _, table := range []string{"drops", "fidelity"} {
		for key, value := range tree[table].(map[string]any) {
			tree[table+"."+key] = value
		}
	}
	want := map[string]Number{"fidelity.valid": {"fidelity.valid", 1, true}}
	for key, value := range tree {
		if number, ok := value.(float64); ok || value == nil {
			want[key] = Number{key, number, ok}
		}
	}
	for _, describesTheRun := range []string{"format", "seed", "duration_s", "warm_up_s", "nodes", "checks", "skipped"} {
		delete(want, describesTheRun)
	}
	got := map[string]Number{}
	for _, number := range result.Numbers() {
		got[number.Name] = number
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	if !slices.EqualFunc(result.Numbers(), new(Result).Numbers(), func(a, b Number) bool { return a.Name == b.Name }) {
		t.Error("an empty result has other names")
	}
}

func TestJudge(t *testing.T) {
	result := sample()
	for _, c := range []struct {
		check  topologies.Check
		passed bool
		detail string
	}{
		{topologies.Check{Metric: "sent", Min: new(1e5), Max: new(1e5)}, true, "sent is 100000"},
		{topologies.Check{Metric: "delivery_ratio", Min: new(1.0)}, false, "delivery_ratio is 0.99999, below the minimum of 1"},
		{topologies.Check{Metric: "flows.0.drops.no_route", Max: new(0.0)}, false, "is 1, above the maximum of 0"},
		{topologies.Check{Metric: "drops.ttl", Max: new(0.0)}, true, "drops.ttl is 0"},
		{topologies.Check{Metric: "route_length_ratio", Max: new(2.0)}, false, "has no value"},
	} {
		if got := result.Judge(c.check); got.Passed != c.passed || !strings.Contains(got.Detail, c.detail) {
			t.Errorf("%s: got %+v, want %v and %q", c.check.Metric, got, c.passed, c.detail)
		}
	}
}

func TestValidateChecks(t *testing.T) {
	for metric, want := range map[string]string{
		"fidelity.valid":    "",
		"flows.0.sent":      "",
		"delivry_ratio":     `a.toml:7: there is no metric "delivry_ratio"; the nearest is "delivery_ratio"`,
		"flows.0.delivred":  `a.toml:7: there is no metric "flows.0.delivred"; the nearest is "flows.0.delivered"`,
		"flows.1.delivered": `a.toml:7: metric "flows.1.delivered" names no flow: they count from 0, and the scenario has 1 UDP flow`,
	} {
		got := ""
		if err := ValidateChecks(&topologies.Scenario{
			Flows:  []topologies.Flow{{Model: topologies.TCP}, {Model: topologies.Poisson}},
			Checks: []topologies.Check{{Run: "true"}, {Where: "a.toml:7", Metric: metric}},
		}); err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", metric, got, want)
		}
	}
}

func TestSummary(t *testing.T) {
	result := sample()
	result.Partial, result.Fidelity.Valid, result.Fidelity.Advice = true, false, []string{"use 50% fewer nodes"}
	result.Checks, result.Skipped = []Verdict{{Name: "reach", Detail: "exit 1\nmore"}}, []string{"a program"}
	var text strings.Builder
	if err := result.WriteSummary(&text); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		"(partial", "99999 of 100000 (99.99%)", "1: 1 no_route", "mean 12.30 ms", "NOT VALID", "use 50% fewer nodes", "reach: exit 1\n  skipped",
	} {
		if !strings.Contains(text.String(), want) {
			t.Errorf("no %q in\n%s", want, &text)
		}
	}
}

func TestSentences(t *testing.T) {
	account := Account{
		From: "n1", To: "n9", Sent: 200, Delivered: 185, Lost: 12, InFlight: 3,
		Losses: []Loss{
			{Count: 9, Fault: Fault{Reason: OutOfRange, Node: "n7", Peer: "n9", Since: new(41.2)}},
			{Count: 3, Fault: Fault{Reason: QueueFull, Node: "n3"}},
		},
		Waiting: []Wait{{Count: 2, Node: "n1"}}, Partition: &Partition{Reachable: 7, Near: "n7", Far: "n9", Gap: 131.25},
	}
	if diff := cmp.Diff([]string{
		"12 of 200 recent packets from n1 to n9 were lost.",
		"9 at n7, which kept sending to n9 after it left range at 41.2 s.",
		"3 in n3's full queue.",
		"A queue holds radio.queue frames, and each fragment of a datagram takes one. Raise that for bursts; a steady load must fit the radio's rate.",
		"2 are waiting at n1 for a route.",
		"1 is on the way.",
		"There is no path from n1 to n9 now.",
		"The network is partitioned: n1 reaches 7 other nodes, and the gap is narrowest from n7 to n9, 131.2 m.",
	}, account.Sentences()); diff != "" {
		t.Error(diff)
	}
}

func TestEveryReasonHasASentenceThatNamesTheNode(t *testing.T) {
	var seen []string
	for reason := range Reason(Reasons) {
		account := Account{From: "a", To: "b", Sent: 1, Lost: 1, Losses: []Loss{{Count: 1, Fault: Fault{Reason: reason, Node: "relay", Peer: "next"}}}}
		sentence := account.Sentences()[1]
		if !strings.Contains(sentence, "relay") || strings.Contains(sentence, "%!") || slices.Contains(seen, sentence) {
			t.Errorf("%s: %q", reason, sentence)
		}
		seen = append(seen, sentence)
	}
}
