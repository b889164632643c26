package topologies

import (
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

// threeNodes is three lines long.
const threeNodes = "[[nodes]]\ncount = 3\nline = { spacing = 100 }\n"

func overridesOf(settings []string) (overrides []Override) {
	for _, setting := range settings {
		key, value, _ := strings.Cut(setting, "=")
		overrides = append(overrides, Override{key, value})
	}
	return overrides
}

func mustParse(t *testing.T, source string, settings ...string) *Scenario {
	t.Helper()
	s, err := Parse("s.toml", []byte(source), ".", overridesOf(settings)...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func mustLoad(t *testing.T, path string, settings ...string) *Scenario {
	t.Helper()
	s, err := Load(path, overridesOf(settings)...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func snapshot(t *testing.T, s *Scenario, at time.Duration) Snapshot {
	t.Helper()
	shot, err := s.Snapshot(at)
	if err != nil {
		t.Fatal(err)
	}
	return shot
}

func positions(t *testing.T, s *Scenario, at time.Duration) (xy [][2]float64) {
	t.Helper()
	for _, node := range snapshot(t, s, at).Nodes {
		xy = append(xy, [2]float64{node.X, node.Y})
	}
	return xy
}

// equal compares to within a thousandth, which for positions is a millimetre.
func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(0, 1e-3), cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{})); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// wantError checks that the error holds the pieces of want that "…" separates, in order.
func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil {
		t.Errorf("no error; want %q", want)
		return
	}
	rest := err.Error()
	for piece := range strings.SplitSeq(want, "…") {
		var found bool
		if _, rest, found = strings.Cut(rest, piece); !found {
			t.Errorf("got  %v\nwant %s", err, want)
			return
		}
	}
}

func tempFile(t *testing.T, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "data")
	if err := os.WriteFile(path, content, 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

// sharedFile returns the path of one of other people's files, which are kept beside the checkout.
func sharedFile(t *testing.T, name string) string {
	t.Helper()
	path, _ := filepath.Abs(filepath.Join("..", "..", "shared", "data", name))
	if _, err := os.Stat(path); err != nil {
		t.Skipf("the sample files are not beside the checkout: %v", err)
	}
	return path
}
