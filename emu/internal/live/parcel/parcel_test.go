package parcel

import (
	"reflect"
	"testing"

	"github.com/meshlab-emu/meshlab/protocols/catalog"
	"github.com/meshlab-emu/meshlab/topologies"
)

func TestEveryExampleReachesTheLabWithItsChanges(t *testing.T) {
	for _, example := range topologies.Examples() {
		s, err := topologies.Load(example.Name, topologies.Override{Key: "seed", Value: "5"})
		if err != nil {
			t.Fatal(err)
		}
		s.Channels[0].Loss, s.Fidelity.MaxStall, s.Events = 0.5, 0, nil
		sent, err := Pack(s)
		if err != nil {
			t.Fatalf("%s: %v", example.Name, err)
		}
		got, err := Unpack(sent, catalog.Catalog{})
		if err != nil {
			t.Fatalf("%s: %v", example.Name, err)
		}
		parts := func(s *topologies.Scenario) []any {
			return []any{s.Seed, s.Channels, s.Fidelity, s.Events, s.Nodes, s.Flows, s.Routing.Settings, s.Routing.ConfirmAttempts, s.String()}
		}
		if !reflect.DeepEqual(parts(got), parts(s)) {
			t.Errorf("%s: got\n%+v\nwant\n%+v", example.Name, parts(got), parts(s))
		}
	}
}
