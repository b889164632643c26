package sweep

import (
	"math"
	"slices"
	"testing"

	"github.com/meshlab-emu/meshlab/emu/internal/model/observe"
	"github.com/meshlab-emu/meshlab/emu/internal/study"
	"github.com/meshlab-emu/meshlab/emu/internal/virtual/simulator"
	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/internal/testkit"
	"github.com/meshlab-emu/meshlab/topologies"
)

// breakLosses counts the packets lost at a broken link, and those among them
// for which the radio still had a path on to the destination.
func breakLosses(t *testing.T, scenario *topologies.Scenario) (all, withPath int) {
	t.Helper()
	e, err := simulator.New(scenario)
	must(t, err)
	atBreak := []string{measure.OutOfRange.String(), measure.LinkBroken.String(), measure.SalvageLimit.String()}
	hadPath := map[observe.Packet]bool{}
	e.Observer().Watch(func(event observe.Event) {
		switch {
		case event.Type == observe.Dropped:
			_, hadPath[event.Packet] = e.World().Medium().Hops(event.At, event.Node, event.Packet.To)
		case event.Type == observe.Lost && slices.Contains(atBreak, event.Reason):
			if all++; hadPath[event.Packet] {
				withPath++
			}
		}
	})
	e.Advance(scenario.Duration)
	e.Observer().Finish(e.Now())
	return all, withPath
}

// publishedCuts is by how many per cent recovery cuts the losses at broken links
// in the paper's Tables 1 and 2, by speed or range.
var publishedCuts = map[string]float64{"1": 82, "10": 80, "20": 80, "220": 49, "280": 74, "320": 91}

// TestLocalRecovery holds that recovery cuts losses about as the paper says, and saves
// most of the packets that can be saved. Its long form logs the figures in docs/reproductions.md.
func TestLocalRecovery(t *testing.T) {
	studies, changes := []string{"local-recovery-speed"}, study.Changes{Runs: 4, Vary: []string{"nodes.0.mobility.speed=10"}}
	if testkit.Long() {
		studies, changes = append(studies, "local-recovery-range"), study.Changes{}
	}
	for _, name := range studies {
		plan, err := study.Load(t.Context(), topologies.Reader{}, name, changes)
		must(t, err)
		folder, err := plan.Store(t.TempDir())
		must(t, err)
		combinations := folder.Combinations()
		all, withPath := make([]float64, len(combinations)), make([]float64, len(combinations))
		for _, r := range folder.All() {
			scenario, err := folder.Load(r)
			must(t, err)
			lost, avoidable := breakLosses(t, scenario)
			all[r.Combination] += float64(lost) / float64(folder.Runs)
			withPath[r.Combination] += float64(avoidable) / float64(folder.Runs)
		}
		for i, c := range combinations {
			baseline := slices.IndexFunc(combinations, func(b study.Combination) bool { return b[0] == "drop" && b[1] == c[1] })
			cut, saved := 100*(1-all[i]/all[baseline]), 100*(1-withPath[i]/withPath[baseline])
			t.Logf("%s %q: %.1f lost at a break (a cut of %.0f%%), %.1f of them with a path left (%.0f%%)", name, c, all[i], cut, withPath[i], saved)
			published := publishedCuts[c[1]]
			if holds := math.Abs(cut-published) <= 12 && saved >= 85; c[0] == "local recovery" && !holds {
				t.Errorf("%s %q: want a cut within 12 points of the paper's %.0f%%, and 85%% of those with a path left", name, c, published)
			}
		}
	}
}
