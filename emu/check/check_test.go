package check

import (
	"slices"
	"testing"
	"time"

	"github.com/meshlab-emu/meshlab/topologies"
)

func TestWhatComesAfterTheEndIsSkipped(t *testing.T) {
	s, err := topologies.Parse("s.toml", []byte(`
nodes = [{ count = 2, line.spacing = 100 }]
events = [{ at = 1, do = "power n2 off" }, { at = 3, do = "power n2 on" }]
programs = [{ at = 4, on = "n1", run = "date" }]`), "")
	if err != nil {
		t.Fatal(err)
	}
	want := []string{
		"the event `power n2 on` at 3 s comes after the end; raise the duration",
		"the program `date` on n1 at 4 s comes after the end; raise the duration",
	}
	if got := notReached(s, time.Second, true); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	want = []string{"the program `date` on n1 at 4 s comes after the last check, which ends the test; give a check a later `at`"}
	if got := notReached(s, 3*time.Second, false); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
