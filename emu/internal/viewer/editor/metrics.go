package editor

import (
	"strconv"
	"strings"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/units"
	"github.com/meshlab-emu/meshlab/topologies"
)

// A metric is that of a check on one entry of a result's list, such as "flows.0.sent" or "nodes.n3.energy_j".
type metric struct {
	check               *document.Value
	list, entry, figure string
}

func (v *version) metrics() (found []metric) {
	for _, check := range v.entries("checks") {
		if parts := strings.SplitN(strings.ToLower(strings.TrimSpace(written(check.Get("metric")))), ".", 3); len(parts) == 3 {
			found = append(found, metric{check, parts[0], parts[1], parts[2]})
		}
	}
	return found
}

func (d *draft) redirect(m metric, entry string) {
	if entry != m.entry {
		d.set(m.check.Path()+".metric", document.Quote(m.list+"."+entry+"."+m.figure))
	}
}

// renameInMetrics keeps checks on the subject when it gets a new name.
func (d *draft) renameInMetrics(name string) {
	for _, m := range d.metrics() {
		if m.list == "nodes" && d.endpoint(m.entry) == d.subject {
			d.redirect(m, name)
		}
	}
}

// followNodes keeps checks on their nodes when the subject is deleted, and returns those on the subject.
func (d *draft) followNodes() (orphans []*document.Value) {
	for _, m := range d.metrics() {
		number, err := strconv.Atoi(m.entry)
		switch {
		case m.list != "nodes":
		case err == nil && number > d.subject:
			d.redirect(m, strconv.Itoa(number-1))
		case err == nil && number == d.subject, d.endpoint(m.entry) == d.subject:
			orphans = append(orphans, m.check)
		}
	}
	return orphans
}

// listOf returns the list of a result that has the flows of a model, or "".
func listOf(model string) string {
	switch strings.ToLower(strings.TrimSpace(model)) {
	case topologies.TCP.String():
		return "transfers"
	case topologies.Conversations.String():
		return ""
	}
	return "flows"
}

// followFlows keeps checks on their flows when [[traffic]] tables leave their list of the result.
// moved gives the list that each of those joins, or "". It returns the checks on flows that leave.
func (d *draft) followFlows(moved map[*document.Value]string) (orphans []*document.Value, err error) {
	for _, m := range d.metrics() {
		number, notNumber := strconv.Atoi(m.entry)
		if len(moved) == 0 || notNumber != nil || m.list != "flows" && m.list != "transfers" {
			continue
		}
		// The flows of the tables so far, before and after the edit.
		var before, after int
		for _, flow := range d.entries("traffic") {
			if flow.Has("file") {
				return nil, m.check.Get("metric").Errorf("this counts the flows of %s too, so the page cannot keep it on its flow; make the change in a text editor", written(flow.Get("file")))
			}
			pairs, _ := units.Whole(written(flow.Get("pairs")))
			was := listOf(written(flow.Get("model")))
			now, moves := moved[flow]
			if !moves {
				now = was
			}
			if was == m.list {
				before += max(pairs, 1)
			}
			if now == m.list {
				after += max(pairs, 1)
			}
			if number >= before {
				continue
			}
			if now == m.list {
				d.redirect(m, strconv.Itoa(number+after-before))
			} else {
				orphans = append(orphans, m.check)
			}
			break
		}
	}
	return orphans, nil
}

// changeModel follows a flow whose new model may put it in another list of the result.
func (d *draft) changeModel(flow *document.Value, model string) error {
	if listOf(model) == listOf(written(flow.Get("model"))) {
		return nil
	}
	orphans, err := d.followFlows(map[*document.Value]string{flow: listOf(model)})
	if len(orphans) > 0 {
		return orphans[0].Get("metric").Errorf("this checks the flow, and UDP and TCP have different figures; change both in a text editor")
	}
	return err
}
