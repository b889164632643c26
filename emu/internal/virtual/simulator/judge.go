package simulator

import (
	"fmt"
	"path"
	"strings"

	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/topologies"
)

// Judge decides the checks that a simulation can, and names all that it left out.
func Judge(r *measure.Result, s *topologies.Scenario) {
	skip := func(format string, args ...any) { // on one line, however a command was written
		r.Skipped = append(r.Skipped, strings.Join(strings.Fields(fmt.Sprintf(format, args...)), " "))
	}
	const live = "needs a live lab"
	for i, node := range s.Nodes {
		if node.Command != "" && (i == 0 || node.Command != s.Nodes[i-1].Command) {
			skip("the daemon `%s` %s; without it, %s and the rest of its group reach only their neighbours", node.Command, live, node.Name)
		}
		if node.Remote && (i == 0 || !s.Nodes[i-1].Remote) {
			skip("remote %s; here %s and the rest of its group run as ordinary nodes, as if their machines had joined at the start", live, node.Name)
		}
	}
	boundless, transfers := map[string]bool{}, 0
	for _, flow := range s.Flows {
		if flow.Model != topologies.TCP {
			continue
		}
		if transfers++; Boundless(s, flow) {
			boundless[fmt.Sprintf("transfers.%d", transfers-1)] = true
			skip("the TCP flow from %s to %s %s, since no radio's rate limits it; or give it `bytes`", s.Endpoints[flow.From].Name, s.Endpoints[flow.To].Name, live)
		}
	}
	for _, program := range s.Programs {
		skip("the program `%s` on %s %s", program.Run, s.Endpoints[program.On].Name, live)
	}
	for _, event := range s.Events {
		if event.At > s.Duration {
			skip("the event `%s` at %g s comes after the end", event.Action.Text, event.At.Seconds())
		}
	}
	for _, key := range s.LiveKeys {
		skip("%s %s", key, live)
	}
	for _, check := range s.Checks {
		switch {
		case check.Run != "":
			skip("the check `%s` on %s %s", check.Run, s.Endpoints[check.On].Name, live)
		case measure.NeedsLab(check), boundless[strings.TrimSuffix(check.Metric, path.Ext(check.Metric))]:
			skip("the check of %s %s", check.Metric, live)
		case r.Partial:
			skip("the check of %s needs the whole run", check.Metric)
		default:
			r.Checks = append(r.Checks, r.Judge(check))
		}
	}
}
