package regimes

import (
	"path/filepath"
	"strconv"
	"testing"

	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/emu/sim"
	"github.com/meshlab-emu/meshlab/internal/testkit"
	"github.com/meshlab-emu/meshlab/topologies"
)

// TestAgainstNS2 runs the files that ns-2 ran. Its long form logs the runs that docs/regimes.md averages.
func TestAgainstNS2(t *testing.T) {
	dir, rows := testkit.NS2Comparison(t)
	const scenarios, inNS2 = 12, 3 // ns-2 has no OLSR.
	if len(rows) != scenarios*inNS2 {
		t.Fatalf("ns2-results.csv has %d rows of results", len(rows))
	}
	for _, row := range rows {
		name, protocol := row[0], row[1]
		if name != "p0-a-512" && !testkit.Long() {
			continue
		}
		t.Run(name+","+protocol, func(t *testing.T) {
			t.Parallel()
			theirDelivery, theirRouting := 100*number(t, row[3])/number(t, row[2]), number(t, row[5])
			ours := runComparison(t, filepath.Join(dir, name+".toml"), protocol, "default")
			t.Logf("ns-2 %.2f%% with %.0f; default %.2f%% with %d", theirDelivery, theirRouting, delivery(ours), ours.RoutingTransmissions)
			// The two programs end a run with different packets on their way, which is worth this much.
			const inFlight = 0.02
			if delivery(ours) < theirDelivery-inFlight || protocol == "dsdv" && float64(ours.RoutingTransmissions) > 2*theirRouting {
				t.Error("want no lower delivery, and of DSDV at most twice the routing transmissions")
			}
			if testkit.Long() {
				published := runComparison(t, filepath.Join(dir, name+".toml"), protocol, "published")
				t.Logf("published %.2f%% with %d", delivery(published), published.RoutingTransmissions)
			}
		})
	}
}

func runComparison(t *testing.T, file, protocol, profile string) measure.Result {
	t.Helper()
	s, err := topologies.Load(file,
		topologies.Override{Key: "routing.protocol", Value: protocol}, topologies.Override{Key: "routing.profile", Value: profile})
	if err != nil {
		t.Fatal(err)
	}
	result, err := sim.Run(t.Context(), s, sim.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func number(t *testing.T, text string) float64 {
	t.Helper()
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		t.Fatal(err)
	}
	return value
}
