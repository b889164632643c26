package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/meshlab-emu/meshlab/emu/internal/study"
	"github.com/meshlab-emu/meshlab/internal/text"
)

// A figure is one topic of the report, drawn as one panel or several.
type figure struct {
	name    string // of its files
	title   string
	about   string
	yLabel  string
	ceiling float64 // the most that its quantities can be
	panels  []panel
}

type panel struct {
	title string // set only among several
	quantity
}

func standardFigures() []figure {
	var drops []panel
	for _, name := range study.NumberNames() {
		if reason, ok := strings.CutPrefix(name, "drops."); ok {
			drops = append(drops, panel{reason, quantity{name, "sent", 100}})
		}
	}
	one := func(number string, scale float64) []panel {
		return []panel{{quantity: quantity{number: number, scale: scale}}}
	}
	open := math.Inf(1)
	return []figure{
		{"delivery", "Delivery", "Packets that arrived, of those sent.",
			"Packets delivered (%)", 100, one("delivery_ratio", 100)},
		{"delay", "Delay", "The mean time from sending to delivery.",
			"Mean delay (ms)", open, one("mean_delay_s", 1000)},
		{"throughput", "Throughput", "Payload delivered, over each flow's time from its start to its stop, summed over the UDP and TCP flows.",
			"Throughput (kbit/s)", open, one("throughput_bps", 1e-3)},
		{"jitter", "Jitter", "The mean difference between the delays of a UDP flow's consecutive packets.",
			"Jitter (ms)", open, one("jitter_s", 1000)},
		{"energy", "Energy", "What all radios used in sending, receiving and idling.",
			"Energy of all radios (J)", open, one("energy_j", 1)},
		{"overhead", "Overhead", "Data and routing transmissions, over the fewest that would carry the packets that were delivered. 1 is perfect.",
			"Transmissions (× optimal for packets delivered)", open, one("transmission_ratio", 1)},
		{"overhead-sent", "Overhead, by packets sent", "The same transmissions, over the fewest that would carry all packets sent. Losing packets early lowers it.",
			"Transmissions (× optimal for packets sent)", open, one("transmission_ratio_sent", 1)},
		{"routing-load", "Routing load", "Transmissions of routing messages for each packet delivered.",
			"Routing transmissions (per packet delivered)", open, one("routing_load", 1)},
		{"route-length", "Route length", "The hops that delivered packets took, over their shortest paths. 1 is perfect.",
			"Route length (× shortest path)", open, one("route_length_ratio", 1)},
		{"drops", "Drop reasons", "Packets lost for each reason, of those sent. A reason that never occurred is left out.",
			"Lost (% of sent)", 100, drops},
	}
}

// chooseFigures adds a figure for each of the protocols' own counters, and for each number that the user named.
func chooseFigures(names, metrics []string) ([]figure, error) {
	figures := standardFigures()
	for _, name := range names {
		if counter, ok := strings.CutPrefix(name, study.CountsPrefix); ok {
			figures = append(figures, figure{name, name, "Counted by the protocol, and summed over the nodes.", strings.ReplaceAll(counter, "_", " "), math.Inf(1),
				[]panel{{quantity: quantity{number: name, scale: 1}}}})
		}
	}
	for _, metric := range metrics {
		for term := range strings.SplitSeq(metric, "+") {
			if !slices.Contains(names, term) {
				return nil, fmt.Errorf("--metric: %q is no number of the result; %s", term, text.Hint(term, names))
			}
		}
		if !slices.ContainsFunc(figures, func(f figure) bool { return f.name == metric }) {
			figures = append(figures, figure{metric, metric, "As in results.csv.", strings.ReplaceAll(metric, "+", "\n+ "), math.Inf(1),
				[]panel{{quantity: quantity{number: metric, scale: 1}}}})
		}
	}
	return figures, nil
}

// withData leaves out the panels that would show nothing.
func (f figure) withData(data samples) figure {
	f.panels = slices.DeleteFunc(slices.Clone(f.panels), func(p panel) bool {
		for c := range data.combinations {
			if e := data.estimate(c, p.quantity); e.runs > 0 && (e.mean != 0 || p.title == "") {
				return false
			}
		}
		return true
	})
	return f
}
