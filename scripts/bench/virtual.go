package main

import (
	"fmt"
	"strings"

	"github.com/meshlab-emu/meshlab/emu/measure"
)

const comparison = peers + "ns2-comparison/p0-a"

var meshProtocols = []string{"dsr", "dsdv", "aodv"}

// simulate runs on one core, as ns-2 does.
func (b *bench) simulate(file string, flags ...string) (result measure.Result, seconds float64) {
	output, seconds := b.run(append([]string{"env", "GOMAXPROCS=1", meshlab, "sim", file, "--json"}, flags...)...)
	return decode[measure.Result](b, output), seconds
}

var simSuite = suite{
	name: "sim",
	run: func(b *bench) {
		for _, protocol := range meshProtocols {
			_, seconds := b.run(peers+"ns2-run", strings.ToUpper(protocol), comparison+".scen", comparison+".cbr")
			b.record("ns-2, "+protocol+", s", seconds)
			_, seconds = b.simulate(comparison+".toml", "--protocol", protocol)
			b.record("sim of p0-a, "+protocol+", s", seconds)
		}
	},
	rows: eachProtocol(func(protocol string) row {
		return row{figure: "sim of p0-a, " + protocol + ", s", peer: "ns-2, " + protocol + ", s", atMost: 1.0 / 8}
	}),
}

func receptionCost(nodes int, protocol string) string {
	return fmt.Sprintf("%d nodes, %s, ns a reception", nodes, protocol)
}

// Flows grow with the nodes, and the small run is the longer, so that start-up weighs little in either.
var growthSuite = suite{
	name: "growth",
	run: func(b *bench) {
		for _, protocol := range meshProtocols {
			for _, size := range []struct {
				nodes    int
				duration string
			}{{100, "600s"}, {1000, "30s"}} {
				result, seconds := b.simulate(b.scenario(crowd(protocol, size.nodes, size.nodes/10, size.duration)))
				b.record(receptionCost(size.nodes, protocol), seconds*1e9/float64(result.Receptions))
			}
		}
	},
	rows: eachProtocol(func(protocol string) row {
		return row{figure: receptionCost(1000, protocol), peer: receptionCost(100, protocol), atMost: 1.5}
	}),
}

func eachProtocol(rowOf func(protocol string) row) (rows []row) {
	for _, protocol := range meshProtocols {
		rows = append(rows, rowOf(protocol))
	}
	return rows
}
