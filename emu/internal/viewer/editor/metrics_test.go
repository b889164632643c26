package editor

import (
	"strings"
	"testing"
)

// checked returns a scenario with a check on each of some metrics. Its UDP flows are n1 to n2, two random ones, and n3 to n4.
func checked(metrics string) string {
	content := `traffic = [{ from = "n1", to = "n2" }, { from = "n2", to = "n3", model = "TCP" }, { pairs = 2 }, { from = "n3", to = "n4" }]|N|count = 4|line.spacing = 5|`
	for metric := range strings.FieldsSeq(metrics) {
		content += `[[checks]]|metric = "` + metric + `"|min = 1|`
	}
	return lines(content)
}

func TestChecksStayOnTheirFlowsAndNodes(t *testing.T) {
	for _, c := range []struct {
		edit                Edit
		before, after, note string
	}{
		{rename("n2", "Ann"), "nodes.N2.energy_j nodes.1.energy_j nodes.n3.energy_j", "nodes.ann.energy_j nodes.1.energy_j nodes.n3.energy_j", ""},
		{Edit{Verb: "remove", Key: "traffic.0"}, "flows.0.sent flows.3.sent transfers.0.bytes", "flows.2.sent transfers.0.bytes", "also removed 1 check"},
		{Edit{Verb: "remove", Key: "traffic.1"}, "flows.3.sent", "flows.3.sent", "later flows was drawn again"},
		{Edit{Verb: "remove", Key: "traffic.2"}, "flows.0.sent flows.1.sent flows.2.sent flows.3.sent drops.queue_full", "flows.0.sent flows.1.sent drops.queue_full", "2 checks"},
		{deletion("n2"), "nodes.0.energy_j nodes.1.energy_j nodes.n2.energy_j nodes.3.energy_j transfers.0.bytes flows.3.sent",
			"nodes.0.energy_j nodes.2.energy_j flows.2.sent", "2 flows and 3 checks"},
		{setting("traffic.0.model", "tcp"), "transfers.0.bytes flows.3.sent", "transfers.1.bytes flows.2.sent", ""},
		{setting("traffic.1.model", ""), "flows.0.sent flows.1.sent", "flows.0.sent flows.2.sent", ""},
		{setting("traffic.0.model", "poisson"), "flows.0.sent", "flows.0.sent", ""},
	} {
		e := openText(t, checked(c.before))
		check(t, e.Apply(c.edit))
		var got []string
		for _, check := range e.now.scenario.Checks {
			got = append(got, check.Metric)
		}
		if notes := strings.Join(e.notes(), " "); strings.Join(got, " ") != c.after || !strings.Contains(notes, c.note) {
			t.Errorf("%+v left checks on %v, want %s; the notes are %q, want %q", c.edit, got, c.after, notes, c.note)
		}
	}
}

func TestAnEditCannotLeaveACheckThatValidateRefuses(t *testing.T) {
	refused(t, openText(t, checked("flows.0.sent")).Apply(setting("traffic.0.model", "tcp")), "UDP and TCP have different figures")
	fromFile := strings.Replace(checked("flows.4.sent"), "[{", `[{ file = "cbr.tcl" }, {`, 1)
	refused(t, openText(t, fromFile).Apply(Edit{Verb: "remove", Key: "traffic.1"}), "counts the flows of cbr.tcl")
	// No built-in protocol has counters that another lacks, so the test writes to the draft itself.
	refused(t, openText(t, checked("flows.0.sent")).change(func(d *draft) error {
		d.set("checks.0.metric", `"counts.repairs"`)
		return nil
	}), "has no counters")

	// A check that was wrong before gets a note, and is not in the way.
	e := openText(t, checked("flows.9.sent"))
	if check(t, e.Apply(add(1, 1))); !strings.Contains(strings.Join(e.notes(), " "), "names no flow") {
		t.Errorf("the notes are %q", e.notes())
	}
}
