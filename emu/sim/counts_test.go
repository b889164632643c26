package sim

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/model/observe"
	"github.com/meshlab-emu/meshlab/topologies"
)

func TestHiddenTerminalShowsItsCollisions(t *testing.T) {
	collisions := func(sets ...string) (int64, string) {
		s, err := topologies.Load("../../topologies/examples/hidden-terminal.toml", overrides(sets)...)
		if err != nil {
			t.Fatal(err)
		}
		result := run(t, s, Options{})
		var summary strings.Builder
		if err := result.WriteSummary(&summary); err != nil {
			t.Fatal(err)
		}
		return result.Collisions, summary.String()
	}
	hidden, summary := collisions()
	if hidden < 500 || !strings.Contains(summary, "attempts spoilt by another frame (802.11b)") {
		t.Errorf("%d collisions, and the summary is\n%s", hidden, summary)
	}
	if withRTS, _ := collisions("radio.rts_threshold=0"); withRTS > hidden/2 {
		t.Errorf("%d collisions with RTS, and %d without", withRTS, hidden)
	}
	if sensed, _ := collisions("radio.carrier_sense=250"); sensed > hidden/10 {
		t.Errorf("%d collisions between senders that hear each other, and %d between hidden ones", sensed, hidden)
	}
}

func TestFurtherCopiesAtTheDestinationAreDuplicates(t *testing.T) {
	e := start(t, fixedRoutes{1: 2, 2: 3, 3: 4}.route(parse(t, chain), 0))
	var payload []byte
	e.Observer().Watch(func(event observe.Event) {
		if event.Type == observe.Transmitted {
			payload = slices.Clone(event.Frame.Bytes[len(event.Frame.Bytes)-972:])
		}
	})
	e.Advance(75 * time.Second)
	e.World().Arrived(e.Now(), 3, payload)
	e.World().Arrived(e.Now(), 3, payload)
	e.World().Arrived(e.Now(), 2, payload)              // not its destination
	e.World().Arrived(e.Now(), 3, []byte("a stranger")) // not of the scenario's traffic
	if r := e.Observer().Result(e.Now()); r.Delivered != 10 || r.Duplicates != 2 || r.Flows[0].Duplicates != 2 {
		t.Errorf("want 10 delivered and 2 duplicates, got %+v", r.Figures)
	}
}

func TestRoutingLoadIsAMetric(t *testing.T) {
	result := run(t, parse(t, chain+"[[checks]]\nmetric = 'routing_load'\nmin = 0.7\nmax = 0.7"), Options{})
	// Four requests and three hops of the reply serve ten packets.
	if !result.Passed() || *result.RoutingLoad != 0.7 {
		t.Errorf("the routing load is %v, and the verdicts are %+v", *result.RoutingLoad, result.Checks)
	}
}
